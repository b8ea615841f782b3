"""Import Matplotlib, whatever backend the environment names. Our figures need none."""

import contextlib
import os
import sys

_VARIABLE = "MPLBACKEND"


def load() -> None:
    """Import it, and only then give it the user's backend, which it may refuse.

    A notebook names its backend to every command that it starts, even in another environment.
    """
    if "matplotlib" in sys.modules or not os.environ.get(_VARIABLE):
        return
    backend = os.environ.pop(_VARIABLE)
    try:
        import matplotlib
    finally:
        os.environ[_VARIABLE] = backend
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
