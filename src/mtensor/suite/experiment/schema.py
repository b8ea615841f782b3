"""Reading an experiment file, and checking its form against the schema."""

import functools
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.validation import choice, printable

# YAML 1.1, which PyYAML follows, takes 1e-10 and 1.5e3 for text.
_EXPONENT_FORM = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")
_SHOWN_CHARACTERS = 100


def read(path: Path) -> Any:
    import yaml

    if not path.is_file():
        raise InputError("no such file")
    try:
        return yaml.load(path.read_bytes(), _loader())
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"line {line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"it is not YAML text: {str(error).splitlines()[0]}") from None


@functools.cache
def _loader() -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            """PyYAML would keep the last of two equal keys, and drop the first in silence."""
            keys = [key for key, _ in node.value if isinstance(key.value, str)]
            for k, key in enumerate(keys):
                if key.value != "<<" and key.value in [other.value for other in keys[:k]]:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            return super().construct_mapping(node, deep)

    def number(loader: Any, node: Any) -> float:
        value = float(node.value)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    Loader.add_implicit_resolver("!exponent", _EXPONENT_FORM, list("-+.0123456789"))
    Loader.add_constructor("!exponent", number)
    return Loader


def plain(value: Any) -> Any:
    """With NumPy's numbers as Python's, paths as text, and any sequence as a list."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def as_data(value: Any) -> Any:
    """With each Python object replaced by its name, so that it can be checked and written."""
    if isinstance(value, dict):
        return {str(key): as_data(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(as_data, value))
    if value is None or isinstance(value, str | int | float):
        return value
    return name_of_object(value)


def name_of_object(thing: Any) -> str:
    name = getattr(thing, "name", None) or getattr(thing, "__name__", None)
    return name if isinstance(name, str) else type(thing).__name__


def entry_name(section: str, index: int, entry: Any) -> str:
    text = printable(json.dumps(as_data(entry), ensure_ascii=False).replace('"', ""))
    if len(text) > _SHOWN_CHARACTERS:
        text = f"{text[:_SHOWN_CHARACTERS]}..."
    return f"{section}, entry {index + 1} ({text})"


def check(content: Any) -> None:
    import jsonschema

    if not isinstance(content, dict):
        raise InputError("an experiment is a mapping with the keys problems and methods")
    schema = json.loads(Path(__file__).with_name("experiment.schema.json").read_text("utf-8"))
    for key, value in content.items():
        choice(key, "key", schema["properties"])
        # NaN passes every comparison of a schema.
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key}: {value} is not a finite number")
    validator = jsonschema.Draft202012Validator(schema)
    if (error := next(validator.iter_errors(as_data(content)), None)) is None:
        return
    path = list(error.absolute_path)
    place = [str(key) for key in path[:1]]
    if len(path) > 1:
        place = [entry_name(path[0], path[1], content[path[0]][path[1]])]
        place += [key for key in path[2:] if isinstance(key, str)]
    raise InputError(printable(": ".join([*place, error.message])))
