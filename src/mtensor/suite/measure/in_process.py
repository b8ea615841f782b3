"""Run a user's experiment from this program, with no git, asv or Snakemake."""

import functools
import gc
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace

from mtensor.compiler_events import interrupts_between_kernels
from mtensor.suite.contest import costs, tuning
from mtensor.suite.contest.built_problem import BuiltProblem, built_once
from mtensor.suite.contest.equations import EQUATIONS
from mtensor.suite.contest.isolation import Crash, Worker
from mtensor.suite.contest.outcome import not_run
from mtensor.suite.experiment import problem_kinds, solvers
from mtensor.suite.experiment.cells import Cell, Instance, Row
from mtensor.suite.experiment.description import Description, naming_place
from mtensor.suite.experiment.heats import Heat
from mtensor.suite.measure import keys, provenance
from mtensor.suite.measure.bench import EVERYONE, Bench, blame
from mtensor.suite.measure.kept import KeptCell, KeptHeat, part_of
from mtensor.suite.measure.leg import Leg
from mtensor.suite.measure.progress import Progress, duration
from mtensor.suite.measure.sheet import Sheet

INTERRUPTED = "the run was interrupted"
# Without a terminal, a line of progress is printed so often.
_LINE_SECONDS = 10
# The forecast weighs as much as so many seconds of finished work.
_TRUST_SECONDS = 2
# Tasks refer to themselves, so only the garbage collector frees their tensor. It takes a tenth
# of a second, which a tensor of this size is worth.
_COLLECTED_BYTES = 5e7

# What the search found for each tuned variant, by its number.
Tuned = dict[int, Row]


