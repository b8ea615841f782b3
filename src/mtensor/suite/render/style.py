"""How figures look. A method keeps one colour, dash and marker everywhere.

Colours are Okabe and Ito's, which colour-blind readers tell apart; in print the markers do.
"""

import io
import itertools
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mtensor.files import whole_file
from mtensor.suite.render import names

WIDTH = 7.0
_BLUE, _GREEN, _RED, _ORANGE = "#0072B2", "#009E73", "#D55E00", "#E69F00"
_SKY, _PINK, _GREY, _BLACK = "#56B4E9", "#CC79A7", "#707070", "#000000"
_STYLES = {
    "jacobi-raa": (_BLUE, "-", "o"),
    "gs-raa": (_GREEN, "-", "s"),
    "sor-raa": (_RED, "-", "^"),
    "pmax": (_GREY, "--", "v"),
    "newton": (_PINK, "-.", "D"),
    "pbeta-sor": (_SKY, "--", "<"),
    "palpha-sor": (_ORANGE, "--", ">"),
    "paor": (_GREEN, "--", "p"),
    "amds-power": (_BLUE, "-.", "X"),
    "auto": (_BLACK, "-", "*"),
    "newton-y": (_ORANGE, "-.", "h"),
    "homotopy": (_SKY, "-.", "P"),
    "anderson-richardson": (_RED, "--", "d"),
    "jacobi": (_BLUE, "--", "o"),
    "gauss-seidel": (_GREEN, "--", "s"),
    "sor": (_RED, "--", "^"),
    "majorization": (_GREY, "-", "H"),
    "smoothing-newton": (_GREEN, "-.", "8"),
    "levenberg-marquardt": (_BLUE, "-.", "v"),
    "scipy-anderson": (_BLUE, ":", "1"),
    "scipy-broyden1": (_GREEN, ":", "2"),
    "scipy-df-sane": (_RED, ":", "3"),
    "scipy-krylov": (_PINK, ":", "+"),
    "scipy-hybr": (_GREY, ":", "x"),
    "bellman": (_BLACK, "-", "o"),
    "complementarity": (_BLACK, "-", "s"),
    "value-iteration": (_BLUE, "--", "^"),
    "projected-jacobi": (_GREEN, "--", "v"),
    "scipy-min-form": (_RED, ":", "x"),
}
_PLUGIN_COLOURS = ("#332288", "#882255", "#999933", "#661100", "#44AA99")
_PLUGIN_MARKERS = ("8", "H", (4, 1, 0), (6, 1, 0), (3, 1, 0), (7, 1, 0), (4, 1, 45))
_COLOURS = (_BLUE, _RED, _GREEN, _ORANGE, _PINK, _SKY, *_PLUGIN_COLOURS, _GREY, _BLACK)
_MARKERS = (*"os^vD<>pXPhd", *_PLUGIN_MARKERS[2:])
_SETTINGS: Any = {
    "font.size": 8,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
    # Nothing stands between a panel and its title, and looking for it takes a tenth of the time.
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def text(name: str) -> str:
    """Users' text, kept from being read as math."""
    return name.replace("$", r"\$")


def line(method: str) -> dict[str, Any]:
    code = zlib.crc32(method.encode(errors="replace"))
    own = (_PLUGIN_COLOURS[code % 5], (0, (5, 1, 1, 1, 1, 1)), _PLUGIN_MARKERS[code % 7])
    colour, dash, marker = _STYLES.get(method, own)
    return {
        "color": colour,
        "linestyle": dash,
        "marker": marker,
        "linewidth": 1.3 if method == "auto" else 0.9,
        "markersize": 6 if marker in ("*", "1", "2", "3") else 4,
        "markerfacecolor": colour if method == "auto" else "none",
        "markeredgewidth": 0.7,
    }


def distinct_lines(methods: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """A look for each variant, given its method. A built-in method's first keeps the usual one."""
    firsts = {method: variant for variant, method in reversed(list(methods.items()))}
    looks = {variant: line(method) for method, variant in firsts.items() if method in _STYLES}
    taken = [look["marker"] for look in looks.values()]
    markers = itertools.cycle([m for m in _MARKERS if m not in taken] or _MARKERS)
    for variant, method in methods.items():
        if variant not in looks:
            used = [look["color"] for look in looks.values()]
            own = {"color": min(_COLOURS, key=used.count), "marker": next(markers), "markersize": 4}
            looks[variant] = line(method) | own | {"markerfacecolor": "none"}
    return {variant: looks[variant] for variant in methods}


def label(latex: str, plain: str) -> str:
    """`latex` if Matplotlib can set it: that is math, and text without commands. Else `plain`."""
    if not re.search(r"[\\{}~]|--", re.sub(r"\$[^$]*\$", "", latex)) and latex.count("$") % 2 == 0:
        try:
            MathTextParser("path").parse(latex)
        except ValueError:
            return text(plain)
        return latex
    return text(plain)


def letters(label: str) -> int:
    """About how many it has when it is set."""
    return len(re.sub(r"[${}_^]", "", re.sub(r"\\[a-zA-Z]+", "x", label)))


def method_label(method: str) -> str:
    return label(names.method(method), method)


def legend(figure: Any, methods: Iterable[str], columns: int) -> None:
    methods = list(dict.fromkeys(methods))
    legend_of(figure, [(method_label(name), line(name)) for name in methods], columns, methods)


def legend_of(
    figure: Any, entries: list[tuple[str, dict[str, Any]]], columns: int, methods: list[str]
) -> None:
    """`entries` pairs each label with its look."""
    if not entries:
        return
    drawn = figure.legend(
        [Line2D([], [], **look) for _, look in entries],
        # The space keeps Matplotlib from hiding a name that starts with an underscore.
        [f" {name}" for name, _ in entries],
        loc="outside lower center",
        ncols=columns,
        handlelength=2.8,
        columnspacing=1.2,
        handletextpad=0.2,
    )
    if note := names.footnote(methods):
        drawn.set_title(note, prop=FontProperties(size=7, style="italic"))


def plain_ticks(axis: Any) -> None:
    """On a logarithmic axis of under two decades, label 1, 2 and 5 as plain numbers."""
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        steps = (1, 2, 5) if high > 4 * low else (1, 1.2, 1.5, *range(2, 10))
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, though pyplot knows nothing of it."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


@contextmanager
def figure(width: float, height: float, *paths: Path) -> Iterator[Figure]:
    """A figure that is saved to each path; a path without a suffix gets both .pdf and .png."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        made = _Figure((width, height), layout="constrained")
        yield made
        if not paths:
            return
        _lay_out(made)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            for suffix in [path.suffix] if path.suffix else [".pdf", ".png"]:
                kind = suffix[1:].lower()
                # Without a date, the same data give the same bytes.
                metadata = {"CreationDate": None} if kind == "pdf" else None
                with whole_file(path.with_suffix(suffix)) as file:
                    made.savefig(file, format=kind, dpi=200, metadata=metadata)


def _lay_out(figure: Figure) -> None:
    """Once and for all. Saving would work the layout out again, and draw twice, for each file."""
    # A spine reaches no further than its labels, and to measure it makes all ticks anew.
    for axes in figure.axes:
        axes.spines[:].set_in_layout(False)
    layout: Any = figure.get_layout_engine()
    layout.execute(figure)
    # Bands above the axes move with the layout, which takes a second round to settle.
    if any(axes.child_axes for axes in figure.axes):
        layout.execute(figure)
    figure.set_layout_engine(None)


def flag_mixed(figure: Figure, mixed: bool) -> None:
    if mixed:
        figure.suptitle(
            "Warning: these times come from mixed set-ups; see the CSV file", color=_RED
        )
