"""Make the paper's Tables 1, 2 and 4, and ours: Table 6 for `auto`, and Table 7 of ratios."""

from typing import Any

from pandas import DataFrame

from mtensor.suite.campaigns.paper import parameter_tables, published
from mtensor.suite.campaigns.paper.floats import GROUPS_A_FLOAT, batches, block_of
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.values import VALUES
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.render import entries, names, text, verdicts, words
from mtensor.suite.render.table import Block, Cells, Group, Line, Table
from mtensor.suite.render.text import BLANK, Text, Words, markup
from mtensor.suite.results import ratios, summaries
from mtensor.suite.results.frames import records
from mtensor.suite.results.summaries import Case

_SOR = markup(r"$(D-\omega L)/\omega$")
_AOR = markup(r"$(D-rL)/\omega$")
_GAUSS_SEIDEL = "Gauss\N{EN DASH}Seidel"
_TABLE_1: dict[str, tuple[Words, Words]] = {
    "jacobi-raa": ("Jacobi splitting with relaxed Anderson acceleration", markup("$D$")),
    "gs-raa": (f"{_GAUSS_SEIDEL} splitting with relaxed Anderson acceleration", markup("$D-L$")),
    "sor-raa": ("SOR splitting with relaxed Anderson acceleration", _SOR),
    "pmax": (f"{_GAUSS_SEIDEL}, preconditioned by each row's largest entry", markup("$D-L$")),
    "newton": ("Newton's method", BLANK),
    "pbeta-sor": ("SOR, preconditioned by the first column", _SOR),
    "palpha-sor": ("SOR, preconditioned by the superdiagonal", _SOR),
    "paor": ("AOR, preconditioned by the shifted first column", _AOR),
    "amds-power": ("Dynamical system with a power-type activation", BLANK),
}
# The values of Tables 2 and 4.
_SHOWN = ("paired_s", "it", "res")
_LINES_A_FLOAT = 55


def all_tables(cells: DataFrame, search: DataFrame) -> dict[str, list[Table]]:
    """Return the floats of each table, by the name of its file."""
    depths = cells[cells.table == 2]
    sizes = cells[cells.table == 4]
    return {
        "table1": [_methods(list(sizes.method.unique()))],
        "table2": _depths(depths),
        "table3": parameter_tables.by_depth(depths, search),
        "table4": _comparison(sizes),
        "table5": [parameter_tables.by_method(search)],
        "table6": [_auto(cells)],
        "table7": _ratios(cells),
    }


def _methods(methods: list[str]) -> Table:
    lines = []
    for method in methods:
        description, inverted = _TABLE_1.get(method) or _of_a_plugin(method)
        lines.append(Line([description], [[inverted, names.method(method)]]))
    explanation = markup(
        r"The tested methods. $D-L-U$ splits the preconditioned majorization matrix, "
        r"and $M(\mathcal{E})$ is the part that a step inverts."
    )
    caption = text.sentences([explanation, names.footnote(methods)])
    group = Group([markup(r"$M(\mathcal{E})$"), "Abbreviation"], alignment="l")
    return Table("tab:methods", caption, ["Method"], [group], [Block(lines)])


def _of_a_plugin(method: str) -> tuple[Words, Words]:
    declared = names.declared(method)
    return declared.get("description") or method, _AOR if declared.get("is_splitting") else BLANK


def _results(rows: DataFrame, down: str, across: str) -> dict[tuple[Any, ...], Cells]:
    """Return CPU, IT and RES by example, line and column. The fastest of a column is in bold."""
    among = records(rows)
    columns = rows.groupby(["example", across])
    winners = [ratios.fastest(records(column), among) for _, column in columns]
    results: dict[tuple[Any, ...], Cells] = {}
    for row in among:
        place = row["example"], row[down], row[across]
        if row["status"] != "solved":
            results[place] = entries.failures([row["status"]])
            continue
        numbers = [VALUES[name].written(row[name]) for name in _SHOWN]
        results[place] = [text.bold(number) if row in winners else number for number in numbers]
    return results


