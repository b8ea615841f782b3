"""The files that the exported driver has written elsewhere."""

import functools
from pathlib import Path
from typing import Any

from mtensor.errors import InputError

_LABELS = ("solver", "title", "rule")


def files(folder: Path) -> list[Path]:
    return sorted(folder.glob("result-*.mat"))


def index(folder: Path) -> dict[tuple[str, str], Path]:
    """By the name of the solver and the title of the instance."""
    if not (found := files(folder)):
        raise InputError(
            f"{folder} holds no results. Write it with `mtensor compare --export`, and then call "
            "run_instances there, in MATLAB or Octave"
        )
    return {labels(path)[:2]: path for path in found}  # type: ignore[misc]


def labels(path: Path) -> tuple[str, ...]:
    """Its solver, its instance's title, and its stopping rule."""
    return _labels(path.resolve(), path.stat().st_mtime_ns)


@functools.cache
def _labels(path: Path, version: int) -> tuple[str, ...]:
    content = read(path, _LABELS)
    return tuple(text(content[name]) for name in _LABELS)


def read(path: Path, names: tuple[str, ...]) -> dict[str, Any]:
    import scipy.io

    try:
        content = scipy.io.loadmat(path, variable_names=names, spmatrix=False)
    except Exception as error:
        # SciPy has many ways to fail on a damaged file.
        raise InputError(f"{path} cannot be read ({type(error).__name__}: {error})") from None
    if missing := [name for name in names if name not in content]:
        raise InputError(f"{path} is not from run_instances, as it has no {missing[0]}")
    return content


def text(array: Any) -> str:
    return "".join(map(str, array.ravel().tolist()))


def in_ascii(title: str) -> str:
    """MATLAB, Octave and SciPy disagree on how other letters are saved."""
    return title.encode("ascii", "backslashreplace").decode()


def rule_text(criterion: str, tol: float, max_iter: int) -> str:
    return f"criterion {criterion}, tol {tol:g}, max_iter {max_iter}"
