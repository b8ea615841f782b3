"""Tables 1 to 5 in the paper's layout, and Table 6 for `auto`."""

import json
from collections.abc import Iterator
from typing import Any

from mtensor.methods import PAPER_METHODS
from mtensor.suite import published
from mtensor.suite.measure.search import best
from mtensor.suite.render import latex
from mtensor.suite.render.latex import RESULT_HEADS, escape, line
from mtensor.suite.render.words import example_name, origin, significant
from mtensor.suite.store import Row, distinct, first, select, solved

_SOR = r"$(D-\omega L)/\omega$"
_TABLE_1 = {
    "jacobi-raa": ("Jacobi splitting with relaxed Anderson acceleration", "$D$"),
    "gs-raa": ("Gauss--Seidel splitting with relaxed Anderson acceleration", "$D-L$"),
    "sor-raa": ("SOR splitting with relaxed Anderson acceleration", _SOR),
    "pmax": ("Gauss--Seidel, preconditioned by each row's largest entry", "$D-L$"),
    "newton": ("Newton's method", "--"),
    "pbeta-sor": ("SOR, preconditioned by the first column", _SOR),
    "palpha-sor": ("SOR, preconditioned by the superdiagonal", _SOR),
    "paor": ("AOR, preconditioned by the shifted first column", r"$(D-rL)/\omega$"),
    "amds-power": ("Dynamical system with a power-type gain", "--"),
}
_SYMBOLS = {
    "depth": "$m$",
    **{name: f"$\\{name}$" for name in ("theta", "alpha", "gamma", "beta", "omega")},
    "r": "$r$",
}
_GROUPS_A_FLOAT = 3
_ROWS_A_FLOAT = 55


def all_tables(cells: list[Row], search: list[Row]) -> dict[str, str]:
    return {
        "table1": _methods(cells),
        "table2": _depths(select(cells, table=2)),
        "table3": _depth_parameters(select(cells, table=2), search),
        "table4": _comparison(select(cells, table=4)),
        "table5": _best_parameters(search),
        "table6": _auto(cells),
    }


def _methods(cells: list[Row]) -> str:
    names = distinct(select(cells, table=4), "method")
    body = [line([*_TABLE_1.get(m, ("Plug-in", "--")), latex.method(m)]) for m in names]
    caption = (
        r"The tested methods. $D-L-U$ splits the preconditioned majorization matrix, "
        r"and $M(\mathcal{E})$ is the part that a step inverts." + latex.footnote(names)
    )
    header = [line(["Method", r"$M(\mathcal{E})$", "Abbreviation"])]
    return latex.table("methods", caption, "lll", header, body)


def _floats(label: str, caption: str, parts: list[tuple[str, list[str], list[str]]]) -> str:
    """One float for each (columns, header, body); later ones go on under the first's number."""
    texts = [latex.table(label, caption, *parts[0])] if parts else []
    for k, part in enumerate(parts[1:], 2):
        texts.append(
            "\\addtocounter{table}{-1}\n" + latex.table(f"{label}-{k}", "(continued)", *part)
        )
    return "".join(texts) or "% No cell of this table was configured.\n"


def _batches(items: list[Any], size: int) -> Iterator[list[Any]]:
    return (items[k : k + size] for k in range(0, len(items), size))


def _at_depth(rows: list[Row], depth: int) -> Row:
    """A method without a depth stands in the first row."""
    return next((row for row in rows if (row["depth"] or 0) == depth), {})


def _depths(rows: list[Row]) -> str:
    def block(example: str, methods: list[str]) -> Iterator[str]:
        own = select(rows, example=example)
        for depth in published.DEPTHS:
            title = (escape(example_name(example)), f"$n={own[0]['n']}$", "", "", "")[depth]
            columns = [select(own, method=method) for method in methods]
            cells = [
                c for column in columns for c in latex.result(_at_depth(column, depth), column)
            ]
            yield line([title, depth, *cells])

    parts = [
        (
            "lc" + "rrr" * len(methods),
            latex.grouped_header(
                ["Example", "$m$"], list(map(latex.method, methods)), RESULT_HEADS
            ),
            latex.blocks(list(block(e, methods)) for e in distinct(rows, "example")),
        )
        for methods in _batches(distinct(rows, "method"), _GROUPS_A_FLOAT)
    ]
    caption = "Varying the depth $m$; $m=0$ is the plain splitting. Bold: each method's fastest."
    if any(row["depth"] is None for row in rows):
        caption += " A method without a depth stands in the first row."
    return _floats("depths", f"{caption} {escape(origin(rows))}", parts)


