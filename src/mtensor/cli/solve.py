"""These commands each solve an equation that is given in files."""

import dataclasses
import functools
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mtensor
from mtensor.cli import cluster, flags
from mtensor.errors import InputError

if TYPE_CHECKING:
    from mtensor.tensors import Tensor


def solve(
    tensor_file: flags.TensorFile,
    rhs: flags.Rhs = None,
    method: flags.MethodName = "auto",
    param: flags.Params = None,
    tol: flags.Tol = 1e-12,
    criterion: flags.Criterion = "relative",
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    start: flags.Start = None,
    solution: Annotated[str | None, typer.Option(help="maximal allows b of any sign.")] = None,
    shift: Annotated[
        float | None, typer.Option(help="A is a hypergraph: take its Laplacian, shifted by this.")
    ] = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
    as_json: flags.Json = False,
    var: flags.Var = None,
    rhs_var: flags.RhsVar = None,
    order: flags.Order = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
    max_size: flags.MaxSize = None,
    simple: flags.Simple = False,
    edge_column: flags.EdgeColumn = None,
    node_column: flags.NodeColumn = None,
    weight_column: flags.WeightColumn = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Solve A x^(l-1) = b."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options

    values = _values(
        method,
        param,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        progress=progress,
        criterion=criterion,
    )
    common.check_outputs(out, plot, [tensor_file, rhs, start])
    if shift is None and (max_size or simple or edge_column or node_column or weight_column):
        given = "--max-size, --simple and the flags for columns"
        raise InputError(f"{given} are for a hypergraph, which needs --shift")
    columns = edge_column, node_column, weight_column
    options = Options(
        var, order, dim, index_base, layout, max_size, simple, *columns, m_tensor=True
    )
    options = dataclasses.replace(options, in_chunks=cluster.connect(scheduler))
    with common.progress(f"Reading {tensor_file}"), common.timed():
        files = tensor_file, options, rhs, rhs_var, start
        tensor, b, x0 = formats.read_system(*files, nonnegative=False, shift=shift)
    common.tell_reading(tensor_file, tensor, options, as_json)
    if tensor.storage == "hypergraph":
        raise InputError(f"{tensor_file} is a hypergraph; give its Laplacian's shift with --shift")
    call = functools.partial(mtensor.solve, tensor, b, method, x0=x0, solution=solution, **values)
    result = _run(call, [tensor], criterion, as_json, progress)
    if plot:
        from mtensor.suite.render.residuals import draw_one

        curves: Any = {method: (result.history.time, result.history.residual)}
        draw_one(curves, tensor_file.name, f"Residual ({criterion})", tol, plot)
    common.write_x(out, result, tensor)


def complementarity(
    tensor_file: flags.TensorFile,
    q: Annotated[
        Path | None, typer.Option("--q", "--rhs", metavar="FILE", help="q; else the one beside A.")
    ] = None,
    method: flags.MethodName = "auto",
    param: flags.Params = None,
    tol: flags.Tol = 1e-12,
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    out: flags.Out = None,
    as_json: flags.Json = False,
    var: flags.Var = None,
    rhs_var: Annotated[
        str | None, typer.Option(metavar="NAME", help="The variable with q.")
    ] = None,
    order: flags.Order = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Find the least x >= 0 with A x^(l-1) + q >= 0."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options

    values = _values(
        method, param, tol=tol, max_iter=max_iter, time_limit=time_limit, progress=progress
    )
    common.check_outputs(out, None, [tensor_file, q])
    options = Options(var, order, dim, index_base, layout, m_tensor=True)
    options = dataclasses.replace(options, in_chunks=cluster.connect(scheduler))
    with common.progress(f"Reading {tensor_file}"):
        files = tensor_file, options, q, rhs_var
        tensor, offset, _ = formats.read_system(*files, nonnegative=False, role="q")
    common.tell_reading(tensor_file, tensor, options, as_json)
    call = functools.partial(mtensor.solve_complementarity, tensor, offset, method, **values)
    common.write_x(out, _run(call, [tensor], "complementarity", as_json, progress), tensor)


def bellman(
    tensor_files: Annotated[list[Path], typer.Argument(metavar="A...", help="A tensor an action.")],
    rhs: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="b: once, or for each action.")
    ] = None,
    sense: Annotated[str, typer.Option(help="min or max.")] = "min",
    method: flags.MethodName = "auto",
    param: flags.Params = None,
    tol: flags.Tol = 1e-12,
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    out: flags.Out = None,
    policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each row's action, counted from 0.")
    ] = None,
    as_json: flags.Json = False,
    var: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A's variable: once, or for each.")
    ] = None,
    rhs_var: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="b's variable: once, or for each.")
    ] = None,
    order: flags.Order = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Solve the Bellman equation: in each row, the min or max of A_k x^(l-1) - b_k is 0."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options

    values = _values(
        method, param, tol=tol, max_iter=max_iter, time_limit=time_limit, progress=progress
    )
    for output in (out, policy):
        common.check_outputs(output, None, [*tensor_files, *(rhs or ())])
    if out and policy and out.resolve() == policy.resolve():
        raise InputError("--out and --policy name the same file")
    given: dict[str, Any] = {"A": tensor_files, "--var": var, "--rhs": rhs, "--rhs-var": rhs_var}
    actions = _aligned(given, "actions")
    in_chunks = cluster.connect(scheduler)
    tensors = []
    sides = []
    for path, name, side, side_name in actions:
        options = Options(name, order, dim, index_base, layout, m_tensor=True, in_chunks=in_chunks)
        tensor, b, _ = formats.read_system(path, options, side, side_name, nonnegative=False)
        common.tell_reading(path, tensor, options, as_json)
        tensors.append(tensor)
        sides.append(b)
    call = functools.partial(mtensor.solve_bellman, tensors, sides, sense, method, **values)
    result = _run(call, tensors, "relative", as_json, progress)
    common.write_x(out, result, tensors[0])
    if policy and result.policy is not None:
        formats.write_vector(policy, result.policy)


