"""Run asv in a folder of its own, apart from the user's home and repository."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.suite.contest.isolation import POLL_SECONDS
from mtensor.suite.experiment.cells import slug

# Forking saves each benchmark the seconds of importing; it is not safe on macOS.
LAUNCH = ("--launch-method", "forkserver" if sys.platform == "linux" else "spawn")
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def thread_environment(threads: int) -> dict[str, str]:
    """Return the variables that set the number of threads. Their other settings stay as usual."""
    return {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}


def stub_repository(folder: Path) -> str:
    """Make the repository that asv needs, with one empty commit, and return that commit."""
    folder.mkdir(parents=True, exist_ok=True)
    clean = {k: v for k, v in os.environ.items() if not k.startswith("GIT_")}
    clean |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    for role in ("AUTHOR", "COMMITTER"):
        clean |= {f"GIT_{role}_NAME": "mtensor", f"GIT_{role}_EMAIL": ""}
    commands = [["rev-parse", "HEAD"]]
    if not (folder / ".git").exists():
        commands[:0] = [["init", "-q"], ["commit", "-q", "--allow-empty", "-m", "No git history"]]
    for command in commands:
        try:
            done = subprocess.run(["git", *command], cwd=folder, env=clean, capture_output=True)
        except FileNotFoundError:
            raise InputError("asv needs git, which is not installed") from None
        if done.returncode:
            raise OSError(f"git {command[0]} failed: {done.stderr.decode(errors='replace')}")
    return done.stdout.decode().strip()


def machine_name(cpu: str, threads: int) -> str:
    """Timings from another CPU or thread count get a curve of their own."""
    return slug(f"{cpu} {threads} threads")


def write_machine(home: Path, name: str) -> None:
    """Without this file asv asks questions, and fails where there is no terminal."""
    home.mkdir(parents=True, exist_ok=True)
    write_text(home / ".asv-machine.json", json.dumps({name: {"machine": name}, "version": 1}))


def write_config(folder: Path, **settings: Any) -> None:
    base = {
        "version": 1,
        "project": "mtensor",
        "branches": ["HEAD"],
        "environment_type": "existing",
    }
    write_text(folder / "asv.conf.json", json.dumps(base | settings))


def asv(
    folder: Path,
    arguments: list[str],
    variables: dict[str, str],
    meanwhile: Callable[[], None] = lambda: None,
) -> tuple[int, str]:
    """Run asv with the config in `folder`, and return its exit code and its output."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("GIT_DIR", "GIT_INDEX_FILE")}
    # A changed HOME would hide packages that pip installed with --user.
    inherited.setdefault("PYTHONUSERBASE", str(Path.home() / ".local"))
    # The fork server's socket lies in TMPDIR, and its whole path may have about 100 bytes.
    if len(os.fsencode(tempfile.gettempdir())) > 60:
        inherited["TMPDIR"] = "/tmp"
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "asv", *arguments],
            cwd=folder,
            env=inherited | variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        try:
            while process.poll() is None:
                time.sleep(POLL_SECONDS)
                meanwhile()
        finally:
            process.kill()
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")


def publish(folder: Path, variables: dict[str, str]) -> None:
    code, log = asv(folder, ["publish"], variables)
    if code:
        raise InputError(f"asv publish failed:\n{log}")
