"""`mtensor rerun`."""

from pathlib import Path
from typing import Annotated

import typer

from mtensor import extras
from mtensor.errors import InputError


def rerun(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A saved comparison.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; by default the name + -rerun."),
    ] = None,
) -> None:
    """Run a saved comparison again, and say cell by cell what agrees. It runs the folder's code.

    The exit code is 0 if all statuses and iterations agree, and else 1.
    """
    extras.require("rerun", "pandas", "yaml", "jsonschema")
    from mtensor.cli.compare import run_into
    from mtensor.suite.render.agreement import report
    from mtensor.suite.render.folder import ResultFolder
    from mtensor.suite.rerun import again
    from mtensor.suite.results import agreement
    from mtensor.suite.results import folder as results

    saved, before = results.read(folder)
    target = (out or Path(f"{folder.resolve().name}-rerun")).resolve()
    if target == folder.resolve():
        raise InputError(f"{out} holds the first run; choose another folder for the second")
    ResultFolder(target, saved).check()
    with again(folder, saved) as description:
        after = run_into(description, target, before)
    lines = agreement.compared(before, after)
    print(f"\n{report(lines, before, after)}")
    if not all(line["counts_agree"] for line in lines):
        raise typer.Exit(1)
