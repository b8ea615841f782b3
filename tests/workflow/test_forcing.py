"""Asking for timings again, and not losing the kept ones."""

import projects
import pytest
from projects import CELLS, SHARED, snakemake

from mtensor.machine import usable_cores

pytestmark = pytest.mark.workflow


def test_only_a_job_that_runs_drops_its_kept_timings(finished):
    before, cores = projects.timings(finished), min(2, usable_cores())
    assert before

    snakemake(finished, CELLS, "--dry-run", "--forceall", *SHARED)
    snakemake(finished, CELLS, "--touch", "--forceall", *SHARED)
    log = snakemake(finished, "--cores", str(cores), *SHARED)
    assert projects.timings(finished) == before
    assert ("Timings on 1 thread were kept" in log) == (cores == 2)
    assert "needs a network" in log

    snakemake(finished, CELLS, "--forcerun", "measure", "--no-hooks", *SHARED)
    after = projects.timings(finished)
    assert after.keys() == before.keys()
    assert all(after[path] > before[path] for path in before)
