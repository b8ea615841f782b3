"""Build the problem of an instance."""

from typing import Any

from mtensor import gallery
from mtensor.core.loop import working_on
from mtensor.core.protocol import Method
from mtensor.equations.polynomial import homogenized, sorted_terms
from mtensor.errors import InputError
from mtensor.suite.experiment import equations, problem_kinds, setups
from mtensor.suite.experiment.cells import Instance
from mtensor.tensors import holds_terms


def build(instance: Instance) -> gallery.Problem:
    """Return the problem, with the options applied that any problem takes."""
    kind = problem_kinds.kind_of(instance)
    particular, common = kind.split_options()
    problem = kind.as_given(particular)
    if equations.has_actions(instance.equation):
        return _with_actions(problem, common)
    if common.keys() & setups.KEYS:
        (problem,) = setups.applied([problem], common, is_fresh=not instance.is_users)
    if instance.equation == equations.MULTILINEAR and holds_terms(problem.A):
        return as_multilinear(problem)
    return problem


def _with_actions(problem: gallery.Problem, common: dict[str, Any]) -> gallery.Problem:
    """Apply the common options to a Bellman equation, whose A and b are lists."""
    A = problem.A
    b = problem.b
    are_lists = isinstance(A, list | tuple) and isinstance(b, list | tuple)
    if not are_lists or not A or len(A) != len(b):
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