class InProcess:
    """One instance is in memory at a time. With a plug-in, a worker process does the solves.

    `on_news` is called whenever more is known, and now and then during a long solve. `kept` has
    the cells of an earlier run that stay, by the numbers of their instance and of their variant.
    """

    def __init__(
        self,
        description: Description,
        show_progress: bool = True,
        on_news: Callable[["InProcess"], None] = lambda run: None,
        kept: Mapping[int, Mapping[int, KeptCell]] | None = None,
    ) -> None:
        self._description = description
        self._instances = list(description.experiment.instances)
        self._progress = Progress(not show_progress, _LINE_SECONDS, _TRUST_SECONDS)
        self._on_news = functools.partial(on_news, self)
        self._origin = provenance.in_this_process()
        self._sheets = [Sheet() for _ in self._instances]
        self._left_out: dict[int, str] = {}
        # By the instance's label, as the first seed's search serves every seed.
        self._tuned: dict[str, Tuned] = {instance.label: {} for instance in self._instances}
        self._seeds: dict[str, list[int]] = {label: [] for label in self._tuned}
        for number, instance in enumerate(self._instances):
            self._seeds[instance.label].append(number)
        self._keys: dict[int, list[str]] = {}
        self._kept = dict(kept or {})
        for number, kept_cells in self._kept.items():
            for k, kept_cell in kept_cells.items():
                if description.experiment.variants[k].tuned:
                    tuned = self._tuned[self._instances[number].label]
                    tuned.setdefault(k, tuning.result_in(kept_cell["row"]))
        self._worker_side = _WorkerSide(
            description, lambda k: self._worker.activity.set_place(0, k)
        )
        plugins = [problem_kinds.kind_of(instance).plugin for instance in self._instances]
        plugins += [solvers.kind_of(variant).plugin for variant in description.experiment.variants]
        self._worker: Worker = Worker(
            lambda action, *arguments: action(self._worker_side, *arguments),
            forks=any(plugins),
        )
        # It grows with each solve or leg that ends.
        self.steps = 0
        self.was_interrupted = False

    def run(self) -> None:
        """Run the experiment. Ctrl-C ends the run, and the cells that are left say so."""
        try:
            with interrupts_between_kernels(), self._worker:
                for number in self._start():
                    self._run_instance(number)
        except KeyboardInterrupt:
            self.was_interrupted = True
        finally:
            self._progress.stop()
            self._worker_side.clear()

    @property
    def solve_seconds(self) -> float:
        """This is the time of each cell's first solve, and of all solves in the rounds."""
        seconds = 0.0
        for sheet in self._sheets:
            seconds += sum(sheet.first_seconds.values())
            seconds += sum(sample.seconds + sample.warming_seconds for sample in sheet.samples)
        return seconds

    def heats(self) -> Iterator[list[tuple[Cell, Row, Row | None]]]:
        """Yield a list for each instance: each cell, its row, and the result of its search."""
        for number, instance in enumerate(self._instances):
            cells = self._description.heat(instance).cells
            tuned = self._tuned[instance.label]
            rows = self._rows(number)
            yield [(cell, rows[k], tuned.get(k)) for k, cell in enumerate(cells)]

    def new_rows(self, rows: list[Row]) -> list[Row]:
        """Return those of the run's rows that were not kept from an earlier one."""
        kept = {
            kept_cell["row"]["key"]
            for kept_cells in self._kept.values()
            for kept_cell in kept_cells.values()
        }
        return [row for row in rows if row.get("key") not in kept]

    def _kept_heat(self, number: int) -> KeptHeat:
        """Return the instance's heat, with the tuned parameters that are known so far."""
        heat = self._description.heat(self._instances[number])
        instance = self._instances[number]
        if number not in self._keys:
            self._keys[number] = keys_of(self._description, heat)
        keys = self._keys[number]
        return KeptHeat(
            _with_results(heat, self._tuned[instance.label]), keys, self._kept.get(number, {})
        )

    def _rows(self, number: int) -> list[Row]:
        heat = self._kept_heat(number)
        sheet = self._sheets[number]
        missing = not_run(self._left_out.get(number, INTERRUPTED))
        rows = []
        for k, row in zip(heat.numbers_to_time(), sheet.rows(heat.next_sitting()), strict=True):
            row |= self._origin if row["status"] else missing
            # A key vouches that the cell has had all its rounds, so that a later run may keep it.
            if sheet.is_finished and row["status"] != "not-run":
                row["key"] = heat.keys[k]
            rows.append(row)
        return heat.rows(heat.newly_kept(rows))

    def _start(self) -> list[int]:
        """Say what is to come, and return the numbers of the instances that fit."""
        variants = self._description.experiment.variants
        notices = []
        copies = tuning.COPIES if any(variant.tuned for variant in variants) else 0
        to_run = [
            k for k in range(len(self._instances)) if len(self._kept.get(k, ())) < len(variants)
        ]
        for number in to_run:
            instance = self._instances[number]
            if problem_kinds.kind_of(instance).is_in_memory:
                # A problem that is handed over is input, so its faults are raised before any work.
                with naming_place(instance.name):
                    cell = self._description.heat(instance).cells[0]
                    EQUATIONS[cell.equation](cell, self._worker_side.given(instance)())
            elif lack := costs.lack_of_memory(costs.memory([instance], copies)):
                notices.append(f"Not run: {instance.label} {lack}.")
                self._left_out[number] = lack
        fitting = [number for number in to_run if number not in self._left_out]
        forecast = self._forecast(fitting)
        cells = sum(len(variants) - len(self._kept.get(number, ())) for number in fitting)
        plan = f"Methods: {len(variants)}. Instances: {len(fitting)}. Cells: {cells}."
        expected = (
            f"Expect about {duration(sum(forecast.values()))} if the methods are as quick as ours. "
            "Octave, the tuning of slow methods and the figures add to that. Ctrl-C keeps finished "
            "cells."
        )
        self._progress.say([f"{plan} {expected}", *dict.fromkeys(notices)])
        self._progress.start(forecast)
        return fitting

    def _forecast(self, numbers: list[int]) -> dict[Hashable, float]:
        seconds: dict[Hashable, float] = {}
        for number in numbers:
            heat = self._description.heat(self._instances[number])
            instance = self._instances[number]
            sitting = self._kept_heat(number).next_sitting() if number in self._kept else heat
            seconds[number] = costs.heat_seconds(sitting)
            for k, cell in enumerate(heat.cells):
                is_known = k in self._tuned[instance.label] or (instance.label, k) in seconds
                if cell.variant.tuned and not is_known:
                    seconds[instance.label, k] = _search(self._description, cell).forecast(cell)
        return seconds

    def _run_instance(self, number: int) -> None:
        instance = self._instances[number]
        heat = self._description.heat(instance)
        tuned = self._tuned[instance.label]
        for k, cell in enumerate(heat.cells):
            if cell.variant.tuned and k not in tuned:
                self._progress.begin(
                    (instance.label, k), f"tuning {cell.method} on {instance.label}"
                )
                try:
                    tuned[k] = self._worker.call(
                        _WorkerSide.tune, number, k, meanwhile=self._on_news
                    )
                except Crash as crash:
                    (tuned[k],) = tuning.failed(cell, crash)
                self._progress.end((instance.label, k))
        self._progress.begin(number, instance.title)
        kept = self._kept_heat(number)
        while not self._sheets[number].is_finished:
            self._step(number, kept, tuned)
            self.steps += 1
            self._on_news()
        self._progress.end(number, alike=self._seeds[instance.label])

    def _step(self, number: int, kept: KeptHeat, tuned: Tuned) -> None:
        sheet = self._sheets[number]
        sitting = kept.numbers_to_time(), kept.baseline_of_the_sitting()
        try:
            self._sheets[number], has_changed_tensor = self._worker.call(
                _WorkerSide.step, number, tuned, sitting, sheet, meanwhile=self._on_news
            )
        except Crash as crash:
            place = self._worker.activity.place
            blame(sheet, kept.next_sitting(), EVERYONE if place is None else place[-1], crash)
        else:
            if has_changed_tensor:
                self._worker.stop()


