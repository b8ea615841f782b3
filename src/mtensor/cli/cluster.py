"""Connect to a `--scheduler`, and show the progress of a long pass over a tensor in chunks."""

import functools
import io
import logging
import math
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, redirect_stdout
from typing import Any

from mtensor import extras
from mtensor.errors import InputError

# A pass gets a progress bar once it has taken so many seconds.
_LONG_PASS = 2.0
# Dask notices the end of a pass only when it next looks at the progress, so it looks often.
_LOOK = 0.02
# The seconds between two drawings of the bar.
_REDRAW = 0.2
_REDRAW_IN_A_LOG = 30.0
# The width that each drawing overwrites. Not every console knows the code that clears a line.
_LINE = 79

_clients: list[Any] = []


def connect(address: str | None) -> bool:
    """Make that scheduler the current one, until `disconnect`. Without one, return False."""
    if address is None:
        return False
    extras.require("--scheduler", "dask", "distributed")
    from distributed import Client

    if not address.strip():
        # A client without an address would start a cluster of its own.
        raise InputError("--scheduler needs an address, such as tcp://node:8786")
    try:
        _clients.append(Client(address))
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: no scheduler answers ({error})") from None
    if not _clients[-1].nthreads():
        print("The scheduler has no workers yet; waiting for one.", file=sys.stderr)
    return True


def disconnect() -> None:
    while _clients:
        _clients.pop().close()


class _Bar(io.TextIOBase):
    """This takes what Dask's progress bars write, and passes a little of it on to stderr."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._drawn = -math.inf

    def write(self, text: str) -> int:
        pause = _REDRAW if self._on_terminal else _REDRAW_IN_A_LOG
        if "%" in text and time.monotonic() > self._drawn + pause:
            self._drawn = time.monotonic()
            line = f"Pass: {text.strip()}"
            sys.stderr.write(f"\r{line:<{_LINE}}" if self._on_terminal else f"{line}\n")
            sys.stderr.flush()
        return len(text)

    def erase(self) -> None:
        if self._on_terminal:
            print(f"\r{'':<{_LINE}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def long_passes_shown() -> Iterator[None]:
    import dask
    from dask.diagnostics import ProgressBar

    bar = _Bar()
    if _clients:
        showing: Any = dask.config.set(scheduler=functools.partial(_on_cluster, _clients[-1], bar))
    else:
        showing = ProgressBar(minimum=_LONG_PASS, dt=_LOOK, out=bar)
    try:
        with showing:
            yield
    finally:
        bar.erase()


def _on_cluster(client: Any, bar: Any, graph: Any, keys: Any, **options: Any) -> Any:
    """Call `client.get`, and show a bar if it takes long."""
    import distributed

    try:
        futures = client.get(graph, keys, sync=False, **options)
        try:
            distributed.wait(futures, timeout=_LONG_PASS)
        except TimeoutError:
            with redirect_stdout(bar):
                distributed.progress(futures, notebook=False, interval=_REDRAW)
        return client.gather(futures)
    except distributed.KilledWorker as error:
        raise InputError(f"several workers died on one chunk; is it too large? {error}") from None
    except Exception as error:
        # A lost connection has several exceptions, by the call that it meets.
        if isinstance(error, CancelledError) or client.status != "running":
            # The client would log a traceback of its attempt to connect again.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
            raise InputError("--scheduler: the connection to the scheduler was lost") from None
        raise
