"""The asv dashboard of a target: every job's samples, merged and published."""

import json
import math
import shutil
import time
from pathlib import Path
from typing import Any

from asv.results import Results
from asv.runner import BenchmarkResult

from mtensor import ownership
from mtensor.files import write_text
from mtensor.suite.experiment.cells import Row, slug
from mtensor.suite.measure import asv_tools, provenance
from mtensor.suite.results import signatures


def publish(rows: list[Row], root: Path, folder: Path, html: Path) -> None:
    """Add the rows to the results kept in `folder`, under the present commit, and publish."""
    folder, rows = folder.resolve(), [row for row in rows if row.get("cpu")]
    repository, commit = root.resolve(), provenance.head(root)
    if commit is None:
        repository = folder / "repository"
        commit = asv_tools.stub_repository(repository)
    listing = folder / "results" / "benchmarks.json"
    listing.parent.mkdir(parents=True, exist_ok=True)
    benchmarks = json.loads(listing.read_bytes()) if listing.exists() else {"version": 2}
    machines = [asv_tools.machine_name(row["cpu"], row["threads"]) for row in rows]
    for machine in dict.fromkeys(machines):
        own = [row for row, name in zip(rows, machines, strict=True) if name == machine]
        benchmarks |= _save(own, rows, machine, commit, folder)
    write_text(listing, json.dumps(benchmarks))
    asv_tools.write_config(folder, repo=str(repository), results_dir="results", html_dir="html")
    asv_tools.publish(folder, {})
    with ownership.changing(html.parent, signatures.is_dashboard) as new:
        shutil.move(folder / "html", new / html.name)


def _save(own: list[Row], rows: list[Row], machine: str, commit: str, folder: Path) -> Row:
    about = {"machine": machine, "cpu": own[0]["cpu"], "num_cpu": str(own[0]["threads"])}
    results = Results(about, {}, commit, int(1000 * time.time()), "3", "workflow", {})
    benchmarks = {}
    for name in dict.fromkeys(map(_name, rows)):
        cells = [row | _axes(row) for row in rows if _name(row) == name]
        axes = [list(dict.fromkeys(row[k] for row in cells)) for k in ("instance", "column")]
        cells = [row for row in cells if all(row[k] == own[0][k] for k in ("cpu", "threads"))]
        timed = {(row["instance"], row["column"]): row for row in cells}
        found = [timed.get((a, b), {"cpu_s": math.nan}) for a in axes[0] for b in axes[1]]
        benchmarks[name] = _benchmark(name, axes)
        times = [[s["seconds"] for s in row["timed"]] if "timed" in row else None for row in found]
        medians, numbers = [row["cpu_s"] for row in found], [t and 1 for t in times]
        result = BenchmarkResult(medians, times, numbers, 0, "", None)
        results.add_result(benchmarks[name], result, record_samples=True)
    # Saved aside first: a half-written file among the kept results would break every publish.
    results.save(str(folder / "staging"))
    (folder / "results" / machine).mkdir(exist_ok=True)
    write_text(folder / "results" / machine / "machine.json", json.dumps(about | {"version": 1}))
    for path in (folder / "staging" / machine).glob(f"{commit[:8]}*"):
        path.replace(folder / "results" / machine / path.name)
    return benchmarks


def _name(row: Row) -> str:
    group = f"table{row['table']}" if "table" in row else slug(row["part"])
    return f"{group}.{slug(row['example'])}.time_solve".replace("-", "_")


def _axes(row: Row) -> Row:
    """An experiment's row names its variant, and may be one of several seeds."""
    if "variant" not in row:
        return {"column": _column(row)}
    seed = "" if row["seed"] is None else f" seed={row['seed']}"
    return {"column": row["variant"], "instance": row["instance"] + seed}


def _column(row: Row) -> str:
    variant = ""
    if row.get("table") == 2:
        variant = f" m={row['depth'] or 0}"
    elif row.get("part") == "precision":
        variant = f" tol={row['tol']:g}"
    elif row.get("part") == "race":
        variant = " " + json.loads(row["params"]).get("unknown", "")
    return (row["method"] + variant).strip()


def _benchmark(name: str, axes: list[list[str]]) -> dict[str, Any]:
    # The dashboard writes parameters into its page as HTML.
    inert = str.maketrans("<>&\"'", "\u2039\u203a\uff06\u201d\u2019")
    return {
        "name": name,
        "code": "",
        "version": "1",
        "type": "time",
        "unit": "seconds",
        "param_names": ["instance", "method"],
        "params": [[repr(value.translate(inert)) for value in axis] for axis in axes],
    }
