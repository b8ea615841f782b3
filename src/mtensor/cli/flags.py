"""Several commands share these arguments and options."""

from pathlib import Path
from typing import Annotated

import typer

TensorFile = Annotated[
    Path,
    typer.Argument(metavar="A", help="The tensor: NumPy, MATLAB, Octave, Matrix Market or text."),
]
Rhs = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The right side b; else the one beside A, else all ones."),
]
RhsVar = Annotated[str | None, typer.Option(metavar="NAME", help="The variable that holds b.")]
Start = Annotated[Path | None, typer.Option("--x0", metavar="FILE", help="The start.")]
Var = Annotated[str | None, typer.Option(metavar="NAME", help="The variable that holds A.")]
Order = Annotated[int | None, typer.Option(help="The order, if the file holds an unfolding.")]
Dim = Annotated[int | None, typer.Option(help="The dimension, if the indices do not reach it.")]
IndexBase = Annotated[int | None, typer.Option(help="0 or 1; detected by default.")]
Layout = Annotated[
    str | None,
    typer.Option(
        help="How a table is laid out. A tensor: coordinates or matrix. A hypergraph: edges, "
        "incidences, graph, hmetis, node-by-edge or edge-by-node."
    ),
]
EdgeColumn = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The column of edges: its name, or number from 1."),
]
NodeColumn = Annotated[str | None, typer.Option(metavar="NAME", help="The column of nodes.")]
WeightColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column, or the attribute, of edge weights.")
]
MaxSize = Annotated[int | None, typer.Option(help="Leave out a hypergraph's larger edges.")]
Simple = Annotated[
    bool, typer.Option("--simple", help="Keep each edge of two or more nodes once, unweighted.")
]
MethodName = Annotated[str, typer.Option(help="See `mtensor methods`.")]
Params = Annotated[
    list[str] | None, typer.Option(metavar="K=V", help="A parameter of the method; repeatable.")
]
Tol = Annotated[float, typer.Option(help="The tolerance.")]
MaxIter = Annotated[int, typer.Option(help="The iteration limit.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write x: .npy, .npz, .mat, .txt or .csv.")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .pdf, .png or .svg.")]
Criterion = Annotated[
    str, typer.Option(help="relative, row-scaled, absolute, normwise, reduction.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers read A in chunks."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop at the first iteration after this.")
]
Progress = Annotated[bool, typer.Option("--progress", help="Print the residual as it falls.")]
