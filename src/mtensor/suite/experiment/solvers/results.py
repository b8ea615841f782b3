"""Describe what the exported driver has found elsewhere as a solver."""

import sys
from collections.abc import Iterator
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.experiment import imported
from mtensor.suite.experiment.cells import Experiment, Instance, Source
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.solvers.base import ChangePath, Entry, OwnSolver
from mtensor.validation import choice, printable


class ImportedResults(OwnSolver):
    """An entry means every solver that has results in its folder, or the one that it names."""

    key = "results"
    entry_keys = ("solver",)
    ending = ".mat"
    is_timed_here = False
    is_matlab_code = True
    note = "Times from elsewhere are as their files report them, and enter no ratio."

    @classmethod
    def sources(cls, entry: Entry, plugins: Plugins) -> Iterator[tuple[str, Source]]:
        folder = Path(entry[cls.key])
        outdated = imported.read_again(folder)
        names = list(dict.fromkeys(name for name, _ in imported.current(folder)))
        if "solver" in entry:
            if entry["solver"] in outdated:
                raise InputError(imported.why_outdated(folder, [entry["solver"]]))
            names = [choice(entry["solver"], "solver", names)]
        elif outdated:
            print(
                printable(f"Left out: {imported.why_outdated(folder, outdated)}"), file=sys.stderr
            )
        for name in names:
            yield name, {cls.key: entry[cls.key], "solver": name}

    @classmethod
    def with_paths(cls, entry: Entry, change: ChangePath) -> Entry:
        return entry | {cls.key: change(entry[cls.key], "results")}

    @classmethod
    def name_suffix(cls, language: str) -> str:
        return f"{language}, elsewhere" if language else "elsewhere"

    @property
    def _folder(self) -> Path:
        return Path(self.variant.source[self.key])

    def result_on(self, instance: Instance) -> imported.ResultFile | None:
        """Return what the latest run of the driver has written for the instance, if anything."""
        key = self.variant.source["solver"], imported.in_ascii(instance.title)
        return imported.current(self._folder).get(key)

    def _results(self) -> list[imported.ResultFile]:
        results = imported.current(self._folder).values()
        return [result for result in results if result.solver == self.variant.source["solver"]]

    def check_in(self, experiment: Experiment) -> None:
        """The data themselves are compared when each instance is built."""
        results = list(filter(None, map(self.result_on, experiment.instances)))
        if not results:
            example = self._results()[0].title
            raise InputError(
                f"the results in {self._folder} are of other instances, such as {example}"
            )
        wanted = imported.rule_text(experiment.rule)
        for result in results:
            if result.rule != wanted:
                raise InputError(
                    f"the results in {self._folder} are for {result.rule}, and not for {wanted}"
                )

    def files(self, instance: Instance) -> list[Path]:
        result = self.result_on(instance)
        return [] if result is None else [result.file]
