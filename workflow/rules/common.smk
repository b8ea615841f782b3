import os
import sys
from pathlib import Path

from mtensor.errors import InputError
from mtensor.suite.render import STUDY_FIGURES, STUDY_TABLES
from mtensor.suite.workflow.captions import Origins
from mtensor.suite.workflow.config import as_meant
from mtensor.suite.workflow.display import Display
from mtensor.suite.workflow.recipes import style_hash
from mtensor.suite.workflow.run import WorkflowRun

if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
    # Snakemake would build the environment from a copy of the file, where `-e .` finds no project.
    sys.exit(
        "mtensor: error: create and activate environment.yml yourself, and leave out --sdm conda"
    )
try:
    given = as_meant(config, workflow.config_settings.configfiles)
    RUN = WorkflowRun(given, Path(os.path.relpath(workflow.basedir)))
except InputError as error:
    sys.exit(f"mtensor: error: {error}")

DISPLAY = Display(RUN, workflow)
# `job measure ...` calls the function `measure` in src/mtensor/suite/workflow/jobs.py. The
# command holds the config, so as a parameter it would rerun every rule at any change of that.
shell.prefix('set -euo pipefail; job() {{ exec {RUN.command} "$@"; }}; ')
RESULTS = RUN.paths.results
TABLES = RUN.paths.tables
FIGURES = RUN.paths.figures
LOGS = RUN.paths.logs
# Collecting and rendering cost the same at every n.
LIGHT = {"mem_mb": 1000, "disk_mb": 100, "runtime": 10}
config["origin"] = Origins(TABLES, RUN.experiment_folder() if RUN.plan.experiment else None)


wildcard_constraints:
    target="paper|study|performance|experiment",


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
        "searches": RUN.search_files(target),
        "dashboard": f"{RESULTS}/dashboard/{target}",
        "rendered": f"{RESULTS}/{target}.done",
    }


def paper_files(wildcards):
    files = target_files("paper") | {"theorem": f"{RESULTS}/theorem.done"}
    # The report shows the other targets too, once they have been run.
    if any(word.startswith("--report") for word in sys.argv):
        stamps = {target: RESULTS / f"{target}.done" for target in ("study", "performance")}
        files |= {target: str(stamp) for target, stamp in stamps.items() if stamp.exists()}
    return files


def study_files(wildcards):
    return target_files("study")


def performance_files(wildcards):
    return target_files("performance")


def experiment_files(wildcards):
    return target_files("experiment") | {"rendered": experiment_stamp()}


def experiment_stamp():
    return f"{RESULTS}/experiment-{RUN.experiment_folder().name}.done"


def stored_tensor(wildcards):
    return (
        [RUN.paths.tensor_folder(wildcards.name)] if RUN.plan.slice(wildcards.name).stored else []
    )


def slice_stamp(wildcards):
    return RUN.stamp(RUN.paths.slice_file(wildcards.name), RUN.recipes.of_slice(wildcards.name))


def search_stamp(wildcards):
    return RUN.stamp(RUN.paths.search_file(wildcards.name), RUN.recipes.of_search(wildcards.name))


def kept(path):
    """An output that stays until its job has succeeded. Snakemake would delete it first."""
    return update(str(path))


def in_report(path, category, caption, name=None):
    """An output that the HTML report shows, by default under its file name."""
    labels = {"name": name or path.name}
    return report(kept(path), caption=f"../report/{caption}.rst", category=category, labels=labels)


def page_in_report(name, category):
    # The report sorts its entries, and this one should come first.
    return in_report(RESULTS / f"report/{name}.html", category, "page", "All tables and figures")
