import base64
import json
import os
import shutil

import browser
import projects
import pytest
from projects import CELLS, TINY, snakemake

import mtensor

pytestmark = pytest.mark.workflow


def test_a_zip_download_computes_and_reruns_only_what_changed(tmp_path):
    folder = projects.copy(tmp_path, (*projects.WORKFLOW, "src", "figures", "paper_tables"))
    config = (*TINY, "sizes=50,100000")
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    log = snakemake(folder, *config, env=environment)
    assert "Not run: sine n=1e5 needs 8e+06 GB of memory" in log
    assert "not run" in (folder / "paper_tables/table4.tex").read_text()
    cells = mtensor.load_results(folder)
    cell = cells.query("table == 4 and n == 50 and method == 'gs-raa'").iloc[0]
    assert (cell["it"], cell["commit"], cell["threads"]) == (6, "none", 1)
    assert cell["cpu_min_s"] <= cell["cpu_s"] <= cell["cpu_max_s"]
    assert cell["samples"] >= 3
    assert not list(folder.glob("results/**/*.npy"))
    index = json.loads((folder / "results/dashboard/paper/index.json").read_text())
    assert "methods_by_size.sine.time_solve" in index["benchmarks"]

    def timed_after(file, more, *arguments):
        before = projects.timings(folder)
        (folder / file).write_text((folder / file).read_text() + more)
        log = snakemake(folder, *arguments, *config, env=environment)
        changed = projects.timings(folder).items() - before.items()
        return log, sorted(json.loads(path.read_text())["row"]["method"] for path, _ in changed)

    for touched in (
        "Snakefile",
        "workflow/rules/measure.smk",
        "src/mtensor/suite/workflow/jobs.py",
    ):
        (folder / touched).touch()
    log, timed = timed_after("src/mtensor/methods/anderson.py", "# A comment\n")
    assert "Nothing to be done" in log
    assert "checked agree" in log
    assert timed == []
    # The statistics give `paired_s`, so the cells are gathered again, but none is timed.
    log, timed = timed_after("src/mtensor/suite/results/paired_times.py", "pass\n", CELLS)
    assert "1 jobs will run" in log
    assert timed == []
    every_cell = ["auto", *["gs-raa"] * 6]
    assert timed_after("src/mtensor/methods/auto.py", "pass\n", CELLS)[1] == every_cell
    assert mtensor.load_results(folder).query("target == 'paper'").solver.nunique() == 1
    assert timed_after("Snakefile", "", CELLS, "--forcerun", "measure")[1] == every_cell


def test_render_rebuilds_the_committed_tables_from_the_committed_data(tmp_path):
    folder = projects.copy(tmp_path)
    shutil.copytree(
        projects.ROOT / "paper_tables",
        folder / "paper_tables",
        ignore=shutil.ignore_patterns("*.tex", "*.md", "*.pdf"),
    )
    data = shutil.ignore_patterns("*.tex", "*.png", "*.pdf", "*.html")
    shutil.copytree(projects.ROOT / "experiments", folder / "experiments", ignore=data)
    snakemake(folder, "render")
    for part in ("figures", "paper_tables", "experiments/acceleration"):
        made, committed = (
            {p.name for p in (top / part).iterdir()} for top in (folder, projects.ROOT)
        )
        # A page holds its figures a second time, and so is not committed.
        assert made - {"comparison.html"} == committed - {"comparison.html"}
    assert {path.stem for path in folder.glob("results/*.html")} == {
        "paper",
        "study",
        "performance",
    }
    # Snakemake's report shows each page by a data URL, and whole they are too long for that.
    for name, whole, count in (
        ("study", "results/study.html", 5),
        ("experiment-acceleration", "experiments/acceleration/comparison.html", 3),
    ):
        encoded = base64.b64encode((folder / f"results/report/{name}.html").read_bytes()).decode()
        (folder / "frame.html").write_text(f'<iframe src="data:text/html;base64,{encoded}">')
        tables = "[...{}.querySelectorAll('table')].map(table => table.textContent)".format
        shown = browser.ask(folder, "frame.html", tables("frames[0].document"))
        assert len(shown) >= count  # A wide table comes in parts.
        assert shown == browser.ask(folder, whole, tables("document"))
    for path in (*folder.glob("[ep]*/**/*.tex"), *folder.glob("paper_tables/*.md")):
        assert path.read_text() == (projects.ROOT / path.relative_to(folder)).read_text()


def test_found_parameters_are_timed_on_request(tmp_path):
    folder = projects.copy(tmp_path)
    snakemake(folder, *TINY, "examples=sparse", "parameters=found")
    cells, search = (
        mtensor.load_results(folder / f"paper_tables/{n}.csv") for n in ("cells", "search")
    )
    timed, found = cells[cells.table == 2], search[search.winner]
    assert timed.theta.tolist()[1:] == found.theta.tolist()[1:]
    assert "other parameters (exact)" in (folder / "paper_tables/reproduction.md").read_text()
