"""`mtensor.compare`, and what it returns."""

import functools
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor import extras
from mtensor.errors import InputError
from mtensor.gallery import Problem
from mtensor.methods import METHODS
from mtensor.suite.experiment import results, schema
from mtensor.suite.experiment.description import Description, describe
from mtensor.suite.measure import records, store
from mtensor.suite.measure.in_process import InProcess
from mtensor.suite.measure.store import Row
from mtensor.suite.render import folder as folders
from mtensor.suite.render import screen, tables
from mtensor.validation import choice, printable


class Comparison:
    """The result of `compare`. It prints as a table.

    Attributes
    ----------
    frame : pandas.DataFrame
        A row for each cell, as `load_results` gives it.
    notes : list of str
        A line for each thing that failed, was left out, or ran out of time.

    Examples
    --------
    >>> import mtensor
    >>> result = mtensor.compare([{"problem": "sine", "n": 20}], ["auto"], progress=False)
    >>> result.frame.it.tolist(), list(result.notes)
    ([2], [])
    """

    def __init__(self, description: Description, rows: list[Row]) -> None:
        self._description, self._rows = description, rows
        self.notes = screen.notes(rows)

    def __repr__(self) -> str:
        return "\n".join([screen.table(self._rows), *screen.tuned(self._rows)])

    @functools.cached_property
    def frame(self) -> Any:
        extras.require("the data frame", "pandas")
        from mtensor.suite.measure import frames

        # By way of its file, so that it is the same as a saved one in every type and digit.
        with tempfile.TemporaryDirectory() as folder:
            store.write_rows(Path(folder, store.CELLS), map(records.without_samples, self._rows))
            return frames.load(folder)

    def to_latex(self) -> str:
        """The table of results, and that of the tuned parameters if any. They need booktabs."""
        return tables.results(self._rows) + (tables.parameters(self._rows) or "")

    def plot(self, kind: str = "residual_vs_time") -> Any:
        """A Matplotlib figure.

        kind: "residual_vs_time" or "residual_vs_iterations"; with several sizes "time_vs_n";
            with several instances "profile_time" or "profile_passes".
        """
        extras.require("a figure", "matplotlib")
        from mtensor.suite.render.figures import Figures

        figures = Figures(self._rows, results.histories(self._rows))
        return figures.draw(choice(kind, "figure for these results", figures.captions()))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the CSV files, the experiment as it was run, the tables and the figures."""
        folder = Path(folder)
        check_folder(folder, self._description.inputs())
        results.write(folder, self._description, self._rows)
        folders.render(folder, self._rows, results.histories(self._rows))
        if need := extras.lacking("matplotlib"):
            print(f"The figure {need}", file=sys.stderr)


def check_folder(folder: Path, inputs: list[Path]) -> None:
    """Refuse one that cannot be written, or in which a file would be lost."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"the folder {existing} is not writable")
    has_results = (folder / store.CELLS).exists()
    for name in (store.CELLS, store.HISTORIES, store.AS_RUN):
        if not (path := folder / name).exists():
            continue
        if any(file.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is also an input; choose another folder")
        if not has_results:
            raise InputError(f"{path} is not from a comparison, and would be replaced by one")


def compare(problems: Any, methods: Any, plugins: Any, progress: bool, **rule: Any) -> Comparison:
    extras.require("compare", "jsonschema")
    content = schema.plain(
        {
            "plugins": _listed(plugins),
            "problems": _problem_entries(problems),
            "methods": list(METHODS) if methods is None else _listed(methods),
        }
        | rule
    )
    schema.check(content)
    description = describe("comparison", content)
    comparison = Comparison(description, InProcess(description, progress).run())
    if comparison.notes:
        print("\n".join(map(printable, comparison.notes)), file=sys.stderr)
    return comparison


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _problem_entries(problems: Any) -> list[Any]:
    """Each as it would stand in an experiment file."""
    if isinstance(problems, Mapping) and not _is_entry(problems):
        for name, problem in problems.items():
            if not isinstance(problem, Problem):
                raise InputError(f"problems[{name!r}] must be a mtensor.gallery.Problem(A, b)")
        return [{"problem": problem, "name": name} for name, problem in problems.items()]
    entries = _listed(problems)
    for k, entry in enumerate(entries):
        if isinstance(entry, Problem):
            entries[k] = {"problem": entry, "name": f"problem {k + 1}"}
        elif isinstance(entry, os.PathLike):
            entries[k] = {"file": os.fspath(entry)}
        elif not isinstance(entry, str | Mapping):
            raise InputError(
                f"problems, entry {k + 1}, is of the type {type(entry).__name__}; give a "
                "mtensor.gallery.Problem(A, b), or a dict such as {'problem': 'random', 'n': 50}"
            )
    return entries


def _is_entry(given: Mapping[str, Any]) -> bool:
    has_key = "problem" in given or "file" in given
    return has_key and not all(isinstance(value, Problem) for value in given.values())
