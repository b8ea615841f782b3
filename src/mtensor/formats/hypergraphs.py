"""Hypergraph files: HIF, one edge a line, a table of edge and node, and Benson's pair."""

import csv
import itertools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtensor.errors import InputError
from mtensor.formats.columns import delimiter_of, value_column
from mtensor.formats.lines import is_number, open_text, whole_text
from mtensor.formats.options import LineError, Options
from mtensor.tensors import HypergraphTensor

_EDGE = re.compile(r"(hyper)?edges?([ _-]?ids?)?|simplex|group")
_NODE = re.compile(r"(nodes?|vertex|members?)([ _-]?ids?)?")
_BENSON = re.compile(r"(.*)(nverts|simplices)(\.txt(?:\.gz)?)", re.I)
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


class Edges(NamedTuple):
    edges: list[list[Any]]
    weights: list[float] | None = None
    nodes: list[Hashable] | None = None


def build(found: Edges, options: Options) -> HypergraphTensor:
    edges, weights = found.edges, found.weights
    if options.simple:
        named = list(dict.fromkeys(node for edge in edges for node in edge))
        found = found._replace(nodes=found.nodes or _in_order(named))
        distinct = {frozenset(e): e for k, e in enumerate(edges) if not weights or weights[k]}
        edges, weights = [edge for nodes, edge in distinct.items() if len(nodes) > 1], None
    cap = options.max_size
    if cap and (count := sum(len(set(edge)) > cap for edge in edges if len(edge) > cap)):
        options.notes.append(f"{count} edges of over {cap} nodes were left out")
    return HypergraphTensor(edges, weights, nodes=found.nodes or (), max_size=cap)


def listed(hypergraph: HypergraphTensor) -> Edges:
    edges, nodes = hypergraph.edges, list(hypergraph.nodes)
    members = [nodes[k] for k in edges.members.tolist()]
    lists = [members[i:j] for i, j in itertools.pairwise(edges.pointers.tolist())]
    return Edges(lists, edges.weights.tolist(), nodes)


def _in_order(names: list[Any]) -> list[Any]:
    return sorted(names) if all(isinstance(name, int) for name in names) else names


