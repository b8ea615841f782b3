"""The paper's Tables 1, 2 and 4, and ours: Table 6 for `auto`, and Table 7 of ratios."""

from collections.abc import Iterator
from typing import Any

from pandas import DataFrame

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns.paper import parameter_tables, published
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.experiment.cells import Row
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.render import latex, names, verdicts
from mtensor.suite.render.latex import GROUPS_A_FLOAT, batches, escape, line
from mtensor.suite.render.words import LEAST_IS_NO_VERDICT, exceptions, origin, significant
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.frames import records
from mtensor.suite.results.summaries import Case

_SOR, _AOR = r"$(D-\omega L)/\omega$", r"$(D-rL)/\omega$"
_TABLE_1 = {
    "jacobi-raa": ("Jacobi splitting with relaxed Anderson acceleration", "$D$"),
    "gs-raa": ("Gauss--Seidel splitting with relaxed Anderson acceleration", "$D-L$"),
    "sor-raa": ("SOR splitting with relaxed Anderson acceleration", _SOR),
    "pmax": ("Gauss--Seidel, preconditioned by each row's largest entry", "$D-L$"),
    "newton": ("Newton's method", "--"),
    "pbeta-sor": ("SOR, preconditioned by the first column", _SOR),
    "palpha-sor": ("SOR, preconditioned by the superdiagonal", _SOR),
    "paor": ("AOR, preconditioned by the shifted first column", _AOR),
    "amds-power": ("Dynamical system with a power-type activation", "--"),
}
_HEADS = ["CPU(s)", "IT", "RES"]
_ROWS_A_FLOAT = 55


def all_tables(cells: DataFrame, search: DataFrame) -> dict[str, str]:
    depths, sizes = cells[cells.table == 2], cells[cells.table == 4]
    return {
        "table1": _methods(list(sizes.method.unique())),
        "table2": _depths(depths),
        "table3": parameter_tables.by_depth(depths, search),
        "table4": _comparison(sizes),
        "table5": parameter_tables.by_method(search),
        "table6": _auto(cells),
        "table7": _ratios(cells),
    }


def _methods(methods: list[str]) -> str:
    body = [line([*(_TABLE_1.get(m) or _own_method(m)), names.method(m)]) for m in methods]
    caption = (
        r"The tested methods. $D-L-U$ splits the preconditioned majorization matrix, "
        r"and $M(\mathcal{E})$ is the part that a step inverts." + names.footnote(methods)
    )
    header = [line(["Method", r"$M(\mathcal{E})$", "Abbreviation"])]
    return latex.table("methods", caption, "lll", header, body)


def _own_method(method: str) -> tuple[str, str]:
    own = names.declared(method)
    return escape(own.get("description") or method), _AOR if own.get("is_splitting") else "--"


def _results(rows: DataFrame, index: list[str], columns: str) -> DataFrame:
    """A grid of CPU, IT and RES, in bold for the fastest of an example's column."""

    among = records(rows)
    groups = rows.groupby(["example", columns])
    winners = [ratios.fastest(records(own), among) for _, own in groups]

    def result(row: Row) -> str:
        if row["status"] != "solved":
            return latex.status(row["status"], 3)
        cells = [significant(row["paired_s"]), str(row["it"]), f"{row['res']:.2E}"]
        return " & ".join(map(latex.bold, cells) if row in winners else cells)

    texts = rows.assign(text=list(map(result, among)))
    return texts.pivot(index=index, columns=columns, values="text")


def _cells(grid: DataFrame, row: tuple[Any, ...], columns: list[Any]) -> Any:
    return grid.reindex(index=[row], columns=columns).fillna(latex.status("", 3)).iloc[0]


def _depths(rows: DataFrame) -> str:
    grid = _results(rows.fillna({"depth": 0}), ["example", "depth"], "method")
    sizes = rows.groupby("example", sort=False).n.first()

    def block(example: str, methods: list[str]) -> Iterator[str]:
        titles = (escape(example_name(example)), f"$n={sizes[example]}$", "", "", "")
        for depth in published.DEPTHS:
            yield line([titles[depth], depth, *_cells(grid, (example, depth), methods)])

    parts = [
        (
            "lc" + "rrr" * len(methods),
            latex.grouped_header(["Example", "$m$"], list(map(names.method, methods)), _HEADS),
            latex.blocks(list(block(example, methods)) for example in sizes.index),
        )
        for methods in batches(rows.method.unique(), GROUPS_A_FLOAT)
    ]
    caption = (
        "Varying the depth $m$; $m=0$ is the plain splitting. "
        "Bold: faster than all other depths, by joint intervals."
    )
    if rows.depth.isna().any():
        caption += " A method without a depth stands in the first row."
    return latex.floats("depths", f"{caption} {escape(origin(rows))}", parts)


