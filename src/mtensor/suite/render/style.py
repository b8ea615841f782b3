"""Set how figures look. A method keeps one colour, dash and marker wherever that is unambiguous.

Colours are Okabe and Ito's, which colour-blind readers tell apart. In grey the markers do.
"""

import io
import itertools
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mtensor.files import whole_file
from mtensor.suite.render import matplotlib_import, names
from mtensor.suite.render.text import Text, Words

matplotlib_import.load()

import matplotlib  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.font_manager import FontProperties  # noqa: E402
from matplotlib.lines import Line2D  # noqa: E402
from matplotlib.mathtext import MathTextParser  # noqa: E402
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter  # noqa: E402

# In inches.
WIDTH = 7.0
_BLUE = "#0072B2"
_GREEN = "#009E73"
_RED = "#D55E00"
_ORANGE = "#E69F00"
_SKY = "#56B4E9"
_PINK = "#CC79A7"
_GREY = "#707070"
_BLACK = "#000000"


class _Look(NamedTuple):
    colour: str
    dash: Any
    # Matplotlib's letter for a shape, with "full" before it if it is filled.
    mark: str


_LOOKS = {
    "jacobi-raa": _Look(_BLUE, "-", "o"),
    "gs-raa": _Look(_GREEN, "-", "s"),
    "sor-raa": _Look(_RED, "-", "^"),
    "pmax": _Look(_GREY, "--", "v"),
    "newton": _Look(_PINK, "-.", "D"),
    "pbeta-sor": _Look(_SKY, "--", "<"),
    "palpha-sor": _Look(_ORANGE, "--", ">"),
    "paor": _Look(_GREEN, "--", "full v"),
    "amds-power": _Look(_BLUE, "-.", "full d"),
    "auto": _Look(_BLACK, "-", "full *"),
    "newton-y": _Look(_ORANGE, "-.", "full o"),
    "homotopy": _Look(_SKY, "-.", "full s"),
    "anderson-richardson": _Look(_RED, "--", "full ^"),
    "jacobi": _Look(_BLUE, "--", "full o"),
    "gauss-seidel": _Look(_GREEN, "--", "full s"),
    "sor": _Look(_RED, "--", "full ^"),
    "majorization": _Look(_GREY, "-", "x"),
    "smoothing-newton": _Look(_GREEN, ":", "s"),
    "levenberg-marquardt": _Look(_BLUE, "--", "v"),
    "scipy-anderson": _Look(_BLUE, ":", "1"),
    "scipy-broyden1": _Look(_GREEN, ":", "2"),
    "scipy-df-sane": _Look(_RED, ":", "3"),
    "scipy-krylov": _Look(_PINK, ":", "+"),
    "scipy-hybr": _Look(_GREY, ":", "x"),
    "bellman": _Look(_BLACK, "-", "o"),
    "complementarity": _Look(_BLACK, "-", "s"),
    "value-iteration": _Look(_BLUE, "--", "^"),
    "projected-jacobi": _Look(_GREEN, "--", "v"),
    "scipy-min-form": _Look(_RED, ":", "x"),
}
_PLUGIN_COLOURS = ("#332288", "#882255", "#999933", "#661100", "#44AA99")
# No built-in method has one of these.
_PLUGIN_MARKS = ("*", "full <", "full >", "full P", "full X", "4", "d")
_PLUGIN_DASH = (0, (5, 1, 1, 1, 1, 1))
# The light ones, which are faint in grey, come late.
_COLOURS = (_BLUE, _RED, _GREEN, *_PLUGIN_COLOURS, _PINK, _ORANGE, _SKY, _GREY, _BLACK)
_DASHES = ("-", "--", ":", "-.")
# The most unlike come first. At this size, a shape with five or more corners looks like a circle.
_HOLLOW_MARKS = ("o", "^", "s", "v", "D", "*", "<", ">", "P", "X")
_MARKS = (
    *("o", "full ^", "s", "x", "full o", "v", "+", "full s", "D", "^", "*", "full v", "1"),
    *("full d", "<", "full >", "2", ">", "full <", "3", "full *", "full P", "4"),
)
# These shapes are thin, and need more room to be seen.
_LARGE_SHAPES = ("*", "1", "2", "3", "4", "+")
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
    """Return users' text in a form that Matplotlib does not read as mathematics."""
    return name.replace("$", r"\$")


def line(method: str) -> dict[str, Any]:
    """Return the keywords of `plot` for a method."""
    return _keywords(_usual_look(method), is_bold=method == "auto")


def _usual_look(method: str) -> _Look:
    if method in _LOOKS:
        return _LOOKS[method]
    code = zlib.crc32(method.encode(errors="replace"))
    colour = _PLUGIN_COLOURS[code % len(_PLUGIN_COLOURS)]
    return _Look(colour, _PLUGIN_DASH, _PLUGIN_MARKS[code % len(_PLUGIN_MARKS)])


