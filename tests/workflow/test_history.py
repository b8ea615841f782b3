"""asv over real commits of a scratch clone, and its dashboard in a browser."""

import importlib
import os
import re
import shutil
import sys

import browser
import projects
import pytest
from projects import run

from mtensor.suite.measure.asv_tools import LAUNCH

pytestmark = pytest.mark.workflow

# Appended to the module of splittings, this costs each of them but the plain one an iteration.
WASTE = """
_steps = Splitting.steps


def _wasteful_steps(self, system, point):
    if self.name != "splitting":
        point = yield 1.001 * point.x
    yield from _steps(self, system, point)


Splitting.steps = _wasteful_steps
"""


def test_every_count_is_so_small_that_one_more_iteration_shows(monkeypatch):
    monkeypatch.syspath_prepend(projects.ROOT / "benchmarks")
    counts = importlib.import_module("regression.counts").Counts()
    for method in counts.params[0]:
        counts.setup(method)
        assert counts.solution.converged
        assert counts.track_passes(method) > 0
        assert counts.track_iterations(method) < 10


@pytest.mark.longest
def test_an_extra_iteration_is_flagged_and_drawn(tmp_path, monkeypatch):
    # Each commit is installed afresh, and would compile the same kernels again.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    # Few of the installed modules are used.
    monkeypatch.setenv("PIP_COMPILE", "false")
    folder = projects.copy(tmp_path, projects.WORKFLOW + projects.PACKAGE)
    # Only counts gate CI.
    for name in ("equations", "kernels", "memory", "methods", "startup"):
        (folder / f"benchmarks/regression/{name}.py").unlink()
    # Each method costs a process at every commit. A test of its own runs all of them.
    with (folder / "benchmarks/regression/counts.py").open("a") as counts:
        counts.write('    params = (("gs-raa", "pmax", "paor", "auto", "anderson-richardson"),)\n')
    with (folder / "src/mtensor/methods/__init__.py").open("a") as methods:
        methods.write('del METHODS["anderson-richardson"]\n')
    projects.commit(folder, "Lack a method")
    shutil.copy(projects.ROOT / "src/mtensor/methods/__init__.py", folder / "src/mtensor/methods")
    projects.commit(folder, "Add the method")
    assert "failed" not in projects.snakemake(folder, "history", "--config", "history=2")
    earlier = set(folder.glob(".asv/results/*/*-*.json"))
    assert len(earlier) == 2

    with (folder / "src/mtensor/methods/splitting.py").open("a") as splitting:
        splitting.write(WASTE)
    planted = projects.commit(folder, "Waste an iteration")
    projects.snakemake(folder, "history", "--config", "history=1")
    assert earlier < set(folder.glob(".asv/results/*/*-*.json"))

    (machine,) = {path.parent.name for path in earlier}
    environment = os.environ | {"HOME": str(folder / ".asv/home")}
    continuous = (
        sys.executable,
        "-m",
        "asv",
        "continuous",
        "-m",
        machine,
        "--bench",
        "iterations",
        *LAUNCH,
    )
    log = run(folder, *continuous, "HEAD~1", "HEAD", code=1, env=environment)
    flagged = re.findall(r"^\| \+ .*track_iterations\('(.*)'\)", log, re.MULTILINE)
    assert sorted(flagged) == ["paor", "pmax"]

    site = folder / ".asv/html"
    browser.serve_scripts(site)
    lines = browser.ask(site, "index.html#counts.Counts.track_iterations", browser.CHART)
    assert {len(line["points"]) for line in lines} == {3}
    assert any(line["ink"] for line in lines)
    regressions = browser.ask(site, "index.html#regressions", "document.body.textContent")
    assert "track_iterations('pmax')" in regressions
    assert planted[:8] in regressions
