"""Writing an experiment's instances for MATLAB, with the driver that runs a solver on them."""

import re
import shutil
from pathlib import Path

import scipy.io

from mtensor import ownership
from mtensor.errors import TooLargeError, UnsupportedError
from mtensor.files import errors_naming
from mtensor.ownership import Record
from mtensor.suite.contest.equations import EQUATIONS
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.contest.subject import subject_of
from mtensor.suite.experiment import imported
from mtensor.suite.experiment.description import Description, naming_place

DRIVER = "run_instances.m"
_OURS = re.compile(rf"instance-\d+\.mat|{re.escape(DRIVER)}|{re.escape(Record.NAME)}")


def export(description: Description, folder: Path) -> int:
    """Returns the number of instances. An earlier export is replaced, and its results stay."""
    record, count = Record(folder), 0
    present = [path for path in folder.glob("*") if _OURS.fullmatch(path.name)]
    ownership.require(present, record.has)
    # The folder may hold a comparison too, whose files must stay on record.
    others = [folder / name for name in record.names() if not _OURS.fullmatch(name)]
    others = [path for path in others if ownership.owns(path, record.has)]
    with errors_naming(folder), ownership.changing(folder, record.has, present) as new:
        for instance in description.experiment.instances:
            cell = description.heat(instance).cells[0]
            try:
                with naming_place(instance.title):
                    question = EQUATIONS[cell.equation](cell, subject_of(instance)()).question()
                    variables = matlab_data.variables(question)
            except (TooLargeError, UnsupportedError) as error:
                print(f"Left out: {error}")
                continue
            rule, count = cell.rule, count + 1
            variables |= {
                "id": matlab_data.fingerprint(variables),
                "title": imported.in_ascii(instance.title),
                "rule": imported.rule_text(rule.criterion, rule.tol, rule.max_iter),
                "tol": question.tol,
                "max_iter": float(question.max_iter),
                "repeats": float(description.content["repeats"]),
            }
            scipy.io.savemat(new / f"instance-{count}.mat", variables, oned_as="column")
        shutil.copyfile(Path(matlab_data.__file__).with_name(DRIVER), new / DRIVER)
        Record.write(new, others)
    return count
