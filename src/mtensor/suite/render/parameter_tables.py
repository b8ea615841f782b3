"""Tables 3 and 5: the parameters that the search found, beside the published ones."""

import json
from collections.abc import Iterator
from typing import Any

from mtensor.methods import PAPER_METHODS
from mtensor.suite import published
from mtensor.suite.frames import Frame
from mtensor.suite.measure.tuning import best
from mtensor.suite.render import latex
from mtensor.suite.render.latex import escape, line
from mtensor.suite.render.words import example_name

_SYMBOLS = {
    "depth": "$m$",
    **{name: f"$\\{name}$" for name in ("theta", "alpha", "gamma", "beta", "omega")},
    "r": "$r$",
}


def by_depth(rows: Frame, search: Frame) -> str:
    def block(example: str, methods: list[str]) -> Iterator[str]:
        for depth in published.DEPTHS:
            cells = []
            for method in methods:
                has_depth, names = (
                    "depth" in _names(search, method),
                    _names(search, method, "depth"),
                )
                if has_depth or not depth:
                    cells += _both(search, example, method, depth if has_depth else None, names)
                else:
                    cells += [""] * 3
            yield line(["" if depth else escape(example_name(example)), depth, *cells])

    parts = [
        (
            "lc" + "crc" * len(methods),
            latex.grouped_header(
                ["Example", "$m$"],
                [f"{latex.method(m)}: {_symbols(_names(search, m, 'depth'))}" for m in methods],
                ["Found", "IT", "Published"],
            ),
            latex.blocks(list(block(example, methods)) for example in rows.example.unique()),
        )
        for methods in latex.batches(rows.method.unique(), latex.GROUPS_A_FLOAT)
    ]
    caption = f"The best parameters at each depth. {_note(search)}"
    return latex.floats("depth-parameters", caption, parts)


def by_method(search: Frame) -> str:
    methods = [m for m in search.method.unique() if _names(search, m) or m not in PAPER_METHODS]

    def block(example: str) -> Iterator[str]:
        for k, method in enumerate(methods):
            title, names = "" if k else escape(example_name(example)), _names(search, method)
            values = _both(search, example, method, None, names)
            yield line([title, latex.method(method), _symbols(names), *values])

    header = [line(["Example", "Method", "Parameters", "Found", "IT", "Published"])]
    body = latex.blocks(list(block(example)) for example in search.example.unique())
    caption = f"The best parameters of each method. {_note(search)}{latex.footnote(methods)}"
    return latex.table("parameters", caption, "llccrc", header, body)


def _names(search: Frame, method: str, *hidden: str) -> list[str]:
    settings = search.params[(search.method == method) & search.winner.fillna(True)]
    names = {name: None for text in settings for name in json.loads(text)}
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


def _both(search: Frame, example: str, method: str, depth: int | None, names: list[str]) -> list:
    """The found values, their iterations, and the published values."""
    own = search[(search.example == example) & (search.method == method)]
    winner, cut = best(own, example, method, depth), "$^\\dagger$" * _was_cut(own)
    theirs = _values(published.parameters(example, method, depth), names)
    if winner is None:
        return ["none" + cut, "--", theirs]
    return [_values(json.loads(winner.params), names) + cut, winner.it, theirs]


def _was_cut(search: Frame) -> bool:
    return bool((search.tried < search.grid).any())


def _note(search: Frame) -> str:
    sizes = ", ".join(map(str, search.n.unique()))
    note = f"Found at $n={sizes}$ by fewest iterations (IT), then smallest RES."
    return note + " $^\\dagger$The time limit cut this search short." * _was_cut(search)
