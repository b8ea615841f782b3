"""Read an experiment file, and check its form against the schema."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.suite.experiment import limits, ranges, yaml_text
from mtensor.suite.experiment.cells import name_of_object
from mtensor.validation import choice, printable

_SHOWN_CHARACTERS = 100
_YES_AND_NO = {"yes": True, "on": True, "no": False, "off": False}
_TEXT_KEYS_OF_A_FILE = ("file", "name", "var", "rhs_var", "rhs")


def read(path: Path) -> Any:
    return yaml_text.read(path, _labels)


def _labels(root: Any) -> Iterator[Any]:
    """Yield the nodes that hold names, so that 1.10 and 010 stay as they are written."""

    def under(node: Any) -> dict[str, Any]:
        pairs = node.value if node is not None and node.id == "mapping" else ()
        return {key.value: value for key, value in pairs if key.id == "scalar"}

    def items(node: Any) -> list[Any]:
        return node.value if node is not None and node.id == "sequence" else [node]

    sections = under(root)
    yield sections.get("baseline")
    for section in ("methods", "tables", "figures"):
        for entry in map(under, items(sections.get(section))):
            yield from map(entry.get, ("label", "latex_label"))
            if section != "methods":
                yield from map(entry.get, ("caption", "latex_caption"))
            elif "results" in entry:
                yield from map(entry.get, ("results", "solver"))
    for entry in map(under, items(sections.get("problems"))):
        if "file" in entry:
            for key in _TEXT_KEYS_OF_A_FILE:
                yield from items(entry.get(key))


def plain(value: Any) -> Any:
    """Return the value with NumPy's numbers as Python's, paths as text, and sequences as lists."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def as_data(value: Any) -> Any:
    """Replace each Python object by its name, so that the value can be checked and written."""
    if isinstance(value, dict):
        return {str(key): as_data(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(as_data, value))
    if value is None or isinstance(value, str | int | float):
        return value
    return name_of_object(value)


def entry_name(section: str, index: int, entry: Any) -> str:
    text = printable(json.dumps(as_data(entry), ensure_ascii=False).replace('"', ""))
    if len(text) > _SHOWN_CHARACTERS:
        text = f"{text[:_SHOWN_CHARACTERS]}..."
    return f"{section}, entry {index + 1} ({text})"


def check(content: Any) -> None:
    import jsonschema

    if not isinstance(content, dict):
        raise InputError("an experiment is a mapping with the keys problems and methods")
    limits.check(content)
    schema = json.loads(Path(__file__).with_name("experiment.schema.json").read_text("utf-8"))
    for key, value in content.items():
        choice(key, "key", schema["properties"])
        # NaN passes every comparison of a schema.
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key}: {value} is not a finite number")
        _require_names_as_keys(value, key)
    validator = jsonschema.Draft202012Validator(schema)
    if (error := next(validator.iter_errors(_as_checked(content)), None)) is None:
        return
    path = list(error.absolute_path)
    place = [str(key) for key in path[:1]]
    if len(path) > 1 and isinstance(path[1], int):
        place = [entry_name(path[0], path[1], content[path[0]][path[1]])]
    place += [key for key in path[1:] if isinstance(key, str)]
    raise InputError(printable(": ".join([*place, error.message])))


def _require_names_as_keys(section: Any, name: str) -> None:
    """Check the keys of a section and of its entries, which become keywords."""
    entries = section if isinstance(section, list) else [section]
    for entry in entries:
        if not isinstance(entry, dict):
            continue
        for key in entry:
            if not isinstance(key, str):
                raise InputError(f"{name}: a key must be a name, and {key!r} is none")


def _as_checked(content: dict[str, Any]) -> Any:
    data = as_data(content)
    for section in ("problems", "methods"):
        if isinstance(data.get(section), list):
            data[section] = list(map(written_out, data[section]))
    return data


def written_out(entry: Any) -> Any:
    """Return a problem's or a method's entry, with its ranges as lists."""
    entry = ranges.in_entry(entry)
    is_method = ranges.is_of_a_solver(entry)
    return with_booleans(entry, {"accelerate": False, "tune": False}) if is_method else entry


def with_booleans(values: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """YAML's yes and no are text, except for what is True or False by default."""
    switches = [key for key in values if isinstance(defaults.get(key), bool)]
    return values | {key: _as_boolean(values[key]) for key in switches}


def _as_boolean(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_boolean, value))
    return _YES_AND_NO.get(value.lower(), value) if isinstance(value, str) else value
