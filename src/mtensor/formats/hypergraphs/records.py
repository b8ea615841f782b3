"""The readers of JSON share this reading of the text, and of names, weights and labels."""

import json
import unicodedata
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.formats.lines import text_of_names
from mtensor.formats.options import LineError, Options

DIRECTED = "the hypergraph is directed; only undirected ones have this tensor"


def load(path: Path, options: Options) -> Any:
    text = unicodedata.normalize("NFC", text_of_names(path, options.notes)).lstrip("\ufeff")
    try:
        return json.loads(text.rstrip("\x1a"))
    except json.JSONDecodeError as error:
        cause = f"the JSON is truncated or damaged: {error.msg}"
        raise LineError(error.lineno, f"{cause}. If Python printed it, use json.dump") from None
    except (RecursionError, ValueError):
        raise InputError("its JSON is nested too deep, or has a number that is too long") from None


def name(value: Any, place: str) -> Hashable:
    """Return a node's or an edge's name. Programs that know only floats write 1 as 1.0."""
    if type(value) is float and value.is_integer():
        return int(value)
    if type(value) not in (str, int):
        raise InputError(f"{place} must be a string or an integer, not {json.dumps(value)[:40]}")
    return value


def listed(content: dict[str, Any], part: str) -> list[dict[str, Any]]:
    records = content.get(part, [])
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'its "{part}" must be a list of objects')
    return records


def attribute(record: dict[str, Any], key: str) -> Any:
    """Look a key up in the record itself, and then in its attributes."""
    for holder in (record, record.get("attrs"), record.get("metadata")):
        if isinstance(holder, dict):
            for spelt in (key, key.capitalize()):
                if holder.get(spelt) is not None:
                    return holder[spelt]
    return None


def weight(value: Any, edge: Any) -> float:
    if value is None:
        return 1.0
    if type(value) not in (int, float) or not abs(value) < 1e308:
        raise InputError(f"the weight of the edge {edge!r} is not a finite number")
    if value < 0:
        raise InputError(f"the weight {value:g} of the edge {edge!r} is negative")
    return float(value)


def weight_key(records: list[dict[str, Any]], options: Options) -> str:
    """Return the attribute that holds the edges' weights."""
    key = options.weight_column
    if key and all(attribute(record, key) is None for record in records):
        raise InputError(f"no edge has the attribute {key!r}")
    key = key or "weight"
    if nulls := sum(_is_null(record, key) for record in records):
        options.notes.append(f"{nulls} of its edges have the weight null, which was read as 1")
    return key


def _is_null(record: dict[str, Any], key: str) -> bool:
    holders = (record, record.get("attrs"), record.get("metadata"))
    is_named = any(isinstance(holder, dict) and key in holder for holder in holders)
    return is_named and attribute(record, key) is None


def note_unused_weights(records: list[dict[str, Any]], of: str, options: Options) -> None:
    if any(attribute(record, "weight") not in (None, 1) for record in records):
        options.notes.append(f"the weights of its {of} were not used, only those of edges")


def labels(nodes: list[Hashable], records: list[dict[str, Any]]) -> dict[Hashable, str]:
    texts = (attribute(record, "label") or attribute(record, "name") for record in records)
    pairs = zip(nodes, texts, strict=True)
    return {node: label for node, label in pairs if isinstance(label, str) and label != node}