def polynomial(
    tensor_files: Annotated[
        list[Path], typer.Argument(metavar="A...", help="A tensor for each term, in any order.")
    ],
    rhs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="b; else the one beside the highest term, else all ones."
        ),
    ] = None,
    method: flags.MethodName = "auto",
    param: flags.Params = None,
    tol: flags.Tol = 1e-12,
    criterion: flags.Criterion = "relative",
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    start: flags.Start = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    var: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A's variable: once, or for each.")
    ] = None,
    rhs_var: flags.RhsVar = None,
    order: Annotated[
        list[int] | None, typer.Option(help="Each term's order, if a file holds an unfolding.")
    ] = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Solve A_l x^(l-1) + ... + A_2 x = b, with terms of lower order."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.equations.common import checked_clock, checked_rule
    from mtensor.equations.polynomial import solve_terms, sorted_terms
    from mtensor.formats.options import Options
    from mtensor.methods import make_method

    stepper = make_method(method, dict(map(common.parameter, param or [])))
    checked_rule(tol, max_iter, None, criterion, checked_clock(time_limit))
    common.check_outputs(out, None, [*tensor_files, rhs, start])
    files = _aligned({"A": tensor_files, "--var": var, "--order": order}, "terms")
    in_chunks = cluster.connect(scheduler)
    tensors = []
    readings = {}
    for path, name, own_order in files:
        options = Options(name, own_order, dim, index_base, layout, in_chunks=in_chunks)
        with common.progress(f"Reading {path}"):
            tensors.append(formats.read_tensor(path, options))
        readings[tensors[-1]] = path, options
    names = [f"{name} in {path}" if name else str(path) for path, name, _ in files]
    terms = sorted_terms(tensors, names)
    b, x0 = formats.read_sides(*readings[terms[0].tensor], terms[0].tensor, rhs, rhs_var, start)
    for tensor, (path, options) in readings.items():
        common.tell_reading(path, tensor, options, as_json)

    def call(callback: Any) -> mtensor.Solution:
        rule = checked_rule(tol, max_iter, callback, criterion, checked_clock(time_limit, progress))
        return solve_terms(terms, b, stepper, x0, rule, callback)

    common.write_x(out, _run(call, tensors, criterion, as_json, progress), terms[0].tensor)


def _aligned(given: dict[str, Any], what: str) -> list[tuple[Any, ...]]:
    """Return these flags' values for each tensor. A flag is given never, once, or for each."""
    columns = [items or [None] for items in given.values()]
    count = max(map(len, columns))
    for flag, items in zip(given, columns, strict=True):
        if len(items) not in (1, count):
            raise InputError(f"there are {count} {what}, but {flag} is given {len(items)} times")
    return [tuple(items[k % len(items)] for items in columns) for k in range(count)]


def _values(method: str, texts: list[str] | None, **options: Any) -> dict[str, Any]:
    from mtensor.cli import common
    from mtensor.methods import make_method

    values = dict(map(common.parameter, texts or []))
    make_method(method, values, mtensor.solve)
    return values | options


def _run(
    call: Any, tensors: list["Tensor"], criterion: str, as_json: bool, progress: bool
) -> "mtensor.Solution":
    import numpy as np

    from mtensor.cli import common

    solution, seconds = common.timed_solve(call, tensors, spinner=not progress)
    tensor = tensors[0]
    if as_json:
        names = {"nodes": tensor.nodes} if hasattr(tensor, "nodes") else {}
        common.print_json(dataclasses.asdict(solution) | names)
        return solution
    print(f"status       {solution.status}: {solution.message}")
    print(f"iterations   {solution.iterations} ({solution.passes} passes over the tensor)")
    for name, count in solution.counts.items():
        print(f"{name:<12} {count}")
    if solution.linear_solver:
        print(f"linear       {solution.linear_solver}")
    print(f"residual     {solution.residual:.2e} ({criterion})")
    print(f"error bound  {solution.error_bound:.2e} (relative, for each entry of x)")
    if solution.error_bound == math.inf and solution.norm_error_bound < math.inf:
        print(f"in norm      {solution.norm_error_bound:.2e} (relative to the largest entry of x)")
    print(f"time         {seconds:.3g} s")
    print(f"x            {common.abridged(solution.x)}")
    if solution.policy is not None:
        print(f"policy       {np.array2string(solution.policy, threshold=24, max_line_width=200)}")
    return solution