def _group(title: Words) -> Group:
    return Group(list(map(entries.head, _SHOWN)), title)


def _size(n: int) -> Text:
    return markup(f"$n={n}$")


def _depths(rows: DataFrame) -> list[Table]:
    results = _results(rows.fillna({"depth": 0}), "depth", "method")
    sizes = rows.groupby("example", sort=False).n.first()
    sentences: list[Words] = [
        markup("Varying the depth $m$; $m=0$ is the plain splitting."),
        "Bold: faster than all other depths, by joint intervals.",
    ]
    if rows.depth.isna().any():
        sentences.append("A method without a depth stands in the first row.")
    caption = text.sentences([*sentences, words.origin(rows)])
    tables = []
    for methods in batches(rows.method.unique(), GROUPS_A_FLOAT):
        blocks = []
        for example, n in sizes.items():
            lines = []
            for depth in published.DEPTHS:
                cells = [results.get((example, depth, method), "") for method in methods]
                lines.append(Line([str(depth)], cells))
            blocks.append(block_of(lines, example_name(example), _size(n)))
        groups = [_group(names.method(method)) for method in methods]
        leading: list[Words] = ["Example", markup("$m$")]
        tables.append(Table("tab:depths", caption, leading, groups, blocks, alignment="lc"))
    return tables