class _WorkerSide:
    """This part runs in the worker. It holds the instance that was last asked for."""

    def __init__(self, description: Description, announce: Callable[[int], None]) -> None:
        self._description = description
        self._announce = announce
        self._given: dict[str, Callable[[], BuiltProblem]] = {}
        self._instance: Instance | None = None
        self._built: Callable[[], BuiltProblem] | None = None
        self._bench: Bench | None = None
        self._opened: set[BuiltProblem] = set()

    def given(self, instance: Instance) -> Callable[[], BuiltProblem]:
        """Keep a problem that is in memory anyway until it is needed."""
        return self._given.setdefault(instance.title, built_once(instance))

    def tune(self, number: int, variant: int) -> Row:
        heat, built = self._switch_to(number)
        cell = heat.cells[variant]
        return tuning.run(cell, _search(self._description, cell), built)[0]

    def step(
        self, number: int, tuned: Tuned, sitting: tuple[list[int], int], sheet: Sheet
    ) -> tuple[Sheet, bool]:
        """Do one cell's first solve, or else one leg. Also say whether the tensor was changed."""
        heat, built = self._switch_to(number)
        bench = self._bench or Bench(
            part_of(_with_results(heat, tuned), *sitting), lambda _: built(), self._announce
        )
        self._bench = bench
        if unsolved := bench.unsolved(sheet):
            bench.solve_first(sheet, unsolved[0])
        else:
            _time(Leg(bench, sheet))
        if sheet.is_finished:
            self._close()
        return sheet, bench.has_changed_tensor

    def _close(self) -> None:
        """End the processes that have served the instance."""
        while self._opened:
            self._opened.pop().close()

    def clear(self) -> None:
        self._close()
        last = self._instance
        self._instance = None
        self._built = None
        self._bench = None
        if last is not None and costs.footprint(last).tensor > _COLLECTED_BYTES:
            gc.collect()

    def _switch_to(self, number: int) -> tuple[Heat, Callable[[], BuiltProblem]]:
        instance = self._description.experiment.instances[number]
        if self._built is None or instance is not self._instance:
            self.clear()
            self._instance = instance
            self._built = self._given.pop(instance.title, None) or built_once(instance)
        return self._description.heat(instance), self._opened_problem

    def _opened_problem(self) -> BuiltProblem:
        assert self._built is not None
        built = self._built()
        self._opened.add(built)
        return built


def keys_of(description: Description, heat: Heat) -> list[str]:
    """Return the key of each cell as it is planned. A tuned one also depends on its search."""
    # The name of the experiment, which is in the tags, changes no result.
    heat = replace(heat, cells=tuple(replace(cell, tags={}) for cell in heat.cells))
    search = description.tuning_seconds, description.first_seeds[heat.cells[0].instance.label]
    return [
        keys.in_heat(heat, number, search if cell.variant.tuned else None)
        for number, cell in enumerate(heat.cells)
    ]


def _time(leg: Leg) -> None:
    """Time a leg as asv does, with no collection of garbage during a solve."""
    was_collecting = gc.isenabled()
    try:
        while not leg.is_over:
            gc.disable()
            leg.run()
            if was_collecting:
                gc.enable()
            leg.after_sample()
    finally:
        leg.abandon()
        if was_collecting:
            gc.enable()


def _search(description: Description, cell: Cell) -> tuning.ParameterSearch:
    return tuning.ParameterSearch(
        "", (cell,), description.tuning_seconds, files=description.listed_files
    )


def _with_results(heat: Heat, tuned: Tuned) -> Heat:
    cells = (tuning.with_result(cell, tuned.get(k)) for k, cell in enumerate(heat.cells))
    return replace(heat, cells=tuple(cells))
