"""Merge every job's samples, and publish them as the asv dashboard of a target.

asv draws curves only against numbers. So each problem is a benchmark of its own, whose parameters
are the method and some numbers.
"""

import itertools
import json
import math
import re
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

# The groups of the paper's tables. None has the name of a group of release 0.2.0, whose benchmarks
# had other parameters, so that a kept history shows both.
_TABLES = {2: "methods_by_depth", 4: "methods_by_size", 6: "methods_by_size"}
# The dashboard writes names and parameters into its page as HTML.
_INERT = str.maketrans("<>&\"'", "\u2039\u203a\uff06\u201d\u2019")
# Against names asv asks for bars, whose plug-in subtracts the names and so draws nothing.
_DOTS_FOR_BARS = """
window.jQuery?.plot?.plugins.push({init: plot => plot.hooks.processOptions.push((_, options) => {
  if (options.xaxis.mode != "categories") return;
  options.series.bars.show = false;
  options.series.points.show = true;
  options.xaxis.autoscaleMargin = options.xaxes[0].autoscaleMargin = 0.05;
})});
"""


def publish(rows: list[Row], root: Path, folder: Path, html: Path) -> None:
    """Add the rows to the results kept in `folder`, under the present commit, and publish."""
    folder = folder.resolve()
    rows = [row for row in rows if row.get("cpu")]
    repository = root.resolve()
    commit = provenance.head(root)
    if commit is None:
        repository = folder / "repository"
        commit = asv_tools.stub_repository(repository)
    listing = folder / "results" / "benchmarks.json"
    listing.parent.mkdir(parents=True, exist_ok=True)
    kept = json.loads(listing.read_bytes()) if listing.exists() else {"version": 2}
    benchmarks = {
        name: _benchmark(name, [row for row in rows if _name(row) == name])
        for name in dict.fromkeys(map(_name, rows))
    }
    machines = [asv_tools.machine_name(row["cpu"], row["threads"]) for row in rows]
    for machine in dict.fromkeys(machines):
        of_machine = [row for row, name in zip(rows, machines, strict=True) if name == machine]
        _save(of_machine, benchmarks, machine, commit, folder)
    write_text(listing, json.dumps(kept | benchmarks))
    asv_tools.write_config(folder, repo=str(repository), results_dir="results", html_dir="html")
    asv_tools.publish(folder, {})
    draw_against_names(folder / "html" / "index.html")
    if benchmarks:
        _open_on_a_chart(folder / "html" / "index.html", list(benchmarks.values()))
    with ownership.changing(html.parent, signatures.is_dashboard) as new:
        shutil.move(folder / "html", new / html.name)


def _save(rows: list[Row], benchmarks: Row, machine: str, commit: str, folder: Path) -> None:
    about = {"machine": machine, "cpu": rows[0]["cpu"], "num_cpu": str(rows[0]["threads"])}
    results = Results(about, {}, commit, int(1000 * time.time()), "3", "workflow", {})
    results.load_data(str(folder / "results"))
    for name, benchmark in benchmarks.items():
        timed = {tuple(_parameters(row).values()): row for row in rows if _name(row) == name}
        places = itertools.product(*benchmark["params"])
        placed = [timed.get(place, {"cpu_s": math.nan}) for place in places]
        times = [[s["seconds"] for s in row["timed"]] if "timed" in row else None for row in placed]
        medians = [row["cpu_s"] for row in placed]
        numbers = [t and 1 for t in times]
        result = BenchmarkResult(medians, times, numbers, 0, "", None)
        results.add_result(benchmark, result, record_samples=True)
    # Saved aside first: a half-written file among the kept results would break every publish.
    results.save(str(folder / "staging"))
    (folder / "results" / machine).mkdir(exist_ok=True)
    write_text(folder / "results" / machine / "machine.json", json.dumps(about | {"version": 1}))
    for path in (folder / "staging" / machine).glob(f"{commit[:8]}*"):
        path.replace(folder / "results" / machine / path.name)


def _problem(row: Row) -> str:
    return row["example"] + re.sub(
        r" n=\S+", "", row["instance"].removeprefix(row["example"]), count=1
    )


def _name(row: Row) -> str:
    group = _TABLES[row["table"]] if "table" in row else f"{slug(row['part'])}_by_size"
    return f"{group}.{slug(_problem(row))}.time_solve".replace("-", "_")


def _parameters(row: Row) -> dict[str, str]:
    """An experiment's row names its variant, and may be one of several seeds."""
    method = row.get("variant") or row["method"]
    numbers = {"n": row["n"] or 0}
    if "variant" in row:
        numbers["seed"] = row["seed"] or 0
    elif row.get("table") == 2:
        numbers["depth"] = row["depth"] or 0
    elif row.get("part") == "precision":
        method += f" tol={row['tol']:g}"
    elif row.get("part") == "race" and (unknown := json.loads(row["params"]).get("unknown")):
        method += f" in {unknown}"
    return {"method": repr(method.translate(_INERT))} | {k: str(v) for k, v in numbers.items()}


def _benchmark(name: str, rows: list[Row]) -> dict[str, Any]:
    places = list(map(_parameters, rows))
    axes = {key: list(dict.fromkeys(place[key] for place in places)) for key in places[0]}
    return {
        "name": name,
        "pretty_name": f"{_problem(rows[0]).translate(_INERT)}: time of a solve, as measured",
        "code": "",
        "version": "1",
        "type": "time",
        "unit": "seconds",
        "param_names": list(axes),
        "params": [
            values if key == "method" else sorted(values, key=int) for key, values in axes.items()
        ],
    }


def _open_on_a_chart(page: Path, benchmarks: list[dict[str, Any]]) -> None:
    """asv's first view is time against commits, which is blank until there are several."""
    lengths = {
        (benchmark["name"], axis): len(values)
        for benchmark in benchmarks
        for axis, values in zip(benchmark["param_names"], benchmark["params"], strict=True)
        if axis in ("n", "depth")
    }
    # Time against n is the more useful, as soon as it has a line.
    name, axis = max(lengths, key=lambda key: (lengths[key] > 1, key[1] == "n", lengths[key]))
    view = json.dumps(f"#{name}?x-axis={axis}&y-axis-scale=log")
    _add_script(page, f"if (!location.hash) history.replaceState(null, '', {view});")


def draw_against_names(page: Path) -> None:
    """Let a published page draw with the method, or any other text, on the horizontal axis."""
    _add_script(page, _DOTS_FOR_BARS)


def _add_script(page: Path, script: str) -> None:
    end_of_head = f"<script>{script}</script>\n</head>"
    write_text(page, page.read_text("utf-8").replace("</head>", end_of_head, 1))
