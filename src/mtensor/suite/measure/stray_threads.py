"""Wait for the threads that an earlier solve has left running.

After a call, OpenBLAS's threads spin for about a tenth of a second before they sleep. They would
take a core from whichever method comes next.
"""

import contextlib
import threading
import time
from pathlib import Path

from mtensor.threads import serial_blas

# Only Linux lists a process's threads here. Elsewhere none is seen, and nothing is waited for.
_THREADS = Path("/proc/self/task")
# A thread that runs for longer is not BLAS's, and may never rest.
_PATIENCE_SECONDS = 0.5


class StrayThreads:
    """These are the other threads of this process, as seen by the one that times the solves."""

    def __init__(self) -> None:
        self._restless: set[str] = set()
        # After a fork, OpenBLAS starts its threads when their number is next set. That must
        # happen now, and not in a timed solve.
        with serial_blas():
            pass

    def wait(self) -> None:
        """Return when none of them runs, apart from those that have been waited for in vain."""
        deadline = time.perf_counter() + _PATIENCE_SECONDS
        # It does not sleep, because a core that has been idle is slow at first.
        while running := _running_threads() - self._restless:
            if time.perf_counter() > deadline:
                self._restless |= running


def _running_threads() -> set[str]:
    """Return the numbers of the other threads that use a core or wait for one."""
    running: set[str] = set()
    if not _THREADS.is_dir():
        return running
    for thread in _THREADS.iterdir():
        with contextlib.suppress(OSError):  # the thread has just ended
            # The state follows the thread's name, which stands in brackets.
            if (thread / "stat").read_bytes().rpartition(b") ")[2].startswith(b"R"):
                running.add(thread.name)
    return running - {str(threading.get_native_id())}
