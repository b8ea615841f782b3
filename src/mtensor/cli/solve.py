"""`mtensor solve`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mtensor
from mtensor import formats
from mtensor.cli import common
from mtensor.core.solution import Solution
from mtensor.errors import InputError
from mtensor.formats.options import Options
from mtensor.methods import make_method


def solve(
    tensor_file: common.TensorFile,
    rhs: common.Rhs = None,
    method: Annotated[str, typer.Option(help="See `mtensor methods`.")] = "auto",
    param: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="A parameter of the method; repeatable.")
    ] = None,
    tol: Annotated[float, typer.Option(help="The tolerance on the residual.")] = 1e-12,
    criterion: common.Criterion = "relative",
    max_iter: Annotated[int, typer.Option(help="The iteration limit.")] = 1000,
    start: common.Start = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write x: .npy, .npz, .mat, .txt or .csv.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw residual against time: .pdf, .png, .svg."),
    ] = None,
    as_json: common.Json = False,
    var: common.Var = None,
    rhs_var: common.RhsVar = None,
    order: common.Order = None,
    dim: common.Dim = None,
    index_base: common.IndexBase = None,
    layout: common.Layout = None,
) -> None:
    """Solve A x^(l-1) = b."""
    values = dict(map(_parameter, param or []))
    make_method(method, values)
    inputs = [tensor_file, rhs, start]
    if out:
        common.check_output(out, formats.VECTOR_OUTPUTS, inputs)
    if plot:
        common.check_output(plot, (".pdf", ".png", ".svg"), inputs)
        if need := common.lacking("matplotlib"):
            raise InputError(f"--plot {need}")

    options = Options(var, order, dim, index_base, layout, m_tensor=True)
    with common.progress(f"Reading {tensor_file}"):
        tensor, b, x0 = formats.read_system(tensor_file, options, rhs, rhs_var, start)
    common.tell_reading(tensor_file, tensor, options, as_json)
    values |= {"x0": x0, "tol": tol, "criterion": criterion, "max_iter": max_iter}
    found, seconds = common.timed_solve(
        lambda **more: mtensor.solve(tensor, b, method, **values, **more)
    )

    if as_json:
        common.print_json(dataclasses.asdict(found))
    else:
        _print(found, criterion, seconds)
    if plot:
        from mtensor.suite.render.residuals import draw_one

        curves: Any = {method: (found.history.time, found.history.residual)}
        draw_one(curves, tensor_file.name, f"Residual ({criterion})", tol, plot)
    if not found.converged:
        if out:
            typer.echo(f"{out} is not written, as x is not a solution.", err=True)
        raise typer.Exit(1)
    if out:
        formats.write_vector(out, found.x)


def _parameter(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--param takes name=value, not {text!r}")
    if value.lower() in ("true", "false"):
        return name, value.lower() == "true"
    try:
        return name, int(value) if value.lstrip("+-").isdecimal() else float(value)
    except ValueError:
        raise InputError(f"--param {name} must be a number, true or false, not {value!r}") from None


def _print(found: Solution, criterion: str, seconds: float) -> None:
    x = np.array2string(found.x, precision=10, threshold=8, max_line_width=200)
    print(f"status       {found.status}: {found.message}")
    print(f"iterations   {found.iterations} ({found.passes} passes over the tensor)")
    if found.linear_solver:
        print(f"linear       {found.linear_solver}")
    print(f"residual     {found.residual:.2e} ({criterion})")
    print(f"error bound  {found.error_bound:.2e} (relative, for each entry of x)")
    print(f"time         {seconds:.3g} s")
    print(f"x            {x}")
