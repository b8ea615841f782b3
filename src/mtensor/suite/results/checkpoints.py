"""Keeping the cells of a running comparison on disk, for the case that it is killed."""

import contextlib
import time
from pathlib import Path

from mtensor.suite.experiment.description import Description
from mtensor.suite.measure.in_process import InProcess
from mtensor.suite.results import folder as results
from mtensor.suite.results.store import CELLS

# Writing takes at most about this share of the run's time.
_SHARE_OF_THE_TIME = 0.03


class Checkpoints:
    """They go into the output folder or, if that holds an earlier run's results, below it."""

    def __init__(self, description: Description, output: Path) -> None:
        self._description, self._output = description, output
        self.folder = output / "unfinished" if (output / CELLS).exists() else output
        self._steps, self._next_time = 0, 0.0

    def write(self, run: InProcess) -> None:
        """If there is news, and the last writing is long enough ago."""
        started = time.monotonic()
        if run.steps > self._steps and started >= self._next_time:
            rows = results.rows_of(self._description, run.heats())
            results.write(self.folder, self._description, rows)
            self._steps = run.steps
            self._next_time = started + (time.monotonic() - started) / _SHARE_OF_THE_TIME

    def remove(self) -> None:
        """Once the finished run has been saved."""
        if self.folder != self._output and self._steps:
            for name in results.FILES:
                (self.folder / name).unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # whatever else is in it stays
                self.folder.rmdir()
