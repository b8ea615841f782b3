"""Tables and figures are made of the keys that tell cells apart, and of their values."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import naming, solvers, values
from mtensor.suite.experiment.cells import COUNTER, RADII, Cell, Experiment, Extra, Row
from mtensor.suite.experiment.values import VALUES
from mtensor.validation import choice

# So many values of a parameter make a sweep, even if nobody has asked for one.
_SWEEP_VALUES = 3


def options_of(row: Row) -> Row:
    return json.loads(row["options"])


def parameters_of(row: Row) -> Row:
    """Return the parameters that are numbers or words, and not the mappings of SciPy's."""
    pairs = json.loads(row["params"]).items()
    return {name: value for name, value in pairs if not isinstance(value, dict | list)}


def keys_of(row: Row) -> Row:
    """Return all that tells a cell from others, by the names that tables use for it."""
    place = {key: row.get(key) for key in ("instance", "order", "n", "seed", "method", "variant")}
    options = {k: str(v) if isinstance(v, dict | list) else v for k, v in options_of(row).items()}
    return parameters_of(row) | options | {"problem": row["example"]} | place


def with_orders(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with their problem's order, which a cell that raised has not recorded."""
    orders = {row["instance"]: row["order"] for row in rows if row.get("order")}
    return [row | {"order": orders.get(row["instance"])} for row in rows]


def selected(rows: Iterable[Row], only: Mapping[str, list[Any]]) -> list[Row]:
    if not only:
        return list(rows)
    keyed = ((row, keys_of(row)) for row in rows)
    if matching := [row for row, keys in keyed if all(keys.get(k) in only[k] for k in only)]:
        return matching
    raise InputError(f"no cell has all of {json.dumps(only, default=str)}")


def swept(rows: Sequence[Row], parameter: str, least: int = 2) -> list[Row]:
    """Return the rows of the methods that were given at least so many values of the parameter."""
    given: dict[str, set[Any]] = {}
    for row in {row["variant"]: row for row in rows}.values():
        if not row.get("tuned") and parameter in parameters_of(row):
            given.setdefault(row["method"], set()).add(parameters_of(row)[parameter])
    methods = {method for method in given if len(given[method]) >= least}
    return [row for row in rows if row["method"] in methods and parameter in parameters_of(row)]


def swept_parameter(rows: Sequence[Row]) -> str | None:
    """Return the first parameter that has enough values for a sweep, if there is one."""
    firsts = list({row["variant"]: row for row in rows}.values())
    pairs = (pair for row in firsts for pair in parameters_of(row).items())
    numeric = dict.fromkeys(name for name, value in pairs if type(value) in (int, float))
    return next((name for name in numeric if swept(firsts, name, _SWEEP_VALUES)), None)


class Choices:
    """This knows what can be asked of some rows. Before the run, a few rows stand for all."""

    def __init__(self, rows: list[Row], known: Collection[str], has_run: bool) -> None:
        self.keys: dict[str, dict[Any, None]] = {}
        self.parameters: dict[str, None] = {}
        for row in rows:
            self.parameters |= dict.fromkeys(parameters_of(row))
            for key, value in keys_of(row).items():
                self.keys.setdefault(key, {})[value] = None
        self._rows = rows
        self._values = known
        self._has_run = has_run

    @classmethod
    def of_results(cls, rows: list[Row]) -> "Choices":
        columns = {key: None for row in rows for key in row}
        known = [value for value in VALUES if value not in RADII or value in columns]
        counters = [key for key in columns if key.startswith(COUNTER)]
        return cls(with_orders(rows), known + counters, has_run=True)

    @classmethod
    def of_plan(cls, experiment: Experiment) -> "Choices":
        cells = [Cell(instance, experiment.variants[0]) for instance in experiment.instances]
        cells += [Cell(experiment.instances[0], variant) for variant in experiment.variants]
        rows = []
        for cell in cells:
            usual = solvers.kind_of(cell.variant).defaults
            params = json.dumps(usual | cell.variant.params, default=str)
            known = {"order": cell.instance.options.get("order"), "params": params}
            rows.append(naming.identify(cell) | naming.of_cell(cell) | known)
        has_radii = Extra.RADIUS in experiment.extras
        return cls(rows, [value for value in VALUES if has_radii or value not in RADII], False)

    def has_sweep(self, parameter: str | None) -> bool:
        return bool(swept(self._rows, parameter or swept_parameter(self._rows) or ""))

    def check_value(self, value: Any, kind: str, must_be_a_column: bool = False) -> None:
        if value in RADII and value not in self._values:
            raise InputError(f"{value} is only computed with radius: true (radius=True in Python)")
        if not self._has_run and str(value).startswith(COUNTER):
            return  # Only the run will show what a method counts.
        valid = self._values
        if must_be_a_column:
            valid = [name for name in valid if values.named(name).is_a_column]
        choice(value, kind, valid)

    def check_only(self, only: Mapping[str, list[Any]]) -> None:
        for key, wanted in only.items():
            known = self.keys[choice(key, "key in only", self.keys)]
            # A default order or a tuned parameter shows only in the run.
            if self._has_run or not (None in known or key in self.parameters):
                for value in wanted:
                    if isinstance(value, dict | list) or value not in known:
                        valid = ", ".join(str(other) for other in known if other is not None)
                        raise InputError(f"no cell has the {key} {value!r}; valid: {valid}")
