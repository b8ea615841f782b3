"""Run a plug-in's code in a forked process, so that a crash or a hang ends only that."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import numba
import psutil

from mtensor.suite.contest import limits
from mtensor.suite.experiment import loading
from mtensor.suite.experiment.cells import Row

T = TypeVar("T")

# How often a waiting process looks after the one that works.
POLL_SECONDS = 0.25
# Linux's prctl option for a signal that a process gets when its parent ends.
SET_PARENT_DEATH_SIGNAL = 1


class Crash(Exception):
    """A process ended in the middle of its work. `record` says how, in a cell's columns."""

    def __init__(self, exit_code: int | None, was_late: bool = False) -> None:
        """A negative code is a signal's number. None is a code that nobody saw."""
        super().__init__(exit_code, was_late)
        self.record: Row = {"status": "crashed", "detail": "its process ended without a message"}
        if was_late:
            self.record = {"status": "timeout"}
        elif exit_code == -limits.SIGKILL:
            detail = "its process was killed (SIGKILL), as happens when memory runs out"
            self.record = {"status": "killed", "detail": detail}
        elif exit_code is not None and exit_code < 0:
            name = f"{signal.Signals(-exit_code).name}, {signal.strsignal(-exit_code)}"
            self.record["detail"] = f"its process was ended by a signal ({name})"
        elif exit_code is not None:
            self.record["detail"] = f"it ended its process, with the exit code {exit_code}"


def can_fork() -> bool:
    """Forking is unsafe on macOS. Neither a plug-in's pool nor a Dask client survives it."""
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):
            distributed.default_client()
            return False
    return sys.platform == "linux" and not loading.keeps_processes() and not _uses_openmp()


def _uses_openmp() -> bool:
    """Say whether Numba's parallel loops have started OpenMP, which ends any forked process."""
    try:
        return bool(numba.threading_layer() == "omp")
    except ValueError:  # No such loop has run.
        return False


class Worker:
    """A worker calls `function` in a forked process, which lasts from call to call.

    Unless `forks`, that is a plain call. Arguments and results must be fit for pickling.
    """

    def __init__(self, function: Callable[..., Any], forks: bool) -> None:
        self._function = function
        self._may_fork = forks
        self._pid = 0
        self.activity = limits.Activity()

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: Any) -> None:
        self.stop()

    def call(self, *arguments: Any, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Call the function. Raise `Crash` if its process ends; the next call starts another."""
        if not self._pid and not (self._may_fork and can_fork()):
            return self._function(*arguments)
        self.activity.clear()
        if not self._pid:
            self._start()
        try:
            self._pipe.send(arguments)
            while not self._pipe.poll(POLL_SECONDS):
                if psutil.Process(self._pid).status() == psutil.STATUS_ZOMBIE:
                    raise EOFError  # a process of its own making may still hold the pipe
                self.activity.kill_if_late()
                meanwhile()
            result, error = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise Crash(self.stop(), self.activity.was_late) from None
        if error is not None:
            raise error
        return result

    def stop(self) -> int | None:
        """End the process and all that it started, and return its exit code."""
        if not self._pid:
            return None
        pid = self._pid
        self._pid = 0
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._pipe.close()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def _start(self) -> None:
        self._pipe, other_end = multiprocessing.Pipe()
        _flush()
        # Python warns of a fork beside other threads. Ours are idle, or only draw the progress.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if not self._pid:
            self._pipe.close()
            self._serve(other_end)
        other_end.close()

    def _serve(self, pipe: Any) -> NoReturn:
        try:
            ctypes.CDLL(None).prctl(SET_PARENT_DEATH_SIGNAL, limits.SIGKILL)
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
            limits.publish_deadlines(self.activity)
            while True:
                arguments = pipe.recv()
                reply: tuple[Any, BaseException | None]
                try:
                    reply = self._function(*arguments), None
                except BaseException as error:
                    reply = None, error
                _flush()
                pipe.send(reply)
        finally:
            os._exit(1)


def isolated(runs_a_plugin: bool, function: Callable[..., T], *arguments: Any) -> T:
    """Call the function, in a process of its own if it runs the code of a plug-in."""
    with Worker(lambda: function(*arguments), forks=runs_a_plugin) as worker:
        return worker.call()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _forget_dasks_threads() -> None:
    """A fork copies Dask's pool but not its threads, so work given to it would wait for ever."""
    if threaded := sys.modules.get("dask.threaded"):
        vars(threaded)["default_pool"] = None


def _forget_the_fork_server() -> None:
    """A process pool would wait for the parent's server, which is not this process's child."""
    if forkserver := sys.modules.get("multiprocessing.forkserver"):
        vars(forkserver)["_forkserver"].__init__()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_fork_server)
    os.register_at_fork(after_in_child=_forget_dasks_threads)
