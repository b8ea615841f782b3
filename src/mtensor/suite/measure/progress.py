"""Show how far a run has come, and the time that is left."""

import os
import sys
import threading
import time
from collections.abc import Hashable, Iterable

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from mtensor.validation import printable

# Drawing is work beside a timing, so it is rare.
_REDRAW_SECONDS = 2
# However long a job has run, this share of its forecast counts as still to come.
_STILL_TO_COME = 0.1


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Progress:
    """Progress shows on stderr, as a bar on a terminal and else as a line every `line_seconds`.

    The forecast is corrected by how the finished jobs compared with theirs. It weighs as much in
    that as `trust` seconds of finished jobs.
    """

    def __init__(self, silent: bool, line_seconds: float, trust: float) -> None:
        self._silent = silent
        self._line_seconds = line_seconds
        self._trust = trust
        self._forecast: dict[Hashable, float] = {}
        self._known: dict[Hashable, float] = {}
        self._running: dict[Hashable, str] = {}
        self._expected = self._spent = 0.0
        self._started = time.monotonic()
        self._ended = threading.Event()
        self._console = Console(
            stderr=True, soft_wrap=True, markup=False, highlight=False, force_jupyter=False
        )
        columns = BarColumn(24), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=self._console, auto_refresh=False, transient=True)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def start(self, forecast: dict[Hashable, float]) -> None:
        """Start showing. `forecast` has the seconds of each job."""
        self._forecast = dict(forecast)
        self._started = time.monotonic()
        if self._silent:
            return
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._bar.add_task("", total=1)
            self._bar.start()
        threading.Thread(target=self._show, daemon=True).start()

    def stop(self) -> None:
        self._ended.set()
        if self._bar.live.is_started:
            self._bar.stop()

    def begin(self, job: Hashable, name: str) -> None:
        self._running[job] = printable(name)

    def end(self, job: Hashable, alike: Iterable[Hashable] = ()) -> None:
        """Finish a job. Those that are `alike` will take as long as this one did."""
        if self._running.pop(job, None) is None:
            return
        seconds = self.elapsed - self._spent
        self._spent = self.elapsed
        self._expected += self._forecast.pop(job, 0)
        self._known.pop(job, None)
        self._known |= {other: seconds for other in alike if other in self._forecast}

    def say(self, lines: Iterable[str], even_if_silent: bool = False) -> None:
        if even_if_silent or not self._silent:
            self._console.print("\n".join(map(printable, lines)), emoji=False)

    def status(self) -> tuple[float, str]:
        """Return the share that is done, and a line on it."""
        pace = (self._spent + self._trust) / (self._expected + self._trust)
        elapsed = self.elapsed
        forecast = {job: pace * seconds for job, seconds in dict(self._forecast).items()}
        forecast = forecast | self._known
        running = dict(self._running)
        current = sum(forecast.get(job, 0) for job in running)
        done_of_current = min(elapsed - self._spent, (1 - _STILL_TO_COME) * current)
        left = sum(forecast.values()) - done_of_current
        share = elapsed / (elapsed + left) if left > 0 else 1.0
        text = f"{share:4.0%}, about {duration(left)} left"
        return share, ": ".join([text, *list(running.values())[:1]])

    def _show(self) -> None:
        has_bar = bool(self._bar.task_ids)
        while not self._ended.wait(_REDRAW_SECONDS if has_bar else self._line_seconds):
            share, text = self.status()
            if has_bar:
                self._bar.update(self._bar.task_ids[0], completed=share, description=text)
                self._bar.refresh()
            else:
                self.say([text.strip()])