def _comparison(rows: list[Row]) -> str:
    def block(example: str, sizes: list[int]) -> Iterator[str]:
        columns = [select(rows, example=example, n=n) for n in sizes]
        for k, method in enumerate(distinct(select(rows, example=example), "method")):
            cells = [
                c for column in columns for c in latex.result(first(column, method=method), column)
            ]
            yield line(["" if k else escape(example_name(example)), latex.method(method), *cells])

    examples, methods = distinct(rows, "example"), distinct(rows, "method")
    # Examples measured at the same sizes share their floats.
    by_sizes: dict[tuple[int, ...], list[str]] = {}
    for example in examples:
        sizes = tuple(sorted(distinct(select(rows, example=example), "n")))
        by_sizes.setdefault(sizes, []).append(example)
    parts = [
        (
            "ll" + "rrr" * len(shown),
            latex.grouped_header(["Example", "Method"], [f"$n={n}$" for n in shown], RESULT_HEADS),
            latex.blocks(list(block(example, shown)) for example in some),
        )
        for sizes, group in by_sizes.items()
        for some in _batches(group, max(1, _ROWS_A_FLOAT // len(methods)))
        for shown in _batches(list(sizes), _GROUPS_A_FLOAT)
    ]
    caption = f"All methods by size. Bold: the fastest. {escape(origin(rows))}"
    return _floats("comparison", caption + latex.footnote(methods), parts)


def _names(search: list[Row], method: str, *hidden: str) -> list[str]:
    names = {k: None for row in select(search, method=method) for k in json.loads(row["params"])}
    ordered = [*(k for k in _SYMBOLS if k in names), *(k for k in names if k not in _SYMBOLS)]
    return [name for name in ordered if name not in hidden]


def _symbols(names: list[str]) -> str:
    return _tuple([_SYMBOLS.get(name) or escape(name) for name in names])


def _tuple(parts: list[str]) -> str:
    return f"({', '.join(parts)})" if len(parts) > 1 else "".join(parts) or "--"


def _values(values: dict[str, Any] | None, names: list[str]) -> str:
    if values is None:
        return "--"
    shown = [values.get(name) for name in names]
    return _tuple(
        [f"${v:g}$" if type(v) in (int, float) else "--" if v is None else escape(v) for v in shown]
    )


def _found_and_published(
    search: list[Row], example: str, method: str, depth: int | None, names: list[str]
) -> list[str]:
    winner, theirs = (
        best(search, example, method, depth),
        published.parameters(example, method, depth),
    )
    found = _values(json.loads(winner["params"]), names) if winner else "none"
    cut = "$^\\dagger$" * any(
        row["tried"] < row["grid"]
        for row in select(search, example=example, method=method, winner=True)
    )
    return [found + cut, winner.get("it", "--"), _values(theirs, names)]


def _search_note(search: list[Row]) -> str:
    sizes = ", ".join(map(str, distinct(search, "n")))
    note = f"Found at $n={sizes}$ by fewest iterations (IT), then smallest RES."
    if any(row["tried"] < row["grid"] for row in select(search, winner=True)):
        note += " $^\\dagger$The time limit cut this search short."
    return note


def _depth_parameters(rows: list[Row], search: list[Row]) -> str:
    def block(example: str, methods: list[str]) -> Iterator[str]:
        for depth in published.DEPTHS:
            cells = []
            for method in methods:
                names = _names(search, method, "depth")
                if "depth" in _names(search, method):
                    cells += _found_and_published(search, example, method, depth, names)
                else:
                    cells += (
                        [""] * 3
                        if depth
                        else _found_and_published(search, example, method, None, names)
                    )
            yield line(["" if depth else escape(example_name(example)), depth, *cells])

    parts = [
        (
            "lc" + "crc" * len(methods),
            latex.grouped_header(
                ["Example", "$m$"],
                [f"{latex.method(m)}: {_symbols(_names(search, m, 'depth'))}" for m in methods],
                ["Found", "IT", "Published"],
            ),
            latex.blocks(list(block(e, methods)) for e in distinct(rows, "example")),
        )
        for methods in _batches(distinct(rows, "method"), _GROUPS_A_FLOAT)
    ]
    caption = f"The best parameters at each depth. {_search_note(search)}"
    return _floats("depth-parameters", caption, parts)


def _best_parameters(search: list[Row]) -> str:
    methods = distinct(search, "method")
    methods = [m for m in methods if _names(search, m) or m not in PAPER_METHODS]

    def block(example: str) -> Iterator[str]:
        for k, method in enumerate(methods):
            names = _names(search, method)
            title = [
                "" if k else escape(example_name(example)),
                latex.method(method),
                _symbols(names),
            ]
            yield line(title + _found_and_published(search, example, method, None, names))

    header = [line(["Example", "Method", "Parameters", "Found", "IT", "Published"])]
    body = latex.blocks(list(block(example)) for example in distinct(search, "example"))
    caption = f"The best parameters of each method. {_search_note(search)}{latex.footnote(methods)}"
    return latex.table("parameters", caption, "llccrc", header, body)


def _auto(cells: list[Row]) -> str:
    def reads(row: Row) -> str:
        return significant(row["cpu_s"] / row["read_s"]) if row.get("read_s") else "--"

    def block(example: str) -> Iterator[str]:
        for k, row in enumerate(select(cells, table=6, example=example)):
            others = solved(select(cells, table=4, example=example, n=row["n"]))
            other = min(others, key=lambda other: other["cpu_s"], default=None)
            ours, theirs = [latex.status(row, 5)], ["--"] * 3
            if row["status"] == "solved":
                ours = [significant(row["cpu_s"]), reads(row), row["passes"]]
                ours += [f"{row['res']:.2E}", f"{row['error_bound']:.1E}"]
                if other:
                    ratio = significant(other["cpu_s"] / row["cpu_s"], 2)
                    theirs = [latex.method(other["method"]), reads(other), ratio]
            yield line(["" if k else escape(example_name(example)), row["n"], *ours, *theirs])

    header = [
        line(["", "", latex.spanning(5, "auto"), latex.spanning(3, "Fastest other method")]),
        r"\cmidrule(lr){3-7}\cmidrule(lr){8-10}",
        line(
            [
                "Example",
                "$n$",
                "CPU(s)",
                "Reads",
                "Passes",
                "RES",
                "Error bound",
                "Name",
                "Reads",
                "Time / auto",
            ]
        ),
    ]
    caption = (
        "The default solver, which is not in the paper, with its checks and without a start or "
        "parameters. One read is the time of one matrix--vector product with the unfolded tensor. "
        + escape(origin(row for row in cells if row["table"] in (4, 6)))
    )
    body = latex.blocks(list(block(e)) for e in distinct(select(cells, table=6), "example"))
    named = [m for m in PAPER_METHODS if latex.method(m) in "".join(body)]
    return latex.table("auto", caption + latex.footnote(named), "lrrrrrrlrr", header, body)
