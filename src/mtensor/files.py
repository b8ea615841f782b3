"""Write files so that they appear whole or not at all."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mtensor import ownership


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Yield a binary file that takes the name `path` only once it is complete and on disk."""
    target = Path(os.path.realpath(path))
    with errors_naming(path), ownership.temporary(target) as partial:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)


@contextmanager
def errors_naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Give an `OSError` the name by which the user knows the output, not a temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with whole_file(path) as file:
        file.write(text.encode(errors="replace"))


def write_csv(path: str | os.PathLike[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write the rows. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    rows = [{key: _inert(value) for key, value in row.items()} for row in rows]
    buffer = io.StringIO()
    columns = list({key: None for row in rows for key in row})
    writer = csv.DictWriter(buffer, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, buffer.getvalue())


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    is_a_formula = value.lstrip().startswith(tuple("=+-@'")) or value.startswith(("\t", "\r"))
    return "'" + value if is_a_formula else value
