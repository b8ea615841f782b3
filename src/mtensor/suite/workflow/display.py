"""Show a run's plan, its progress and its failures. Snakemake's log keeps the detail."""

import contextlib
import logging
import shutil
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.measure.progress import Progress, duration
from mtensor.suite.workflow import capacity, stamps, summary
from mtensor.suite.workflow.invocation import MOVED, Invocation
from mtensor.suite.workflow.plan import TARGETS
from mtensor.suite.workflow.run import WorkflowRun

# The forecast for rules that time nothing.
_LIGHT_SECONDS = {"render": 60, "history": 400} | {f"render_{target}": 12 for target in TARGETS}
_USUAL_SECONDS = 4
# Without a terminal, a line of progress is printed so often.
_LINE_SECONDS = 60
# The forecast weighs as much as so many seconds of finished work.
_TRUST_SECONDS = 30
_PREAMBLE = (
    "Workflow has",
    "Building DAG",
    "Using shell",
    "Provided ",
    "Rules claiming",
    "Conda env",
)


class Display(logging.Handler):
    """This listens to Snakemake's log, which shows in full with --verbose or in a dry run."""

    def __init__(self, run: WorkflowRun, workflow: Any) -> None:
        super().__init__()
        self._run = run
        invocation = Invocation(workflow)
        self._invocation = invocation
        run.invocation = invocation
        self._progress = Progress(invocation.is_silent, _LINE_SECONDS, _TRUST_SECONDS)
        self._names: dict[int, str] = {}
        self._running: set[int] = set()
        self._failed = False
        if invocation.is_main_process and not invocation.is_dry_run:
            logger = logging.getLogger("snakemake.logging")
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler" and not invocation.is_verbose:
                    handler.addFilter(self._passes)
            logger.addHandler(self)
            run.notices.mute()

    def start(self) -> None:
        run = self._run
        run.paths.clear_partial_files()
        try:
            run.paths.check_outputs(self._invocation.outputs_to_make(), run.plan.experiment)
        except InputError as error:
            sys.exit(f"mtensor: error: {error}")
        forecast: dict[Hashable, float] = {}
        cells = 0
        needs = [capacity.LEAST]
        for number, rule, wildcards in self._invocation.jobs_to_run():
            name = wildcards.get("name", "")
            seconds: float = _LIGHT_SECONDS.get(rule, _USUAL_SECONDS)
            if rule == "measure":
                piece = run.plan.slice(name)
                is_forced = stamps.is_forced(run.paths.slice_file(name))
                untimed = list(piece.cells) if is_forced else run.recipes.untimed(piece)
                seconds = capacity.seconds(piece, untimed)
                cells = cells + len(untimed)
                needs.append(run.needs(name))
            elif rule == "search" and not run.search_left_out(name):
                # Searches run side by side.
                seconds = capacity.search_seconds(run.plan.search(name))
                seconds /= min(2, self._invocation.cores or 1)
                needs.append(run.search_needs(name))
            forecast[number] = seconds
            self._names[number] = " ".join([rule, *wildcards.values()])
        if not self._names:
            return  # Snakemake's own output then stays in full
        targets = self._targets()
        total = sum(len(piece.cells) for target in targets for piece in run.plan.slices(target))
        lines = [summary.intention(run, target) for target in targets]
        lines.append(f"{len(forecast)} jobs will run")
        lines[-1] += f", and time {cells} of {total} cells." if total else "."
        lines += dict.fromkeys(line for target in targets for line in run.notices.of(target))
        lines += self._on_an_idle_experiment()
        lines.append(
            f"Expect about {duration(sum(forecast.values()))}, "
            f"{max(need.memory_mb for need in needs) / 1000:.2g} GB of memory and "
            f"{max(need.disk_mb for need in needs) / 1000:.1g} GB of disk. "
            f"Each job's log goes to {run.paths.logs}."
        )
        self._progress.say(lines)
        self._progress.start(forecast)

    def finish(self) -> None:
        self.stop()
        rules = self._invocation.rules()
        lines = []
        paths = self._run.paths
        if self._names:
            lines.append(f"Done in {duration(self._progress.elapsed)}.")
        for target in self._targets():
            lines += summary.outcome(self._run, target)
        if "history" in rules:
            lines.append(
                "`asv preview` serves the dashboard, which needs a network for its scripts."
            )
        if "render" in rules:
            lines.append(f"Redrawn: {paths.tables} and {paths.figures}.")
        self._progress.say([*lines, *self._on_an_idle_experiment()])

    def stop(self) -> None:
        self._progress.stop()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(*MOVED):
            self._follow(record)

    def _follow(self, record: logging.LogRecord) -> None:
        event = str(getattr(record, "event", ""))
        details = record.__dict__
        if event == "job_info":
            self._running.add(details["jobid"])
            self._progress.begin(details["jobid"], self._names.get(details["jobid"], ""))
        elif event == "job_finished":
            self._progress.end(details["job_id"])
        elif event == "job_error" and details["jobid"] in self._running:
            self._running.remove(details["jobid"])
            self._progress.end(details["jobid"])
            name = self._names.get(details["jobid"], details["rule_name"])
            logs = [Path(log) for log in details["log"]]
            self._failed = True
            lines = [
                f"The job {name} failed: {_cause(logs, details.get('rule_msg'))}",
                f"Its log: {', '.join(map(str, logs))}. Finished cells are kept.",
            ]
            self._progress.say(lines, even_if_silent=True)
        elif str(record.msg).startswith("Nothing to be done"):
            self._progress.say(["Nothing to be done: every result is up to date."])
            self.finish()

    def _passes(self, record: logging.LogRecord) -> bool:
        """Warnings and errors reach the screen, but for those that `emit` puts in its own words."""
        if str(getattr(record, "event", "")) == "job_error":
            return not {"jobid", "rule_name", "log"} <= record.__dict__.keys() or not self._names
        if record.levelno >= logging.ERROR:
            return not (self._failed or "mtensor.suite.workflow.jobs" in str(record.msg))
        chatter = str(record.msg).startswith((*_PREAMBLE, "Job stats", "Nothing to be"))
        return not chatter and (record.levelno >= logging.WARNING or not self._names)

    def _targets(self) -> list[str]:
        rules = self._invocation.rules()
        return [target for target in TARGETS if f"render_{target}" in rules]

    def _on_an_idle_experiment(self) -> list[str]:
        if self._run.plan.experiment is None or "experiment" in self._targets():
            return []
        return ["Not run: the config's experiment. Name the target `experiment` before --config."]


def _cause(logs: list[Path], executors_message: str | None) -> str:
    """Return the job's own last word, or else what the executor says, such as Slurm's refusal."""
    for log in filter(Path.exists, logs):
        text = log.read_text("utf-8", "replace").strip()
        last_line = text.rpartition("\n")[2]
        if last_line.startswith("mtensor: ") or "Traceback" in text:
            return last_line.removeprefix("mtensor: error: ")
        if shutil.disk_usage(log).free < 1e6:
            return "No space left on device"
    if executors_message:
        return " ".join(executors_message.split())
    return "it ended without a message: it was interrupted, or killed for lack of memory"
