"""A `BuiltProblem` holds a problem's arrays, with what all its cells share."""

import functools
import hashlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mtensor.core.stopping import first_residual
from mtensor.core.system import System
from mtensor.equations.solve import solve
from mtensor.errors import ConvergenceWarning, InputError
from mtensor.gallery import Problem
from mtensor.suite.contest.isolation import isolated
from mtensor.suite.contest.limits import guarded
from mtensor.suite.contest.outcome import CELL_ERRORS, Task
from mtensor.suite.experiment import (
    dependencies,
    equations,
    faults,
    observation,
    problem_kinds,
    problems,
)
from mtensor.suite.experiment.cells import Instance, digest
from mtensor.tensors import Tensor, as_tensor
from mtensor.tensors.chunked import DaskTensor
from mtensor.validation import Array

T = TypeVar("T")

_BUILD_SECONDS = 900
# A tensor counts as changed once a value differs by this share of the largest. A user's function
# may round differently from call to call.
_SAME_VALUE = 1e-10


class _WholeSystem(System):
    """This is the system with all its rows, where `solve` would leave out those in which x is 0."""

    # The rows in which the minimal solution is positive.
    support: Array

    def row_sizes(self, x: Array, residual: Array) -> Array:
        """A row whose terms all vanish has no relative residual, and is set against the largest."""
        sizes = super().row_sizes(x, residual)
        if sizes is self.b:
            return sizes
        vanishes = (self.b == 0) & (~self.support | (x == 0))
        return np.where(vanishes, self.diagonal * (self.b / self.diagonal).max(), sizes)


class BuiltProblem:
    def __init__(
        self, problem: Problem, scratch: Path | None = None, has_actions: bool = False
    ) -> None:
        """Check the problem. `scratch` is a folder for the files of a probe."""
        self.scratch = scratch
        self._shared = dict[Any, Any]()
        # A Bellman equation has several. `tensor` and `problem` are then those of the first.
        pairs = zip(problem.A, problem.b, strict=True) if has_actions else [(problem.A, problem.b)]
        self.actions: list[tuple[Tensor, Array]] = []
        for A, b in pairs:
            tensor = as_tensor(A)
            self.actions.append((tensor, tensor.vector(b, "b")))
        self.tensor, b = self.actions[0]
        if any(tensor.shape != self.tensor.shape for tensor, _ in self.actions):
            raise InputError("the tensors of all actions must have one shape")
        x0 = None if problem.x0 is None else self.tensor.vector(problem.x0, "x0")
        self.problem = Problem(self.tensor, b, x0)
        # Of the data, if they come from a plug-in or a file and so are in no hash of our code.
        self.hash = ""
        # The record of the files that such data come from.
        self.files: str | None = None
        self._first_residual = 0.0

    def shared(self, key: Any, make: Callable[[], T]) -> T:
        """Return something that its cells share until `close`, such as a process."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def close(self) -> None:
        while self._shared:
            self._shared.popitem()[1].close()

    def start(self) -> Array:
        """Return a copy of the x that every method starts from."""
        return np.ones(self.tensor.dim) if self.problem.x0 is None else self.problem.x0.copy()

    def new_system(self, accuracy: float = 0.0, tensor: Tensor | None = None) -> System:
        """Return a system with its own b and diagonal, so that changing them harms nobody else."""
        diagonal = self.system.diagonal.copy() if tensor is None else tensor.diagonal()
        return self._system(tensor or self.tensor, diagonal, accuracy)

    @functools.cached_property
    def system(self) -> System:
        """This is the judge's system, which no method sees."""
        return self._system(self.tensor, self.tensor.diagonal(), 0.0)

    def _system(self, tensor: Tensor, diagonal: Array, accuracy: float) -> System:
        system = _WholeSystem(tensor, self.problem.b.copy(), diagonal, accuracy)
        system.support = self._support
        system.work.first_residual = self._first_residual
        return system

    def measure_start(self) -> None:
        """Find the start's residual for the criterion "reduction", at no method's cost."""
        with np.errstate(all="ignore"):
            self._first_residual = first_residual(self.system, self.problem.x0)
        self.system.work.first_residual = self._first_residual

    @functools.cached_property
    def _support(self) -> Array:
        is_source = self.problem.b != 0
        return is_source if is_source.all() else self.tensor.closure(is_source)[0]

    @functools.cached_property
    def reference(self) -> Array:
        """This is the solution, to the rounding floor. It raises unless the tensor is strong."""
        if not self.problem.b.any():
            raise InputError("b is zero, and so is x: there is nothing to compare")
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return solve(self.tensor, self.problem.b, tol=0.0).x

    @functools.cached_property
    def rounding(self) -> Array:
        """This is a bound on the rounding error of each row's value at the solution."""
        with np.errstate(all="ignore"):
            return self.system.rounding(self.system.evaluate(self.reference))

    def is_intact(self) -> bool:
        """Say whether the tensor is as it was when this was first asked. It costs a pass."""
        first = self._first_value
        now = self._value()
        slack = _SAME_VALUE * np.abs(first).max()
        return bool(np.allclose(now, first, rtol=0, atol=slack, equal_nan=True))

    @functools.cached_property
    def _first_value(self) -> Array:
        return self._value()

    def _value(self) -> Array:
        return np.concatenate([_value_at_a_random_point(tensor) for tensor, _ in self.actions])