def _comparison(rows: DataFrame) -> str:
    grid, methods = _results(rows, ["example", "method"], "n"), list(rows.method.unique())

    def block(example: str, sizes: list[int]) -> Iterator[str]:
        for k, method in enumerate(rows.method[rows.example == example].unique()):
            title = "" if k else escape(example_name(example))
            yield line([title, names.method(method), *_cells(grid, (example, method), sizes)])

    # Examples measured at the same sizes share their floats.
    by_sizes: dict[tuple[int, ...], list[str]] = {}
    for example, sizes in rows.groupby("example", sort=False).n:
        by_sizes.setdefault(tuple(sorted(set(sizes))), []).append(example)
    parts = [
        (
            "ll" + "rrr" * len(shown),
            latex.grouped_header(["Example", "Method"], [f"$n={n}$" for n in shown], _HEADS),
            latex.blocks(list(block(example, shown)) for example in some),
        )
        for sizes, group in by_sizes.items()
        for some in batches(group, max(1, _ROWS_A_FLOAT // len(methods)))
        for shown in batches(sizes, GROUPS_A_FLOAT)
    ]
    caption = "All methods by size. Bold: faster than every other, by joint intervals. "
    caption += escape(origin(rows))
    if "amds-power" in methods and not names.footnote(methods):
        caption += " IT counts updates; the paper's own count for AMDS-POWER is one higher."
    return latex.floats("comparison", caption + names.footnote(methods), parts)


def baseline(cells: DataFrame) -> str:
    methods = cells.method[cells.table == 4].tolist()
    return published.BASELINE if published.BASELINE in methods or not methods else methods[0]


def ratios_by_size(cells: DataFrame) -> dict[str, dict[str, dict[int, Ratio]]]:
    """For each example, method and size of Table 4, its time over the baseline's."""
    found: dict[str, dict[str, dict[int, Ratio]]] = {}
    for case in _cases(cells):
        rows = {name: summary.rows[0] for name, summary in case.variants.items()}
        for method, row in rows.items():
            if method != case.named_baseline:
                by_method = found.setdefault(row["example"], {})
                by_method.setdefault(method, {})[row["n"]] = case.ratio(method)
    return found


def stand_in_notes(cells: DataFrame) -> list[str]:
    return list(verdicts.stand_in_notes(_cases(cells)))


def _cases(cells: DataFrame) -> list[Case]:
    """Return Table 4 as the results of an experiment, with a case for each example and size."""
    rows = cells[cells.table == 4]
    return summaries.cases(records(rows.assign(variant=rows.method, baseline=baseline(cells))))


def _ratios(cells: DataFrame) -> str:
    def block(example: str, sizes: list[int]) -> Iterator[str]:
        for k, (method, by_size) in enumerate(found[example].items()):
            if by_size.keys() & sizes:
                entries = (verdicts.in_latex(by_size[n]) if n in by_size else "" for n in sizes)
                title = "" if k else escape(example_name(example))
                yield line([title, names.method(method), *entries])

    found = ratios_by_size(cells)
    sizes = {n for own in found.values() for by_size in own.values() for n in by_size}
    parts = [
        (
            "ll" + "r" * len(shown),
            [line(["Example", "Method", *(f"$n={n}$" for n in shown)])],
            latex.blocks(list(block(example, shown)) for example in found),
        )
        for shown in batches(sorted(sizes), GROUPS_A_FLOAT)
    ]
    notes = [*stand_in_notes(cells), verdicts.control_note(records(cells))]
    caption = (
        f"Each time of Table 4 over that of {names.method(baseline(cells))} in the same round, "
        f"{verdicts.LATEX_KEY} {escape(' '.join(notes))}"
    )
    return latex.floats("ratios", caption + names.footnote(cells.method.tolist()), parts)


def _auto(cells: DataFrame) -> str:
    def reads(row: Row) -> str:
        ratio = ratios.in_units(row)
        return significant(ratio.value) if ratio.value > 0 else "--"

    def columns(row: Row) -> list[object]:
        if row["status"] != "solved":
            return [latex.status(row["status"], 5), *["--"] * 3]
        ours = [significant(row["paired_s"]), reads(row), row["passes"]]
        ours += [f"{row['res']:.2E}", f"{row['error_bound']:.1E}"]
        peers = [r for r in solved if (r["example"], r["n"]) == (row["example"], row["n"])]
        if not peers:
            return [*ours, *["--"] * 3]
        against = [(ratios.between(peer, row, peers, len(peers)), peer) for peer in peers]
        ratio, best = min(against, key=lambda pair: pair[0].value)
        return [*ours, names.method(best["method"]), reads(best), verdicts.in_latex(ratio)]

    def block(rows: DataFrame) -> Iterator[str]:
        for k, row in enumerate(records(rows)):
            yield line(["" if k else escape(example_name(row["example"])), row["n"], *columns(row)])

    solved, autos = (
        records(cells.query("table == 4 and status == 'solved'")),
        cells[cells.table == 6],
    )
    heads = ["CPU(s)", "Reads", "Passes", "RES", "Error bound", "Name", "Reads", "Time / auto"]
    header = [
        line(
            [
                "",
                "",
                latex.spanning(5, "auto"),
                latex.spanning(3, "Other method with the least time"),
            ]
        ),
        r"\cmidrule(lr){3-7}\cmidrule(lr){8-10}",
        line(["Example", "$n$", *heads]),
    ]
    notes = [*exceptions(records(autos)), origin(cells[cells.table.isin([4, 6])])]
    caption = (
        "The default solver, which is not in the paper, with its checks and without a start or "
        "parameters. One read is the time of one matrix--vector product with the unfolded tensor. "
        f"The last column is a ratio {verdicts.LATEX_KEY} The interval is joint for all methods "
        f"of Table 4. {LEAST_IS_NO_VERDICT} {escape(' '.join(notes))}"
    )
    body = latex.blocks(list(block(own)) for _, own in autos.groupby("example", sort=False))
    named = [m for m in PAPER_METHODS if names.method(m) in "".join(body)]
    return latex.table("auto", caption + names.footnote(named), "lrrrrrrlrr", header, body)
