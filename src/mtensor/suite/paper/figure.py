"""The paper's figure: the residual against time on each example."""

from pathlib import Path

from mtensor.suite.experiment.cells import slug
from mtensor.suite.measure.frames import Frame
from mtensor.suite.paper.published import example_name
from mtensor.suite.render import residuals, style
from mtensor.suite.render.words import is_mixed, origin


def draw(histories: Frame, cells: Frame, folder: Path) -> None:
    examples = list(cells.example.dropna().unique())
    for example in examples:
        _draw([example], histories, cells, folder / f"residual_vs_time_{slug(example)}")
    _draw(examples, histories, cells, folder / "residual_vs_time")


def caption(cells: Frame) -> str:
    return f"RES against time; the grey line is the tolerance. {origin(cells)}"


def _draw(examples: list[str], histories: Frame, cells: Frame, path: Path) -> None:
    columns = max(1, min(len(examples), 3))
    lines = max(1, -(-len(examples) // columns))
    width, height = (4.8, 3.9) if columns == 1 else (style.WIDTH, 0.8 + 2.4 * lines)
    with style.figure(width, height, path) as figure:
        sizes = histories[["example", "n"]].drop_duplicates()
        shown = cells[cells.example.isin(examples) & (cells.table != 2)].merge(sizes)
        for k, example in enumerate(examples):
            own, results = histories[histories.example == example], shown[shown.example == example]
            curves = {
                method: (points.time_s.tolist(), points.res.fillna(0).tolist())
                for method, points in own.groupby("method", sort=False)
            }
            size = f"n = {own.n.iloc[0]}" if curves else "not run"
            failed = list(results.method[results.status != "solved"])
            axes = figure.add_subplot(lines, columns, k + 1)
            title = f"Example {example_name(example)}, {size}"
            tol = next(iter(results.tol), None)
            residuals.panel(axes, residuals.in_milliseconds(curves), title, tol, failed)
            axes.set_ylabel("" if k % columns else "RES")
        style.legend(figure, shown.method, 4 if columns == 1 else 5)
        style.flag_mixed(figure, is_mixed(shown))
