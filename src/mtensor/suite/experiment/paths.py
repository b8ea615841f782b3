"""Find the places in an experiment's content that name files."""

from pathlib import Path
from typing import Any

from mtensor.suite.experiment import ranges, setups, solvers
from mtensor.suite.experiment.solvers.base import ChangePath

Content = dict[str, Any]


def changed(content: Content, change: ChangePath) -> Content:
    """Return the content with each of its paths changed."""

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

    def of_problem(entry: Any) -> Any:
        if not (isinstance(entry, dict) and "file" in entry):
            return entry
        changes = {"file": of_data, "rhs": of_side, "x0": of_data}
        return entry | {
            key: of_value(entry[key]) for key, of_value in changes.items() if key in entry
        }

    def of_method(entry: Any) -> Any:
        kind = solvers.kind_of_entry(entry)
        return entry if kind is None else kind.with_paths(entry, change)

    content = dict(content)
    content["plugins"] = [change(path, "code") for path in content.get("plugins", [])]
    content["problems"] = list(map(of_problem, content["problems"]))
    content["methods"] = list(map(of_method, content["methods"]))
    if "files" in content:
        content["files"] = [change(path, "listed") for path in content["files"]]
    return content


def named(content: Content) -> dict[str, str]:
    """Return each path, with its role."""
    roles: dict[str, str] = {}

    def note(path: str, role: str) -> str:
        if path not in setups.RIGHT_SIDES or Path(path).is_file():
            roles.setdefault(path, role)
        return path

    changed(content, note)
    return roles
