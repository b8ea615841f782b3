"""The speed and memory targets beside what was measured, as Markdown."""

from collections.abc import Iterator

from pandas import DataFrame

from mtensor.suite.campaigns.targets import dense, plan, sparse
from mtensor.suite.campaigns.targets.cells import Scale
from mtensor.suite.campaigns.targets.records import Line, Measured, Times
from mtensor.suite.render import verdicts, words
from mtensor.suite.render.words import markdown_table, significant
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records


def measured_in(rows: DataFrame) -> tuple[Measured, Scale]:
    """With the sizes that the run had."""
    measured = Measured(records(rows))

    def count_cells(scale: Scale) -> int:
        groups = (group for measure in plan.measures(scale) for group in measure.timed_together())
        return sum(bool(measured[cell]) for group in groups for cell in group)

    return measured, max(Scale(is_small=False), Scale(is_small=True), key=count_cells)


def judged(rows: DataFrame) -> list[Line]:
    measured, scale = measured_in(rows)
    return [target.judged(measured) for target in plan.targets(scale)]


def markdown(rows: DataFrame) -> str:
    measured, scale = measured_in(rows)
    lines = [[*line[:3], "**no**" if line.met == "no" else line.met] for line in judged(rows)]
    rivals = ["Best SciPy in x", "Best SciPy in y", "Best of the paper"]
    layouts = [
        [f"`{line[0].cells[0].instance.label}`", *(_shown(times, measured) for times in line)]
        for line in dense.layouts(scale)
    ]
    ordinary = [*sparse.meshes(scale), *sparse.networks(scale, 2), *sparse.networks(scale, 3)]
    parts = [
        words.markdown(words.origin(rows)) + " " + verdicts.control_note(records(rows)),
        markdown_table(["Work", "Target", "Measured", "Met"], lines),
        markdown_table(
            ["Example", "n", "auto (ms)", "Reads", "Passes", *rivals], _races(measured, scale)
        ),
        markdown_table(["Tensor", "`apply`", "`jacobian`", "`solve`"], layouts),
        _linear_solves(ordinary, measured, "Error bound"),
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
        line = [auto["example"], race.n, significant(1000 * auto["cpu_s"]), reads, auto["passes"]]
        for kind in ("x", "y", "paper"):
            best = race.against[kind].each(measured)[:1] if kind in race.against else []
            names = [f"{row['method'].removeprefix('scipy-')}, {row['passes']}" for row, _ in best]
            line.append(f"{verdicts.shown(best[0][1])} ({names[0]})" if best else "")
        yield line


def _linear_solves(measures: list[Times], measured: Measured, bound: str) -> str:
    lines = [
        [
            f"`{row['instance']}`",
            significant(row["cpu_s"]),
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
    return markdown_table(header, lines)
