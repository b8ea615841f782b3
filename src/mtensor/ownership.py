"""We delete or replace only what we can show that we wrote, and this module decides that.

Anything else is left, or refused before the work begins. The one exception is a single file that
the user names as the output. There are three ways to show it: a `Record` of checksums, a
signature in the content, which the caller tests, and the name of a `temporary` path.
"""

import errno
import hashlib
import json
import os
import platform
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mtensor.errors import InputError

IsOurs = Callable[[Path], bool]

_TEMPORARY = re.compile(r"\..*\.mtensor-(?P<host>[0-9a-f]{8})-(?P<pid>\d+)-[0-9a-f]{8}\.partial")
# We cannot ask whether a writer on another machine lives. None takes a day for one file.
_ABANDONED_SECONDS = 24 * 3600
# While this file exists in a temporary folder, a change is half made.
_JOURNAL = "journal.json"
_in_use: set[str] = set()


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class Record:
    """A folder's record holds the checksum of each file that we wrote into it."""

    NAME = ".mtensor-files"

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.checksums: dict[str, str] = {}
        self.exists = False
        with suppress(OSError, ValueError, LookupError, TypeError):
            self.checksums = dict(json.loads((folder / self.NAME).read_bytes())["mtensor wrote"])
            self.exists = True

    def names(self) -> set[str]:
        """Return the names of the folder's own entries that are on record."""
        return {name.partition("/")[0] for name in self.checksums}

    def has(self, path: Path) -> bool:
        """Say whether the path is as we wrote it. A subfolder is if all its files are."""
        name = path.relative_to(self._folder).as_posix()
        if name == self.NAME:
            return self.exists
        if path.is_dir():
            return name in self.names() and all(owns(file, self.has) for file in _files_in(path))
        return name in self.checksums and self.checksums[name] == checksum(path.read_bytes())

    def strays_in(self, subfolder: Path) -> list[Path]:
        """Return the files in a subfolder that are not on record."""
        files = _files_in(subfolder) if subfolder.is_dir() else []
        return [f for f in files if f.relative_to(self._folder).as_posix() not in self.checksums]

    def has_all_but_strays(self, subfolder: Path) -> bool:
        """Say whether those of its files that are on record are as we wrote them."""
        recorded = set(_files_in(subfolder)) - set(self.strays_in(subfolder))
        return all(owns(file, self.has) for file in recorded)

    @classmethod
    def write(cls, folder: Path, kept: Iterable[Path] = (), strays: Sequence[Path] = ()) -> None:
        """Record the entries of a new `folder`, and the `kept` ones that it will be joined to."""
        checksums = {
            file.relative_to(entry.parent).as_posix(): checksum(file.read_bytes())
            for entry in (*kept, *folder.iterdir())
            for file in _files_in(entry)
            if file not in strays
        }
        text = json.dumps({"mtensor wrote": checksums}, indent=0, sort_keys=True)
        (folder / cls.NAME).write_text(text + "\n", encoding="utf-8")


def _files_in(path: Path) -> list[Path]:
    """Return the file, or those in the folder, less what Python compiles for a plug-in."""
    if not path.is_dir():
        return [path]
    inside = (file for file in path.rglob("*") if file.is_symlink() or not file.is_dir())
    return [file for file in inside if not file.match("__pycache__/*.pyc")]


def owns(path: Path, is_ours: IsOurs) -> bool:
    """Say whether the path is ours. A link never is, and neither is what cannot be read."""
    try:
        return path.exists() and not path.is_symlink() and is_ours(path)
    except OSError:
        return False


def require(paths: Iterable[Path], is_ours: IsOurs) -> None:
    """Refuse if writing to these paths would destroy something."""
    for path in paths:
        if os.path.lexists(path) and not owns(path, is_ours):
            raise InputError(
                f"{path} would be replaced, but it is not as mtensor wrote it; move it away, or "
                "choose another place for the output"
            )


def remove(paths: Iterable[Path], is_ours: IsOurs) -> None:
    """Delete those of the paths that are ours."""
    # All are tested first, as the test of one may read another.
    ours = [path for path in paths if owns(path, is_ours)]
    for path in ours:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