def _comparison(rows: DataFrame) -> list[Table]:
    results = _results(rows, "method", "n")
    methods = list(rows.method.unique())
    footnote = names.footnote(methods)
    if "amds-power" in methods and not footnote:
        footnote = "IT counts updates; the paper's own count for AMDS-POWER is one higher."
    opening = "All methods by size. Bold: faster than every other, by joint intervals."
    caption = text.sentences([opening, words.origin(rows), footnote])

    def block(example: str, sizes: list[int]) -> Block:
        lines = []
        for method in rows.method[rows.example == example].unique():
            cells = [results.get((example, method, n), "") for n in sizes]
            lines.append(Line([names.method(method)], cells))
        return block_of(lines, example_name(example))

    # Examples that were measured at the same sizes share their floats.
    by_sizes: dict[tuple[int, ...], list[str]] = {}
    for example, measured in rows.groupby("example", sort=False).n:
        by_sizes.setdefault(tuple(sorted(set(measured))), []).append(example)
    tables = []
    for all_sizes, all_examples in by_sizes.items():
        for examples in batches(all_examples, max(1, _LINES_A_FLOAT // len(methods))):
            for sizes in batches(all_sizes, GROUPS_A_FLOAT):
                groups = [_group(_size(n)) for n in sizes]
                blocks = [block(example, sizes) for example in examples]
                tables.append(
                    Table("tab:comparison", caption, ["Example", "Method"], groups, blocks)
                )
    return tables


def baseline(cells: DataFrame) -> str:
    methods = cells.method[cells.table == 4].tolist()
    return published.BASELINE if published.BASELINE in methods or not methods else methods[0]


def ratios_by_size(cells: DataFrame) -> dict[str, dict[str, dict[int, Ratio]]]:
    """Return each time of Table 4 over the baseline's, by example, method and size."""
    by_example: dict[str, dict[str, dict[int, Ratio]]] = {}
    for case in _cases(cells):
        rows = {name: summary.rows[0] for name, summary in case.variants.items()}
        for method, row in rows.items():
            if method != case.named_baseline:
                by_method = by_example.setdefault(row["example"], {})
                by_method.setdefault(method, {})[row["n"]] = case.ratio(method)
    return by_example


def stand_in_notes(cells: DataFrame) -> list[str]:
    return list(verdicts.stand_in_notes(_cases(cells)))


def _cases(cells: DataFrame) -> list[Case]:
    """Return Table 4 as the results of an experiment, with a case for each example and size."""
    rows = cells[cells.table == 4]
    return summaries.cases(records(rows.assign(variant=rows.method, baseline=baseline(cells))))


def _ratios(cells: DataFrame) -> list[Table]:
    by_example = ratios_by_size(cells)
    key = Text(names.method(baseline(cells)), " in the same round, ", verdicts.KEY)
    caption = text.sentences(
        [
            Text("Each time of Table 4 over that of ", key),
            *stand_in_notes(cells),
            verdicts.control_note(records(cells)),
            names.footnote(cells.method.tolist()),
        ]
    )

    def block(example: str, sizes: list[int]) -> Block:
        lines = []
        for method, by_size in by_example[example].items():
            if by_size.keys() & sizes:
                shown = [verdicts.entry(by_size[n]) if n in by_size else "" for n in sizes]
                lines.append(Line([names.method(method)], [shown]))
        return block_of(lines, example_name(example))

    measured = {
        n for by_method in by_example.values() for by_size in by_method.values() for n in by_size
    }
    tables = []
    for sizes in batches(sorted(measured), GROUPS_A_FLOAT):
        group = Group(list(map(_size, sizes)))
        blocks = [block(example, sizes) for example in by_example]
        blocks = [filled for filled in blocks if filled.lines]
        tables.append(Table("tab:ratios", caption, ["Example", "Method"], [group], blocks))
    return tables


def _auto(cells: DataFrame) -> Table:
    solved = records(cells.query("table == 4 and status == 'solved'"))
    autos = cells[cells.table == 6]
    blocks = []
    named = []
    for example, rows in autos.groupby("example", sort=False):
        lines = []
        for row in records(rows):
            peers = [peer for peer in solved if (peer["example"], peer["n"]) == (example, row["n"])]
            of_the_nearest: list[Words] = [BLANK] * 3
            if peers and row["status"] == "solved":
                nearest, ratio = _nearest(row, peers)
                named.append(nearest["method"])
                of_the_nearest = [
                    names.method(nearest["method"]),
                    _reads(nearest),
                    verdicts.entry(ratio),
                ]
            lines.append(Line([str(row["n"])], [_of_auto(row), of_the_nearest]))
        blocks.append(block_of(lines, example_name(example)))
    groups = [
        Group(["CPU(s)", "Reads", "Passes", "RES", "Error bound"], "auto"),
        Group(["Name", "Reads", "Time / auto"], "Other method with the least time", "lrr"),
    ]
    caption = text.sentences(
        [
            "The default solver, which is not in the paper, with its checks and without a start or "
            "parameters. One read is the time of one matrix\N{EN DASH}vector product with the "
            "unfolded tensor.",
            Text("The last column is a ratio ", verdicts.KEY),
            "The interval is joint for all methods of Table 4.",
            words.LEAST_IS_NO_VERDICT,
            *words.exceptions(records(autos)),
            words.origin(cells[cells.table.isin([4, 6])]),
            names.footnote(named),
        ]
    )
    return Table("tab:auto", caption, ["Example", markup("$n$")], groups, blocks, alignment="lr")


def _of_auto(row: Row) -> Cells:
    if row["status"] != "solved":
        return entries.failures([row["status"]])
    time, *others = (
        VALUES[name].written(row[name]) for name in ("paired_s", "passes", "res", "error_bound")
    )
    return [time, _reads(row), *others]


def _nearest(auto: Row, peers: list[Row]) -> tuple[Row, Ratio]:
    """Return the peer with the least time, and that over the time of `auto`."""
    against = [(peer, ratios.between(peer, auto, peers, len(peers))) for peer in peers]
    return min(against, key=lambda pair: pair[1].value)


def _reads(row: Row) -> str:
    ratio = ratios.in_units(row)
    return VALUES["reads"].written(ratio.value) if ratio.value > 0 else BLANK
