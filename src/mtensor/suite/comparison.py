"""`mtensor.compare` runs an experiment, and returns a `Comparison`."""

import functools
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mtensor import extras
from mtensor.errors import InputError
from mtensor.gallery import Problem
from mtensor.methods import USUAL_METHODS
from mtensor.suite.experiment import limits, loading, naming, outputs, schema
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.choices import Choices
from mtensor.suite.experiment.description import Description, describe
from mtensor.suite.experiment.outputs import FigureSpec, TableSpec
from mtensor.suite.measure.in_process import InProcess
from mtensor.suite.measure.intervals import Ratio
from mtensor.suite.render import chosen_table, letters, screen, sending, usual_tables, verdicts
from mtensor.suite.render.folder import ResultFolder
from mtensor.suite.render.section import TableFile
from mtensor.suite.results import folder as results
from mtensor.suite.results import ratios, samples, store, summaries
from mtensor.suite.results.overview import Overview
from mtensor.suite.results.pivot import Pivot
from mtensor.validation import choice, printable


class Comparison:
    """This is the result of `compare`. It prints as a table.

    Attributes
    ----------
    frame : pandas.DataFrame
        A row for each cell, as `load_results` gives it.
    samples : pandas.DataFrame
        A row for each timed solve, with its ``instance``, ``seed``, ``variant``, ``round`` and
        ``seconds``. One variant has a second turn in each round, whose time is its ``control_s``.
    notes : list of str
        A line for each thing that failed, was left out, ran out of time, or varied.

    Examples
    --------
    >>> import mtensor
    >>> result = mtensor.compare([{"problem": "sine", "n": 20}], ["auto"], progress=False)
    >>> result.frame.it.tolist(), list(result.notes)
    ([2], [])
    """

    def __init__(self, description: Description, rows: list[Row]) -> None:
        self._description = description
        self._rows = rows
        self.notes = screen.notes(rows)
        # One that was read from a folder or a pickle must run no code when it is saved.
        self._has_run_here = description.saved_in is None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._has_run_here = False
        self._rows = samples.with_paired_times(self._rows)

    def __repr__(self) -> str:
        return "\n".join([screen.table(self._rows), *screen.tuned(self._rows)])

    @functools.cached_property
    def frame(self) -> Any:
        return self._by_way_of_files(lambda frames, cells: frames.load(cells.parent))

    @functools.cached_property
    def samples(self) -> Any:
        return self._by_way_of_files(lambda frames, cells: frames.read(samples.file_beside(cells)))

    def _by_way_of_files(self, read: Callable[[Any, Path], Any]) -> Any:
        """Read a frame from files, so that it equals a saved one in every type and digit."""
        extras.require("the data frame", "pandas")
        from mtensor.suite.results import frames

        with tempfile.TemporaryDirectory() as folder:
            samples.write(Path(folder, store.CELLS), self._rows)
            return read(frames, Path(folder, store.CELLS))

    def ratios(self, baseline: str | None = None, over_seeds: bool = False) -> Any:
        """Return a data frame of each cell's time over the baseline's, paired by round.

        It has the ``ratio``, the ends ``low`` and ``high`` of its 95 % interval, the ``rounds``
        behind it, the ``verdict`` (faster, slower, equal or undecided), and the ``baseline``.
        Where the run's baseline has failed, another variant stands in for it.

        Parameters
        ----------
        baseline : str, optional
            The variant to divide by. If it is named here, nothing stands in for it.
        over_seeds : bool
            Whether all seeds of an instance make one row. It has the geometric mean over the
            ``seeds`` that both variants have solved, and in ``wins`` the number of those on which
            this one is faster.
        """
        extras.require("the data frame", "pandas")
        import pandas as pd

        cases = summaries.cases(self._rows)
        methods = {row["variant"]: row["method"] for row in cases[0].rows}
        named = naming.baseline(baseline, methods) if baseline else None
        lines = []
        for case in cases:
            other = named or case.baseline
            for name, summary in case.variants.items():
                place = {"instance": case.label, "variant": name}
                if over_seeds:
                    line = place | _columns(case.ratio(name, other))
                    line["wins"] = case.wins(name, other)
                    line["seeds"] = case.shared_seeds(name, other)
                    lines.append(line | {"baseline": other})
                    continue
                for row, ratio in zip(summary.rows, case.by_seed(name, other), strict=True):
                    cell = {"cell": row.get("cell"), "seed": row["seed"]}
                    lines.append(place | cell | _columns(ratio) | {"baseline": other})
        if over_seeds:
            return pd.DataFrame(lines)
        frame = pd.DataFrame(lines).astype({"seed": "Int64"}).sort_values("cell", kind="stable")
        return frame.drop(columns="cell").reset_index(drop=True)

    def summary(self) -> Any:
        """Return a data frame with a row for each variant, over the whole experiment.

        It has the number of ``instances``, how many of them were ``solved``, and the mean
        iterations ``it`` on those. The ``ratio`` is the geometric mean of the variant's time over
        that of the ``baseline``, on the ``shared`` instances that both solved. ``low`` and ``high``
        are the ends of its 95 % interval, from which the ``verdict`` follows.

        Examples
        --------
        >>> import mtensor
        >>> problems = {"problem": "sine", "n": [10, 20]}
        >>> result = mtensor.compare(problems, ["auto"], sampling_time_limit=0, progress=False)
        >>> result.summary()[["variant", "instances", "solved", "ratio"]]
          variant  instances  solved  ratio
        0    auto          2       2    1.0
        """
        extras.require("the data frame", "pandas")
        import pandas as pd

        return pd.DataFrame(Overview(self._rows).records())

    def table(
        self,
        rows: Any = None,
        columns: Any = None,
        values: Any = None,
        *,
        only: Mapping[str, Any] | None = None,
        best: str | None = None,
    ) -> Any:
        """Return a data frame in the shape of a paper's table.

        Its entries are means over the seeds.

        Parameters
        ----------
        rows, columns : str or list, optional
            The keys are problem, order, n, seed, method, variant, the problems' options and the
            methods' parameters. By default the rows are order and n, and the columns are the
            variants. Any other key that tells cells apart joins them.
        values : str or list, optional
            Among it, cpu_s, res, paired_s, passes, error_bound, solved, ratio, wins, reads, radius,
            local_rate, the counters count_NAME, and the parameters. By default the first three.
        only : dict, optional
            For some keys, the values to keep, such as ``{"order": 3}``.
        best : str, optional
            A parameter, of which only the value is shown that makes the first of `values` least.
            For a time, that is the least as measured, and no verdict.
        """
        extras.require("the data frame", "pandas")
        given = {"rows": rows, "columns": columns, "values": values, "only": only, "best": best}
        return Pivot(self._rows, self._checked(TableSpec, given)).frame()

    def to_latex(
        self,
        rows: Any = None,
        columns: Any = None,
        values: Any = None,
        *,
        only: Mapping[str, Any] | None = None,
        best: str | None = None,
        caption: str | None = None,
        label: str | None = None,
        width: float | None = None,
        latex_caption: str | None = None,
        notes: bool = True,
        float: bool = True,
    ) -> str:
        """Return the same table in LaTeX, which needs booktabs.

        With no argument but `notes` or `float`, it gives the table of all results, and that of any
        tuned parameters. Its times are always those of ``paired_s``, also where `values` names
        ``cpu_s``.

        Parameters
        ----------
        rows, columns, values, only, best
            As for `table`.
        caption, label : str, optional
            Those of the float. The caption is plain text.
        width : float, optional
            That of the journal's text in points. By default the table fits the article class.
        latex_caption : str, optional
            A caption in LaTeX, which is passed through.
        notes : bool
            Whether the notes stand under the table.
        float : bool
            With False it is the bare tabular, for a float of your own.
        """
        given = {"rows": rows, "columns": columns, "values": values, "only": only, "best": best}
        given |= {"caption": caption, "label": label, "width": width}
        given["latex_caption"] = latex_caption
        spec = self._checked(TableSpec, given | {"notes": notes, "float": float})
        if any(value is not None for value in given.values()):
            tables = [chosen_table.table(self._rows, spec, "tab:results")]
        else:
            usual = usual_tables.results(self._rows), usual_tables.parameters(self._rows)
            tables = [table for table in usual if table]
        file = TableFile(tables, spec)
        if warning := letters.warning_for(file.typed()):
            warnings.warn(warning.removeprefix("Warning: "), stacklevel=2)
        return file.latex()

    def plot(
        self,
        kind: str = "residual_vs_time",
        *,
        x: str | None = None,
        y: str | None = None,
        only: Mapping[str, Any] | None = None,
        width: float | None = None,
    ) -> Any:
        """Return A Matplotlib figure.

        Parameters
        ----------
        kind : str
            "residual_vs_time", "residual_vs_iterations" or "work_precision"; with several methods
            "ratios"; with several sizes "time_vs_n" or "iterations_vs_n"; with several instances
            "profile_time", "profile_passes" or "profile_iterations"; or "sweep".
        x, y : str, optional
            Of a sweep: the parameter, and what is drawn against it, by default the iterations.
        only : dict, optional
            As for `table`.
        width : float, optional
            That of the figure in points. Its type has 8 pt at any width.
        """
        extras.require("a figure", "matplotlib")
        from mtensor.suite.render.figures import Figures

        given = {"kind": kind, "x": x, "y": y, "only": only, "width": width}
        figures = Figures(self._rows, self._checked(FigureSpec, given))
        return figures.draw(choice(kind, "figure for these results", figures.captions()))

    def _checked(self, kind: Any, given: dict[str, Any]) -> Any:
        spec = outputs.parsed(kind, schema.plain(given))
        spec.check(Choices.of_results(self._rows))
        return spec

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the CSV files, the experiment as it was run, the tables and the figures.

        They replace an earlier run's, all together. A run that was interrupted or solved nothing
        goes below such a run instead, into the folder ``unfinished``.
        """
        place = ResultFolder(Path(folder)).for_run(self._rows)
        for warning in place.write(self._description, self._rows):
            print(printable(warning), file=sys.stderr)
        if place.path != Path(folder):
            print(f"{folder} keeps its earlier run; this one is in {place.path}", file=sys.stderr)
        elif self._has_run_here:
            for line in sending.notes(place.path, self._description, self._rows):
                print(printable(line), file=sys.stderr)
        if need := extras.lacking("matplotlib"):
            print(f"The figure {need}", file=sys.stderr)


def _columns(ratio: Ratio) -> Row:
    ends = {"ratio": ratio.value, "low": ratio.low, "high": ratio.high}
    return ends | {"rounds": ratio.rounds, "verdict": ratios.verdict(ratio)}


def compare(problems: Any, methods: Any, plugins: Any, progress: bool, **rule: Any) -> Comparison:
    extras.require("compare", "jsonschema")
    given = {
        "plugins": _listed(plugins),
        "problems": _problem_entries(problems),
        "methods": list(USUAL_METHODS) if methods is None else _listed(methods),
    }
    limits.check(given)
    content = schema.plain(given | rule)
    schema.check(content)
    try:
        description = describe("comparison", content)
        description.read_inputs()
        run = InProcess(description, progress)
        run.run()
        rows = results.rows_of(description, run.heats())
    finally:
        loading.forget()
    comparison = Comparison(description, rows)
    lines = list(comparison.notes)
    if ratios.was_too_noisy(ratios.controls(rows)):
        lines.append(verdicts.control_note(rows))
    for line in lines:
        print(printable(line), file=sys.stderr)
    return comparison


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _problem_entries(problems: Any) -> list[Any]:
    """Return each problem as it would stand in an experiment file."""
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
