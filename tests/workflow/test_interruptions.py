import contextlib
import os
import signal
import subprocess
import time

import projects
import psutil
import pytest
from projects import CELLS, SNAKEMAKE, TINY, git, snakemake

import mtensor
from mtensor.suite.campaigns.paper import published

pytestmark = pytest.mark.workflow
CONFIG = (*TINY, "sizes=50,400", "scratch=tensors")


def start(folder, config):
    return subprocess.Popen(
        [*SNAKEMAKE, *config],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_for(folder, pattern, process):
    while True:
        # The run removes folders while they are being searched.
        with contextlib.suppress(FileNotFoundError):
            if any(folder.glob(pattern)):
                return
        assert process.poll() is None, f"the run ended before {pattern} appeared"
        time.sleep(0.01)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_resumes_with_its_cells_and_the_same_results(tmp_path, how):
    folder, finished = projects.copy(tmp_path), {}
    for stage in (
        "tensors/paper/sine/400/*/.*.partial",
        "results/cells/paper/sine/400/*/.asv.*/activity",
        "paper_tables/table1.tex",
    )[:: 1 if how == signal.SIGKILL else 2]:
        process = start(folder, CONFIG)
        wait_for(folder, stage, process)
        family = psutil.Process(process.pid).children(recursive=True)
        # Ctrl-C reaches the whole group; a kill may reach Snakemake alone.
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        assert process.wait(60)
        _, alive = psutil.wait_procs(family, 5)
        assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
        finished = projects.timings(folder) | finished
        if how == signal.SIGKILL:
            if stage.startswith("tensors"):
                assert "--unlock" in snakemake(folder, *CONFIG, code=1)
            snakemake(folder, "--unlock", *CONFIG)
    snakemake(folder, *CONFIG)

    assert finished == projects.timings(folder)
    assert not [*folder.glob("**/*.partial"), *folder.glob("**/*.npy")]
    assert (folder / "figures/residual_vs_time.pdf").read_bytes().rstrip().endswith(b"%%EOF")
    cells = mtensor.load_results(folder).query("table == 4")
    assert list(cells.n) == [50, 400]
    for cell in cells.to_dict("records"):
        made, values = (
            mtensor.gallery.problem("sine", cell["n"]),
            published.parameters("sine", "gs-raa"),
        )
        found = mtensor.solve(
            made.A,
            made.b,
            "gs-raa",
            x0=made.x0,
            tol=1e-11,
            criterion="row-scaled",
            check=False,
            **values,
        )
        assert cell["it"] == found.iterations
        assert cell["res"] == pytest.approx(found.residual, rel=1e-6, abs=0)


def test_a_dirty_shallow_detached_clone_with_a_commit_during_the_run(tmp_path):
    origin = projects.copy(tmp_path, (*projects.WORKFLOW, ".gitignore"))
    projects.commit(origin, "One")
    head = projects.commit(origin, "Two")
    git(tmp_path, "clone", "-q", "--depth", "1", origin.as_uri(), "a clone")
    folder = tmp_path / "a clone"
    git(folder, "checkout", "-q", "--detach")
    projects.edit(folder / "Snakefile", "# Defaults", "#  Defaults")

    process = start(folder, (CELLS, "results/dashboard/paper", *TINY, "examples=sine,sparse"))
    wait_for(folder, "results/cells/paper/*/*/*/.asv.*/activity", process)
    git(folder, "commit", "-qam", "Three")
    assert process.wait() == 0
    cells = mtensor.load_results(folder)
    later = git(folder, "rev-parse", "HEAD")
    assert set(zip(cells.commit, cells.dirty, strict=True)) == {(head, True), (later, False)}
    assert later in (folder / "results/dashboard/paper/index.json").read_text()
