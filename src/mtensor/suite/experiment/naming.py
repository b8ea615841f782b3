"""These columns say which cell a row belongs to, and how its variant is shown."""

import json
from collections.abc import Mapping
from typing import Any

from mtensor.suite.experiment import problem_kinds, solvers
from mtensor.suite.experiment.cells import PARAMETER_COLUMNS, Cell, Row, Variant
from mtensor.suite.experiment.equations import MULTILINEAR
from mtensor.validation import choice


def identify(cell: Cell) -> Row:
    instance = cell.instance
    params = cell.variant.params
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
    """Return plain text that tells a variant from the others in its experiment."""
    if variant.label:
        return variant.label
    kind = solvers.kind_of(variant)
    words = [variant.name, *(f"{name}={value}" for name, value in kind.given().items())]
    if kind.says_tuned():
        words.append("tuned")
    return " ".join(words)


def title_of_row(row: Row) -> str:
    """Return the words that name a row's cell."""
    seed = "" if row["seed"] is None else f" seed={row['seed']}"
    return f"{row['variant']} on {row['instance']}{seed}"


def baseline(name: Any, methods: Mapping[str, str]) -> str:
    """Return the title that `name` means. `methods` has each title's method.

    A method's name serves if it has only one variant.
    """
    name = getattr(name, "name", name)
    titles = [title for title, method in methods.items() if method == name]
    if len(titles) == 1 and name not in methods:
        return titles[0]
    return choice(name, "baseline", methods)


def of_cell(cell: Cell) -> Row:
    """Return what tables need beside `identify`, so that the CSV file alone can draw them."""
    variant = cell.variant
    options = {k: v for k, v in cell.instance.options.items() if k not in ("seed", "order")}
    row = {
        "variant": title(variant),
        "label": variant.label or None,
        "given": json.dumps(solvers.kind_of(variant).given(), default=str),
        **of_users_code(cell),
        "options": json.dumps(options, default=str),
    }
    if variant.latex_label:
        row["latex_label"] = variant.latex_label
    if cell.equation != MULTILINEAR:
        row["equation"] = cell.equation
    return row


def of_users_code(cell: Cell) -> Row:
    """Return what a user's solver or problem says of itself."""
    return solvers.kind_of(cell.variant).columns() | problem_kinds.kind_of(cell.instance).columns()
