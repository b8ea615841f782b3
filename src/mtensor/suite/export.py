"""Write an experiment's instances for MATLAB, with the driver that runs solvers on them."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mtensor import ownership
from mtensor.errors import InputError, TooLargeError, UnsupportedError
from mtensor.files import errors_naming
from mtensor.ownership import Record
from mtensor.suite.contest.built_problem import built_once
from mtensor.suite.contest.equations import EQUATIONS
from mtensor.suite.contest.isolation import Crash, isolated
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.experiment import faults, hashes, imported, naming, problem_kinds, solvers
from mtensor.suite.experiment.cells import Instance, digest, slug
from mtensor.suite.experiment.description import Content, Description, describe
from mtensor.suite.experiment.solvers import OctaveFile
from mtensor.validation import printable

DRIVER = "run_instances.m"
_NAMES = "|".join(map(re.escape, (DRIVER, imported.MANIFEST, Record.NAME)))
_OURS = re.compile(rf"instance-\d+\.mat|{_NAMES}")


def exported_part(name: str, content: Content) -> Description:
    """Return the experiment with its .m files alone, since the results may be still to come."""
    m_files = [entry for entry in content["methods"] if solvers.kind_of_entry(entry) is OctaveFile]
    changes = {"methods": ["auto", *m_files], "baseline": None, "tables": [], "figures": []}
    return describe(name, content | changes, must_run_here=False)


def m_files_of(description: Description) -> list[OctaveFile]:
    kinds = map(solvers.kind_of, description.experiment.variants)
    return [kind for kind in kinds if isinstance(kind, OctaveFile)]


def export(description: Description, folder: Path) -> int:
    """Write the export, and return the number of its instances.

    An earlier export is replaced. Its results stay, and count only if nothing has changed.
    """
    record = Record(folder)
    present = [path for path in folder.glob("*") if _OURS.fullmatch(path.name)]
    ownership.require(present, record.has)
    # The folder may hold a comparison too, whose files must stay on record.
    others = [folder / name for name in record.names() if not _OURS.fullmatch(name)]
    others = [path for path in others if ownership.owns(path, record.has)]
    with errors_naming(folder), ownership.changing(folder, record.has, present) as new:
        keys = list(_written_instances(description, new))
        m_files = m_files_of(description)
        for solver in m_files:
            if solver.variant.tuned:
                print(printable(f"The driver does not tune {solver.variant.name}."))
        manifest = {
            "export_id": digest([keys, list(map(_identity, m_files))]),
            "count": float(len(keys)),
            "entries": matlab_data.cells([_entry(solver, folder) for solver in m_files]),
        }
        matlab_data.save(new / imported.MANIFEST, manifest)
        (new / DRIVER).write_text(matlab_data.program(DRIVER), "ascii")
        Record.write(new, others)
    return len(keys)


def _written_instances(description: Description, folder: Path) -> Iterator[str]:
    """Write each instance that fits, and yield a hash of all that its results depend on."""
    number = 1
    for instance in description.experiment.instances:
        file = folder / f"instance-{number}.mat"
        plugin = problem_kinds.kind_of(instance).plugin
        try:
            yield isolated(bool(plugin), _write_instance, description, instance, file)
            number += 1
        except (TooLargeError, UnsupportedError) as error:
            print(printable(f"Left out: {instance.title}: {error}"))
        except Crash as crash:
            why = crash.record.get("detail", "building it took too long")
            raise InputError(f"{instance.title}: {why}") from None


def _write_instance(description: Description, instance: Instance, file: Path) -> str:
    cell = description.heat(instance).cells[0]
    with faults.as_input_error(instance.title, but=(TooLargeError, UnsupportedError)):
        question = EQUATIONS[cell.equation](cell, built_once(instance)()).question()
    for solver in m_files_of(description):
        matlab_data.check_form(solver, question)
    variables = matlab_data.instance(question)
    variables["sample"] = matlab_data.sample(question)
    variables["title"] = imported.in_ascii(instance.title)
    variables["rule"] = imported.rule_text(cell.rule)
    variables["repeats"] = float(description.content["repeats"])
    # It names the files of its results.
    variables["key"] = digest([variables["title"], variables["id"]])
    matlab_data.save(file, variables)
    return digest([variables["key"], variables["rule"]])


def _identity(solver: OctaveFile) -> list[Any]:
    """Return all of a solver that its results depend on, as far as it is known here."""
    call = [solver.inputs, solver.outputs, solver.tensor_form, repr(solver.variant.params)]
    return [naming.title(solver.variant), hashes.of_file(solver.file), *call]


def _entry(solver: OctaveFile, folder: Path) -> matlab_data.Variables:
    title = naming.title(solver.variant).removesuffix(" tuned")
    return matlab_data.entry(solver) | {
        "label": imported.solver_label(title),
        "file_name": slug(title),
        "file": _places(solver.file, folder),
        "folders": matlab_data.cells([_places(path, folder) for path in solver.search_path]),
    }


def _places(path: Path, export_folder: Path) -> Any:
    """Return where the driver looks for something: from the export, and from the home folder."""
    try:
        places = [Path(os.path.relpath(path, export_folder.resolve()))]
    except ValueError:  # It is on another drive.
        places = [path]
    if path.is_relative_to(Path.home()):
        places.append("~" / path.relative_to(Path.home()))
    return matlab_data.cells([matlab_data.as_bytes(place.as_posix()) for place in places])
