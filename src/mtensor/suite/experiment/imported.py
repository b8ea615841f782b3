"""Find the files that the exported driver has written elsewhere, and decide which count.

A result names its instance, the export that it was made from, and the run of the driver. Of each
solver only the latest run counts, and only if the folder has not been exported anew since.
"""

import json
from pathlib import Path
from typing import IO, Any, NamedTuple

from mtensor.errors import InputError
from mtensor.suite.experiment.cells import StoppingRule

# It says which export the folder holds, and how the driver calls each solver.
MANIFEST = "export.mat"
_LABELS = ("solver", "title", "rule", "id")
# The driver of release 0.3.0 did not write these.
_LATER_LABELS = ("function_name", "export_id", "run_started")


class ResultFile(NamedTuple):
    """This is what a result file says of itself."""

    file: Path
    solver: str
    function: str
    title: str
    rule: str
    # The fingerprint of the instance's A, b and x0.
    data: str
    export_id: str
    run_started: float


# The results that count, by the name of the solver and the title of the instance.
Index = dict[tuple[str, str], ResultFile]

_indices: dict[Path, Index] = {}


def current(folder: Path) -> Index:
    """Return the results that count, as the folder was last read. Raise if there are none."""
    if folder.resolve() not in _indices:
        read_again(folder)
    return _indices[folder.resolve()]


def read_again(folder: Path) -> list[str]:
    """Read the folder as it is now. Return the solvers whose results are all outdated."""
    _indices.pop(folder.resolve(), None)
    results = [_labelled(file) for file in sorted(folder.resolve().glob("result-*.mat"))]
    if not results:
        raise InputError(_why_empty(folder))
    valid = _of_the_present_export(folder, results)
    outdated = sorted({result.solver for result in results} - {result.solver for result in valid})
    if not valid:
        raise InputError(why_outdated(folder, outdated))
    _indices[folder.resolve()] = _of_the_latest_runs(valid)
    return outdated


def why_outdated(folder: Path, solvers: list[str]) -> str:
    return (
        f"the results of {', '.join(solvers)} in {folder} are outdated: they come from another "
        "export than the one that is there now. Call run_instances there again"
    )


def _why_empty(folder: Path) -> str:
    if (folder / "run_instances.m").exists():
        return (
            f"{folder} holds no results yet. Call run_instances there, in MATLAB or Octave. If you "
            "did so in a copy, bring its files result-*.mat back"
        )
    return (
        f"{folder} holds no results. Write it with `mtensor compare --export`, and then call "
        "run_instances there, in MATLAB or Octave"
    )


def _labelled(file: Path) -> ResultFile:
    content = read(file, _LABELS, _LATER_LABELS)
    solver = json.loads(f'"{text(content["solver"])}"')
    return ResultFile(
        file=file,
        solver=solver,
        function=text(content["function_name"]) if "function_name" in content else solver,
        title=text(content["title"]),
        rule=text(content["rule"]),
        data=text(content["id"]),
        export_id=text(content["export_id"]) if "export_id" in content else "",
        run_started=content["run_started"].item() if "run_started" in content else 0.0,
    )


def _of_the_present_export(folder: Path, results: list[ResultFile]) -> list[ResultFile]:
    """Results that were copied away from their export have nothing that could outdate them."""
    if (folder / MANIFEST).exists():
        export_id = text(read(folder / MANIFEST, ("export_id",))["export_id"])
        return [result for result in results if result.export_id == export_id]
    if (folder / "instance-1.mat").exists():
        return list(filter(_still_has_its_instance, results))
    return results


def _still_has_its_instance(result: ResultFile) -> bool:
    """In an export of release 0.3.0, each run replaces only the results under today's numbers."""
    if result.export_id:
        return True
    instance = result.file.with_name(f"instance-{result.file.stem.rpartition('-')[2]}.mat")
    return instance.exists() and text(read(instance, ("id",))["id"]) == result.data


def _of_the_latest_runs(results: list[ResultFile]) -> Index:
    latest: dict[str, float] = {}
    for result in results:
        latest[result.solver] = max(result.run_started, latest.get(result.solver, 0))
    index: Index = {}
    for result in results:
        if result.run_started < latest[result.solver]:
            continue
        other = index.setdefault((result.solver, result.title), result)
        if other is not result and not result.run_started:
            raise InputError(
                f"{other.file.name} and {result.file.name} are both results on {result.title}, and "
                "neither says when it was made. Move the older one away"
            )
    return index


def read(
    file: Path | IO[bytes], names: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Return these variables of a .mat file."""
    import scipy.io

    try:
        content = scipy.io.loadmat(file, variable_names=names + optional, spmatrix=False)
    except Exception as error:
        # SciPy has many ways to fail on a damaged file.
        raise InputError(f"{file} cannot be read ({type(error).__name__}: {error})") from None
    if missing := [name for name in names if name not in content]:
        raise InputError(f"{file} is not from run_instances, as it has no {missing[0]}")
    return content


def text(array: Any) -> str:
    """Return a char array as text. It holds ASCII, the only text that all programs save alike."""
    return "".join(map(str, array.ravel().tolist()))


def in_ascii(title: str) -> str:
    return title.encode("ascii", "backslashreplace").decode()


def solver_label(title: str) -> str:
    """Return a solver's title in ASCII, in such a way that `ResultFile` gets it back."""
    return json.dumps(title)[1:-1]


def rule_text(rule: StoppingRule) -> str:
    return f"criterion {rule.criterion}, tol {rule.tol:g}, max_iter {rule.max_iter}"
