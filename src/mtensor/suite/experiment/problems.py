"""From an instance to its problem."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mtensor import gallery
from mtensor.core.loop import working_on
from mtensor.core.protocol import Method
from mtensor.equations.polynomial import homogenized, sorted_terms
from mtensor.errors import InputError
from mtensor.suite.experiment import equations, loading, plugins, setups
from mtensor.suite.experiment.cells import Instance
from mtensor.tensors import holds_terms


def build(instance: Instance) -> gallery.Problem:
    own, common = split_options(instance)
    if equations.has_actions(instance.equation):
        return _with_actions(instance, own, common)
    problem = _as_given(instance, own)
    if instance.equation == "complementarity" and not instance.source:
        problem = replace(problem, x0=None)  # the gallery's is for the plain system
    if common.keys() & setups.KEYS:
        (problem,) = setups.applied([problem], common, is_fresh=not instance.source)
    if instance.equation != equations.MULTILINEAR:
        return problem
    return as_multilinear(problem) if holds_terms(problem.A) else problem


def _with_actions(
    instance: Instance, own: dict[str, Any], common: dict[str, Any]
) -> gallery.Problem:
    """Its A and its b are lists."""
    if instance.source:
        problem = _as_given(instance, own)
    else:
        problem = gallery.Problem(*gallery.controlled_diffusion(instance.n - 1))  # type: ignore[arg-type]
    A, b = problem.A, problem.b
    if not (isinstance(A, list | tuple) and isinstance(b, list | tuple) and 0 < len(A) == len(b)):
        raise InputError("a Bellman equation needs a list of tensors, and as many right sides")
    actions = [gallery.Problem(*pair, problem.x0) for pair in zip(A, b, strict=True)]
    actions = setups.applied(actions, common, is_fresh=False)
    sides: Any = [action.b for action in actions]
    return gallery.Problem([action.A for action in actions], sides, actions[0].x0)


def as_multilinear(problem: gallery.Problem) -> gallery.Problem:
    """A problem with terms of lower order gains the unknown t, so that every method runs on it."""
    terms = sorted_terms(problem.A)
    highest = terms[0].tensor
    with working_on(highest):
        system = homogenized(terms, highest.vector(problem.b, "b", nonnegative=True), 0.0, Method())
    if system.guess is None:
        raise InputError("the highest term could not be shown to be a strong M-tensor")
    x0 = system.guess.x.copy()
    if problem.x0 is not None:
        x0[:-1] = highest.vector(problem.x0, "x0")
    return gallery.Problem(system.tensor, system.b, x0)


def split_options(instance: Instance) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the problem's own function, and those that any problem takes. The seed may be both.

    A user's function that has a parameter `rhs`, `x0`, `scale` or `equation` gets that option.
    """
    options, source = instance.options, instance.source
    common = {key: options[key] for key in (*setups.KEYS, "equation", "seed") if key in options}
    own = {key: value for key, value in options.items() if key not in common or key == "seed"}
    if "plugin" not in source and not callable(source.get("object")):
        return own, common
    parameters = inspect.signature(function_of(instance)).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        kept = {k: v for k, v in common.items() if k == "seed" or setups.is_valid(k, v)}
        kept |= {k: v for k, v in common.items() if k == "equation" and v in equations.NAMES}
        return dict(options), kept
    for key in parameters.keys() & common.keys() - {"seed"}:
        own[key] = common.pop(key)
    if "rhs" in common and "seed" not in parameters:
        own.pop("seed", None)
    return own, common


def _as_given(instance: Instance, options: dict[str, Any]) -> gallery.Problem:
    source = instance.source
    if "file" in source:
        return plugins.read_problem(source)
    if isinstance(source.get("object"), gallery.Problem):
        return source["object"]
    if source:
        problem = function_of(instance)(instance.n, **options)
        if not isinstance(problem, gallery.Problem):
            raise InputError(f"{instance.name} must return a mtensor.gallery.Problem")
        return problem
    layout = options.pop("layout", None)
    problem = gallery.problem(instance.name, instance.n, **options)
    if layout == "fortran":
        return gallery.Problem(np.asfortranarray(problem.A), problem.b, problem.x0)
    return problem


def function_of(instance: Instance) -> Callable[..., Any]:
    """A user's function of n and the options."""
    if "object" in instance.source:
        return instance.source["object"]
    return loading.load(instance.source["plugin"]).PROBLEMS[instance.name]
