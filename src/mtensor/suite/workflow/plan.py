"""Plan each target's slices and searches from the config. A target is planned on demand."""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mtensor import gallery
from mtensor.errors import InputError
from mtensor.methods import METHODS
from mtensor.suite.campaigns.paper import plan as paper
from mtensor.suite.campaigns.study import plan as study
from mtensor.suite.campaigns.targets import plan as performance
from mtensor.suite.contest.tuning import ParameterSearch
from mtensor.suite.experiment import description, loading, plugins
from mtensor.suite.experiment.cells import Experiment, Instance, slug
from mtensor.suite.experiment.description import Description
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.workflow.config import Config
from mtensor.suite.workflow.folders import shipped
from mtensor.validation import choice

TARGETS = ("paper", "study", "performance", "experiment")
_STUDY_GRID = Path("workflow", "experiments", "study.yaml")


class Plan:
    """A slice's name starts with its target's. `root` holds the Snakefile."""

    def __init__(self, config: Config, root: Path) -> None:
        self._config = config
        self._root = root
        loading.forget()
        self.plugins = plugins.discover(config["plugins"], config["tensors"])
        for method in config["methods"] or ():
            choice(method, "method", (*METHODS, *ROOT_FINDERS, *self.plugins.methods))
        for example in config["examples"]:
            choice(example, "example", (*gallery._FAMILIES, *self.plugins.problems))
        self.experiment: Description | None = None
        # The config of a folder that an earlier release laid lacks this key.
        if config.get("experiment"):
            read = description.read(Path(config["experiment"]), config["plugins"])
            # Snakemake takes braces in a path for wildcards.
            self.experiment = replace(read, name=re.sub(r"[{}]", "_", read.name))
        self._slices: dict[str, dict[str, Slice]] = {}

    def described(self) -> Description:
        if self.experiment is None:
            raise InputError("the target `experiment` needs --config experiment=FILE")
        return self.experiment

    def slices(self, target: str) -> list[Slice]:
        return list(self._named_slices(target).values())

    def slice(self, name: str) -> Slice:
        named = self._named_slices(name.partition("/")[0])
        return named[choice(name, "slice", named)]

    def _named_slices(self, target: str) -> dict[str, Slice]:
        if target not in self._slices:
            self._slices[target] = {piece.name: piece for piece in self._planned(target)}
        return self._slices[target]

    def _planned(self, target: str) -> Iterator[Slice]:
        if target == "paper":
            yield from paper.slices(self._config, self.plugins)
        elif target == "study":
            # A folder that an earlier release laid has no such file.
            home = self._root if (self._root / _STUDY_GRID).exists() else shipped()
            yield from study.slices(self._config, self.plugins, study.main_grid(home / _STUDY_GRID))
        elif target == "performance":
            yield from performance.slices(self._config)
        elif target == "experiment" and self.experiment:
            yield from _experiment_slices(self.experiment)

    def searches(self, target: str) -> list[ParameterSearch]:
        """Return a target's searches. The study draws on the paper's."""
        if target == "experiment":
            return list(self._experiment_searches.values())
        return [] if target == "performance" else list(self._paper_searches.values())

    def search(self, name: str) -> ParameterSearch:
        if name in self._experiment_searches:
            return self._experiment_searches[name]
        return self._paper_searches[choice(name, "search", self._paper_searches)]

    @functools.cached_property
    def _paper_searches(self) -> dict[str, ParameterSearch]:
        return {search.name: search for search in paper.searches(self._config, self.plugins)}

    @functools.cached_property
    def _experiment_searches(self) -> dict[str, ParameterSearch]:
        searches = _experiment_searches(self.experiment) if self.experiment else ()
        return {search.name: search for search in searches}

    def examples(self) -> list[str]:
        return paper.examples(self._config, self.plugins)


def _job_name(described: Description, instances: list[Instance]) -> str:
    return f"experiment/{slug(described.name)}/{slug(instances[0].label)}"


def _experiment_slices(described: Description) -> Iterator[Slice]:
    """Yield a job for each problem and size, with all its seeds."""
    experiment = described.experiment
    is_tuning = any(variant.tuned for variant in experiment.variants)
    for instances in experiment.by_label():
        name = _job_name(described, instances)
        heats = tuple(map(described.heat, instances))
        yield Slice(name, heats, searches=(name,) if is_tuning else ())


def _experiment_searches(described: Description) -> Iterator[ParameterSearch]:
    """The first seed's search serves every seed."""
    experiment = described.experiment
    if tuned := [variant for variant in experiment.variants if variant.tuned]:
        for instances in experiment.by_label():
            cells = Experiment(instances[:1], tuned, experiment.rule).cells()
            yield ParameterSearch(
                _job_name(described, instances),
                tuple(cells),
                described.tuning_seconds,
                files=described.listed_files,
            )
