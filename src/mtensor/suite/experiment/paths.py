"""The places in an experiment's content that name files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mtensor.suite.experiment import own_solvers, ranges, setups

Content = dict[str, Any]
# From a path and its role, which is code, data or results, to the path that takes its place.
Change = Callable[[str, str], str]


def changed(content: Content, change: Change) -> Content:
    def of_data(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(of_data, value))
        is_path = isinstance(value, str) and not ranges.is_range(value)
        return change(value, "data") if is_path else value

    def of_side(value: Any) -> Any:
        """A file that is called ones or random keeps that meaning, which is the older one."""
        if isinstance(value, list):
            return list(map(of_side, value))
        path = change(value, "data")
        is_file = Path(path).is_file() or Path(value).is_file()
        return value if value in setups.RIGHT_SIDES and not is_file else path

    def of_function(value: Any) -> Any:
        if callable(value):
            return value
        path, name = own_solvers.split_function(value)
        return f"{change(path, 'code')}:{name}"

    def of_entry(entry: Any, changes: dict[str, Any], applies: bool) -> Any:
        return (
            entry | {k: own(entry[k]) for k, own in changes.items() if k in entry}
            if applies
            else entry
        )

    files = {"file": of_data, "rhs": of_side, "x0": of_data}
    solvers = {
        "function": of_function,
        "octave": lambda path: change(path, "code"),
        "results": lambda path: change(path, "results"),
    }
    return content | {
        "plugins": [change(path, "code") for path in content.get("plugins", [])],
        "problems": [
            of_entry(e, files, isinstance(e, dict) and "file" in e) for e in content["problems"]
        ],
        "methods": [
            of_entry(e, solvers, isinstance(e, dict) and "method" not in e)
            for e in content["methods"]
        ],
        **({"files": of_data(content["files"])} if "files" in content else {}),
    }


def named(content: Content) -> dict[str, str]:
    """Each path, with its role."""
    found: dict[str, str] = {}

    def note(path: str, role: str) -> str:
        if path not in setups.RIGHT_SIDES or Path(path).is_file():
            found[path] = role
        return path

    changed(content, note)
    return found
