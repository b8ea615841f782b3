"""Asking for timings again, and not losing the kept ones."""

import sys

import projects
import pytest
from projects import CELLS, TINY, run, snakemake

from mtensor.machine import usable_cores

pytestmark = pytest.mark.workflow


def test_only_a_job_that_runs_drops_its_kept_timings(tmp_path):
    folder, cores = projects.copy(tmp_path), min(2, usable_cores())
    run(folder, sys.executable, "-m", "snakemake", "--cores", str(cores), CELLS, *TINY)
    before = projects.timings(folder)
    assert before

    snakemake(folder, CELLS, "--dry-run", "--forceall", *TINY)
    snakemake(folder, CELLS, "--touch", "--forceall", *TINY)
    log = snakemake(folder, *TINY)
    assert projects.timings(folder) == before
    assert ("Timings on 2 threads were kept" in log) == (cores == 2)

    arguments = ("--forcerun", "measure", "--no-hooks", "--cores", str(cores))
    snakemake(folder, CELLS, *arguments, *TINY)
    after = projects.timings(folder)
    assert after.keys() == before.keys()
    assert all(after[path] > before[path] for path in before)
