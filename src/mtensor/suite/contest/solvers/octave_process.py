"""Keep one Octave process with one instance. `mtensor_serve.m` is the other end.

Data pass through files. Octave's output, chatter included, is only searched for the token that
ends each reply.
"""

import contextlib
import ctypes
import io
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.suite.contest.isolation import SET_PARENT_DEATH_SIGNAL, Crash
from mtensor.suite.contest.limits import SIGKILL, OutOfTime
from mtensor.suite.contest.solvers import matlab_data, matlab_replies, octave_watch
from mtensor.suite.contest.solvers.answers import Question
from mtensor.suite.experiment import imported, observation
from mtensor.suite.experiment.solvers.octave import octave_program

# Octave may take so long to start, and to load the tensor.
_START_SECONDS = 300
# So many bytes of its output are kept, for its last words.
_KEPT_OUTPUT = 4096
_FLAGS = ("--norc", "--quiet", "--no-history", "--no-window-system")
_SERVER = "mtensor_serve"
# These would wait for a person, so functions of their names take their places.
_WAITING_FUNCTIONS = ("keyboard", "input", "kbhit", "yes_or_no", "pause")
_REFUSAL = """function varargout = {name}(varargin)
if strcmp('{name}', 'pause') && nargin > 0
  builtin('pause', varargin{{:}});
else
  error('{name} waits for a key, and nobody is there to press one');
end
end
"""


class Reply(NamedTuple):
    variables: dict[str, Any]
    # The time from the request to the reply, by our own clock.
    seconds: float
    has_printed: bool


class OctaveProcess:
    """Octave works in the first of `folders`, and has the others on its path.

    A process that is forked from this one may go on with it.
    """

    def __init__(self, folders: Sequence[Path], question: Question, scratch: Path | None) -> None:
        self._users_folders = folders
        self._question = question
        self._token = os.urandom(8).hex()
        self._cleanup = contextlib.ExitStack()
        place = Path(scratch or tempfile.gettempdir()).resolve()
        self._folder = self._cleanup.enter_context(ownership.temporary(place / "octave"))
        self._folder.mkdir(0o700)
        self._write_programs()
        self._process: subprocess.Popen[bytes] | None = None
        self.language = ""
        self.read_seconds = 0.0

    def _write_programs(self) -> None:
        programs = {name: _REFUSAL.format(name=name) for name in _WAITING_FUNCTIONS}
        programs[_SERVER] = matlab_data.program(f"{_SERVER}.m")
        for name, text in programs.items():
            (self._folder / f"{name}.m").write_text(text, "ascii")
        (self._folder / "reply").touch()
        (self._folder / octave_watch.FOLDER).mkdir()
        for name, text in octave_watch.stand_ins().items():
            (self._folder / octave_watch.FOLDER / name).write_text(text, "ascii")

    def store(self, entry: matlab_data.Variables) -> str:
        """Keep an entry for Octave to read. Return the request by which it is called."""
        request = f"request{os.urandom(6).hex()}"
        matlab_data.save(self._folder / f"{request}.mat", entry)
        return request

    def start(self) -> None:
        """Start Octave, unless it is running."""
        with contextlib.suppress(psutil.Error):
            if self._process and psutil.Process(self._process.pid).status() != psutil.STATUS_ZOMBIE:
                return
        self._stop()
        if (program := octave_program()) is None:
            raise InputError("GNU Octave was not found")
        folders = [matlab_data.as_bytes(str(folder)) for folder in self._users_folders]
        settings = {"token": self._token, "folders": matlab_data.cells(folders)}
        matlab_data.save(
            self._folder / "posed.mat", matlab_data.instance(self._question) | settings
        )
        self._process = subprocess.Popen(
            [program, *_FLAGS, "--eval", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            cwd=self._folder,
            env=_environment(Path(program)),
            start_new_session=True,
            preexec_fn=_ending_with_its_parent(),
        )
        self._exchange(b"", _START_SECONDS)
        ready = imported.read(self._folder / "ready.mat", ("language", "read_seconds"))
        self.language = imported.text(ready["language"])
        self.read_seconds = float(np.median(ready["read_seconds"]))

    def call(self, request: str, limit: float | None) -> Reply:
        """Run the solver once. Octave is ended if that takes more than `limit` seconds."""
        started = time.perf_counter()
        line = f"{'watch' if observation.is_on() else 'time'} {request}\n"
        has_printed = self._exchange(line.encode(), limit)
        seconds = time.perf_counter() - started
        if observation.is_on():
            logs = self._folder / octave_watch.FOLDER
            observation.note(octave_watch.files_seen(logs, home=self._users_folders[0]))
        with (self._folder / "reply").open("rb") as file:
            length = int(np.frombuffer(file.read(8))[0])
            content = io.BytesIO(file.read(length))
        names = matlab_replies.VARIABLES + matlab_replies.LATER_VARIABLES
        return Reply(imported.read(content, names), seconds, has_printed)

    def _exchange(self, request: bytes, limit: float | None) -> bool:
        """Send a line, and wait for the token. Return whether anything else was printed."""
        process = self._process
        assert process is not None and process.stdin is not None and process.stdout is not None
        deadline = time.monotonic() + (limit or threading.TIMEOUT_MAX)
        # Windows cannot wait for a pipe with a limit. Ending the process ends the wait anywhere.
        alarm = threading.Timer(limit or threading.TIMEOUT_MAX, _kill, [process])
        token = self._token.encode()
        output = b""
        try:
            alarm.start()
            with contextlib.suppress(OSError):  # If it has ended, its output will say why.
                process.stdin.write(request)
            while token not in output:
                if not (part := process.stdout.read(1 << 16)):
                    raise OutOfTime if time.monotonic() >= deadline else self._crash(output)
                output = output[-_KEPT_OUTPUT:] + part
        except BaseException:
            self._stop()
            raise
        finally:
            alarm.cancel()
        return output != token

    def _crash(self, output: bytes) -> Crash:
        crash = Crash(self._stop())
        detail = crash.record.get("detail", "").replace("its process", "Octave")
        if lines := output.decode(errors="replace").strip().splitlines():
            detail += f"; its last words: {lines[-1][-200:]}"
        crash.record["detail"] = detail
        return crash

    def _stop(self) -> int | None:
        """End Octave, and all that it has started. Return its exit code."""
        process = self._process
        self._process = None
        if process is None:
            return None
        _kill(process)
        with process:
            return process.wait()

    def close(self) -> None:
        self._stop()
        self._cleanup.close()


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError, psutil.Error):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, SIGKILL)
            return
        for child in psutil.Process(process.pid).children(recursive=True):
            os.kill(child.pid, SIGKILL)
        os.kill(process.pid, SIGKILL)


def _environment(program: Path) -> dict[str, str]:
    variables = dict(os.environ)
    if (program.parents[1] / "conda-meta").is_dir():
        # conda's Octave finds its functions only if its environment was activated.
        variables.setdefault("OCTAVE_HOME", str(program.parents[1]))
    return variables


def _ending_with_its_parent() -> Any:
    """Return what keeps a solver that hangs from outliving a run that is killed."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(SET_PARENT_DEATH_SIGNAL, SIGKILL)
