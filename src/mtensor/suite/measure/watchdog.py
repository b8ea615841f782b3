"""End a process when its parent is killed, so that no orphan runs beside the next timing."""

import contextlib
import os
import threading
import time

import psutil

_SHELLS = ("sh", "bash", "dash", "zsh")


def die_with_parent() -> None:
    """Watch the first ancestor that is not a shell, and kill our children on the way out."""
    ancestors = [p for p in psutil.Process().parents() if p.name() not in _SHELLS]
    if ancestors:
        threading.Thread(target=_watch, args=ancestors[:1], daemon=True).start()


def kill_children() -> None:
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()


def _watch(parent: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    kill_children()
    os._exit(1)
