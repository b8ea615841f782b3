"""`mtensor reproduce`."""

import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

import mtensor
from mtensor.cli import common
from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.validation import choice

_PARTS = ("Snakefile", "environment.yml", "workflow", "profiles", "benchmarks/grid")
_MARKER = ".mtensor-workflow"
_OUTPUTS = ("figures", "paper_tables", "results", "quick")


def reproduce(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to lay the workflow.")],
    preset: Annotated[str, typer.Option(help="full or quick.")] = "full",
    cores: Annotated[str, typer.Option(help="Cores for Snakemake.")] = "all",
) -> None:
    """Lay the paper's workflow into DIR and run it. Arguments after -- go to Snakemake."""
    choice(preset, "preset", ("full", "quick"))
    if cores != "all" and not (cores.isdecimal() and int(cores)):
        raise InputError(f"--cores takes a positive number or all, not {cores!r}")
    if need := common.lacking("snakemake", "asv", "matplotlib", "jsonschema", "yaml"):
        raise InputError(f"reproduce {need}")
    lay_workflow(folder)
    arguments = list(context.args)
    # Snakemake keeps only the last --config.
    if "--config" in arguments:
        arguments.insert(arguments.index("--config") + 1, f"preset={preset}")
    else:
        arguments += ["--config", f"preset={preset}"]
    command = [sys.executable, "-m", "snakemake", "--cores", cores, *arguments]
    if subprocess.run(command, cwd=folder).returncode:
        raise typer.Exit(1)
    if not context.args:
        output = folder / "quick" if preset == "quick" else folder
        print(f"The results are in {output / 'paper_tables'} and {output / 'figures'}")


def lay_workflow(folder: Path) -> None:
    """Add the missing files. Nothing is replaced, so a user's edits to the workflow stay."""
    package = Path(mtensor.__file__).parent
    # A wheel carries the workflow inside the package; an editable install has the checkout.
    source = package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
    files = [
        path.relative_to(source)
        for part in _PARTS
        for path in (source / part, *(source / part).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if not (folder / _MARKER).exists():
        taken = [name for name in (*map(str, files), *_OUTPUTS) if (folder / name).exists()]
        if taken:
            raise InputError(
                f"{folder / taken[0]} exists, and the workflow needs that name; "
                "choose another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).write_text(f"{mtensor.__version__}\n")
    for name in files:
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(folder / name) as file:
                file.write((source / name).read_bytes())
