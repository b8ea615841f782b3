"""The `mtensor` command exits with 1 if a solve or a check fails, and with 2 on bad input.

A command imports the solver in its own body, so that --help and --version need not wait for it.
"""

import functools
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

import mtensor
from mtensor.cli import cluster, compare, inspect, reproduce, rerun, solve, spectral
from mtensor.errors import InputError, NotStrongError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _interruptible(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        from mtensor.compiler_events import interrupts_between_kernels

        with interrupts_between_kernels():
            command(**options)

    return run


_EQUATIONS = (
    solve.solve,
    spectral.radius,
    spectral.centrality,
    solve.bellman,
    solve.complementarity,
    solve.polynomial,
)
for command in (*_EQUATIONS, inspect.check, compare.compare, rerun.rerun, inspect.methods):
    app.command()(_interruptible(command))
app.command(context_settings={"allow_extra_args": True})(reproduce.reproduce)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mtensor {mtensor.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Solve A x^(l-1) = b for a strong M-tensor A, and the problems that lead to it.

    Exit codes: 0 success, 1 not converged or not a strong M-tensor, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="mtensor")
    except (InputError, OSError, MemoryError) as error:
        cause = f"out of memory: {error}" if isinstance(error, MemoryError) else error
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"mtensor: error: {cause}", file=sys.stderr)
        sys.exit(1 if isinstance(error, NotStrongError) else 2)
    finally:
        cluster.disconnect()
        if loading := sys.modules.get("mtensor.suite.experiment.loading"):
            loading.forget()
