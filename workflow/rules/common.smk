import os
import sys
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.console import Display
from mtensor.suite.planning import Origins, Run, style_hash
from mtensor.suite.render import STUDY_FIGURES, STUDY_TABLES

if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
    # Snakemake would build the environment from a copy of the file, where `-e .` finds no project.
    sys.exit(
        "mtensor: error: create and activate environment.yml yourself, and leave out --sdm conda"
    )
try:
    RUN = Run(config, Path(os.path.relpath(workflow.basedir)))
except InputError as error:
    sys.exit(f"mtensor: error: {error}")

DISPLAY = Display(RUN, workflow)
# `job measure ...` calls the function `measure` in src/mtensor/suite/jobs.py. The command holds
# the config, so as a parameter it would rerun every rule at any change of that.
shell.prefix('set -euo pipefail; job() {{ exec {RUN.command} "$@"; }}; ')
TABLES = RUN.tables
FIGURES = RUN.output / "figures"
LOGS = RUN.results / "logs"
# Collecting and rendering cost the same at every n.
LIGHT = {"mem_mb": 1000, "disk_mb": 100, "runtime": 10}
config["origin"] = Origins(RUN)


wildcard_constraints:
    target="paper|study|performance",


onstart:
    DISPLAY.start()


onsuccess:
    DISPLAY.finish()


onerror:
    DISPLAY.stop()


def target_files(target):
    # Tables and figures are committed, so the uncommitted results must be asked for by name.
    return {
        "slices": RUN.slice_files(target),
        "searches": [] if target == "performance" else RUN.search_files(),
        "dashboard": f"{RUN.results}/dashboard/{target}",
        "rendered": f"{RUN.results}/{target}.done",
    }


def paper_files(wildcards):
    files = target_files("paper") | {"theorem": f"{RUN.results}/theorem.done"}
    # The report shows the study too, once it has been run.
    reporting = any(word.startswith("--report") for word in sys.argv)
    if reporting and Path(f"{RUN.results}/study.done").exists():
        files["study"] = f"{RUN.results}/study.done"
    return files


def study_files(wildcards):
    return target_files("study")


def performance_files(wildcards):
    return target_files("performance")


def stored_tensor(wildcards):
    return [RUN.tensor_folder(wildcards.name)] if RUN.slices[wildcards.name].stored else []


def slice_stamp(wildcards):
    return RUN.stamp(RUN.slice_file(wildcards.name), RUN.recipe(wildcards.name))


def search_stamp(wildcards):
    return RUN.stamp(RUN.search_file(wildcards.name), RUN.search_recipe(wildcards.name))


def in_report(path, category, caption):
    """An output that the HTML report shows, under its file name."""
    caption = f"../report/{caption}.rst"
    return report(str(path), caption=caption, category=category, labels={"name": path.name})
