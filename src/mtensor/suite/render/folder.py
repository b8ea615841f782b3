"""Filling an experiment's folder with its tables and figures."""

import importlib.util
from pathlib import Path

from mtensor.files import write_text
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import pdf, tables


def render(folder: Path, rows: list[Row], histories: list[Row]) -> None:
    """What an earlier run left under the same names is replaced or removed, so none is stale."""
    texts = {"comparison.tex": tables.results(rows), "parameters.tex": tables.parameters(rows)}
    for name, text in texts.items():
        if text is None:
            (folder / name).unlink(missing_ok=True)
        else:
            write_text(folder / name, text)
    captions = _draw(folder, rows, histories) if importlib.util.find_spec("matplotlib") else {}
    written = [folder / name for name, text in texts.items() if text]
    pdf.compile_all(folder / "comparison.pdf", written, captions, quiet=True)


def _draw(folder: Path, rows: list[Row], histories: list[Row]) -> dict[Path, str]:
    from mtensor.suite.render.figures import KINDS, PANELS_A_FIGURE, Figures

    figures, captions = Figures(rows, histories), {}
    for kind in KINDS:
        for ending in (".pdf", ".png"):
            for path in (folder / f"{kind}{ending}", *folder.glob(f"{kind}-page*{ending}")):
                path.unlink(missing_ok=True)
    for kind, caption in figures.captions().items():
        for page, start in enumerate(range(0, figures.count_panels(kind), PANELS_A_FIGURE), 1):
            path = folder / (kind if page == 1 else f"{kind}-page{page}")
            figures.draw(kind, path, panels=slice(start, start + PANELS_A_FIGURE))
            captions[path] = caption
    return captions
