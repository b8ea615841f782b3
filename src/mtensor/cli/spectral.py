"""`mtensor radius` finds an eigenvalue, and `mtensor centrality` ranks a hypergraph's nodes."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

import mtensor
from mtensor.cli import cluster, flags

File = Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.")]


def radius(
    file: File,
    smallest: Annotated[
        bool, typer.Option("--smallest", help="The smallest eigenvalue of a Z-tensor instead.")
    ] = False,
    tol: flags.Tol = 1e-12,
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    out: flags.Out = None,
    as_json: flags.Json = False,
    var: flags.Var = None,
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
    """Find the spectral radius of a nonnegative tensor or a hypergraph, with a proven interval."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options

    common.check_outputs(out, None, [file])
    columns = edge_column, node_column, weight_column
    options = Options(var, order, dim, index_base, layout, max_size, simple, *columns)
    options = dataclasses.replace(options, in_chunks=cluster.connect(scheduler))
    with common.progress(f"Reading {file}"):
        tensor = formats.read_either(file, options)
    common.tell_reading(file, tensor, options, as_json)
    with common.progress("Iterating", tensor, spinner=not progress), common.timed() as clock:
        find = mtensor.smallest_eigenvalue if smallest else mtensor.spectral_radius
        pair = find(tensor, tol, max_iter=max_iter, time_limit=time_limit, progress=progress)
        seconds = clock()
    if as_json:
        names = {"nodes": tensor.nodes} if hasattr(tensor, "nodes") else {}
        common.print_json(dataclasses.asdict(pair) | names)
    else:
        print(f"status       {pair.status}: {pair.message}")
        print(f"{'eigenvalue' if smallest else 'radius':<13}{pair.value!r}")
        print(f"interval     [{pair.lower!r}, {pair.upper!r}]")
        print(f"iterations   {pair.iterations} ({pair.passes} passes over the tensor)")
        print(f"error bound  {pair.error_bound:.2e} (relative, for each entry of x)")
        print(f"time         {seconds:.3g} s")
        print(f"x            {common.abridged(pair.x)}")
    common.write_x(out, pair, tensor)


def centrality(
    file: File,
    top: Annotated[int, typer.Option(help="How many nodes to show, draw and put in LaTeX.")] = 10,
    tol: flags.Tol = 1e-12,
    max_iter: flags.MaxIter = 1000,
    time_limit: flags.TimeLimit = None,
    progress: flags.Progress = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="All nodes as .csv, or the top as .tex.")
    ] = None,
    plot: flags.Plot = None,
    as_json: flags.Json = False,
    var: flags.Var = None,
    layout: flags.Layout = None,
    max_size: flags.MaxSize = None,
    simple: flags.Simple = False,
    edge_column: flags.EdgeColumn = None,
    node_column: flags.NodeColumn = None,
    weight_column: flags.WeightColumn = None,
) -> None:
    """Rank a hypergraph's nodes by H-eigenvector centrality, largest component first."""
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.equations import ranking
    from mtensor.equations.centrality import components, doubt_about
    from mtensor.equations.common import checked_clock, checked_rule
    from mtensor.files import write_csv, write_text
    from mtensor.formats.options import Options
    from mtensor.validation import integer

    rule = checked_rule(tol, max_iter, None)
    top = integer(top, "--top", 1)
    common.check_outputs(None, plot, [file])
    if out:
        common.check_output(out, (".csv", ".tex"), [file])
    columns = edge_column, node_column, weight_column
    options = Options(var, None, None, None, layout, max_size, simple, *columns)
    with common.progress(f"Reading {file}"), common.timed():
        hypergraph = formats.read_hypergraph(file, options)
    common.tell_reading(file, hypergraph, options, as_json)
    with common.progress("Ranking", spinner=not progress), common.timed():
        rule = rule._replace(clock=checked_clock(time_limit, progress))
        parts = list(components(hypergraph, rule))
    ranked = ranking.ranked(hypergraph, parts)
    rows = list(ranking.rows(ranked))
    failed = [part.pair for part in parts if part.pair and not part.pair.converged]
    if as_json:
        summaries = [_summary(part) for part in parts]
        common.print_json({"converged": not failed, "components": summaries, "nodes": rows})
    else:
        print("\n".join(ranking.table(ranked, top)))
    if failed:
        typer.echo(f"{failed[0].status}: {failed[0].message} Nothing is written.", err=True)
        raise typer.Exit(1)
    for doubt in filter(None, (doubt_about(part, tol) for part in parts)):
        typer.echo(doubt, err=True)
    largest = rows[: parts[0].indices.size]
    if out and out.suffix.lower() == ".csv":
        write_csv(out, rows)
    elif out:
        write_text(out, _latex(largest[:top], file.name))
    if plot:
        from mtensor.suite.render.ranking import draw

        draw(largest, top, file.name, plot)


def _summary(part: Any) -> dict[str, Any]:
    if part.pair is None:
        return {"size": part.indices.size, "error_bound": part.error_bound}
    fields = ("error_bound", "value", "lower", "upper", "status")
    return {"size": part.indices.size} | {name: getattr(part.pair, name) for name in fields}


def _latex(rows: list[dict[str, Any]], name: str) -> str:
    from mtensor.suite.render import latex_tables, letters
    from mtensor.suite.render.table import Block, Group, Line, Table

    lines = []
    for row in rows:
        numbers = [f"{row['score']:.6g}", f"{row['degree']:g}"]
        lines.append(Line([str(row["rank"]), str(row["label"])], [[*numbers]]))
    table = Table(
        "tab:mtensor-centrality",
        f"H-eigenvector centrality in the largest component of {name}.",
        ["Rank", "Node"],
        [Group(["Score", "Degree"])],
        [Block(lines)],
        alignment="rl",
    )
    if warning := letters.warning_for(words.typed for words in table.texts()):
        typer.echo(warning, err=True)
    return latex_tables.as_in_the_paper([table])
