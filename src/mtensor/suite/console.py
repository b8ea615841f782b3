"""What a run shows: its plan, its progress and its failures. Snakemake's log keeps the detail."""

import contextlib
import logging
import os
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from mtensor.suite import capacity, summary
from mtensor.suite.frames import FILES
from mtensor.suite.invocation import MOVED, Invocation
from mtensor.suite.planning import Run

_LIGHT_SECONDS = {"render": 12, "history": 400}
_PLAIN_LINE_SECONDS = 60
_PREAMBLE = (
    "Workflow has",
    "Building DAG",
    "Using shell",
    "Provided ",
    "Rules claiming",
    "Conda env",
)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Display(logging.Handler):
    """Listens to Snakemake's log. With --verbose, or in a dry run, that shows in full."""

    def __init__(self, run: Run, workflow: Any) -> None:
        super().__init__()
        self._run = run
        self._invocation = run.invocation = invocation = Invocation(workflow)
        self._forecast: dict[int, float] = {}
        self._names: dict[int, str] = {}
        self._running: dict[int, float] = {}
        self._expected = self._spent = 0.0
        self._started = time.monotonic()
        self._ended, self._failed = threading.Event(), False
        self._console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
        self._bar = Progress(
            BarColumn(24),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
        )
        self._silent = invocation.is_silent
        if invocation.is_main_process and not invocation.is_dry_run:
            logger = logging.getLogger("snakemake.logging")
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler" and not invocation.is_verbose:
                    handler.addFilter(self._passes)
            logger.addHandler(self)
            run.announced |= {notice for target in FILES for notice in run.notices(target)}

    def start(self) -> None:
        run = self._run
        run.clear_partial_files()
        cells, needs = 0, [capacity.Needs(1000, 50, 0)]
        for number, rule, wildcards in self._invocation.jobs_to_run():
            name = wildcards.get("name", "")
            seconds = _LIGHT_SECONDS.get(rule.partition("_")[0], 2.0)
            if rule == "measure":
                is_forced = run.is_forced(run.slice_file(name))
                untimed = list(run.slices[name].cells) if is_forced else run.untimed(name)
                seconds, cells = capacity.seconds(run.slices[name], untimed), cells + len(untimed)
                needs.append(run.needs(name))
            elif rule == "search":
                seconds = capacity.search_seconds(run.searches[name])
                seconds /= min(2, self._invocation.cores or 1)
            self._forecast[number] = seconds
            self._names[number] = " ".join([rule, *wildcards.values()])
        if not self._names:
            return  # Snakemake's own output then stays in full
        total = sum(len(piece.cells) for target in self._targets() for piece in run.of(target))
        lines = [summary.intention(run, target) for target in self._targets()]
        lines.append(f"{len(self._forecast)} jobs will run")
        lines[-1] += f", and time {cells} of {total} cells." if total else "."
        lines += dict.fromkeys(line for t in self._targets() for line in run.notices(t))
        lines.append(
            f"Expect about {duration(sum(self._forecast.values()))}, "
            f"{max(need.memory_mb for need in needs) / 1000:.2g} GB of memory and "
            f"{max(need.disk_mb for need in needs) / 1000:.1g} GB of disk. "
            f"Each job's log goes to {run.results / 'logs'}."
        )
        self._say(lines)
        self._started = time.monotonic()
        if not self._silent:
            threading.Thread(target=self._show_progress, daemon=True).start()

    def finish(self) -> None:
        self.stop()
        rules, lines = self._invocation.rules(), []
        if self._names:
            lines.append(f"Done in {duration(time.monotonic() - self._started)}.")
        for target in self._targets():
            lines += summary.outcome(self._run, target)
        if "history" in rules:
            lines.append("The dashboard is in .asv/html; `asv preview` serves it.")
        if "render" in rules:
            lines.append(f"Redrawn: {self._run.tables} and {self._run.output / 'figures'}.")
        self._say(lines)

    def stop(self) -> None:
        self._ended.set()
        if self._bar.live.is_started:
            self._bar.stop()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(*MOVED):
            self._follow(record)

    def _follow(self, record: logging.LogRecord) -> None:
        event, details = str(getattr(record, "event", "")), record.__dict__
        if event == "job_info":
            self._running[details["jobid"]] = time.monotonic()
        elif event == "job_finished" and details["job_id"] in self._running:
            self._spent = time.monotonic() - self._started
            self._expected += self._forecast.pop(details["job_id"], 0)
            del self._running[details["job_id"]]
        elif event == "job_error" and details["jobid"] in self._running:
            del self._running[details["jobid"]]
            name = self._names.get(details["jobid"], details["rule_name"])
            logs = [Path(log) for log in details["log"]]
            self._failed = True
            self._console.print(f"The job {name} failed: {_cause(logs)}")
            self._console.print(f"Its log: {', '.join(map(str, logs))}. Finished cells are kept.")
        elif str(record.msg).startswith("Nothing to be done"):
            self._say(["Nothing to be done: every result is up to date."])
            self.finish()

    def _passes(self, record: logging.LogRecord) -> bool:
        """Warnings and errors reach the screen, but for those that `emit` puts in its own words."""
        if str(getattr(record, "event", "")) == "job_error":
            return not {"jobid", "rule_name", "log"} <= record.__dict__.keys() or not self._names
        if record.levelno >= logging.ERROR:
            return not (self._failed or "mtensor.suite.jobs" in str(record.msg))
        chatter = str(record.msg).startswith((*_PREAMBLE, "Job stats", "Nothing to be"))
        return not chatter and (record.levelno >= logging.WARNING or not self._names)

    def _targets(self) -> list[str]:
        rules = self._invocation.rules()
        return [target for target in FILES if f"render_{target}" in rules]

    def _say(self, lines: list[str]) -> None:
        if not self._silent:
            self._console.print("\n".join(lines))

    def _status(self) -> tuple[float, str]:
        """The forecast, corrected by how the finished jobs compared with theirs."""
        pace, elapsed = (self._spent + 30) / (self._expected + 30), time.monotonic() - self._started
        forecast, running = dict(self._forecast), list(self._running)
        current = pace * sum(forecast.get(job, 0) for job in running)
        left = pace * sum(forecast.values()) - min(elapsed - self._spent, 0.9 * current)
        share = elapsed / (elapsed + left + 1e-9)
        now = self._names.get(running[0], "") if running else ""
        return share, f"{share:4.0%}, about {duration(left)} left: {now}".removesuffix(": ")

    def _show_progress(self) -> None:
        if not (sys.stderr.isatty() and os.environ.get("TERM") != "dumb"):
            while not self._ended.wait(_PLAIN_LINE_SECONDS):
                self._say([self._status()[1].strip()])
            return
        task = self._bar.add_task("", total=1)
        self._bar.start()
        # Drawing is work beside a timing, so it is rare.
        while not self._ended.is_set():
            share, text = self._status()
            self._bar.update(task, completed=share, description=text, refresh=True)
            self._ended.wait(2)


def _cause(logs: list[Path]) -> str:
    for log in filter(Path.exists, logs):
        if lines := log.read_text("utf-8", "replace").strip().splitlines():
            return lines[-1].removeprefix("mtensor: error: ")
        if shutil.disk_usage(log).free < 1e6:
            return "No space left on device"
    return "it ended without a message: it was interrupted, or killed for lack of memory"
