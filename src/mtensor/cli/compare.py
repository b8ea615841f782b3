"""`mtensor compare`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mtensor import formats
from mtensor.cli import common
from mtensor.core.stopping import CRITERIA
from mtensor.errors import InputError
from mtensor.files import write_text
from mtensor.formats.options import Options
from mtensor.gallery import Problem
from mtensor.methods import METHODS
from mtensor.validation import choice, integer, number, positive


def compare(
    tensor_file: common.TensorFile,
    rhs: common.Rhs = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; by default A's name + -comparison."),
    ] = None,
    method: Annotated[list[str] | None, typer.Option(help="Only this method; repeatable.")] = None,
    tol: Annotated[
        float, typer.Option(help="The tolerance; raised to the rounding floor.")
    ] = 1e-10,
    criterion: common.Criterion = "relative",
    repeats: Annotated[int, typer.Option(help="Timed solves of each method.")] = 3,
    time_limit: Annotated[float, typer.Option(help="Seconds for one solve.")] = 60,
    start: common.Start = None,
    var: common.Var = None,
    rhs_var: common.RhsVar = None,
    order: common.Order = None,
    dim: common.Dim = None,
    index_base: common.IndexBase = None,
    layout: common.Layout = None,
) -> None:
    """Run every method on A: a table on screen, in LaTeX and in CSV, and a figure."""
    from mtensor.suite import comparison, store
    from mtensor.suite.cases import Cell, Instance

    names = [choice(name, "method", METHODS) for name in dict.fromkeys(method or METHODS)]
    rule: dict[str, Any] = {
        "criterion": choice(criterion, "criterion", CRITERIA),
        "tol": number(tol, "--tol", 0),
        "time_limit": number(positive(time_limit, "--time-limit"), "--time-limit", 0, 1e8),
    }
    integer(repeats, "--repeats", 1)
    folder = out or Path(f"{tensor_file.stem}-comparison")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    table = folder / "comparison.csv"
    if folder.exists():
        common.check_output(table, (".csv",), [tensor_file, rhs, start])

    options = Options(var, order, dim, index_base, layout, m_tensor=True)
    with common.progress(f"Reading {tensor_file}") as show:
        problem = Problem(*formats.read_system(tensor_file, options, rhs, rhs_var, start))
        instance = Instance(tensor_file.name, problem.b.size)
        cells = [Cell(instance, name, floor=True, **rule) for name in names]
        rows, curves = comparison.run(problem, cells, repeats, show)
    common.tell_reading(tensor_file, problem.A, options)
    print(comparison.plain_table(rows))

    store.write_rows(table, rows)
    write_text(folder / "comparison.tex", comparison.latex_table(rows))
    if need := common.lacking("matplotlib"):
        print(f"The figure {need}", file=sys.stderr)
    else:
        from mtensor.suite.render.residuals import draw_one

        label, reached = f"Residual ({criterion})", max(row["tol"] for row in rows)
        draw_one(curves, tensor_file.name, label, reached, folder / "residual_vs_time")
    print(f"Written to {folder}")
    if all(row["status"] != "solved" for row in rows):
        raise typer.Exit(1)
