"""The examples in the README and the docs run, and the docs' figures are the committed ones."""

import doctest
import functools
import json
import re
import shlex
from pathlib import Path

import pytest

import mtensor
from mtensor.cli import main
from mtensor.suite.targets import performance

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"```(pycon|console|python|yaml)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, stored_results):
    (tmp_path / "paper_tables").symlink_to(stored_results)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in examples(page):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        elif named := re.match(r"# (\w+\.(py|yaml))\n", code):
            (tmp_path / named[1]).write_text(code)
        for line in re.findall(r"^\$ mtensor (.*)", code, re.MULTILINE):
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line, comments=True))


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_performance_page_shows_the_committed_run(committed):
    measured = performance.report(committed("performance.csv"))
    page = (ROOT / "docs/performance.md").read_text()
    assert [part for part in measured.split("\n\n") if part not in page] == []


def test_the_page_on_experiments_shows_the_committed_finding():
    cells = mtensor.load_results(ROOT / "experiments/acceleration")
    means = cells.groupby(["order", "n", "options", "method"]).it.mean().unstack()
    own = ["jacobi-raa", "gs-raa", "sor-raa"]
    page = (ROOT / "docs/experiments.md").read_text()
    assert len(means) == 12
    for (order, n, options), row in means.iterrows():
        counts = f"{row[own].min():.1f} | {row.drop(own).min():.1f}"
        assert f"| {order} | {n} | {json.loads(options)['factor']} | {counts} |" in page


def test_the_cluster_of_the_manual_makes_a_job_script():
    (script,) = (code for kind, code in examples(ROOT / "docs/clusters.md") if kind == "python")
    names = {"__name__": "manual"}
    exec(script, names)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    names["SLURMCluster"] = functools.partial(names["SLURMCluster"], scheduler_options=on_loopback)
    with names["make_cluster"]() as cluster:
        assert "#SBATCH --cpus-per-task=32" in cluster.job_script()
