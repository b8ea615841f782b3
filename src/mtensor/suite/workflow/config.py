"""Make the workflow's configuration from the defaults, the preset, and then the user's values."""

import contextlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from mtensor.errors import InputError
from mtensor.suite.campaigns import Config
from mtensor.suite.experiment import limits, ranges, yaml_text
from mtensor.validation import choice


def resolve(user: Mapping[str, Any], workflow: Path) -> Config:
    """Return the checked config. `workflow` is the folder that holds config/ and schemas/."""
    schema = _read(workflow / "schemas" / "config.schema.yaml")
    config = _read(workflow / "config" / "config.yaml")
    given = {
        choice(key, "config key", schema["properties"]): _coerce(value, schema["properties"][key])
        for key, value in user.items()
    }
    if given.get("preset", config["preset"]) == "quick":
        config |= _read(workflow / "config" / "quick.yaml")
    config |= given
    error = jsonschema.exceptions.best_match(
        jsonschema.Draft202012Validator(schema).iter_errors(config)
    )
    if error is not None:
        raise InputError(f"config {'/'.join(map(str, error.absolute_path))}: {error.message}")
    return config


def as_meant(user: Mapping[str, Any], files: Iterable[str]) -> Config:
    """Read the config `files` again. Snakemake takes 10:10:50 for a number, as YAML 1.1 does."""
    config = dict(user)
    for path in map(Path, files):
        misread = _read(path) or {}
        for key, value in (yaml_text.read(path) or {}).items():
            is_from_this_file = key in config and config[key] == misread.get(key)
            if is_from_this_file and not isinstance(config[key], bool):
                config[key] = value
    return config


def _read(path: Path) -> Config:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _coerce(value: Any, schema: Mapping[str, Any]) -> Any:
    """--config hands over text for numbers inside lists, and one item where a list is meant."""
    kinds = schema.get("type", [])
    if "array" in kinds and value is not None:
        if isinstance(value, str) and schema["items"].get("type") != "object":
            value = [part.strip() for part in value.split(",")]
        listed = value if isinstance(value, list) else [value]
        if schema["items"].get("type") in ("integer", "number"):
            limits.check({"problems": [{"n": listed}]})
            listed = ranges.written_out(listed)
        return [_coerce(item, schema["items"]) for item in listed]
    if "object" in kinds and isinstance(value, dict):
        return {k: _coerce(v, schema["properties"].get(k, {})) for k, v in value.items()}
    if ("integer" in kinds or "number" in kinds) and isinstance(value, str | float):
        with contextlib.suppress(ValueError):
            return int(float(value)) if float(value).is_integer() else float(value)
    if "string" in kinds and type(value) in (int, float):
        return str(value)
    return value
