"""A method sees a `System` and a `Point`, and hands back the next x."""

import dataclasses
from collections.abc import Generator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mtensor.core.system import Breakdown, Point, System
from mtensor.errors import InputError
from mtensor.validation import Array

__all__ = ["Breakdown", "Method", "Point", "Step", "Steps", "System", "parameters", "span"]


class Step(NamedTuple):
    """A step is the next x, with a word for the history on how it was found."""

    x: Array
    label: str = ""
    # Whether the loop may judge x from the last Jacobian, and so save the closing pass.
    predictable: bool = False
    # Whether x comes back with its Jacobian; by default, as the method `needs_jacobian`.
    jacobian: bool | None = None


Steps = Generator[Array | Point | Step, Point, None]


def x_of(step: Array | Point | Step) -> Array:
    """Return a copy of the x that a method has yielded."""
    return np.array(step.x if isinstance(step, Step | Point) else step, dtype=np.float64)


class Method:
    """This is the base class of methods.

    A subclass is a frozen dataclass whose fields are its parameters.

    It defines the generator `steps`. The loop in `solve` does the counting, timing and stopping.

    Attributes
    ----------
    name : str
        Its name in experiments and results.
    needs_jacobian : bool
        Whether each point is to come with its Jacobian.
    grid : dict
        For each parameter, the values that tuning tries.
    latex_name : str
        Its name in tables and figures. It goes into LaTeX as it is.
    latex_symbols : dict
        Likewise, the symbol of each parameter.

    Examples
    --------
    >>> import mtensor
    >>> class Jacobi(mtensor.Method):
    ...     def steps(self, system, point):
    ...         while True:
    ...             y = point.x**system.degree - point.residual / system.diagonal
    ...             point = yield system.root(y)
    >>> mtensor.solve([[2, -1], [-1, 2]], [1, 4], Jacobi()).x.round(9)
    array([2., 3.])
    """

    name: ClassVar[str]
    needs_jacobian: ClassVar[bool] = False
    # Whether each point is to come with the matrix `partial`, and then without its Jacobian.
    needs_partial_contraction: ClassVar[bool] = False
    # Newton's method in y proves or refutes the strong M property as it goes, where others would
    # only diverge. It also has a form for wide ranges and for b of any sign, `Descent`.
    is_newton_in_y: ClassVar[bool] = False
    # Only the solver's own methods may see the very arrays on which the proofs rest. Any other
    # gets copies, which it may change.
    shares_the_proofs_arrays: ClassVar[bool] = False
    # The end of the advice after a failure.
    alternative: ClassVar[str] = ', or method="auto"'
    # Values of each parameter for the search to try.
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}
    # How tables and figures name the method, and each of its parameters. They are not escaped.
    latex_name: ClassVar[str] = ""
    latex_symbols: ClassVar[Mapping[str, str]] = {}

    def starts_with_jacobian(self, system: System) -> bool:
        return self.needs_jacobian

    def steps(self, system: System, point: Point) -> Steps:
        """Yield the next x, or a point from ``system.evaluate``, and receive it back as a point.

        Parameters
        ----------
        system : System
            It has ``b``, ``diagonal``, ``dim``, ``degree``, ``apply``, ``evaluate``, ``count``,
            ``majorization`` and ``root``.
        point : Point
            The start. It has ``x``, ``value``, ``residual`` and ``jacobian``.
        """
        raise InputError(f"{type(self).__name__} must define steps(self, system, point)")


class Adopted(Method):
    """This wraps a user's object that has `steps` but is no `Method`.

    What it lacks has the usual default.
    """

    def __init__(self, original: Any) -> None:
        self.original = original
        for name in ("name", "needs_jacobian", "alternative", "grid", "starts_with_jacobian"):
            if hasattr(original, name):
                setattr(self, name, getattr(original, name))

    def steps(self, system: System, point: Point) -> Steps:
        return self.original.steps(system, point)


def evaluate_for(method: Method, system: System, x: Array, jacobian: bool) -> Point:
    if method.needs_partial_contraction:
        return system.evaluate_partly(x)
    return system.evaluate(x, jacobian)


def name_of(method: Any) -> str:
    return getattr(method, "name", "the method")


def parameters(method: Any) -> dict[str, Any]:
    """Return the parameters of a method object, or the defaults of a method class."""
    if isinstance(method, Adopted):
        method = method.original
    if not dataclasses.is_dataclass(method):
        return {}
    return {field.name: getattr(method, field.name, None) for field in dataclasses.fields(method)}


def span(first: float, last: float, step: float = 0.1) -> tuple[float, ...]:
    """Return MATLAB's first:step:last."""
    count = round((last - first) / step) + 1
    return tuple(round(first + k * step, 10) + 0.0 for k in range(count))
