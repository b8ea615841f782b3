"""The command `mtensor rerun` checks a saved comparison by running it again."""

from pathlib import Path
from typing import Annotated

import typer

from mtensor import extras
from mtensor.cli.compare import INTERRUPTED
from mtensor.errors import InputError


def rerun(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A saved comparison.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; by default the name + -rerun."),
    ] = None,
) -> None:
    """Check a saved comparison's files, and run it again. It runs the folder's code.

    The exit code is 1 if a number does not follow from the samples or does not come out again.
    """
    extras.require("rerun", "pandas", "yaml", "jsonschema")
    from mtensor.suite import rerun as auditing
    from mtensor.validation import printable

    target = (out or Path(f"{folder.resolve().name}-rerun")).resolve()
    if target == folder.resolve():
        raise InputError(f"{out} holds the first run; choose another folder for the second")
    audit = auditing.rerun(folder, target)
    print("\n" + "\n".join(map(printable, audit.report)))
    if audit.was_interrupted:
        raise typer.Exit(INTERRUPTED)
    if not audit.passes:
        raise typer.Exit(1)
