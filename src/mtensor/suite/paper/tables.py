"""The tables of results in the paper's layout (1, 2 and 4), and Table 6 for `auto`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mtensor.methods import PAPER_METHODS
from mtensor.suite.measure.frames import Frame
from mtensor.suite.paper import parameter_tables, published
from mtensor.suite.paper.published import example_name
from mtensor.suite.render import latex, names
from mtensor.suite.render.latex import GROUPS_A_FLOAT, batches, escape, line
from mtensor.suite.render.words import origin, significant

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
    "amds-power": ("Dynamical system with a power-type gain", "--"),
}
_HEADS = ["CPU(s)", "IT", "RES"]
_ROWS_A_FLOAT = 55


def all_tables(cells: Frame, search: Frame) -> dict[str, str]:
    depths, sizes = cells[cells.table == 2], cells[cells.table == 4]
    return {
        "table1": _methods(list(sizes.method.unique())),
        "table2": _depths(depths),
        "table3": parameter_tables.by_depth(depths, search),
        "table4": _comparison(sizes),
        "table5": parameter_tables.by_method(search),
        "table6": _auto(cells),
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


def _results(rows: Frame, index: list[str], columns: str) -> Frame:
    """A grid of CPU, IT and RES, in bold for the fastest of an example's column."""

    def result(row: Any, least: float) -> str:
        if row.status != "solved":
            return latex.status(row.status, 3)
        cells = [significant(row.cpu_s), str(row.it), f"{row.res:.2E}"]
        return " & ".join(map(latex.bold, cells) if row.cpu_s <= least else cells)

    least = rows.groupby(["example", columns]).cpu_s.transform("min")
    texts = rows.assign(text=list(map(result, rows.itertuples(), least)))
    return texts.pivot(index=index, columns=columns, values="text")


def _cells(grid: Frame, row: tuple[Any, ...], columns: list[Any]) -> Any:
    return grid.reindex(index=[row], columns=columns).fillna(latex.status("", 3)).iloc[0]


def _depths(rows: Frame) -> str:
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
    caption = "Varying the depth $m$; $m=0$ is the plain splitting. Bold: each method's fastest."
    if rows.depth.isna().any():
        caption += " A method without a depth stands in the first row."
    return latex.floats("depths", f"{caption} {escape(origin(rows))}", parts)


def _comparison(rows: Frame) -> str:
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
    caption = f"All methods by size. Bold: the fastest. {escape(origin(rows))}"
    return latex.floats("comparison", caption + names.footnote(methods), parts)


def _auto(cells: Frame) -> str:
    def reads(value: float) -> str:
        return "--" if pd.isna(value) else significant(value)

    def block(rows: Frame) -> Iterator[str]:
        for k, row in enumerate(rows.itertuples()):
            ours, theirs = [latex.status(row.status, 5)], ["--"] * 3
            if row.status == "solved":
                ours = [significant(row.cpu_s), reads(row.reads), row.passes]
                ours += [f"{row.res:.2E}", f"{row.error_bound:.1E}"]
                if pd.notna(row.method_other):
                    ratio = significant(row.cpu_s_other / row.cpu_s, 2)
                    theirs = [names.method(row.method_other), reads(row.reads_other), ratio]
            yield line(["" if k else escape(example_name(row.example)), row.n, *ours, *theirs])

    cells, case = cells.assign(reads=cells.cpu_s / cells.read_s), ["example", "n"]
    others = cells.query("table == 4 and status == 'solved'").sort_values("cpu_s", kind="stable")
    autos = cells[cells.table == 6]
    pairs = autos.merge(others.drop_duplicates(case), "left", case, suffixes=("", "_other"))
    heads = ["CPU(s)", "Reads", "Passes", "RES", "Error bound", "Name", "Reads", "Time / auto"]
    header = [
        line(["", "", latex.spanning(5, "auto"), latex.spanning(3, "Fastest other method")]),
        r"\cmidrule(lr){3-7}\cmidrule(lr){8-10}",
        line(["Example", "$n$", *heads]),
    ]
    caption = (
        "The default solver, which is not in the paper, with its checks and without a start or "
        "parameters. One read is the time of one matrix--vector product with the unfolded tensor. "
        + escape(origin(cells[cells.table.isin([4, 6])]))
    )
    body = latex.blocks(list(block(own)) for _, own in pairs.groupby("example", sort=False))
    named = [m for m in PAPER_METHODS if names.method(m) in "".join(body)]
    return latex.table("auto", caption + names.footnote(named), "lrrrrrrlrr", header, body)
