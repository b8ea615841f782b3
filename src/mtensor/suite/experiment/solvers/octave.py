"""Describe an .m file as a solver. GNU Octave runs it here, or the exported driver elsewhere."""

import functools
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.suite.experiment import imported
from mtensor.suite.experiment.cells import Instance, Source, Variant
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.solvers.base import ChangePath, Entry, OwnSolver
from mtensor.suite.experiment.solvers.results import ImportedResults
from mtensor.validation import choice

# Without the key inputs, a solver gets these.
USUAL_INPUTS = ("A", "b", "x0", "tol", "max_iter", "options")
INPUTS = (*USUAL_INPUTS, "order", "n")
OUTPUTS = ("x", "iterations", "history")
_TENSOR_FORMS = ("array", "unfolded", "toolbox")
_KEYS = ("file", "inputs", "outputs", "path", "tensor")
_MATLAB_NAME = re.compile(r"[A-Za-z]\w{0,62}", re.A)
_NO_OCTAVE = (
    "GNU Octave was not found. Install it, as with `apt install octave`, `brew install octave` or "
    "`conda install -c conda-forge octave`, or set the variable OCTAVE to its program. For MATLAB, "
    "write a folder with `mtensor compare --export FOLDER`, call run_instances there, and then add "
    "{results: FOLDER} to the methods"
)


def octave_program() -> str | None:
    """Return the path of Octave, or None if it is not installed."""
    names = [os.environ["OCTAVE"]] if os.environ.get("OCTAVE") else ["octave-cli", "octave"]
    return next(filter(None, map(shutil.which, names)), None)


class OctaveFile(OwnSolver):
    """An .m file is given by its name, or by a mapping that also says how it is called."""

    key = "octave"
    ending = ".m"
    is_matlab_code = True
    keeps_a_process = True

    @classmethod
    def sources(cls, entry: Entry, plugins: Plugins) -> Iterator[tuple[str, Source]]:
        _refuse_keys_beside_the_mapping(entry)
        call = _checked_call(entry[cls.key])
        file = call.pop("file")
        yield _function_name(Path(file)), {cls.key: file, **call}

    @classmethod
    def with_paths(cls, entry: Entry, change: ChangePath) -> Entry:
        given = entry[cls.key]
        if isinstance(given, str):
            return entry | {cls.key: change(given, "code")}
        changed = given | {"file": change(given["file"], "code")}
        if "path" in given:
            changed["path"] = [change(folder, "folder") for folder in _listed(given["path"])]
        return entry | {cls.key: changed}

    @classmethod
    def is_replaced(cls, entry: Entry, entries: Sequence[Any]) -> bool:
        """Without Octave, the results that the exported driver got from this file stand for it."""
        if octave_program() is not None:
            return False
        given = entry[cls.key]
        function = Path(given if isinstance(given, str) else given["file"]).stem
        for other in entries:
            if isinstance(other, dict) and ImportedResults.key in other:
                folder = Path(other[ImportedResults.key])
                imported.read_again(folder)
                if function in (result.function for result in imported.current(folder).values()):
                    return True
        return False

    @classmethod
    def name_suffix(cls, language: str) -> str:
        return "Octave"

    @property
    def file(self) -> Path:
        return Path(self.variant.source[self.key]).resolve()

    @property
    def inputs(self) -> list[str] | None:
        """These are the entry's inputs. Without them, it gets as many usual ones as it takes."""
        return self.variant.source.get("inputs")

    @property
    def outputs(self) -> list[str] | None:
        """These are the entry's outputs. Without them, x comes first and a count may follow."""
        return self.variant.source.get("outputs")

    @property
    def search_path(self) -> list[Path]:
        return [Path(name).expanduser().resolve() for name in self.variant.source.get("path", ())]

    @property
    def tensor_form(self) -> str:
        return self.variant.source.get("tensor", _TENSOR_FORMS[0])

    def checked(self) -> Variant:
        if self.defaults and self.inputs is not None and "options" not in self.inputs:
            option = next(iter(self.defaults))
            raise InputError(f"it has the option {option}, so its inputs must include options")
        return super().checked()

    def check_values(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not _MATLAB_NAME.fullmatch(str(name)) or isinstance(value, dict | None):
                raise InputError(f"the option {name} = {value!r} cannot be a field of a struct")

    def obstacle(self) -> str | None:
        if octave_program() is None:
            return _NO_OCTAVE
        for folder in self.search_path:
            if not folder.is_dir():
                return f"the folder {folder.name} of its path was not found at {folder}"
        return None

    def files(self, instance: Instance) -> list[Path]:
        return [self.file]

    def program_version(self) -> str:
        program = octave_program()
        return "" if program is None else _version_of(program, Path(program).stat().st_mtime_ns)


@functools.cache
def _version_of(program: str, date: int) -> str:
    output = subprocess.run([program, "--version"], stdin=subprocess.DEVNULL, capture_output=True)
    return output.stdout.decode(errors="replace").partition("\n")[0]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _checked_call(given: Any) -> dict[str, Any]:
    """Return the mapping under the key octave, with lists where it may have single words."""
    if isinstance(given, str):
        return {"file": given}
    call = {choice(key, "key under octave", _KEYS): value for key, value in given.items()}
    for key in call.keys() & {"inputs", "outputs", "path"}:
        call[key] = _listed(call[key])
    if "tensor" in call:
        choice(call["tensor"], "form of the tensor", _TENSOR_FORMS)
    for name in call.get("inputs", ()):
        choice(name, "input", INPUTS)
    if "outputs" in call:
        # MATLAB's ~ for an unused output is YAML's null.
        call["outputs"] = [name or "~" for name in call["outputs"]]
        if "x" not in call["outputs"]:
            raise InputError("its outputs must include x, whatever the file calls the solution")
        for name in OUTPUTS:
            if call["outputs"].count(name) > 1:
                raise InputError(f"its outputs have {name} twice")
    return call


def _refuse_keys_beside_the_mapping(entry: Entry) -> None:
    """Refuse inputs and outputs where they would be options, with a run for each word."""
    for key, telling_word in (("inputs", "A"), ("outputs", "x")):
        if isinstance(entry.get(key), list) and telling_word in entry[key]:
            raise InputError(
                f"{key} belongs under octave, as in {{octave: {{file: mine.m, {key}: [...]}}}}; "
                "an option of that name goes under params"
            )


def _function_name(file: Path) -> str:
    if not file.is_file():
        raise InputError(f"{file} was not found; it was sought at {file.resolve()}")
    if file.suffix != ".m" or not _MATLAB_NAME.fullmatch(file.stem):
        raise InputError(f"{file.name} must be a function's name and .m, or Octave cannot call it")
    return file.stem
