"""Expand the entries of an experiment into its instances and variants."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import own_latex, problem_kinds, solvers
from mtensor.suite.experiment.cells import Instance, Source, Variant
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.schema import with_booleans
from mtensor.suite.experiment.solvers.base import Entry, OwnSolver
from mtensor.suite.experiment.solvers.method import BUILT_IN_NAMES

# These keys of a method's entry are no options of the solver.
_METHOD_KEYS = ("accelerate", "tune", "label", "latex_label", "params")


def combinations(entry: Entry) -> Iterator[Entry]:
    """Yield the entry with every combination of the values in its lists."""
    axes = [value if isinstance(value, list) else [value] for value in entry.values()]
    return (dict(zip(entry, values, strict=True)) for values in itertools.product(*axes))


def instances(entry: Any, known: Plugins) -> Iterator[Instance]:
    """Yield the checked instances of one entry of the problems."""
    if not isinstance(entry, dict):
        entry = {"problem": entry}
    checked_labels = set()
    for values in combinations(entry):
        instance = problem_kinds.kind_of_entry(values, known).instance_of(values, known)
        if instance.label not in checked_labels:
            checked_labels.add(instance.label)
            problem_kinds.kind_of(instance).check_options()
        yield instance


def names_of_methods(known: Plugins) -> dict[str, Source]:
    """Return the names that a user's own solver cannot have."""
    return {name: {} for name in (*BUILT_IN_NAMES, *known.methods)}


def variants(entry: Any, known: Plugins, names: dict[str, Source]) -> Iterator[Variant]:
    """Yield the checked variants of one entry of the methods.

    `names` starts as `names_of_methods`, and gains those of the user's own solvers.
    """
    if not isinstance(entry, dict):
        is_function = callable(entry) and not hasattr(entry, "steps")
        entry = {"function" if is_function else "method": entry}
    if (kind := solvers.kind_of_entry(entry)) is None:
        keys = ", ".join(kind.key for kind in solvers.KINDS_OF_ENTRIES)
        raise InputError(f"it needs one of the keys {keys}")
    if "latex_label" in entry:
        own_latex.check(entry["latex_label"], "latex_label")
    taken = (kind.key, *kind.entry_keys, *_METHOD_KEYS)
    options = {key: value for key, value in entry.items() if key not in taken}
    if twice := options.keys() & entry.get("params", {}).keys():
        raise InputError(f"{twice.pop()} is given both in the entry and under params")
    options |= entry.get("params", {})
    tune = entry.get("tune", False)
    heads = {kind.key: entry[kind.key], "accelerate": entry.get("accelerate", False)}
    for head in combinations(heads):
        sources = list(kind.sources(entry | head, known))
        for values, (name, source) in itertools.product(combinations(options), sources):
            if issubclass(kind, OwnSolver):
                name = _distinct_name(name, kind.ending, source, names)
            variant = Variant(
                name,
                values,
                source,
                accelerate=head["accelerate"],
                tuned=bool(tune),
                grid=tune if isinstance(tune, dict) else None,
                label=entry.get("label", ""),
                latex_label=entry.get("latex_label", "").strip(),
            )
            yield solvers.kind_of(_with_switches(variant)).checked()


def _distinct_name(name: str, ending: str, source: Source, taken: dict[str, Source]) -> str:
    """One method in two languages often has one name. `taken` has each name's source so far."""
    numbered = (f"{name}{ending} {number}" for number in itertools.count(2))
    candidates = itertools.chain([name, name + ending], numbered)
    while True:
        candidate = next(candidates)
        if taken.setdefault(candidate, source) == source:
            return candidate


def _with_switches(variant: Variant) -> Variant:
    """Read yes and no as True and False, for the options that have such a default."""
    defaults = solvers.kind_of(variant).defaults
    grid = variant.grid and with_booleans(variant.grid, defaults)
    return replace(variant, params=with_booleans(variant.params, defaults), grid=grid)
