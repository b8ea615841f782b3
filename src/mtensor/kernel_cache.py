"""Keep the machine code of kernels on disk, under a hash of all that it was made from.

Numba's own cache looks only at the date of a kernel's file, so an edit to a helper in another
file leaves the old machine code running. It also keeps an index apart from the data, which a full
disk or a second process can put out of step. Here each compiled signature is one file that names
its own contents and carries a checksum. Whatever does not match is compiled again.

This rests on private parts of Numba. If they move, kernels are compiled in every process.
"""

import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

from mtensor import ownership
from mtensor.compiler_events import notice
from mtensor.files import whole_file

# Numba's settings that change the machine code, beside the processor that it is made for.
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def attach(dispatcher: Any) -> None:
    """Give a Numba function this cache, in place of the one that keeps nothing."""
    with suppress(AttributeError, TypeError):
        # As a subclass, it answers any call that a later Numba adds as an empty cache would.
        base: Any = type(dispatcher._cache)
        cache_type = _with_base(base)
        dispatcher._cache = cache_type(dispatcher)


@functools.cache
def _with_base(empty_cache: type) -> type:
    return type("KernelCache", (_KernelCache, empty_cache), {})


class _KernelCache:
    """Numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        function = dispatcher.py_func
        self._source_folder = Path(function.__code__.co_filename).parent
        module = function.__module__.rpartition(".")[2]
        self._prefix = f"{module}.{function.__name__}.{sys.implementation.cache_tag}."

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            if (compiled := self._load(*arguments, **options)) is not None:
                return compiled
        notice.give()
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **options)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders(self._source_folder):
            if (payload := _verified(folder / name)) is not None:
                compiled = CompileResult._rebuild(context, *pickle.loads(payload))
                _log(f"data loaded from {folder / name}")
                return compiled
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name = self._file_name(signature, compiled.codegen)
        payload = dumps(compiled._reduce())
        for folder in _folders(self._source_folder):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with whole_file(folder / name) as file:
                    file.write(_checksum(name, payload) + payload)
                _log(f"data saved to {folder / name}")
                self._remove_older_code(folder)
                return

    @functools.cached_property
    def _code_hash(self) -> str:
        return _digest(list(_described(self._dispatcher, set())))

    def _file_name(self, signature: Any, generator: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        types = [_type_name(argument) for argument in getattr(signature, "args", signature)]
        variant = _digest([types, generator.magic_tuple(), versions, settings])
        return f"{self._prefix}{self._code_hash}.{variant}.nbc"

    def _remove_older_code(self, folder: Path) -> None:
        current = self._prefix + self._code_hash
        older = [p for p in folder.glob(f"{self._prefix}*.nbc") if not p.name.startswith(current)]
        ownership.remove(older, lambda path: _verified(path) is not None)


def _folders(source_folder: Path) -> list[Path]:
    """Return where the files may lie: the user's choice, or beside the source, or at home."""
    name = f"{source_folder.name}_{_digest(str(source_folder))}"
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        return [Path(chosen) / name]
    folders = [source_folder / "__pycache__"]
    with suppress(RuntimeError):  # a user with no home
        home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
        folders.append(home / "mtensor" / name)
    return folders


def _verified(path: Path) -> bytes | None:
    """Return a file's machine code, or None if it cannot be read or fails its checksum."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum = stored[:_CHECKSUM_BYTES]
    payload = stored[_CHECKSUM_BYTES:]
    return payload if checksum == _checksum(path.name, payload) else None


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    """Yield all that the compiler takes from a value: a kernel's flags, code and globals.

    The code is that in memory, since the file may have changed after it was imported.
    """
    function = getattr(value, "py_func", value)
    if isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | str | tuple | np.generic | None):
        yield repr(value)
    elif not inspect.isfunction(function):
        yield repr((getattr(value, "__name__", ""), getattr(value, "_fields", ())))
    elif id(function) not in seen:
        seen.add(id(function))
        for option, setting in sorted(getattr(value, "targetoptions", {}).items()):
            yield option
            yield from _described(setting, seen)
        yield repr(function.__defaults__)
        for cell in function.__closure__ or ():
            yield from _described(cell.cell_contents, seen)
        yield from _described_code(function.__code__, function.__globals__, seen)


def _described_code(code: CodeType, namespace: dict[str, Any], seen: set[int]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_varnames, code.co_argcount))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _described_code(constant, namespace, seen)
        else:
            yield from _described(constant, seen)
    for name in filter(namespace.__contains__, code.co_names):
        value = namespace[name]
        yield from _described(value, seen)
        # Of a module, the code may use any attribute that it names. NumPy has its version.
        if isinstance(value, ModuleType) and value is not np:
            for attribute in filter(vars(value).__contains__, code.co_names):
                yield from _described(vars(value)[attribute], seen)


def _type_name(argument: Any) -> str:
    """Return Numba's name for a type, with the fields of a named tuple, which that lacks."""
    members = [_type_name(member) for member in getattr(argument, "types", ())]
    return repr((str(argument), getattr(argument, "fields", ()), members))


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:20]


def _log(message: str) -> None:
    if getattr(numba.config, "DEBUG_CACHE", False):
        print(f"[cache] {message}")
