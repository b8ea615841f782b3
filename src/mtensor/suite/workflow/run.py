"""Hold the parts of one run of the workflow, and answer the questions that the rules ask."""

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor.machine import usable_cores
from mtensor.suite.experiment import problem_kinds
from mtensor.suite.experiment.cells import digest, slug
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.workflow import capacity, stamps
from mtensor.suite.workflow.capacity import Capacity, Needs
from mtensor.suite.workflow.config import resolve
from mtensor.suite.workflow.invocation import Invocation
from mtensor.suite.workflow.notices import Notices
from mtensor.suite.workflow.paths import Paths
from mtensor.suite.workflow.plan import Plan
from mtensor.suite.workflow.recipes import Recipes, statistics_hash


class WorkflowRun:
    def __init__(self, user: Mapping[str, Any], root: Path) -> None:
        """`user` holds the config keys that were given, and `root` the Snakefile."""
        self.root = root
        self._user = dict(user)
        self.config = config = resolve(user, root / "workflow")
        self.paths = Paths(config)
        self.plan = Plan(config, root)
        self.recipes = Recipes(config, self.plan, self.paths, root)
        self._capacity = Capacity(config, self.paths.scratch)
        self.notices = Notices(self._user, config, self.plan, self.left_out, self.search_left_out)
        # None in a job's own process.
        self.invocation: Invocation | None = None

    @property
    def command(self) -> str:
        """This is the start of a shell command that calls a function of `jobs` for this run."""
        settings = [str(self.root), json.dumps(self._user, default=str)]
        return shlex.join([sys.executable, "-m", "mtensor.suite.workflow.jobs", *settings])

    def left_out(self, piece: Slice) -> str | None:
        """Say why a slice is not run, if it is not. One that is timed already needs nothing."""
        lack = self._capacity.shortfall(capacity.needs(piece), piece.stored)
        if piece.name.startswith("experiment/") and piece.searches:
            # An experiment's cells are not timed with other parameters than it asks for.
            lack = lack or self.search_left_out(piece.searches[0])
        is_kept = lack and Path(self.paths.slice_file(piece.name)).exists()
        return None if is_kept and not self.recipes.untimed(piece) else lack

    def search_left_out(self, name: str) -> str | None:
        return self._capacity.shortfall(capacity.search_needs(self.plan.search(name)))

    def needs(self, name: str) -> Needs:
        return capacity.needs(self.plan.slice(name))

    def search_needs(self, name: str) -> Needs:
        """The job of a search that does not fit only records that."""
        if self.search_left_out(name):
            return capacity.LEAST
        return capacity.search_needs(self.plan.search(name))

    def slice_files(self, target: str) -> list[str]:
        """Return the results that a target needs, and say once what is left out."""
        if target == "experiment" and self.plan.experiment is None:
            sys.exit("mtensor: error: the target `experiment` needs --config experiment=FILE")
        self.notices.announce(target)
        pieces = self.plan.slices(target)
        return [self.paths.slice_file(piece.name) for piece in pieces if not self.left_out(piece)]

    def search_files(self, target: str = "paper") -> list[str]:
        searches = [search.name for search in self.plan.searches(target)]
        if target == "experiment":
            searches = [name for name in searches if not self.left_out(self.plan.slice(name))]
        return list(map(self.paths.search_file, searches))

    def tuning_files(self, name: str) -> list[str]:
        """Return the search results that a slice takes its parameters from."""
        return list(map(self.paths.search_file, self.plan.slice(name).searches))

    def stamp(self, result: str, recipe: str) -> str:
        kind, _, file = result.removeprefix(f"{self.paths.results}/").partition("/")
        rule = "search" if kind == "search" else "measure"
        name = file.removesuffix(".json")
        cells = (self.plan.search if rule == "search" else self.plan.slice)(name).cells
        # No hash of a plug-in's code shows what data its problem is made from.
        plugin = problem_kinds.kind_of(cells[0].instance).plugin
        path = stamps.stamp(result, recipe, may_have_new_data=bool(plugin))
        if self.invocation is not None and self.invocation.is_main_process:
            stamps.mark(result, self.invocation.is_forced(rule, result))
        return path

    def collection(self, target: str) -> str:
        """Return a hash of all that a target's CSV file takes from elsewhere than its slices."""
        slices = [(repr(piece), bool(self.left_out(piece))) for piece in self.plan.slices(target)]
        rest: Any = [self.config["figure_size"], self.config["preset"]]
        if target == "experiment":
            rest = self.plan.experiment and self.plan.experiment.content
        return digest(
            [slices, self.notices.of(target), repr(rest), self.recipes.solver, statistics_hash()]
        )

    def figure_names(self) -> list[str]:
        names = [f"residual_vs_time_{slug(name)}" for name in self.plan.examples()]
        return ["residual_vs_time", *names]

    def experiment_folder(self) -> Path:
        return self.paths.experiment_folder(self.plan.described().name)

    def threads(self, cores: int) -> int:
        """Return the threads of one timing, in a job that has so many cores."""
        return min(self.config["threads"] or cores, cores, usable_cores())


# The name that the rules of laid folders import.
Run = WorkflowRun
