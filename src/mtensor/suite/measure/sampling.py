"""This is the inside of the asv benchmark.

Every release's benchmarks/grid calls `plan` and `sampler`.

Each of asv's parameters is one leg, in a process of its own, and asv times `Sampler.run`. The
sheets pass from leg to leg, and back to `through_asv`, as files.
"""

import functools
import json
import os
import pickle
import sys
from pathlib import Path

import numpy as np

from mtensor import gallery
from mtensor.equations.solve import solve
from mtensor.methods import METHODS
from mtensor.suite.contest import costs, limits
from mtensor.suite.contest.built_problem import built_once
from mtensor.suite.experiment import problems
from mtensor.suite.experiment.cells import Cell, Extra, Instance
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure.bench import Bench
from mtensor.suite.measure.leg import Leg
from mtensor.suite.measure.sheet import Sheet

# Of float64 entries: touching one in so many maps every page of a file.
_PAGE_ENTRIES = 512


class SharedFiles:
    """These are the files that the processes of one asv run share."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.activity = limits.Activity(folder / "activity")

    def write(self, name: str | int, content: object) -> None:
        (partial := self.folder / "partial").write_bytes(pickle.dumps(content))
        partial.replace(self.folder / f"{name}.pickle")

    @functools.cached_property
    def heats(self) -> list[Heat]:
        return pickle.loads((self.folder / "heats.pickle").read_bytes())

    def sheet(self, number: int) -> Sheet:
        return pickle.loads((self.folder / f"{number}.pickle").read_bytes())


class AsvRun:
    def __init__(self, path: Path) -> None:
        settings = json.loads(path.read_text(encoding="utf-8"))
        # asv drops PYTHONPATH, and had to be given another HOME. A plug-in may need either.
        sys.path[:0] = [entry for entry in settings["path"] if entry not in sys.path]
        os.environ["HOME"] = settings["home"]
        self.shared = SharedFiles(path.parent)
        self._tensor = settings["tensor"]
        limits.publish_deadlines(self.shared.activity)
        instances = {i.title: i for heat in self.shared.heats for i in heat.instances}
        built_problems = {
            k: built_once(i, self._problem, path.parent) for k, i in instances.items()
        }
        self.benches = [
            Bench(
                heat,
                lambda i: built_problems[i.title](),
                functools.partial(self.shared.activity.set_place, number),
            )
            for number, heat in enumerate(self.shared.heats)
        ]

    def warm_up(self) -> None:
        """Build the problems and load the kernels once, before asv forks the legs."""
        if "run_server" not in sys.argv:
            return
        small = gallery.problem("random", 8)
        used = {cell.method for bench in self.benches for cell in bench.cells}
        for method in {"auto", "sor-raa", *used} & METHODS.keys():
            solve(small.A, small.b, method, tol=1e-6)
        for number, bench in enumerate(self.benches):
            # A heat of one leg gains nothing by it, and may hold what no fork survives: a cluster.
            if bench.heat.sampling.seconds:
                bench.prepare_again(self.solve_first(number))
        self.shared.activity.clear()

    def solve_first(self, number: int) -> Sheet:
        bench = self.benches[number]
        sheet = self.shared.sheet(number)
        for cell_number in bench.unsolved(sheet):
            if _is_long_and_ours(bench.cells[cell_number]) and bench.heat.sampling.seconds:
                bench.skip_first_solve(sheet, cell_number)
            else:
                bench.solve_first(sheet, cell_number)
            self.shared.write(number, sheet)
        return sheet

    def _problem(self, instance: Instance) -> gallery.Problem:
        if self._tensor is None:
            return problems.build(instance)
        recipe = gallery._recipe(instance.name, instance.n, **instance.options)
        array = np.asarray(np.load(self._tensor, mmap_mode="r"))
        array.reshape(-1)[::_PAGE_ENTRIES].sum()
        return gallery.Problem(array, recipe.b, recipe.x0)


def _is_long_and_ours(cell: Cell) -> bool:
    """Say whether it is a built-in method on a large tensor of the paper's kind.

    `warm_up` has loaded the kernels of such a cell.
    """
    instance = cell.instance
    is_ours = cell.method in METHODS and not (cell.variant.is_users or Extra.MEMORY in cell.extras)
    is_usual = instance.options.keys() <= {"seed"} and "run_server" in sys.argv
    return is_ours and is_usual and costs.dense_bytes(instance) > costs.LARGE_BYTES


@functools.cache
def plan(path: str) -> AsvRun:
    return AsvRun(Path(path))


class Sampler:
    """This is the next leg of the first unfinished heat. With none left, it has no `samples`."""

    def __init__(self, run: AsvRun, index: int) -> None:
        self._shared = run.shared
        self._leg = None
        self.samples = 0
        # After a crash the other legs are skipped, as asv would report only the last exit code.
        if run.shared.activity.place is not None:
            return
        for number, bench in enumerate(run.benches):
            if not run.shared.sheet(number).is_finished:
                self._number = number
                self._sheet = run.solve_first(number)
                self._leg = Leg(bench, self._sheet, index)
                self.samples = self._leg.samples
                self.run = self._leg.run
                if self.samples:
                    return
                self._save()

    def after_sample(self) -> None:
        if self._leg is not None and not self._leg.is_over:
            self._leg.after_sample()
            if self._leg.is_over:
                self._save()

    def _save(self) -> None:
        self._shared.write(self._number, self._sheet)
        self._shared.activity.clear()


@functools.cache
def sampler(path: str, index: int) -> Sampler:
    """asv repeats `setup` before each sample; only the first does any work."""
    return Sampler(plan(path), index)
