"""Draw the paper's figure of the residual against time, and ours of the ratios of its times."""

from pathlib import Path

from pandas import DataFrame

from mtensor.suite.campaigns.paper import tables
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.experiment.cells import slug
from mtensor.suite.render import ratio_axes, residuals, style
from mtensor.suite.render.words import is_mixed, origin
from mtensor.suite.results import samples
from mtensor.suite.results.frames import records

# The methods of one size share so much of the distance to the next.
_SPREAD = 0.7


def draw(histories: DataFrame, cells: DataFrame, folder: Path) -> None:
    examples = list(cells.example.dropna().unique())
    for example in examples:
        _draw([example], histories, cells, folder / f"residual_vs_time_{slug(example)}")
    _draw(examples, histories, cells, folder / "residual_vs_time")


def caption(cells: DataFrame) -> str:
    return (
        "RES against time; the grey line is the tolerance. Each curve is scaled to end at its time "
        f"in the tables. {origin(cells)}"
    )


def curves_of(histories: DataFrame, cells: DataFrame) -> dict[str, tuple[list[float], list[float]]]:
    """Return the times and the residuals of each method on one instance, for its `cells`."""
    rows = {row["method"]: row for row in records(cells)}
    curves = {}
    for method, history in histories.fillna({"res": 0}).groupby("method", sort=False):
        points = samples.ending_at(records(history), rows[method], "paired_s")
        curves[method] = [p["time_s"] for p in points], [p["res"] for p in points]
    return curves


def ratios_caption(cells: DataFrame) -> str:
    sentences = ["The times of Table 4 over the baseline's.", ratio_axes.KEY]
    return " ".join([*sentences, *tables.stand_in_notes(cells)])


def draw_ratios(cells: DataFrame, path: Path) -> None:
    by_example = tables.ratios_by_size(cells)
    methods = list(
        dict.fromkeys(method for by_method in by_example.values() for method in by_method)
    )
    columns = max(1, min(len(by_example), 3))
    lines = max(1, -(-len(by_example) // columns))
    with style.figure(style.WIDTH, 0.8 + 2.6 * lines, path) as figure:
        for k, (example, by_method) in enumerate(by_example.items()):
            axes = figure.add_subplot(lines, columns, k + 1)
            sizes = sorted({n for by_size in by_method.values() for n in by_size})
            for method, by_size in by_method.items():
                offset = _SPREAD * ((methods.index(method) + 0.5) / len(methods) - 0.5)
                places = [sizes.index(n) + offset for n in by_size]
                ratio_axes.points(axes, places, list(by_size.values()), style.line(method))
            ratio_axes.finish(axes)
            axes.set_xticks(range(len(sizes)), map(str, sizes))
            axes.set(title=style.text(f"Example {example_name(example)}"), xlabel="$n$")
            axes.set_ylabel(
                "" if k % columns else f"Time / {style.method_label(tables.baseline(cells))}"
            )
            axes.set_xticks([k + 0.5 for k in range(len(sizes) - 1)], minor=True)
            axes.grid(axis="x", visible=False)
            axes.grid(axis="x", which="minor", color="#BBBBBB")
        style.legend(figure, methods, 4)
        style.flag_mixed(figure, is_mixed(cells))


def _draw(examples: list[str], histories: DataFrame, cells: DataFrame, path: Path) -> None:
    columns = max(1, min(len(examples), 3))
    lines = max(1, -(-len(examples) // columns))
    width, height = (4.8, 3.9) if columns == 1 else (style.WIDTH, 0.8 + 2.4 * lines)
    with style.figure(width, height, path) as figure:
        sizes = histories[["example", "n"]].drop_duplicates()
        shown = cells[cells.example.isin(examples) & (cells.table != 2)].merge(sizes)
        for k, example in enumerate(examples):
            points = histories[histories.example == example]
            results = shown[shown.example == example]
            curves = curves_of(points, results)
            size = f"n = {points.n.iloc[0]}" if curves else "not run"
            failed = list(results.method[results.status != "solved"])
            axes = figure.add_subplot(lines, columns, k + 1)
            title = f"Example {example_name(example)}, {size}"
            tol = next(iter(results.tol), None)
            residuals.panel(axes, residuals.in_milliseconds(curves), title, tol, failed)
            axes.set_ylabel("" if k % columns else "RES")
        style.legend(figure, shown.method, 4 if columns == 1 else 5)
        style.flag_mixed(figure, is_mixed(shown))