def _keywords(look: _Look, is_bold: bool = False) -> dict[str, Any]:
    shape = look.mark.removeprefix("full ")
    return {
        "color": look.colour,
        "linestyle": look.dash,
        "marker": shape,
        "linewidth": 1.3 if is_bold else 0.9,
        "markersize": 6 if shape in _LARGE_SHAPES else 4,
        "markerfacecolor": "none" if shape == look.mark else look.colour,
        "markeredgewidth": 0.7,
    }


def distinct_lines(methods: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Return the keywords for each variant, given its method, with a marker of its own.

    The first variant of a built-in method keeps its usual look, unless another has that shape.
    """
    firsts = {method: variant for variant, method in reversed(list(methods.items()))}
    looks: dict[str, _Look] = {}
    for variant, method in methods.items():
        shapes = [_shape(look.mark) for look in looks.values()]
        if method in _LOOKS and _shape(_LOOKS[method].mark) not in shapes:
            looks[variant] = _LOOKS[method]
    for variant, method in methods.items():
        if variant in looks:
            continue
        looks[variant] = _most_unlike(list(looks.values()))
        if method in _LOOKS and firsts[method] == variant:
            looks[variant] = _LOOKS[method]._replace(mark=looks[variant].mark)
    return {name: _keywords(looks[name], is_bold=methods[name] == "auto") for name in methods}


def _most_unlike(taken: list[_Look]) -> _Look:
    colours = [look.colour for look in taken]
    dashes = [look.dash for look in taken]
    marks = [look.mark for look in taken]
    shapes = list(map(_shape, marks))
    return _Look(
        min(_COLOURS, key=colours.count),
        min(_DASHES, key=dashes.count),
        min(_MARKS, key=lambda mark: (marks.count(mark), shapes.count(_shape(mark)))),
    )


def _shape(mark: str) -> str:
    """Return a mark without its filling. The two diamonds count as one shape."""
    return mark.removeprefix("full ").replace("d", "D")


def hollow_lines() -> Iterator[dict[str, Any]]:
    """Yield the keywords for lines on which a filled marker has a meaning of its own."""
    for parts in zip(*map(itertools.cycle, (_COLOURS, _DASHES[:3], _HOLLOW_MARKS)), strict=False):
        yield _keywords(_Look(*parts))


def label(words: Words) -> str:
    """Return the words for Matplotlib. LaTeX that it cannot set is shown as plain text."""
    parts = []
    for piece in Text(words).pieces:
        if isinstance(piece, str):
            parts.append(text(piece))
        else:
            parts.append(piece.latex if _can_be_set(piece.latex) else text(piece.plain))
    return "".join(parts)


def _can_be_set(latex: str) -> bool:
    """Matplotlib sets most formulas, but no commands between them."""
    between_formulas = re.sub(r"\$[^$]*\$", "", latex)
    if re.search(r"[\\{}~$`]|--", between_formulas):
        return False
    try:
        with _our_settings():
            MathTextParser("path").parse(latex)
    except ValueError:
        return False
    return True


@contextmanager
def _our_settings() -> Iterator[None]:
    """Set aside the user's, such as text.usetex, so that a figure is the same for everyone."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        yield


def letters(label: str) -> int:
    """Count about how many letters a label has when it is set."""
    return len(re.sub(r"[${}_^]", "", re.sub(r"\\[a-zA-Z]+", "x", label)))


def method_label(method: str) -> str:
    return label(names.method(method))


def legend(figure: Any, methods: Iterable[str], columns: int) -> None:
    methods = list(dict.fromkeys(methods))
    legend_of(figure, [(method_label(name), line(name)) for name in methods], columns, methods)


def legend_of(
    figure: Any, entries: list[tuple[str, dict[str, Any]]], columns: int, methods: list[str]
) -> None:
    """Add a legend whose `entries` pair each label with its look."""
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
        """Let a notebook show the figure, though pyplot knows nothing of it."""
        buffer = io.BytesIO()
        with _our_settings():
            self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


@contextmanager
def figure(width: float, height: float, *paths: Path) -> Iterator[Figure]:
    """Yield a figure, and save it to each path. A path without a suffix gets .pdf and .png."""
    with _our_settings():
        drawing = _Figure((width, height), layout="constrained")
        yield drawing
        if not paths:
            return
        _lay_out(drawing)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            suffixes = [path.suffix] if path.suffix else [".pdf", ".png"]
            for suffix in suffixes:
                kind = suffix[1:].lower()
                # Without a date, the same data give the same bytes.
                metadata = {"CreationDate": None} if kind == "pdf" else None
                with whole_file(path.with_suffix(suffix)) as file:
                    drawing.savefig(file, format=kind, dpi=200, metadata=metadata)


def _lay_out(figure: Figure) -> None:
    """Fix the layout, which saving would else work out again for each file."""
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
