import json
import os
import shutil

import projects
import pytest
from projects import TINY, snakemake

from mtensor.suite.store import first, read_rows, select

pytestmark = pytest.mark.workflow


def test_a_zip_download_computes_and_reruns_only_what_changed(tmp_path):
    folder = projects.copy(tmp_path, (*projects.WORKFLOW, "src", "figures", "paper_tables"))
    config = (*TINY, "sizes=50,100000")
    log = snakemake(folder, *config)
    assert "Not run: sine n=1e5 needs 8e+06 GB of memory" in log
    assert "not run" in (folder / "paper_tables/table4.tex").read_text()
    cell = first(read_rows(folder / "paper_tables/cells.csv"), table=4, n=50, method="gs-raa")
    assert (cell["it"], cell["commit"], cell["threads"]) == (6, "none", 1)
    assert cell["cpu_min_s"] <= cell["cpu_s"] <= cell["cpu_max_s"]
    assert cell["samples"] >= 3
    assert not list(folder.glob("results/**/*.npy"))
    index = json.loads((folder / "results/dashboard/paper/index.json").read_text())
    assert "table4.sine.time_solve" in index["benchmarks"]

    def planned(changed):
        with (folder / "src/mtensor" / changed).open("a") as file:
            file.write("\n")
        return snakemake(
            folder, "-n", *config, env=os.environ | {"PYTHONPATH": str(folder / "src")}
        )

    assert "Nothing to be done" in snakemake(folder, "-n", *config)
    restyled = planned("suite/render/style.py")
    assert "rule render_paper" in restyled
    assert "rule measure" not in restyled
    assert "rule measure" in planned("methods/anderson.py")


def test_render_rebuilds_the_committed_tables_from_the_committed_data(tmp_path):
    folder = projects.copy(tmp_path)
    shutil.copytree(
        projects.ROOT / "paper_tables",
        folder / "paper_tables",
        ignore=shutil.ignore_patterns("*.tex", "*.md", "*.pdf"),
    )
    snakemake(folder, "render")
    for part in ("figures", "paper_tables"):
        assert sorted(os.listdir(folder / part)) == sorted(os.listdir(projects.ROOT / part))  # noqa: PTH208
    for path in (*folder.glob("paper_tables/*.tex"), *folder.glob("paper_tables/*.md")):
        assert path.read_text() == (projects.ROOT / "paper_tables" / path.name).read_text()


def test_found_parameters_are_timed_on_request(tmp_path):
    folder = projects.copy(tmp_path)
    snakemake(folder, *TINY, "examples=sparse", "parameters=found")
    cells, search = (read_rows(folder / f"paper_tables/{name}.csv") for name in ("cells", "search"))
    for cell in select(cells, table=2):
        assert cell["theta"] == first(search, depth=cell["depth"], winner=True)["theta"]
    assert "other parameters (exact)" in (folder / "paper_tables/reproduction.md").read_text()
