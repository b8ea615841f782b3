"""Run a `Method` as a solver. Ours and a user's run in the same loop, on the same terms."""

import math

from mtensor.core.clock import Clock
from mtensor.core.loop import Run, working_on
from mtensor.core.protocol import Method, evaluate_for
from mtensor.core.solution import Status
from mtensor.core.stopping import Monitor
from mtensor.equations.solve import solve
from mtensor.proofs.witness import Refuted
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.outcome import Outcome
from mtensor.suite.experiment.cells import StoppingRule, Variant


def iterate(method: Method, built: BuiltProblem, rule: StoppingRule) -> Outcome:
    """Run the loop alone: on the whole system, with a pass for each iterate."""
    clock = Clock(rule.time_limit or math.inf)
    x = built.start()
    accuracy = rule.tol if rule.criterion == "relative" else 0.0
    with working_on(built.tensor):
        system = built.new_system(accuracy, built.tensor.starting_at(x))
        start = evaluate_for(method, system, x, method.starts_with_jacobian(system))
        monitor = Monitor(system, rule.criterion, rule.tol, stops_at_floor=False)
        run = Run(system, monitor, start, clock)
        try:
            status = run.iterate(method, rule.max_iter)
        except Refuted:
            status = Status.STAGNATED
    if status is Status.ROUNDING_FLOOR:
        status = Status.STAGNATED  # x came to rest, and that is no claim to have met the rule
    iterations = len(run.sizes) - 1
    counts = system.work.counts
    return Outcome(run.point.x, status, system.passes, iterations, None, run.history(), counts)


def solve_by_default(variant: Variant, built: BuiltProblem, rule: StoppingRule) -> Outcome:
    """`auto` stands for the library, and so runs as `solve` does, with its short cuts and bound."""
    problem = built.problem
    solution = solve(
        problem.A,
        problem.b,
        x0=problem.x0 if variant.use_start else None,
        tol=rule.tol,
        criterion=rule.criterion,
        max_iter=rule.max_iter,
        check=variant.check,
        time_limit=rule.time_limit,
    )
    return Outcome.of(solution)
