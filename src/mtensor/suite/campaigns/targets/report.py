"""Set the targets for speed and memory beside what was measured, in Markdown."""

import collections
from collections.abc import Iterator

from pandas import DataFrame

from mtensor.suite.campaigns.targets import dense, plan, sparse
from mtensor.suite.campaigns.targets.cells import Scale
from mtensor.suite.campaigns.targets.records import Line, Measured, Times
from mtensor.suite.experiment.values import significant
from mtensor.suite.render import markdown, verdicts, words
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

_CONDITIONS = """A ratio has its 95 % interval in brackets. The intervals of one target are joint \
for all its instances and rivals. "Or more" means that a rival ran out of time, and is counted \
with its limit.

- `solve(A, b)` runs on the dense `random` and `sine`, to a relative residual of 1e-12. Near \
singularity the tolerance is 1e-9.
- b is all ones, unless it is called uniform. Then it is drawn three times from (0, 1).
- The dense `apply` has n = 500. The sparse one has n = 1e5 and 2.2 million nonzeros.
- Both large hypergraphs have a million edges, and those of the mixed one have 2 to 10 nodes. The \
edge list and the table hold the mixed one, with names for its nodes. The text file for `load` has \
ten million lines.
- Ranking includes the bound on the scores. XGI gets the same tolerance of 1e-10, and its default \
of 100 iterations.
- A "plain solve" is `solve` on the same tensor with a right side of ones.
- `solve_polynomial` runs on dense tensors of orders 3 and 4, and on a mesh.
- A short time step has dt = h^2, and a long one dt = 100 h^2. The put takes 100 steps.
- `compare` runs six methods on `random` at orders 3 and 4, with five seeds. Building the tensors, \
tuning and waiting for idle threads count as its cost, but drawing does not. The solves include \
those that warm a method up. One quick method on one large tensor has a worse ratio."""
_RACES = """Each of the last three columns gives the time of the best rival over that of `auto`, \
and then that rival's name and passes. SciPy's root finders are `anderson`, `broyden1`, `df-sane`, \
`krylov`, and `hybr` with the Jacobian. They use our kernels, and are tuned as in the study. The \
best is the one with the least time as measured, and its interval is joint for all of its kind."""
_MESHES = """The unit is one linear solve with the Jacobian at the solution, with its set-up, to \
the residual that `solve` reached. It is done by the fastest of `splu`, PyAMG's two kinds of \
multigrid, and SciPy's Krylov solvers, with rows scaled so that a symmetric problem stays \
symmetric. The order is 3 unless it is stated."""
_PLUMES = """The unit is one solve with the problem's matrix M, by the fastest solver that gets \
the small entries right. That is `splu` without pivoting, or PyAMG's Gauss-Seidel sweeps, which \
are told beforehand how many are needed and check nothing."""


def measured_in(rows: DataFrame) -> tuple[Measured, Scale]:
    """Return the run's rows by their cells, and the sizes that the run had."""
    measured = Measured(records(rows))

    def count_cells(scale: Scale) -> int:
        groups = (group for measure in plan.measures(scale) for group in measure.timed_together())
        return sum(bool(measured[cell]) for group in groups for cell in group)

    return measured, max(Scale(is_small=False), Scale(is_small=True), key=count_cells)


def judged(rows: DataFrame) -> list[Line]:
    measured, scale = measured_in(rows)
    return [target.judged(measured) for target in plan.targets(scale)]


def findings(rows: DataFrame) -> list[str]:
    lines = judged(rows)
    names = {"yes": "met", "no": "missed", "": "not measured"}
    counts = collections.Counter(names.get(line.met, line.met) for line in lines)
    missed = [line for line in lines if line.met == "no"]
    return [
        f"Targets: {', '.join(f'{count} {word}' for word, count in counts.items())}.",
        *(f"Missed: {m.work}: {m.measured}; the target is {m.goal}." for m in missed),
    ]


def in_markdown(rows: DataFrame) -> str:
    measured, scale = measured_in(rows)
    lines = [[*line[:3], "**no**" if line.met == "no" else line.met] for line in judged(rows)]
    rivals = ["Best SciPy in x", "Best SciPy in y", "Best of the paper"]
    layouts = [
        [f"`{line[0].cells[0].instance.label}`", *(_shown(times, measured) for times in line)]
        for line in dense.layouts(scale)
    ]
    ordinary = [*sparse.meshes(scale), *sparse.networks(scale, 2), *sparse.networks(scale, 3)]
    parts = [
        "# The speed targets",
        markdown.escaped(words.origin(rows)) + " " + verdicts.control_note(records(rows)),
        "## Every target",
        _CONDITIONS,
        markdown.table(["Work", "Target", "Measured", "Met"], lines),
        "## Dense tensors against SciPy and the paper's methods",
        _RACES,
        markdown.table(
            ["Example", "n", "auto (ms)", "Reads", "Passes", *rivals], _races(measured, scale)
        ),
        "## Orders and layouts",
        "The entries are times in reads. `fortran` is MATLAB's column-major layout.",
        markdown.table(["Tensor", "`apply`", "`jacobian`", "`solve`"], layouts),
        "## Meshes and networks",
        _MESHES,
        _linear_solves(ordinary, measured, "Error bound"),
        "## Wide ranges",
        _PLUMES,
        _linear_solves(sparse.plumes(scale), measured, "Error bound in norm"),
    ]
    return "\n\n".join(parts) + "\n"


def _shown(times: Times, measured: Measured) -> str:
    return "".join(verdicts.shown(ratio) for _, ratio in times.each(measured)[:1])


def _races(measured: Measured, scale: Scale) -> Iterator[list[object]]:
    for race in dense.races(scale):
        if not (auto := measured[race.auto]).get("cpu_s"):
            continue
        reads = verdicts.shown(ratios.in_units(auto)) if race.n >= dense.LARGE_DIM else ""
        line = [
            auto["example"],
            race.n,
            significant(1000 * auto["paired_s"]),
            reads,
            auto["passes"],
        ]
        for kind in ("x", "y", "paper"):
            rivals = race.against.get(kind)
            best = rivals.each(measured, joint=len(rivals.cells))[:1] if rivals else []
            names = [f"{row['method'].removeprefix('scipy-')}, {row['passes']}" for row, _ in best]
            line.append(f"{verdicts.shown(best[0][1])} ({names[0]})" if best else "")
        yield line


def _linear_solves(measures: list[Times], measured: Measured, bound: str) -> str:
    lines = [
        [
            f"`{row['instance']}`",
            significant(row["paired_s"]),
            row["it"],
            f"{row['error_bound']:.0e}",
            verdicts.shown(ratio),
            measured[times.per]["detail"],
        ]
        for times in measures
        if times.per
        for row, ratio in times.each(measured)
    ]
    header = ["Instance", "`solve` (s)", "Steps", bound, "Linear solves", "Best linear solver"]
    return markdown.table(header, lines)
