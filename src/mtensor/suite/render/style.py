"""How figures look. A method keeps one colour, dash and marker everywhere.

Colours are Okabe and Ito's, which colour-blind readers tell apart; in print the markers do.
"""

import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from mtensor.files import whole_file
from mtensor.suite.render.words import METHOD_NAMES, RECONSTRUCTION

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
_SETTINGS: Any = {
    "font.size": 8,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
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


def legend(figure: Any, methods: Iterable[str], columns: int) -> None:
    names = list(dict.fromkeys(methods))
    if not names:
        return
    drawn = figure.legend(
        [Line2D([], [], **line(name)) for name in names],
        # The space keeps Matplotlib from hiding a name that starts with an underscore.
        [" " + METHOD_NAMES.get(name, text(name)) for name in names],
        loc="outside lower center",
        ncols=columns,
        handlelength=2.8,
        columnspacing=1.2,
        handletextpad=0.2,
    )
    if "amds-power" in names:
        drawn.set_title(RECONSTRUCTION, prop=FontProperties(size=7, style="italic"))


@contextmanager
def figure(width: float, height: float, *paths: Path) -> Iterator[Figure]:
    """A figure that is saved to each path; a path without a suffix gets both .pdf and .png."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        made = Figure((width, height), layout="constrained")
        yield made
        # Bands above the axes move with the layout, which takes a second round to settle.
        made.draw_without_rendering()
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            for suffix in [path.suffix] if path.suffix else [".pdf", ".png"]:
                kind = suffix[1:].lower()
                # Without a date, the same data give the same bytes.
                metadata = {"CreationDate": None} if kind == "pdf" else None
                with whole_file(path.with_suffix(suffix)) as file:
                    made.savefig(file, format=kind, dpi=200, metadata=metadata)


def flag_mixed(figure: Figure, mixed: bool) -> None:
    if mixed:
        figure.suptitle(
            "Warning: these times come from mixed set-ups; see the CSV file", color=_RED
        )