def read_hif(path: Path, options: Options) -> Edges:
    try:
        content = json.loads(_decoded(path).lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"the JSON is truncated or damaged: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("its JSON is nested too deep, or has a number that is too long") from None
    if "incidences" not in content:
        raise InputError(
            'it is JSON without "incidences", so not HIF; XGI writes it with write_hif'
        )
    incidences = _records(content, "incidences", "edge", "node")
    kind = content.get("network-type", "undirected")
    if kind == "directed" or (
        "network-type" not in content and any("direction" in r for r in incidences)
    ):
        raise InputError("the hypergraph is directed; only undirected ones have this tensor")
    if kind not in ("undirected", "asc"):
        raise InputError(f"its network-type {str(kind)[:40]!r} is not undirected, directed or asc")
    if kind == "asc":
        options.notes.append("the simplices that it lists are the edges; no faces were added")
    if any(_weight(record) != 1 for record in incidences):
        options.notes.append("the weights of its incidences were not used, only those of edges")
    members: dict[Any, list[Any]] = {}
    for record in incidences:
        members.setdefault(record["edge"], []).append(record["node"])
    weights = {record["edge"]: _weight(record) for record in _records(content, "edges", "edge")}
    if negative := [edge for edge, weight in weights.items() if weight < 0]:
        raise InputError(
            f"the weight {weights[negative[0]]:g} of the edge {negative[0]!r} is negative"
        )
    nodes = [record["node"] for record in (*_records(content, "nodes", "node"), *incidences)]
    names = _in_order(list(dict.fromkeys(nodes)))
    return Edges(list(members.values()), [weights.get(edge, 1.0) for edge in members], names)


def _records(content: dict[str, Any], part: str, *keys: str) -> list[dict[str, Any]]:
    records = content.get(part, [])
    if not isinstance(records, list):
        raise InputError(f'its "{part}" must be a list')
    for k, record in enumerate(records):
        if not isinstance(record, dict) or any(
            type(record.get(key)) not in (str, int) for key in keys
        ):
            raise InputError(f"{part}[{k}] needs {' and '.join(keys)}, as a string or an integer")
    return records


def _weight(record: dict[str, Any]) -> float:
    attributes = record.get("attrs")
    weight = record.get(
        "weight", attributes.get("weight") if isinstance(attributes, dict) else None
    )
    if weight is not None and (type(weight) not in (int, float) or not abs(weight) < 1e308):
        raise InputError(f"the weight of the edge {record['edge']!r} is not a finite number")
    return 1.0 if weight is None else float(weight)


def is_benson(path: Path) -> bool:
    return bool(_BENSON.fullmatch(path.name))


def read_benson(path: Path) -> Edges:
    """From either file of the pair."""
    match, columns = _BENSON.fullmatch(path.name), []
    assert match is not None
    for part in ("nverts", "simplices"):
        if not (file := path.with_name(f"{match[1]}{part}{match[3]}")).is_file():
            raise InputError(f"its partner {file.name} is missing")
        try:
            with open_text(file) as reader:
                numbers = reader.table(1).ravel()
                if (bad := (numbers % 1 != 0) | (numbers < 0) | (numbers > 2**53)).any():
                    raise LineError(reader.line_of(int(bad.argmax())), "expected a whole number")
        except LineError as error:
            raise InputError(f"in {file.name}, {error}") from None
        columns.append(numbers.astype(np.int64).tolist())
    sizes, nodes = columns
    if sum(sizes) != len(nodes):
        raise InputError(f"the sizes add up to {sum(sizes)}, but there are {len(nodes)} nodes")
    ends = np.cumsum(sizes, dtype=np.int64).tolist()
    return Edges([nodes[end - size : end] for size, end in zip(sizes, ends, strict=True)])


def _decoded(path: Path) -> str:
    """Names that differ in an undecodable letter must not fall together."""
    try:
        return unicodedata.normalize("NFC", whole_text(path, "strict"))
    except UnicodeError:
        raise InputError("it is not UTF-8 or UTF-16 text; save it as UTF-8") from None


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    lines = enumerate(_decoded(path).replace("\ufeff", "").replace("\x1a", "").split("\n"), 1)
    kept = [(k, line.strip(" ")) for k, line in lines if not re.match(r"\s*([#%](\W|$)|$)", line)]
    parted = [line.strip() for _, line in kept[:100] if re.search(r"[\s,;]", line.strip())]
    votes = Counter(map(delimiter_of, parted))
    delimiter = max(",;\t ", key=votes.__getitem__)
    rows: list[tuple[int, list[str]]] = []
    for k, line in kept:
        if "\0" in line:
            raise LineError(k, "this is not a text file")
        if line.lstrip()[0] in "#%" and (len(rows) < 2 or delimiter == " "):
            raise LineError(k, "this may be a comment or a name; put a space after #, or quote it")
        if delimiter == " " and delimiter_of(line) in ";,":
            raise LineError(k, "this line has commas or semicolons, where most have spaces")
        if '"' not in line:
            fields = line.split() if delimiter == " " else line.split(delimiter)
        else:
            try:
                fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise LineError(k, str(error)) from None
        if any(fields := [field.strip() for field in fields]):
            rows.append((k, fields))
    if not rows:
        raise InputError("it holds no edges")
    return rows


def read_text(path: Path, options: Options) -> Edges:
    rows, layout = _rows(path), options.layout
    names = [name.lower() for name in rows[0][1]]
    edge, node = ([k for k, n in enumerate(names) if word.fullmatch(n)] for word in (_EDGE, _NODE))
    if layout not in (None, "edges", "incidences"):
        raise InputError(f"a hypergraph's layout is edges or incidences, not {layout}")
    if layout != "edges" and len(edge) == len(node) == 1:
        options.source["format"] = "table of edge and node"
        weight = names.index("weight") if "weight" in names else None
        return _from_table(rows[1:], edge[0], node[0], weight)
    pairs = all(len([field for field in row if field]) == 2 for _, row in rows)
    if names[:2] in (["source", "target"], ["from", "to"]) and pairs and layout != "incidences":
        rows, layout = rows[1:], "edges"
    _refuse_a_header(rows)
    if layout is None and pairs:
        raise InputError(
            "it can be read in two ways: each line as an edge of two nodes, with --layout edges, "
            "or as an edge and one of its nodes, with --layout incidences (layout= in Python)"
        )
    if layout == "incidences":
        if not pairs:
            raise InputError("a table without a header needs just two columns: edge and node")
        options.source["format"] = "table of edge and node"
        return _from_table(rows, 0, 1, None)
    options.source["format"] = "one edge a line"
    return Edges(_typed([[field for field in row if field] for _, row in rows]))


def _refuse_a_header(rows: list[tuple[int, list[str]]]) -> None:
    """Words above numbers, or a fraction among whole numbers, would become nodes."""
    kinds = Counter(bool(_WHOLE.fullmatch(f)) for _, row in rows[1:200] for f in row if f)
    line, first = rows[0]
    if kinds[True] and not kinds[False] and not all(is_number(field) for field in first if field):
        advice = "start it with '# ', or name the columns edge and node"
        raise LineError(line, f"this may be a header or an edge; {advice}")
    for line, row in rows[:200]:
        if kinds[True] and any("." in field and is_number(field) for field in row):
            advice = "give weights in a table with the columns edge, node and weight"
            raise LineError(line, f"a fraction may be a weight or a node; {advice}")


def _from_table(
    rows: list[tuple[int, list[str]]], edge: int, node: int, weight: int | None
) -> Edges:
    members: dict[str, list[str]] = {}
    weights: dict[str, float] = {}
    for line, row in rows:
        if len(row) <= max(edge, node, weight or 0) or not (row[edge] and row[node]):
            raise LineError(line, "a field is missing: a row needs its edge and its node")
        members.setdefault(row[edge], []).append(row[node])
        if weight is not None:
            row[weight] = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", row[weight])
            if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", row[weight][:99], re.A):
                raise LineError(line, f"the weight {row[weight][:40]!r} is negative or no number")
            if weights.setdefault(row[edge], float(row[weight])) != float(row[weight]):
                raise LineError(line, f"the edge {row[edge][:40]!r} has two different weights")
    return Edges(_typed(list(members.values())), list(weights.values()) or None)


def _typed(edges: list[list[str]]) -> list[list[Any]]:
    """Names are integers if all of them are written as such."""
    names = {name for edge in edges for name in edge}
    if not all(map(_WHOLE.fullmatch, names)):
        return edges
    numbers = {name: int(name) for name in names}
    return [[numbers[name] for name in edge] for edge in edges]


def looks_like_edges(path: Path) -> bool | None:
    """Whether text is a hypergraph rather than a tensor; None if it could be either."""
    if ".tns" in map(str.lower, path.suffixes) or ".sptensor" in path.suffixes:
        return False
    with open_text(path) as reader:
        lines = [line for _ in range(2000) if (line := reader.take())]
    words = [field.lower() for line in lines[:1] for field in line.fields]
    if any(map(_EDGE.fullmatch, words)) and any(map(_NODE.fullmatch, words)):
        return True
    numeric = [flag for line in lines for flag in line.numeric]
    if 2 * sum(numeric) < len(numeric) and value_column(words) is None:
        return True
    if not all(_WHOLE.fullmatch(f) and f[0] != "-" for line in lines for f in line.fields):
        return False
    if any(len(set(line.fields)) < len(line.fields) for line in lines):
        return False
    return True if len({len(line.fields) for line in lines}) > 1 else None
