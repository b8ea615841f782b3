import errno
import itertools
import json
import os
import sys
import time
from types import SimpleNamespace

import numpy as np
import oracles
import pytest
from numba.core import event

import mtensor
from mtensor.gallery import Problem
from mtensor.suite.experiment import problems, tuning
from mtensor.suite.experiment.cells import Cell, Instance, Rule, Variant
from mtensor.suite.measure import timing
from mtensor.suite.contest.outcome import Outcome, OutOfTime, time_limit
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.contest.runner import Runner, Subject, subject_of
from mtensor.suite.workflow.slices import Slice
from mtensor.suite.workflow import jobs
from mtensor.suite.workflow.run import Run

SMALL = Instance("random", 12)
MISBEHAVING = """
import os, signal, time
import mtensor

class Killed(mtensor.Method):
    name = "killed"
    def steps(self, system, point):
        os.kill(os.getpid(), signal.SIGKILL)

class Slow(mtensor.Method):
    name = "slow"
    def steps(self, system, point):
        time.sleep(60)

METHODS = [Killed, Slow]
"""


def test_the_judge_believes_only_x():
    A = oracles.m_tensor(3, 3)
    runner = Runner(Cell(SMALL, Variant("auto")), Subject(Problem(A, np.ones(3))))
    x = runner().x
    claims = [
        (x, "max-iter"),
        (-x, "converged"),
        (1.001 * x, "converged"),
        (np.nan * x, "converged"),
    ]
    verdicts = [runner.judge(Outcome(x, status, 1))["status"] for x, status in claims]
    assert verdicts == ["solved", "not-positive", "inaccurate", "inaccurate"]


@pytest.mark.parametrize("rival", RIVALS)
@pytest.mark.parametrize("unknown", ["x", "y"])
def test_each_rival_solves_an_easy_system_in_few_passes(rival, unknown):
    problem = problems.build(SMALL)
    outcome = Runner(Cell(SMALL, Variant(rival, {"unknown": unknown})), Subject(problem))()
    assert abs(oracles.contract(problem.A, outcome.x) - 1).max() <= 1e-10
    assert outcome.passes < 30


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_the_search_finds_what_brute_force_finds():
    cell = Cell(SMALL, Variant("pbeta-sor"))
    (winner,) = tuning.run(cell, tuning.Search("", (cell,), 600), subject_of(SMALL))
    problem, grid = problems.build(SMALL), mtensor.methods.METHODS["pbeta-sor"].grid
    results = [
        (found.iterations, found.residual, beta, omega)
        for beta, omega in itertools.product(grid["beta"], grid["omega"])
        for found in [
            mtensor.solve(
                problem.A, problem.b, "pbeta-sor", tol=1e-10, max_iter=60, beta=beta, omega=omega
            )
        ]
        if found.converged
    ]
    assert tuple(winner[key] for key in ("it", "res", "beta", "omega")) == min(results)
    assert winner["tried"] == 220


@pytest.mark.workflow
def test_kills_and_time_outs_are_results_unless_the_slice_is_strict(root, tmp_path):
    (tmp_path / "own.py").write_text(MISBEHAVING)
    source = {"plugin": str(tmp_path / "own.py")}
    cells = [
        Cell(SMALL, Variant(name, source=source), Rule(time_limit=0.2))
        for name in ("killed", "slow")
    ]
    job = timing.Job(root, tmp_path / "job", 1, "")
    with pytest.raises(mtensor.InputError, match="killed, most likely for lack of memory"):
        timing.measure(Slice("", (cells[0],), 3, strict=True), ["a"], job)

    result = timing.measure(
        Slice("", (*cells, Cell(SMALL, Variant("auto"))), 3), ["a", "b", "c"], job
    )
    assert {path.stem for path in job.folder.iterdir()} == {"b", "c"}
    assert [row["status"] for row in result["rows"]] == ["killed", "timeout", "solved"]
    (asv,) = result["asv"]
    medians = asv["results"]["cells.Cells.time_cell"][asv["result_columns"].index("result")]
    assert result["rows"][2]["cpu_s"] == pytest.approx(medians[2])
    assert sys.prefix not in json.dumps(result)


def test_finished_chunks_are_not_timed_again(root, tmp_path, monkeypatch):
    timed = []

    def measure_chunk(chunk, job, origin):
        timed.append(chunk.cells[0].method)
        if timed == ["auto", "newton"]:
            raise KeyboardInterrupt
        return [{"status": "solved", "cpu_s": 1} | origin for _ in chunk.cells], None

    monkeypatch.setattr(timing, "_measure_chunk", measure_chunk)
    cells = [
        Cell(Instance("sine", 1000), Variant(name), tags={"table": 4})
        for name in ("auto", "pmax", "paor", "newton")
    ]
    piece, job = Slice("", tuple(cells), 3, stored=True), timing.Job(root, tmp_path / "job", 1, "")
    with pytest.raises(KeyboardInterrupt):
        timing.measure(piece, list("abcd"), job)
    assert len(timing.measure(piece, list("abcd"), job)["rows"]) == 4
    assert timed == ["auto", "newton", "newton"]
    timing.measure(piece, list("aXcd"), job)
    assert timed[3:] == ["pmax"]
    timing.measure(piece, list("aXcd"), timing.Job(root, job.folder, 2, ""))
    assert timed[4:] == ["auto", "newton"]


def test_a_full_disk_is_named_and_leaves_no_tensor(root, tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(jobs, "watchdog", SimpleNamespace(die_with_parent=int, kill_children=int))
    with pytest.raises(SystemExit), jobs.as_job():
        jobs.generate(Run({"scratch": str(tmp_path)}, root), "performance/sine/50")
    assert "No space left on device" in capsys.readouterr().out
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_compiling_does_not_count_against_a_time_limit():
    with time_limit(0.2), event.trigger_event("numba:compiler_lock"):
        time.sleep(0.4)
    with pytest.raises(OutOfTime), time_limit(0.2):
        time.sleep(30)
