"""Running a user's experiment in this process, with no git, asv or Snakemake."""

import gc
import time
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

from mtensor.compiler_events import interrupts_between_kernels
from mtensor.errors import ConvergenceWarning
from mtensor.gallery import Problem
from mtensor.suite.experiment import costs, naming, results, tuning
from mtensor.suite.experiment.cells import Cell, Instance
from mtensor.suite.experiment.description import Description, naming_place
from mtensor.suite.measure import provenance, records
from mtensor.suite.measure.measurement import Measurement
from mtensor.suite.measure.outcome import OutOfTime, time_limit
from mtensor.suite.measure.progress import Progress, duration
from mtensor.suite.measure.runner import Subject, subject_of
from mtensor.suite.measure.store import Row

INTERRUPTED = "the run was interrupted"
_LINE_SECONDS, _TRUST_SECONDS = 10, 2
# For the forecast: the least that a cell takes, as quick ones get more samples.
_CELL_SECONDS = 0.15
# Runners refer to themselves, so only the garbage collector frees their tensor. It takes a tenth
# of a second, which a tensor of this size is worth.
_COLLECTED_BYTES = 5e7


@dataclass
class Account:
    """The seconds of a run's timed and warm-up solves, and those of its tuning."""

    solves: float = 0.0
    tuning: float = 0.0


class InProcess:
    """One instance is in memory at a time, and each cell is finished before the next begins."""

    def __init__(self, description: Description, show_progress: bool = True) -> None:
        self._description, self._experiment = description, description.experiment
        self._progress = Progress(not show_progress, _LINE_SECONDS, _TRUST_SECONDS)
        self._origin = provenance.in_this_process()
        # By the instance's title, or for a search its label, and the variant's number.
        self._rows: dict[tuple[str, int], Row] = {}
        self._found: dict[tuple[str, int], Row] = {}
        self._seeds = {seeds[0].label: seeds for seeds in self._experiment.by_label()}
        self._subjects: dict[str, Callable[[], Subject]] = {}
        self.account, self.was_interrupted = Account(), False

    def run(self) -> list[Row]:
        """A row for every cell. Ctrl-C ends the run, and the cells that are left say so."""
        try:
            with interrupts_between_kernels(), warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                for instance in self._start():
                    self._run_instance(instance)
                    if costs.footprint(instance).tensor > _COLLECTED_BYTES:
                        gc.collect()
        except KeyboardInterrupt:
            self.was_interrupted = True
        finally:
            self._progress.stop()
        return [
            self._row(cell, number)
            for instance in self._experiment.instances
            for number, cell in enumerate(self._cells(instance))
        ]

    def _cells(self, instance: Instance) -> list[Cell]:
        return replace(self._experiment, instances=[instance]).cells()

    def _row(self, cell: Cell, number: int) -> Row:
        missing = records.identify(cell) | records.not_run(INTERRUPTED)
        row = self._rows.get((cell.instance.title, number), missing)
        return results.annotated(row, cell, self._found.get((cell.instance.label, number)))

    def _start(self) -> list[Instance]:
        """The instances that fit. Says what is to come."""
        fitting, notices = [], []
        is_tuning = any(variant.tuned for variant in self._experiment.variants)
        for instance in self._experiment.instances:
            if isinstance(instance.source.get("object"), Problem):
                self._check_given(instance)
            elif lack := costs.lack_of_memory(
                costs.memory([instance], tuning.COPIES if is_tuning else 0)
            ):
                notices.append(f"Not run: {instance.label} {lack}.")
                for number, cell in enumerate(self._cells(instance)):
                    row = records.identify(cell) | records.not_run(lack)
                    self._rows[instance.title, number] = row
                continue
            fitting.append(instance)
        forecast, variants = self._forecast(fitting), len(self._experiment.variants)
        plan = f"Methods: {variants}. Instances: {len(fitting)}. Cells: {variants * len(fitting)}."
        expected = (
            f"Expect {duration(sum(forecast.values()))} or more; Ctrl-C keeps finished cells."
        )
        self._progress.say([f"{plan} {expected}", *dict.fromkeys(notices)])
        self._progress.start(forecast)
        return fitting

    def _check_given(self, instance: Instance) -> None:
        """A problem that is handed over is input, so its faults are raised before any work."""
        subject = self._subjects[instance.title] = subject_of(instance)
        with naming_place(instance.name):
            subject().tolerance(self._experiment.rule)

    def _forecast(self, instances: list[Instance]) -> dict[Hashable, float]:
        seconds: dict[Hashable, float] = {}
        for instance in instances:
            seconds["build", instance.title] = costs.build_seconds(instance)
            for number, cell in enumerate(self._cells(instance)):
                solves = (self._description.repeats + 1) * costs.solve_seconds(cell)
                seconds["time", instance.title, number] = max(_CELL_SECONDS, solves)
                if cell.variant.tuned and ("tune", instance.label, number) not in seconds:
                    seconds["tune", instance.label, number] = self._search(cell).forecast(cell)
        return seconds

    def _search(self, cell: Cell) -> tuning.Search:
        return tuning.Search("", (cell,), self._description.tuning_seconds)

    def _run_instance(self, instance: Instance) -> None:
        subject = self._subjects.pop(instance.title, None) or subject_of(instance)
        self._progress.begin(("build", instance.title), f"building {instance.title}")
        with suppress(Exception, SystemExit, OutOfTime):  # each cell records it
            subject()
        self._progress.end(("build", instance.title))
        seeds = self._seeds[instance.label]
        for number, cell in enumerate(self._cells(instance)):
            name = f"{naming.title(cell.variant)} on {instance.title}"
            if cell.variant.tuned:
                cell = self._tuned(cell, number, subject)
            self._progress.begin(("time", instance.title, number), name)
            self._rows[instance.title, number] = self._timed(cell, subject)
            alike = [("time", other.title, number) for other in seeds]
            self._progress.end(("time", instance.title, number), alike)

    def _tuned(self, cell: Cell, number: int, subject: Callable[[], Subject]) -> Cell:
        """The first seed's search serves every seed."""
        key = cell.instance.label, number
        if key not in self._found:
            self._progress.begin(("tune", *key), f"tuning {cell.variant.name} on {key[0]}")
            started = time.perf_counter()
            (self._found[key],) = tuning.run(cell, self._search(cell), subject)
            self.account.tuning += time.perf_counter() - started
            self._progress.end(("tune", *key))
        return tuning.with_result(cell, self._found[key])

    def _timed(self, cell: Cell, subject: Callable[[], Subject]) -> Row:
        measurement, times = Measurement(cell, self._description.repeats), []
        measurement.prepare(subject)
        try:
            for _ in range(measurement.samples):
                with time_limit(cell.rule.time_limit):
                    started = time.perf_counter()
                    measurement.run()
                    times.append(time.perf_counter() - started)
                measurement.after_sample()
        except (Exception, SystemExit, OutOfTime) as error:
            measurement.record = records.failure(error)
        self.account.solves += measurement.trial_seconds + sum(times)
        row = records.identify(cell) | measurement.record
        return row | ({} if measurement.has_failed else records.statistics(times)) | self._origin
