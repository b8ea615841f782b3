"""The workflow in the places where users put it."""

import os
import shutil
import sys
from pathlib import Path

import projects
import pytest
from projects import TINY, run, snakemake

import mtensor
from mtensor.suite.campaigns.paper.reproduction import compared
from mtensor.suite.workflow.folders import lay_workflow

pytestmark = pytest.mark.workflow


def without_pdflatex(folder):
    """An environment whose PATH has every program but that one, and not our own .venv."""
    folder.mkdir()
    for entry in map(Path, os.environ["PATH"].split(os.pathsep)):
        for program in (
            entry.iterdir() if entry.is_dir() and projects.ROOT not in entry.parents else ()
        ):
            if program.name != "pdflatex" and not (folder / program.name).is_symlink():
                (folder / program.name).symlink_to(program)
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    return kept | {"PATH": str(folder), "PYTHON": os.path.realpath(sys.executable)}


@pytest.mark.longest
def test_the_readmes_two_commands_in_an_awkward_clone_that_is_then_copied(tmp_path):
    clone, env = tmp_path / "Zo\u00eb's clone [1] (new)", without_pdflatex(tmp_path / "bin")
    for name in projects.git(projects.ROOT, "ls-files").splitlines():
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(projects.ROOT / name, clone / name)
    projects.copy_kernels(clone / "src")
    projects.commit(clone, "All")
    quick = ("--config", "preset=quick", "output=.", "sampling_time_limit=0.1")
    log = run(clone, "./run", "snakemake", "--cores", "all", *quick, env=env)
    assert "Published cells: 54 of 54 checked agree" in log
    assert len(log[log.index("Done in") :].splitlines()) <= 20
    assert len(log[log.index("The paper:") :].splitlines()) <= 30
    assert not (clone / "paper_tables/paper.pdf").exists()
    # These are the tests that read the project's own files; CI has just run the others.
    of_paths = ("test_docs.py", "test_packaging.py", "suite/test_laid.py", "suite/test_planning.py")
    selection = ("-k", "README or not test_examples", *(f"tests/{name}" for name in of_paths))
    run(clone, "./run", "pytest", "-n0", *selection, env=env)

    copy = shutil.copytree(clone, tmp_path / "copy", symlinks=True)
    projects.edit(copy / "src/mtensor/__init__.py", '__version__ = "', '__version__ = "0+copied.')
    assert "copied" in run(copy, "./run", "mtensor", "--version", env=env)
    moved = clone.rename(tmp_path / "moved")
    run(moved, "./run", "pytest", "-n0", "tests/test_packaging.py", env=env)


@pytest.mark.parametrize("edited", [False, True])
def test_a_folder_laid_in_format_version_1_keeps_working(tmp_path, edited):
    folder = projects.unpack("laid", tmp_path / "old")
    before = mtensor.load_results(folder)
    if edited:
        projects.edit(folder / "workflow/rules/common.smk", '"runtime": 10', '"runtime": 11')
    log = run(tmp_path, sys.executable, "-m", "mtensor", "reproduce", "old")
    assert ("stay as they are" in log) == edited
    after = mtensor.load_results(folder)
    cell = ["table", "example", "n", "method", "depth", "params", "status", "it"]
    assert len(before.merge(after, on=cell)) == len(before) == len(after)
    assert "heavy_ball" in set(after.method)
    assert not set(after.solver) & set(before.solver)
    assert "agrees" in set(compared(after).verdict)
    assert (folder / "figures/convergence_bound.png").exists() != edited


@pytest.mark.parametrize(
    ("release", "targets"), [("ca8560a", ["all"]), ("12ee1bf", ["all", "experiment"])]
)
def test_the_rules_that_a_later_release_laid_keep_working(tmp_path, release, targets):
    folder = projects.unpack("laid", tmp_path / "old", release)
    # Under that name, these releases had another method.
    before = mtensor.load_results(folder).query("method != 'amds-power'")
    assert "checked agree" in snakemake(folder, *targets)
    after = mtensor.load_results(folder).query("method != 'amds-power'")
    cell = ["table", "instance", "seed", "method", "depth", "status", "it"]
    assert len(before.merge(after, on=cell)) == len(before) == len(after)
    assert not set(after.solver) & set(before.solver)
    assert "study/gap/all" in snakemake(folder, "study", "performance", "--dry-run")


def test_the_rules_of_release_0_3_0_draw_its_results_and_are_upgraded(tmp_path):
    folder = projects.unpack("laid", tmp_path / "old", "8404ae6")
    before = mtensor.load_results(folder)
    assert set(before.status) == {"solved"}
    snakemake(folder, "render")
    assert "Gauss" in (folder / "results/paper.html").read_text()
    assert (folder / "experiments/own/summary.tex").exists()
    assert mtensor.load_results(folder).equals(before)
    plan = snakemake(folder, "all", "experiment", "study", "performance", "--dry-run")
    assert "paper/sine/small/all" in plan
    assert lay_workflow(folder) == []
    rules = "workflow/rules/common.smk"
    assert (folder / rules).read_bytes() == (projects.ROOT / rules).read_bytes()


def test_a_failure_names_its_job_its_cause_and_its_log(tmp_path):
    folder = projects.copy(tmp_path)
    (folder / "results/cells/search").mkdir(parents=True)
    (folder / "results/cells/search/sine").write_text("in the way")
    log = snakemake(folder, *TINY, code=1)
    assert "The job search sine/builtin failed: [Errno 20] Not a directory" in log
    assert "Its log: results/logs/search/sine/builtin.log" in log
    assert "mtensor.suite.workflow.jobs" not in log
