import oracles
import projects
import pytest
from projects import TINY, snakemake

import mtensor
from mtensor.suite.store import distinct, read_rows, select

pytestmark = pytest.mark.workflow

FAULTY = """
import mtensor

class Raises(mtensor.Method):
    name = "[raises]_&%$"
    def steps(self, system, point):
        raise RuntimeError("on purpose")

METHODS = [Raises]
"""


def test_plugins_reach_every_output_and_recompute_nothing_else(tmp_path):
    folder = projects.copy(tmp_path, (*projects.WORKFLOW, "examples"))
    snakemake(folder, *TINY)
    before = projects.slice_times(folder)
    mtensor.save(folder / "my.tns", oracles.m_tensor(6, 4))
    (folder / "own.yaml").write_text(
        "plugins: [examples/plugin.py]\ntensors: [{name: my_file, file: my.tns}]"
    )
    config = ("--configfile", "own.yaml", *TINY)
    snakemake(folder, "all", "study", *config)

    assert before
    assert before.items() <= projects.slice_times(folder).items()
    tables = folder / "paper_tables"
    for name in ("cells", "search", "histories", "study"):
        rows = select(read_rows(tables / f"{name}.csv"), method="heavy_ball")
        assert {"sine", "ring & 100%", "my_file"} <= set(distinct(rows, "example"))
    for name in ("table2", "table3", "table4", "table5", "success"):
        text = (tables / f"{name}.tex").read_text()
        assert all(word in text for word in (r"heavy\_ball", r"ring \& 100\%", r"my\_file"))
    assert distinct(read_rows(tables / "cells.csv"), "status") == ["solved"]
    assert (tables / "paper.pdf").exists()
    assert (tables / "study.pdf").exists()
    assert "heavy_ball" in (folder / "results/dashboard/study/index.json").read_text()

    snakemake(folder, "--report", "report.html", *config)
    page = (folder / "report.html").read_text()
    assert all(word in page for word in ("residual_vs_time", "profile_time", "1 threads, solver"))


def test_a_faulty_plugin_is_named_and_the_rest_finishes(tmp_path):
    folder = projects.copy(tmp_path)
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "broken.py").write_text("import nothing_of_this_name")
    log = snakemake(folder, *TINY, "plugins=faulty.py,broken.py")
    assert "[raises]_&%$: RuntimeError: on purpose" in log
    assert "broken.py is left out: ModuleNotFoundError" in log
    cells = read_rows(folder / "paper_tables/cells.csv")
    assert distinct(select(cells, status="error"), "method") == ["[raises]_&%$", "broken.py"]
    assert distinct(select(cells, status="solved"), "method") == ["gs-raa", "auto"]
    assert (folder / "paper_tables/paper.pdf").exists()
