"""The command `mtensor reproduce` copies the workflow into a folder and runs it there."""

import contextlib
import itertools
import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from mtensor import extras
from mtensor.errors import InputError

# Snakemake gets so long to stop its jobs and to unlock its folder.
_SECONDS_TO_END = 10


def reproduce(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to work in.")],
    preset: Annotated[str | None, typer.Option(help="full (the default) or quick.")] = None,
    cores: Annotated[str, typer.Option(help="Cores for Snakemake.")] = "all",
) -> None:
    """Copy the paper's workflow into DIR and run it. Arguments after -- go to Snakemake."""
    from mtensor.suite.workflow.folders import lay_workflow
    from mtensor.validation import choice

    settings = [] if preset is None else [f"preset={choice(preset, 'preset', ('full', 'quick'))}"]
    if cores != "all" and not (cores.isdecimal() and int(cores)):
        raise InputError(f"--cores takes a positive number or all, not {cores!r}")
    extras.require("reproduce", "snakemake", "asv", "matplotlib", "pandas", "jsonschema", "yaml")
    if edited := lay_workflow(folder):
        print(
            f"The rules in {folder} stay as they are, because {', '.join(edited)} differs from "
            "what mtensor wrote there. Move that away to get the current rules.",
            file=sys.stderr,
        )
    arguments = with_settings(list(context.args), settings)
    command = [sys.executable, "-m", "snakemake", "--cores", cores, *arguments]
    if _exit_code(command, folder):
        raise typer.Exit(1)


def _exit_code(command: list[str], folder: Path) -> int:
    """Run Snakemake. On SIGTERM it would finish its jobs first, so it is ended here with them."""
    import psutil

    def end(*_: object) -> None:
        workflow = psutil.Process(process.pid)
        members = [workflow, *workflow.children(recursive=True)]
        for member in members:
            with contextlib.suppress(psutil.Error):
                member.send_signal(signal.SIGINT)
        for member in psutil.wait_procs(members, _SECONDS_TO_END)[1]:
            member.kill()
        raise SystemExit(128 + signal.SIGTERM)

    with subprocess.Popen(command, cwd=folder) as process, contextlib.ExitStack() as undo:
        with contextlib.suppress(ValueError):  # Only the main thread hears signals.
            usual_handler = signal.signal(signal.SIGTERM, end)
            undo.callback(signal.signal, signal.SIGTERM, usual_handler)
        return process.wait()


def with_settings(arguments: list[str], settings: list[str]) -> list[str]:
    """Snakemake keeps only its last --config, so gather them all, however spelt, into one."""
    others = []
    settings = list(settings)
    while arguments and arguments[0] != "--":
        word, *arguments = arguments
        if word in ("--config", "-C"):
            given = list(itertools.takewhile(lambda word: not word.startswith("-"), arguments))
            settings = settings + given
            arguments = arguments[len(given) :]
        elif word.startswith(("--config=", "-C")):
            settings.append(word.removeprefix("--config").removeprefix("-C").removeprefix("="))
        else:
            others.append(word)
    if settings:
        others += ["--config", *settings]
    return others + arguments
