"""These targets of `Solver` take implicit time steps, and price an American put.

Set-up is on every clock.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

import mtensor
from mtensor.suite.campaigns.targets.cells import Scale, cell
from mtensor.suite.campaigns.targets.records import Target, Times
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Task
from mtensor.suite.experiment.cells import Instance, Row
from mtensor.validation import Array

_TIME_STEPS = 30
_PUT_STEPS = 100
# The shift of the Laplacian is h^2 / dt.
_SHIFTS = {"long": 0.01, "short": 1}
_LIFTED: dict[str, Any] = {"form": "lifted"}
# The two sides of a ratio must end this near to one another, as a share of the largest entry.
_SAME_ANSWER = 1e-8
# An M-matrix needs no pivoting. These are SuperLU's best settings for one.
_NO_PIVOTING: Any = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


def of_repeated_solves(scale: Scale) -> Iterator[Target]:
    def steps(order: int, shift: float, yardstick: Callable[[BuiltProblem], Task]) -> Times:
        grid = Instance("plume", scale(200**2, 400), {"order": order, "shift": shift} | _LIFTED)
        return Times([cell("steps", grid, with_a_solver)], cell("steps", grid, yardstick))

    work = "30 time steps with `Solver` on 200 x 200 nodes, order 2, against one `splu`"
    yield Target(work, [steps(2, shift, with_one_splu) for shift in _SHIFTS.values()], most=2.5)
    for length, shift in _SHIFTS.items():
        work = f"30 {length} time steps with `Solver` at order 3, against 30 calls of `solve`"
        yield Target(work, [steps(3, shift, with_solve)], most=0.5)
    for sizes, words in (((100, 500), "100 and 500"), ((2000, 5000), "2000 and 5000")):
        lines = [Instance("string", n) for n in scale(sizes, sizes[:1])]
        puts = [Times([cell("put", line, put)], cell("put", line, put_by_splu)) for line in lines]
        work = f"an American put on {words} nodes, against active sets with `splu`"
        yield Target(work, puts, most=1)


def _agreeing_with(other: Callable[[], Array]) -> Callable[[Array], Row]:
    def judge(x: Array) -> Row:
        error = float(np.abs(x - other()).max() / np.abs(x).max())
        return {"status": "timed" if error < _SAME_ANSWER else "inaccurate", "error": error}

    return judge


def _stepped(built: BuiltProblem, step: Callable[[Array, Array], Array]) -> Array:
    """Step x^[l-2] (x / dt + L x) = x_old^[l-1] / dt from a hump. `step` gets b and x_old."""
    tensor = built.tensor
    side = round(tensor.dim**0.5)
    places = np.arange(1, side + 1) / (side + 1)
    # The sine alone would be an eigenvector, which a step only rescales.
    hump = np.sin(np.pi * places) * (1 + 4 * np.exp(-100 * (places - 0.4) ** 2))
    # The rows of L sum to 0 inside the grid.
    x = np.outer(hump, hump).ravel()
    shift = tensor.contract(np.ones(tensor.dim)).min()
    for _ in range(_TIME_STEPS):
        x = step(shift * x ** (tensor.order - 1), x)
    return x


def with_a_solver(built: BuiltProblem) -> Task:
    def work() -> Array:
        solver = mtensor.Solver(built.tensor)
        return _stepped(built, lambda b, x: solver.solve(b, x0=x).x)

    yardstick = with_one_splu if built.tensor.order == 2 else with_solve
    return Task(work, _agreeing_with(yardstick(built).work))


def with_solve(built: BuiltProblem) -> Task:
    return Task(lambda: _stepped(built, lambda b, x: mtensor.solve(built.tensor, b, x0=x).x))


def with_one_splu(built: BuiltProblem) -> Task:
    matrix = scipy.sparse.csc_array(built.tensor.majorization())

    def work() -> Array:
        factors = splu(matrix, "MMD_AT_PLUS_A", **_NO_PIVOTING)
        return _stepped(built, lambda b, x: factors.solve(b))

    return Task(work)


def _black_scholes(n: int) -> tuple[Any, Array]:
    """Return an implicit step's matrix and the payoff of a one-year put with the strike 1."""
    rate = 0.05
    volatility = 0.3
    highest_price = 3
    i = np.arange(n)
    spread = (volatility * i) ** 2 / 2
    drift = rate * i
    bands = -spread[1:], _PUT_STEPS + 2 * spread + drift + rate, -(spread + drift)[:-1]
    matrix = scipy.sparse.diags_array(bands, offsets=(-1, 0, 1)) / _PUT_STEPS
    return matrix.tocsr(), np.maximum(1 - highest_price * i / n, 0)


def _put_value(matrix: Any, payoff: Array, step: Callable[[Array], Array]) -> Array:
    """The unknown is the value above the payoff. `step` solves for it, given q."""
    x = np.zeros(payoff.size)
    constant = matrix @ payoff - payoff
    for _ in range(_PUT_STEPS):
        x = step(constant - x)
    return x + payoff


def put(built: BuiltProblem) -> Task:
    matrix, payoff = _black_scholes(built.tensor.dim)

    def work() -> Array:
        solver = mtensor.Solver(matrix)
        return _put_value(matrix, payoff, lambda q: solver.solve_complementarity(q).x)

    return Task(work, _agreeing_with(put_by_splu(built).work))


def put_by_splu(built: BuiltProblem) -> Task:
    """Price the put by active sets that start from the last support. This proves nothing."""
    matrix, payoff = _black_scholes(built.tensor.dim)

    def work() -> Array:
        support = np.zeros(payoff.size, bool)

        def step(q: Array) -> Array:
            following = support | (q < 0)
            while True:
                support[:] = following
                x = np.zeros(q.size)
                part = matrix[support][:, support].tocsc()
                x[support] = splu(part, "NATURAL", **_NO_PIVOTING).solve(-q[support])
                following = np.where(support, x > 0, matrix @ x + q < 0)
                if np.array_equal(following, support):
                    return x

        return _put_value(matrix, payoff, step)

    return Task(work)
