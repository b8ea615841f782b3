"""Keeping the cells of a running comparison on disk, for the case that it is killed."""

import time

from mtensor.suite.experiment.description import Description
from mtensor.suite.measure.in_process import InProcess
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.results import folder as results

# Writing takes at most about this share of the run's time.
_SHARE_OF_THE_TIME = 0.03


class Checkpoints:
    def __init__(self, description: Description, folder: ResultFolder) -> None:
        self._description, self._folder = description, folder
        self._steps, self._next_time = 0, 0.0

    def write_if_due(self, run: InProcess) -> None:
        if time.monotonic() >= self._next_time:
            self.write(run)

    def write(self, run: InProcess) -> None:
        """If there is news."""
        started = time.monotonic()
        if run.steps > self._steps:
            rows = results.rows_of(self._description, run.heats())
            self._folder.write(self._description, rows, draws=False)
            self._steps = run.steps
            self._next_time = started + (time.monotonic() - started) / _SHARE_OF_THE_TIME
