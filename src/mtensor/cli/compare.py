"""The command `mtensor compare` runs an experiment, or compares methods on one tensor file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mtensor
from mtensor import extras
from mtensor.cli import flags
from mtensor.errors import InputError

if TYPE_CHECKING:
    from mtensor.suite.experiment.description import Description

INTERRUPTED = 130
_LONGEST_SECONDS = 1e8
_USUAL = mtensor.compare.__kwdefaults__ or {}


def compare(
    tensor_file: Annotated[
        Path | None, typer.Argument(metavar="[A]", help="The tensor, unless --experiment is given.")
    ] = None,
    experiment: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run this experiment file instead.")
    ] = None,
    rhs: flags.Rhs = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; by default the name + -comparison."),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the instances and a driver for MATLAB there."),
    ] = None,
    reuse: Annotated[
        bool, typer.Option("--reuse", help="Keep the folder's cells that are still valid.")
    ] = False,
    method: Annotated[list[str] | None, typer.Option(help="Only this method; repeatable.")] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A Python file with your methods.")
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[METHOD:]K=V[,V]",
            help="Values or ranges a:step:b, for one method or for all that have K; repeatable.",
        ),
    ] = None,
    tune: Annotated[
        bool, typer.Option("--tune", help="Search each method's grid for its other parameters.")
    ] = False,
    tol: Annotated[
        float | None,
        typer.Option(help=f"The tolerance, {_USUAL['tol']}; raised to the rounding floor."),
    ] = None,
    criterion: Annotated[
        str | None,
        typer.Option(help="As for solve; relative by default."),
    ] = None,
    floor: Annotated[
        bool | None, typer.Option(help="Whether a tolerance below the rounding floor is raised.")
    ] = None,
    radius: Annotated[
        bool | None, typer.Option("--radius", help="Add each splitting's radius and local rate.")
    ] = None,
    max_iter: Annotated[
        int | None, typer.Option(help=f"The iteration limit, {_USUAL['max_iter']}.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="The method that times are divided by; else the first.")
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(
            help=f"The share of a ratio that its interval may reach, {_USUAL['precision']}."
        ),
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(help=f"The fewest timed solves, {_USUAL['repeats']}.")
    ] = None,
    sampling_time_limit: Annotated[
        float | None,
        typer.Option(
            help=f"Seconds of further rounds on one problem, {_USUAL['sampling_time_limit']}."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help=f"Seconds for one solve, {_USUAL['time_limit']}.")
    ] = None,
    tuning_time_limit: Annotated[
        float | None,
        typer.Option(
            help=f"Seconds to tune one method on one problem, {_USUAL['tuning_time_limit']}."
        ),
    ] = None,
    start: flags.Start = None,
    var: flags.Var = None,
    rhs_var: flags.RhsVar = None,
    order: flags.Order = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
) -> None:
    """Compare methods on A, or run an experiment file: tables, figures and CSV files."""
    from mtensor.suite.experiment import description as descriptions
    from mtensor.suite.folder_run import run_into
    from mtensor.suite.render.folder import ResultFolder

    settings = _checked(
        tol=tol,
        criterion=criterion,
        floor=floor,
        radius=radius,
        max_iter=max_iter,
        baseline=baseline,
        precision=precision,
        repeats=repeats,
        sampling_time_limit=sampling_time_limit,
        time_limit=time_limit,
        tuning_time_limit=tuning_time_limit,
    )
    files = {"rhs": rhs, "x0": start}
    reading = {"var": var, "order": order, "dim": dim, "index_base": index_base, "layout": layout}
    reading["rhs_var"] = rhs_var
    entry = {key: value for key, value in (files | reading).items() if value is not None}
    plugins = list(map(str, plugin or ()))
    given = experiment or tensor_file
    if given is None or (experiment and tensor_file):
        raise InputError("give either a tensor file or --experiment FILE")
    if tensor_file and tensor_file.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{tensor_file} is no tensor file; run it with --experiment {tensor_file}")
    if export:
        if not experiment or out or reuse:
            raise InputError(
                "--export needs --experiment FILE, and runs nothing, so it takes no --out "
                "or --reuse"
            )
        extras.require("--export", "yaml", "jsonschema")
        return _export(experiment, plugins, settings, export)
    folder = ResultFolder(out or Path(f"{given.stem}-comparison"))
    if reuse:
        extras.require("--reuse", "pandas")
    folder.require_no_other_run()
    for place in folder.with_unfinished_runs():
        place.check(path for path in (given, rhs, start) if path)
    if experiment:
        flags = entry | {"method": method, "param": param, "tune": tune or None}
        if unused := [key for key, value in flags.items() if value not in (None, [])]:
            flag = unused[0].replace("_", "-")
            raise InputError(f"--{flag} is for a tensor file; put it into {experiment} instead")
        extras.require("--experiment", "yaml", "jsonschema")
        description = descriptions.read(experiment, plugins, **settings)
    else:
        methods = _method_entries(method, plugins, param or [], tune)
        description = _on_one_file(
            given, entry, {"plugins": plugins, "methods": methods} | settings
        )

    rows, was_interrupted = run_into(description, folder.path, reuse)
    if was_interrupted:
        raise typer.Exit(INTERRUPTED)
    if all(row["status"] != "solved" for row in rows):
        raise typer.Exit(1)


def _export(path: Path, plugins: list[str], settings: dict[str, Any], folder: Path) -> None:
    from mtensor.suite import export
    from mtensor.suite.experiment import description as descriptions

    with descriptions.naming_place(str(path)):
        content = descriptions.read_content(path, plugins) | settings
        description = export.exported_part(path.stem, content)
    count = export.export(description, folder)
    quoted = str(folder).replace("'", "''")
    call = "run_instances" if export.m_files_of(description) else "run_instances('mysolver')"
    print(f"{folder} holds {count} instance{'' if count == 1 else 's'}. In MATLAB or Octave, run")
    print(f"  addpath('{quoted}'); {call}")
    entry = f"{{results: {json.dumps(str(folder), ensure_ascii=False)}}}"
    imported = [method.get("results") for method in content["methods"] if isinstance(method, dict)]
    if any(name and Path(name).resolve() == folder.resolve() for name in imported):
        print("Then run the experiment without --export.")
    else:
        print(f"Then add {entry} to the methods, and run the experiment without --export.")


def _checked(**given: Any) -> dict[str, Any]:
    """Check the flags that were given. The schema would, but it needs jsonschema."""
    from mtensor.core.stopping import CRITERIA
    from mtensor.validation import choice, integer, number, positive

    def seconds(value: float, flag: str) -> float:
        return number(positive(value, flag), flag, 0, _LONGEST_SECONDS)

    checks: dict[str, Any] = {
        "tol": lambda value, flag: number(value, flag, 0),
        "criterion": lambda value, _: choice(value, "criterion", CRITERIA),
        "max_iter": lambda value, flag: integer(value, flag, 1),
        "repeats": lambda value, flag: integer(value, flag, 1),
        **dict.fromkeys(("baseline", "floor", "radius"), lambda value, _: value),
        "precision": lambda value, flag: number(positive(value, flag), flag, 0, 0.99),
        "sampling_time_limit": lambda value, flag: number(value, flag, 0, _LONGEST_SECONDS),
        "time_limit": seconds,
        "tuning_time_limit": seconds,
    }
    return {
        key: checks[key](value, f"--{key.replace('_', '-')}")
        for key, value in given.items()
        if value is not None
    }


def _on_one_file(path: Path, entry: dict[str, Any], content: dict[str, Any]) -> "Description":
    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options
    from mtensor.gallery import Problem
    from mtensor.suite.experiment import schema, tensor_files
    from mtensor.suite.experiment.description import describe
    from mtensor.suite.experiment.problem_kinds import ProblemObject
    from mtensor.validation import printable

    reading = {key: entry[key] for key in tensor_files.READER_OPTIONS if key in entry}
    options = Options(**reading, m_tensor=True)
    with common.progress(f"Reading {path}"):
        files = entry.get("rhs"), entry.get("rhs_var"), entry.get("x0")
        problem = Problem(*formats.read_system(path, options, *files))
    common.tell_reading(path, problem.A, options)
    held = {"problem": problem, "name": printable(path.name)}
    description = describe(path.stem, content | {"problems": [held]})
    # What is saved names the file, so that it can be run again.
    saved = schema.plain({"file": path} | entry)
    (instance,) = description.experiment.instances
    read = [path, *(entry[key] for key in ("rhs", "x0") if key in entry)]
    experiment = replace(
        description.experiment, instances=[ProblemObject(instance).read_from(read)]
    )
    content = description.content | {"problems": [saved]}
    return replace(description, content=content, experiment=experiment)


def _method_entries(
    names: list[str] | None, paths: list[str], params: list[str], tune: bool
) -> list[dict[str, Any]]:
    from mtensor.cli import common
    from mtensor.methods import METHODS, USUAL_METHODS, method_name
    from mtensor.suite.experiment import loading, plugins, ranges, solvers
    from mtensor.suite.experiment.cells import Variant
    from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
    from mtensor.validation import choice

    of_plugins = plugins.required(paths).methods
    for name in names or ():
        loading.refuse_m_file(name)
    known = [*METHODS, *ROOT_FINDERS, *of_plugins]
    names = [method_name(name, known) for name in names or [*USUAL_METHODS, *of_plugins]]
    # SciPy's root finders have no parameters that a flag could set.
    ours = {}
    for name in names:
        if name not in ROOT_FINDERS:
            ours[name] = solvers.kind_of(Variant(name, source=of_plugins.get(name, {})))
    values: dict[str, dict[str, Any]] = {name: {} for name in names}
    for text in params:
        target, equals, listed = text.partition("=")
        method, _, key = (part.strip() for part in target.rpartition(":"))
        among = [choice(method, "method in --param", ours)] if method else list(ours)
        valid = dict.fromkeys(parameter for name in among for parameter in ours[name].defaults)
        parsed = [
            item if ranges.is_range(item) else common.parameter(f"{key}{equals}{item}")[1]
            for item in listed.split(",")
        ]
        choice(key, "parameter", valid)
        for name in among:
            # A value for one method outranks a value for all, whichever came first.
            if key in ours[name].defaults and (method or key not in values[name]):
                values[name][key] = parsed
    tunable = [k for k in ours if tune and ours[k].grid().keys() - values[k].keys()]
    if tune and not tunable:
        raise InputError("--tune: none of these methods has a grid of parameters left to search")
    entries = []
    for name, given in values.items():
        entry: dict[str, Any] = {"method": name}
        if given:
            entry["params"] = given
        entry["tune"] = name in tunable
        entries.append(entry)
    return entries
