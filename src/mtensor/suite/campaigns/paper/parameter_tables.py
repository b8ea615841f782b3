"""Make Tables 3 and 5, with the parameters that the search found beside the published ones."""

import json
from typing import Any

from pandas import DataFrame

from mtensor.methods import PAPER_METHODS
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.paper.floats import GROUPS_A_FLOAT, batches, block_of
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.contest.tuning import best
from mtensor.suite.render import names, text
from mtensor.suite.render.table import Cells, Group, Line, Table
from mtensor.suite.render.text import BLANK, Text, Words, markup
from mtensor.suite.results.frames import records

# It marks a search that was cut short.
_CUT = r"\dagger"
_HEADS: list[Words] = ["Found", "IT", "Published"]


def by_depth(rows: DataFrame, search: DataFrame) -> list[Table]:
    caption = Text("The best parameters at each depth. ", _note(search))
    tables = []
    for methods in batches(rows.method.unique(), GROUPS_A_FLOAT):
        groups = []
        for method in methods:
            symbols = _symbols(method, _parameters(search, method, "depth"))
            groups.append(Group(_HEADS, Text(names.method(method), ": ", symbols), "crc"))
        blocks = []
        for example in rows.example.unique():
            lines = []
            for depth in published.DEPTHS:
                cells = [_at_a_depth(search, example, method, depth) for method in methods]
                lines.append(Line([str(depth)], cells))
            blocks.append(block_of(lines, example_name(example)))
        leading: list[Words] = ["Example", markup("$m$")]
        tables.append(
            Table("tab:depth-parameters", caption, leading, groups, blocks, alignment="lc")
        )
    return tables


def _at_a_depth(search: DataFrame, example: str, method: str, depth: int) -> Cells:
    """A method without a depth stands in the first line."""
    keys = _parameters(search, method, "depth")
    if "depth" in _parameters(search, method):
        return _found_and_published(search, example, method, depth, keys)
    if depth == 0:
        return _found_and_published(search, example, method, None, keys)
    return ["", "", ""]


def by_method(search: DataFrame) -> Table:
    methods = []
    for method in search.method.unique():
        if _parameters(search, method) or method not in PAPER_METHODS:
            methods.append(method)
    blocks = []
    for example in search.example.unique():
        lines = []
        for method in methods:
            keys = _parameters(search, method)
            results = _found_and_published(search, example, method, None, keys)
            lines.append(Line([names.method(method)], [[_symbols(method, keys), *results]]))
        blocks.append(block_of(lines, example_name(example)))
    sentences = ["The best parameters of each method.", _note(search), names.footnote(methods)]
    group = Group(["Parameters", *_HEADS], alignment="ccrc")
    return Table(
        "tab:parameters", text.sentences(sentences), ["Example", "Method"], [group], blocks
    )


def _parameters(search: DataFrame, method: str, *hidden: str) -> list[str]:
    """Return the names of those that the search has varied, in the order of the paper's tables."""
    settings = search.params[(search.method == method) & search.winner.fillna(True)]
    varied = dict.fromkeys(name for setting in settings for name in json.loads(setting))
    ordered = [name for name in names.SYMBOLS if name in varied]
    ordered += [name for name in varied if name not in names.SYMBOLS]
    return [name for name in ordered if name not in hidden]


def _symbols(method: str, keys: list[str]) -> Words:
    return _tuple([names.symbol(method, name) for name in keys])


def _tuple(parts: list[Words]) -> Words:
    if len(parts) > 1:
        return Text("(", text.joined(", ", parts), ")")
    return parts[0] if parts else BLANK


def _values(values: dict[str, Any] | None, keys: list[str]) -> Words:
    if values is None:
        return BLANK
    return _tuple([_value(values.get(name)) for name in keys])


def _value(value: Any) -> Words:
    if value is None:
        return BLANK
    return markup(f"${value:g}$") if type(value) in (int, float) else str(value)


def _found_and_published(
    search: DataFrame, example: str, method: str, depth: int | None, keys: list[str]
) -> list[Words]:
    """Return the values that were found, their iterations, and the published values."""
    runs = search[(search.example == example) & (search.method == method)]
    winner = best(records(runs[runs.winner.fillna(False)]), method, depth)
    chosen: Words = "none"
    iterations = BLANK
    if winner is not None:
        chosen = _values(json.loads(winner["params"]), keys)
        iterations = str(winner["it"])
    if _was_cut(runs):
        chosen = text.raised(chosen, _CUT)
    return [chosen, iterations, _values(published.parameters(example, method, depth), keys)]


def _was_cut(search: DataFrame) -> bool:
    return bool((search.tried < search.grid).any())


def _note(search: DataFrame) -> Words:
    sizes = ", ".join(map(str, search.n.unique()))
    note = markup(f"Found at $n={sizes}$ by fewest iterations (IT), then smallest RES.")
    if not _was_cut(search):
        return note
    return Text(note, text.raised(" ", _CUT), "The time limit cut this search short.")
