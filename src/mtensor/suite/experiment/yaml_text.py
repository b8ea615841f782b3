"""Read YAML with decimal numbers, and with true and false as the only Booleans.

PyYAML follows YAML 1.1, in which 010 is 8, 1:5 is 65, no is false, and 1e-10 is text.
"""

import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import limits

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": "<<",
}
_NUMBER_SIGN = re.compile(r" +#\d")
_ON_COMMAS = (
    "Within { } a comma ends a value: put a text with commas in quotes, put a list in [ ], and "
    "write a number without them. A colon needs a space after it"
)


def read(path: Path, texts: Callable[[Any], Iterator[Any]] = lambda root: iter(())) -> Any:
    """Read a file. From its root node, `texts` gives the nodes that are always text."""
    import yaml

    if not path.is_file():
        raise InputError("no such file")
    if path.stat().st_size > limits.MOST_BYTES:
        raise InputError(f"it is larger than the limit of {limits.MOST_BYTES:,} bytes")
    try:
        # PyYAML takes a tab for no space at all.
        content = re.sub(rb"(?<![ \t])[ \t]++(?=[\r\n#]|\Z)", b" ", path.read_bytes())
        loader = _loader()(content)
        if (root := loader.get_single_node()) is None:
            return None
        for node in texts(root):
            if isinstance(node, yaml.ScalarNode) and node.tag != f"{_TAG}null":
                node.tag = f"{_TAG}str"
                _refuse_a_number_sign(node)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"line {line}: {error.problem}{_advice(str(error.problem))}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"it is not YAML text: {str(error).splitlines()[0]}") from None


def _advice(problem: str) -> str:
    """Return a hint for those of PyYAML's complaints that a caption or a formula usually causes."""
    if "escape" in problem:
        return "; a text with backslashes needs single quotes"
    if problem.startswith(("expected ','", "mapping values are not allowed", "found character")):
        return "; a text with a colon, a brace or a bracket needs single quotes"
    return ""


@functools.cache
def _loader() -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

        def __init__(self, text: bytes) -> None:
            super().__init__(text)
            # An alias counts as all the values that it stands for.
            self._values = 0
            self._depth = 0
            self._values_under = dict[str, int]()

        def compose_node(self, parent: Any, index: Any) -> Any:
            event = self.peek_event()
            before = self._values
            is_alias = isinstance(event, yaml.AliasEvent)
            if is_alias and event.anchor in self.anchors and event.anchor not in self._values_under:
                raise _fault(f"the alias *{event.anchor} stands inside its own anchor", event)
            self._values += self._values_under.get(event.anchor, 1) if is_alias else 1
            if self._values > limits.MOST_WRITTEN_VALUES:
                limit = f"the limit of {limits.MOST_WRITTEN_VALUES:,} values"
                raise _fault(f"with its aliases written out, the file passes {limit}", event)
            if self._depth > limits.MOST_LEVELS:
                raise _fault(limits.TOO_DEEP, event)
            self._depth += 1
            node = super().compose_node(parent, index)
            self._depth -= 1
            if event.anchor and not is_alias:
                self._values_under[event.anchor] = self._values - before
            if isinstance(node, yaml.MappingNode) and not is_alias:
                _refuse_equal_keys(node)
                _refuse_keys_alone(node)
            return node

    for kind, pattern in _SCALARS.items():
        Loader.add_implicit_resolver(_TAG + kind, re.compile(f"(?:{pattern})$"), None)
    for kind in ("binary", "set", "omap", "pairs", "timestamp"):
        Loader.add_constructor(_TAG + kind, Loader.construct_undefined)
    Loader.add_constructor(f"{_TAG}int", lambda _, node: int(node.value.replace("_", "")))
    Loader.add_constructor(f"{_TAG}float", _float)
    return Loader


def _float(loader: Any, node: Any) -> float:
    """Read a number. One like 1e3 may be a count, and becomes an integer."""
    value = loader.construct_yaml_float(node)
    is_count = "e" in node.value.lower() and value % 1 == 0 and abs(value) < 2**53
    return int(value) if is_count else value


def _refuse_equal_keys(mapping: Any) -> None:
    """PyYAML would keep the last of them, and drop the first in silence."""
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key.value, str) and key.value != "<<":
            if key.value in seen:
                raise _fault(f"the key {key.value!r} is given twice", key)
            seen.add(key.value)


def _refuse_keys_alone(mapping: Any) -> None:
    """Within braces a comma ends a value, and PyYAML takes what follows for a key without one."""
    if not mapping.flow_style:
        return
    for key, value in mapping.value:
        has_a_colon = value.end_mark.index > key.end_mark.index
        if key.id == "scalar" and value.id == "scalar" and not (value.value or has_a_colon):
            raise _fault(f"{key.value!r} has no value. {_ON_COMMAS}", key)


def _refuse_a_number_sign(text: Any) -> None:
    """In "Example #2" without quotes, the number would be a comment."""
    end = text.end_mark
    if text.style is None and _NUMBER_SIGN.match(end.buffer, end.pointer):
        raise _fault(f"# begins a comment after {text.value!r}; put the whole text in quotes", text)


def _fault(problem: str, place: Any) -> Exception:
    import yaml

    return yaml.MarkedYAMLError(problem=problem, problem_mark=place.start_mark)
