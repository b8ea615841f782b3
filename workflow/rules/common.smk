import os
import sys
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.planning import Run, style_hash
from mtensor.suite.render import STUDY_FIGURES, STUDY_TABLES

ROOT = Path(workflow.basedir)
try:
    RUN = Run(config, ROOT)
except InputError as error:
    sys.exit(f"mtensor: error: {error}")

TABLES = RUN.output / "paper_tables"
FIGURES = RUN.output / "figures"
LOGS = RUN.results / "logs"
PROJECT = os.path.relpath(ROOT)
# Collecting and rendering cost the same at every n.
LIGHT = {"mem_mb": 1000, "disk_mb": 100, "runtime": 10}
if "--report" in sys.argv:
    config["origin"] = {"paper": RUN.origin("cells.csv"), "study": RUN.origin("study.csv")}


wildcard_constraints:
    target="paper|study|performance",


onstart:
    RUN.clear_partial_files()


def target_files(target):
    # Tables and figures are committed, so the uncommitted results must be asked for by name.
    return {
        "slices": RUN.slice_files(target),
        "searches": [] if target == "performance" else RUN.search_files(),
        "dashboard": f"{RUN.results}/dashboard/{target}",
        "rendered": f"{RUN.results}/{target}.done",
    }


def paper_files(wildcards):
    files = target_files("paper")
    # The report shows the study too, once it has been run.
    if "--report" in sys.argv and Path(f"{RUN.results}/study.done").exists():
        files["study"] = f"{RUN.results}/study.done"
    return files


def study_files(wildcards):
    return target_files("study")


def performance_files(wildcards):
    return target_files("performance")


def stored_tensor(wildcards):
    return [RUN.tensor_folder(wildcards.name)] if RUN.slices[wildcards.name].stored else []


def in_report(path, category, caption):
    """An output that the HTML report shows, under its file name."""
    caption = f"../report/{caption}.rst"
    return report(str(path), caption=caption, category=category, labels={"name": path.name})
