"""An .m file as a solver, run by GNU Octave. `serve.m` is the other end.

Data pass through files. Octave's output, chatter included, is only searched for the token that
ends each reply.
"""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from mtensor import ownership
from mtensor.errors import InputError
from mtensor.suite.contest.isolation import SET_PARENT_DEATH_SIGNAL, Crash
from mtensor.suite.contest.limits import OutOfTime
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.contest.solvers.answers import Answer, Answering, Question
from mtensor.suite.contest.subject import Subject
from mtensor.suite.experiment import imported, own_solvers
from mtensor.suite.experiment.cells import Cell

# For Octave to start, and to load the tensor.
_START_SECONDS = 300
_KEPT_OUTPUT = 4096
_FLAGS = ("--norc", "--quiet", "--no-history", "--no-window-system")


def answering(cell: Cell, subject: Subject, question: Question) -> Answering:
    """The solvers of one folder share a process. Two folders may have helpers of one name."""
    file = Path(cell.variant.source["octave"]).resolve()
    session = subject.shared(file.parent, lambda: _Session(file.parent, question, subject.scratch))
    limits = {"tol": question.tol, "max_iter": float(question.max_iter)}
    options = matlab_data.options(cell.variant.params)
    request = session.store({"name": file.stem, "options": options or None, **limits})
    session.start()
    return Answering(lambda: session.solve(request, cell.rule.time_limit), session.start)


class _Session:
    """One Octave process with one tensor. A forked process may go on with it."""

    def __init__(self, home: Path, question: Question, scratch: Path | None) -> None:
        self._home, self._question, self._token = home, question, os.urandom(8).hex()
        self._cleanup, place = contextlib.ExitStack(), Path(scratch or tempfile.gettempdir())
        self._folder = self._cleanup.enter_context(ownership.temporary(place.resolve() / "octave"))
        self._folder.mkdir(0o700)
        (self._folder / "reply").touch()
        self._process: subprocess.Popen[bytes] | None = None
        self._columns: dict[str, Any] = {}

    def store(self, content: dict[str, Any], name: str | None = None) -> str:
        import scipy.io

        name = name or f"request{os.urandom(6).hex()}"
        given = {key: value for key, value in content.items() if value is not None}
        scipy.io.savemat(
            self._folder / f"{name}.mat", given, oned_as="column", long_field_names=True
        )
        return name

    def start(self) -> None:
        """Unless it is running."""
        with contextlib.suppress(psutil.Error):
            if self._process and psutil.Process(self._process.pid).status() != psutil.STATUS_ZOMBIE:
                return
        self._stop()
        self.store(matlab_data.variables(self._question), "system")
        program = Path(own_solvers.octave_program())
        variables = os.environ | {"MTENSOR_FOLDER": str(self._folder), "MTENSOR_TOKEN": self._token}
        if (program.parents[1] / "conda-meta").is_dir():
            # conda's Octave finds its functions only if its environment was activated.
            variables.setdefault("OCTAVE_HOME", str(program.parents[1]))
        self._process = subprocess.Popen(
            [program, *_FLAGS, Path(__file__).with_name("serve.m")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            cwd=self._home,
            env=variables,
            start_new_session=True,
            preexec_fn=_ending_with_its_parent(),
        )
        self._await_reply(_START_SECONDS)
        ready = imported.read(self._folder / "ready.mat", ("language", "read_seconds"))
        language, seconds = imported.text(ready["language"]), ready["read_seconds"].item()
        self._columns = {"language": language, "unit_s": seconds}

    def solve(self, request: str, limit: float | None) -> Answer:
        assert self._process is not None and self._process.stdin is not None
        started = time.perf_counter()
        with contextlib.suppress(BrokenPipeError):  # its output will say why
            self._process.stdin.write(f"{request}\n".encode())
        has_printed = self._await_reply(limit)
        taken = time.perf_counter() - started
        reply = (self._folder / "reply").read_bytes()
        letters, count = map(int, np.frombuffer(reply, count=2))
        if letters:
            raise InputError(f"Octave: {reply[16 : 16 + letters].decode(errors='replace')}")
        numbers = np.frombuffer(reply, count=count, offset=16)
        seconds, is_complex, dimensions, counts = numbers[0], *numbers[1:4].astype(int)
        shape, iterations, x = np.split(numbers[4:], [dimensions, dimensions + counts])
        x = x.reshape(shape.astype(int), order="F").astype(complex if is_complex else float)
        columns = self._columns | ({"printed": True} if has_printed else {})
        return Answer(x, iterations, min(float(seconds), taken), columns)

    def _await_reply(self, limit: float | None) -> bool:
        """Whether anything else was printed. If no reply comes, the process is ended."""
        assert self._process is not None and self._process.stdout is not None
        pipe, ending, output = self._process.stdout, self._token.encode(), b""
        deadline = time.monotonic() + (limit or _START_SECONDS * 1e5)
        try:
            while ending not in output:
                left = deadline - time.monotonic()
                if left <= 0 or (os.name == "posix" and not select.select([pipe], [], [], left)[0]):
                    raise OutOfTime
                if not (part := pipe.read(1 << 16)):
                    raise self._crash(output)
                output = output[-_KEPT_OUTPUT:] + part
        except BaseException:
            self._stop()
            raise
        return output != ending

    def _crash(self, output: bytes) -> Crash:
        crash, last = Crash(self._stop()), output.decode(errors="replace").strip().splitlines()[-1:]
        detail = crash.record.get("detail", "").replace("its process", "Octave")
        crash.record["detail"] = "; its last words: ".join(
            [detail, *(line[-200:] for line in last)]
        )
        return crash

    def _stop(self) -> int | None:
        """End it, and all that it has started. Returns its exit code."""
        process, self._process = self._process, None
        if process is None:
            return None
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
        with process:
            return process.wait()

    def close(self) -> None:
        self._stop()
        self._cleanup.close()


def _ending_with_its_parent() -> Any:
    """So that a solver which hangs does not outlive a run that is killed."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
