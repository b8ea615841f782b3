"""Report an error in users' code by a line that says where, and a traceback fit to send on."""

import functools
import re
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import mtensor
from mtensor.errors import InputError

# A foreign message is cut to this length, since it goes into a table's note.
SHOWN_CHARACTERS = 300
_LIBRARY_FOLDERS = (
    Path(mtensor.__file__).resolve().parent,
    Path(sysconfig.get_path("stdlib")).resolve(),
)
# An error keeps its `Trace` under this name, since pickling it drops the traceback.
_ATTRIBUTE = "mtensor_trace"


class Trace(NamedTuple):
    """Both texts are empty if no user's code took part in the error."""

    place: str = ""
    traceback: str = ""


@functools.cache
def is_users(file: str) -> bool:
    """Say whether a file is neither Python's, nor mtensor's, nor that of an installed package."""
    if not file or file.startswith("<"):
        return False
    path = Path(file).resolve()
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        return False
    return not any(path.is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def with_trace(error: BaseException, trace: Trace) -> BaseException:
    vars(error)[_ATTRIBUTE] = trace
    return error


def trace_of(error: BaseException) -> Trace:
    """Return the innermost line of a user's file, and the traceback without any folder's path."""
    if _ATTRIBUTE in vars(error):
        return vars(error)[_ATTRIBUTE]
    if not (place := _place(error)):
        return Trace()
    text = "".join(traceback.format_exception(error))
    return Trace(place, re.sub(r'File "(.*)", line', _shortened, text))


def _place(error: BaseException | None) -> str:
    while error is not None:
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            # A compiled library names its source file, which is not at hand.
            if is_users(frame.filename) and frame.line:
                return f"{Path(frame.filename).name}, line {frame.lineno}"
        error = error.__cause__
    return ""


def _shortened(match: re.Match[str]) -> str:
    path = Path(match[1])
    name = path.name if is_users(match[1]) else "/".join(path.parts[-2:])
    return f'File "{name}", line'


def describe(error: BaseException) -> str:
    """Return one line on an error, with its place in the user's code."""
    text = " ".join(str(error).split())
    if not isinstance(error, InputError):
        text = f"{type(error).__name__}: {text[:SHOWN_CHARACTERS]}".removesuffix(": ")
    place = trace_of(error).place
    return f"{text} ({place})" if place and place not in text else text


@contextmanager
def as_input_error(what: str, but: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turn any failure of a user's code into an `InputError` that names `what` and the line."""
    try:
        yield
    except but:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {describe(error)}") from error
