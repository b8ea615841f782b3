"""Tables 3 and 5: the parameters that the search found, beside the published ones."""

import json
from collections.abc import Iterator
from typing import Any

from pandas import DataFrame

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.contest.tuning import best
from mtensor.suite.render import latex, names
from mtensor.suite.render.latex import escape, line
from mtensor.suite.results.frames import records

_CUT = "$^\\dagger$"


def by_depth(rows: DataFrame, search: DataFrame) -> str:
    def block(example: str, methods: list[str]) -> Iterator[str]:
        for depth in published.DEPTHS:
            cells = []
            for method in methods:
                has_depth, keys = (
                    "depth" in _parameters(search, method),
                    _parameters(search, method, "depth"),
                )
                if has_depth or not depth:
                    cells += _both(search, example, method, depth if has_depth else None, keys)
                else:
                    cells += [""] * 3
            yield line(["" if depth else escape(example_name(example)), depth, *cells])

    parts = [
        (
            "lc" + "crc" * len(methods),
            latex.grouped_header(
                ["Example", "$m$"],
                [
                    f"{names.method(m)}: {_symbols(m, _parameters(search, m, 'depth'))}"
                    for m in methods
                ],
                ["Found", "IT", "Published"],
            ),
            latex.blocks(list(block(example, methods)) for example in rows.example.unique()),
        )
        for methods in latex.batches(rows.method.unique(), latex.GROUPS_A_FLOAT)
    ]
    caption = f"The best parameters at each depth. {_note(search)}"
    return latex.floats("depth-parameters", caption, parts)


def by_method(search: DataFrame) -> str:
    methods = [
        m for m in search.method.unique() if _parameters(search, m) or m not in PAPER_METHODS
    ]

    def block(example: str) -> Iterator[str]:
        for k, method in enumerate(methods):
            title, keys = "" if k else escape(example_name(example)), _parameters(search, method)
            values = _both(search, example, method, None, keys)
            yield line([title, names.method(method), _symbols(method, keys), *values])

    header = [line(["Example", "Method", "Parameters", "Found", "IT", "Published"])]
    body = latex.blocks(list(block(example)) for example in search.example.unique())
    caption = f"The best parameters of each method. {_note(search)}{names.footnote(methods)}"
    return latex.table("parameters", caption, "llccrc", header, body)


def _parameters(search: DataFrame, method: str, *hidden: str) -> list[str]:
    settings = search.params[(search.method == method) & search.winner.fillna(True)]
    keys = {name: None for text in settings for name in json.loads(text)}
    ordered = [
        *(k for k in names.SYMBOLS if k in keys),
        *(k for k in keys if k not in names.SYMBOLS),
    ]
    return [name for name in ordered if name not in hidden]


def _symbols(method: str, keys: list[str]) -> str:
    return _tuple([names.symbol(method, name) for name in keys])


def _tuple(parts: list[str]) -> str:
    return f"({', '.join(parts)})" if len(parts) > 1 else "".join(parts) or "--"


def _values(values: dict[str, Any] | None, keys: list[str]) -> str:
    if values is None:
        return "--"
    shown = [values.get(name) for name in keys]
    return _tuple(
        [f"${v:g}$" if type(v) in (int, float) else "--" if v is None else escape(v) for v in shown]
    )


def _both(search: DataFrame, example: str, method: str, depth: int | None, keys: list[str]) -> list:
    """The found values, their iterations, and the published values."""
    own = search[(search.example == example) & (search.method == method)]
    winner, cut = (
        best(records(own[own.winner.fillna(False)]), method, depth),
        _CUT if _was_cut(own) else "",
    )
    theirs = _values(published.parameters(example, method, depth), keys)
    if winner is None:
        return ["none" + cut, "--", theirs]
    return [_values(json.loads(winner["params"]), keys) + cut, winner["it"], theirs]


def _was_cut(search: DataFrame) -> bool:
    return bool((search.tried < search.grid).any())


def _note(search: DataFrame) -> str:
    sizes = ", ".join(map(str, search.n.unique()))
    note = f"Found at $n={sizes}$ by fewest iterations (IT), then smallest RES."
    return f"{note} {_CUT}The time limit cut this search short." if _was_cut(search) else note