@contextmanager
def temporary(target: Path) -> Iterator[Path]:
    """Yield a free hidden name beside `target`. Whatever has that name at the end is removed."""
    tidy(target.parent, target.name)
    writer = f"mtensor-{_host()}-{os.getpid()}-{os.urandom(4).hex()}"
    path = target.with_name(f".{target.name[:50]}.{writer}.partial")
    _in_use.add(path.name)
    try:
        yield path
    finally:
        _in_use.remove(path.name)
        with suppress(OSError):  # the next `tidy` tries again
            _discard(path)


def tidy(folder: Path, target: str | None = None) -> None:
    """Remove what killed writers have left in a folder, and undo a change that one had begun.

    Up to release 0.2.0 a temporary name held only its `target` and a random number.
    """
    former = re.compile(rf"\.{re.escape((target or '')[:100])}\.[0-9a-f]{{8}}\.partial")
    with suppress(OSError):
        for path in list(folder.glob(".*.partial")):
            with suppress(OSError, ValueError, LookupError):  # it may be another user's
                writer = _TEMPORARY.fullmatch(path.name)
                if writer and writer["host"] == _host():
                    is_abandoned = not _is_at_work(int(writer["pid"]), path.name)
                else:
                    is_old = time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
                    is_abandoned = is_old and bool(writer or former.fullmatch(path.name))
                if is_abandoned:
                    _discard(path, within=folder.resolve())


def _host() -> str:
    return checksum(platform.node().encode(errors="replace"))[:8]


def _is_at_work(pid: int, name: str) -> bool:
    import psutil

    if pid == os.getpid():
        return name in _in_use
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


@contextmanager
def changing(
    folder: Path, is_ours: IsOurs, outdated: Iterable[Path] = (), parts: Sequence[str] = (".",)
) -> Iterator[Path]:
    """Yield an empty folder, whose entries then enter `folder` all together or not at all.

    What is `outdated` leaves in the same change, as far as it is ours. `parts` are the subfolders
    whose entries change, if not those of the folder itself.
    """
    with temporary(folder / "new") as work:
        new = work / "new"
        old = work / "old"
        for part in parts:
            for place in (folder, new, old):
                (place / part).mkdir(parents=True, exist_ok=True)
        yield new
        entering = [path.relative_to(new) for part in parts for path in (new / part).iterdir()]
        require((folder / name for name in entering), is_ours)
        leaving = {path.relative_to(folder) for path in outdated if owns(path, is_ours)}
        leaving |= {name for name in entering if (folder / name).exists()}
        journal = {
            "entering": {str(name): (new / name).stat().st_mtime_ns for name in entering},
            "leaving": list(map(str, leaving)),
        }
        (work / "draft").write_text(json.dumps(journal), encoding="utf-8")
        (work / "draft").replace(work / _JOURNAL)
        for name in sorted(leaving):
            _move(folder / name, old / name)
        for name in sorted(entering):
            _move(new / name, folder / name)
        (work / _JOURNAL).unlink()


def _move(source: Path, target: Path) -> None:
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)  # a part of the folder is a link to another disk


def _discard(path: Path, within: Path | None = None) -> None:
    if path.is_dir() and not path.is_symlink():
        if (path / _JOURNAL).exists():
            _undo(path, within)
        shutil.rmtree(path)
    elif path.is_file() and not path.is_symlink():
        path.chmod(0o600)  # Windows deletes no read-only file
        path.unlink()


def _undo(work: Path, within: Path | None) -> None:
    """Take back each move of `changing`. It may itself be stopped, and begun again.

    A journal that was found may have come with the folder, and so moves nothing outside `within`.
    """
    folder = work.parent
    new = work / "new"
    old = work / "old"
    journal = json.loads((work / _JOURNAL).read_bytes())
    names = (*journal["entering"], *journal["leaving"])
    paths = ((place / name).resolve() for place in (folder, new, old) for name in names)
    if within and not all(path.is_relative_to(within) for path in paths):
        raise PermissionError(f"{work} leads out of its folder")
    for name, written in journal["entering"].items():
        has_entered = (folder / name).exists() and not (new / name).exists()
        if has_entered and (folder / name).stat().st_mtime_ns == written:
            _move(folder / name, new / name)
    for name in journal["leaving"]:
        if (old / name).exists() and not os.path.lexists(folder / name):
            _move(old / name, folder / name)
    (work / _JOURNAL).unlink()
