"""The examples in the README and the docs run, and the docs' figures are the committed ones."""

import functools
import inspect
import json
import re
from pathlib import Path

import pytest
from manual import examples, run_examples

import mtensor
from mtensor.core.solution import Status
from mtensor.suite.campaigns.targets import report
from mtensor.suite.contest.outcome import TIMED
from mtensor.suite.render.failures import FAILURES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (mtensor, mtensor.gallery)
    for name in module.__all__
    if callable(getattr(module, name))
}


# The recipe for MATLAB has two routes, and tests of its own.
RUNNABLE = [page for page in filter(examples, PAGES) if page.name != "matlab.md"]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, stored_results):
    (tmp_path / "paper_tables").symlink_to(stored_results)
    monkeypatch.chdir(tmp_path)
    # The tests of the installed wheel run the example of the workflow.
    run_examples(page, with_workflow=False)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_in_the_reference_with_its_parameters_and_an_example(name):
    assert name in re.findall(r":: ([\w.]+)", (ROOT / "docs/reference.md").read_text())
    text = inspect.getdoc(PUBLIC[name])
    assert ">>>" in text
    if inspect.isfunction(PUBLIC[name]):
        described = re.findall(r"^([*\w, ]+)(?: : .*)?\n    ", text, re.MULTILINE)
        words = set(re.findall(r"\w+", " ".join(described)))
        assert set(inspect.signature(PUBLIC[name]).parameters) <= words


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_findings_on_speed_are_those_of_the_committed_run(committed):
    lines = report.judged(committed("performance.csv"))
    measured = {f"| {line.work} | {line.measured} |" for line in lines}
    page = (ROOT / "docs/findings.md").read_text()
    table = page.partition("| Work | Measured |\n| --- | --- |\n")[2].partition("\n\n")[0]
    rows = table.splitlines()
    assert len(rows) >= 8
    assert set(rows) <= measured


def test_one_table_has_every_status():
    text = (ROOT / "docs/reference.md").read_text()
    firsts = re.findall(r"^\| (`.*?`) \| a (?:solve|cell) \|", text, re.MULTILINE)
    listed = set(re.findall(r"[a-z-]+", " ".join(firsts)))
    assert listed == {*Status, *FAILURES, *TIMED}


def test_the_finding_on_acceleration_is_that_of_the_committed_run():
    cells = mtensor.load_results(ROOT / "experiments/acceleration")
    means = cells.groupby(["order", "n", "options", "method"]).it.mean().unstack()
    own = ["jacobi-raa", "gs-raa", "sor-raa"]
    page = (ROOT / "docs/findings.md").read_text()
    rows = []
    for (order, n, options), row in means.iterrows():
        of_the_paper = row[own].min()
        of_the_others = row.drop(own).min()
        if of_the_paper != of_the_others:
            factor = json.loads(options)["factor"]
            rows.append(f"| {order} | {n} | {factor} | {of_the_paper:.1f} | {of_the_others:.1f} |")
    # The page says "nine of the twelve", and lists the others.
    assert (len(means), len(rows)) == (12, 3)
    assert all(row in page for row in rows)


def test_the_cluster_of_the_manual_makes_a_job_script():
    (script,) = (code for kind, code in examples(ROOT / "docs/clusters.md") if kind == "python")
    names = {"__name__": "manual"}
    exec(script, names)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    names["SLURMCluster"] = functools.partial(names["SLURMCluster"], scheduler_options=on_loopback)
    with names["make_cluster"]() as cluster:
        assert "#SBATCH --cpus-per-task=32" in cluster.job_script()
