"""The columns that say which cell a row belongs to, and how its variant is shown."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

from mtensor.core.protocol import Adopted, parameters
from mtensor.methods.anderson import Accelerated
from mtensor.methods.splitting import Splitting
from mtensor.suite.experiment import own_solvers
from mtensor.suite.experiment.cells import PARAMETER_COLUMNS, Cell, Row, Variant
from mtensor.suite.experiment.definitions import Definition, is_method, is_rival
from mtensor.suite.experiment.equations import MULTILINEAR
from mtensor.validation import choice


def identify(cell: Cell) -> Row:
    instance, params = cell.instance, cell.variant.params
    return {
        **cell.tags,
        "example": instance.name,
        "n": instance.n,
        "method": cell.variant.name,
        **{name: _number(params.get(name)) for name in PARAMETER_COLUMNS},
        **dict.fromkeys(("cpu_s", "it", "res", "status")),
        "instance": instance.label,
        "seed": instance.options.get("seed"),
        "storage": instance.options.get("storage"),
        "gap": _number(instance.options.get("gap")),
        "criterion": cell.rule.criterion,
        "tol": cell.rule.tol,
        "params": json.dumps(params, default=str),
    }


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) else None


def title(variant: Variant) -> str:
    """Plain text that tells a variant from the others in its experiment."""
    if variant.label:
        return variant.label
    words = [variant.name, *(f"{name}={value}" for name, value in given(variant).items())]
    if variant.tuned and not is_rival(variant):
        words.append("tuned")
    return " ".join(words)


def baseline(name: Any, methods: Mapping[str, str]) -> str:
    """The title that is meant, given each title's method. That serves if it has one variant."""
    name = getattr(name, "name", name)
    own = [title for title, method in methods.items() if method == name]
    return own[0] if len(own) == 1 and name not in methods else choice(name, "baseline", methods)


def given(variant: Variant) -> dict[str, Any]:
    """The parameters that the user set: in the entry, or in a method object."""
    method, changed = variant.source.get("object"), {}
    if method is not None and is_method(variant) and not isinstance(method, type):
        definition = Definition(variant)
        usual = parameters(type(_original(definition.step)))
        usual = parameters(Accelerated) | usual if definition.is_accelerated else usual
        changed = {
            name: value
            for name, value in definition.defaults.items()
            if isinstance(value, str | int | float)
            and value != usual.get(name, usual.get(name.removeprefix("anderson_")))
        }
    return changed | variant.params


def _original(method: Any) -> Any:
    return method.original if isinstance(method, Adopted) else method


def of_cell(cell: Cell) -> Row:
    """With `identify`, all that tables need, so that they can be drawn from the CSV file alone."""
    options = {k: v for k, v in cell.instance.options.items() if k not in ("seed", "order")}
    equation = {} if cell.equation == MULTILINEAR else {"equation": cell.equation}
    return of_variant(cell.variant) | {"options": json.dumps(options, default=str)} | equation


def of_variant(variant: Variant) -> Row:
    return {
        "variant": title(variant),
        "label": variant.label or None,
        "given": json.dumps(given(variant), default=str),
        **of_method(variant),
    }


def of_method(variant: Variant) -> Row:
    """What a user's method says of itself."""
    if own_solvers.kind_of(variant):
        return {"kind": own_solvers.kind_of(variant)}
    if not variant.source:
        return {}
    definition = Definition(variant)
    step = _original(definition.step)
    name, symbols = getattr(step, "latex_name", ""), getattr(step, "latex_symbols", {})
    if not (isinstance(name, str) and name):
        name = None
    elif definition.is_accelerated:
        name += "-RAA"
    kind = step if isinstance(step, type) else type(step)
    return {
        "latex_name": name,
        "latex_symbols": json.dumps(dict(symbols), default=str)
        if symbols and isinstance(symbols, Mapping)
        else None,
        "description": _description(kind, definition.is_accelerated),
        "is_splitting": issubclass(kind, Splitting),
    }


def _description(kind: type, is_accelerated: bool) -> str | None:
    """The docstring's first line. A dataclass without one has its signature there."""
    text = (kind.__doc__ or "").strip().partition("\n")[0].rstrip(".")
    if dataclasses.is_dataclass(kind) and text.startswith(f"{kind.__name__}("):
        text = ""
    if not text and issubclass(kind, Splitting):
        text = "Preconditioned splitting"
    if text and is_accelerated:
        text += ", with relaxed Anderson acceleration"
    return text or None