def built_once(
    instance: Instance,
    build: Callable[[Instance], Problem] = problems.build,
    scratch: Path | None = None,
) -> Callable[[], BuiltProblem]:
    """Return a function that builds at its first call, and then repeats the result or error."""

    @functools.cache
    def attempt() -> BuiltProblem | BaseException:
        try:
            with guarded(_BUILD_SECONDS):
                return _build(instance, build, scratch)
        except CELL_ERRORS as error:
            # Its frames may hold a large tensor.
            return faults.with_trace(error, faults.trace_of(error)).with_traceback(None)

    def built() -> BuiltProblem:
        if isinstance(result := attempt(), BaseException):
            raise result
        return result

    return built


def _build(
    instance: Instance, build: Callable[[Instance], Problem], scratch: Path | None
) -> BuiltProblem:
    has_actions = equations.has_actions(instance.equation)
    if not problem_kinds.kind_of(instance).has_hashed_data:
        return BuiltProblem(build(instance), scratch, has_actions)
    with observation.observing() as seen:
        built = BuiltProblem(build(instance), scratch, has_actions)
    built.files = dependencies.of_problem(instance).record(seen)
    built.hash = data_hash(built.problem)
    for A, b in built.actions[1:]:
        built.hash = digest([built.hash, data_hash(Problem(A, b))])
    return built


def hash_of_data(instance: Instance) -> str | None:
    """Return the column `data`. A plug-in may read what nobody sees, so it is built for this."""
    kind = problem_kinds.kind_of(instance)
    if not kind.has_hashed_data:
        return None
    try:
        return isolated(bool(kind.plugin), lambda: built_once(instance)().hash)
    except CELL_ERRORS:
        return "it cannot be built"  # The cells will record why.


def read(built: BuiltProblem) -> Task:
    """Return the unit of other costs: one product of the unfolded dense tensor with a vector.

    In any other storage it is one contraction.
    """
    x = np.ones(built.tensor.dim)
    if built.tensor.storage not in ("dense", "packed"):
        return Task(lambda: built.tensor.contract(x))
    array = built.tensor.to_dense()
    matrix = (array if array.flags.c_contiguous else array.T).reshape(-1, x.size)
    return Task(lambda: matrix @ x)


def data_hash(problem: Problem) -> str:
    """Hash A, b and x0, however they were made. Do so before any solve adds to the tensor."""
    total = hashlib.sha256()
    tensor = as_tensor(problem.A)
    parts = list(_stored((problem.b, problem.x0, tensor)))
    if any(map(callable, parts)):
        parts.append(_value_at_a_random_point(tensor))  # a function shows only in its values
    for part in parts:
        if isinstance(part, DaskTensor):
            total.update(repr(part.array.chunks).encode())
            for block in part.array.blocks.ravel():
                total.update(np.ascontiguousarray(block.compute()).data)
        elif isinstance(part, np.ndarray):
            total.update(repr((part.shape, part.strides, part.dtype)).encode())
            total.update(part.ravel(order="K").data)
        elif not callable(part):
            total.update(repr(part).encode())
    return total.hexdigest()[:12]


def _stored(thing: Any) -> Iterator[Any]:
    """Yield the arrays, numbers and functions that an object holds, at any depth."""
    if isinstance(thing, np.ndarray) and thing.dtype.hasobject:
        thing = thing.tolist()
    if isinstance(thing, dict):
        thing = list(thing.values())
    is_data = isinstance(thing, np.ndarray | np.generic | DaskTensor | int | float | str | None)
    if is_data or callable(thing):
        yield thing
    elif isinstance(thing, list | tuple):
        for part in thing:
            yield from _stored(part)
    elif type(thing).__module__.startswith(("mtensor.", "scipy.sparse")):
        yield type(thing).__name__
        yield from _stored(vars(thing))


def _value_at_a_random_point(tensor: Tensor) -> Array:
    with np.errstate(all="ignore"):
        return tensor.contract(np.random.default_rng(0).uniform(0.5, 1, tensor.dim))
