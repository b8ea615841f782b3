import os

import oracles
import projects
import pytest
from projects import CELLS, SHARED, TINY, snakemake

import mtensor

pytestmark = pytest.mark.workflow

FAULTY = """
import mtensor
import on_the_path

class Raises(mtensor.Method):
    name = "[raises]_&%$"
    def steps(self, system, point):
        raise RuntimeError(on_the_path.WHY)

METHODS = [Raises]
"""


@pytest.mark.longest
def test_plugins_reach_every_output_and_recompute_nothing_else(finished):
    folder, before = finished, projects.timings(finished)
    mtensor.save(folder / "my.tns", oracles.m_tensor(6, 4))
    (folder / "own.yaml").write_text(
        "plugins: [examples/plugin.py]\ntensors: [{name: my_file, file: my.tns}]"
    )
    config = ("--configfile", "own.yaml", *SHARED)
    snakemake(folder, "all", "study", *config)

    assert before
    assert before.items() <= projects.timings(folder).items()
    tables = folder / "paper_tables"
    for name in ("cells", "search", "histories", "study"):
        rows = mtensor.load_results(tables / f"{name}.csv").query("method == 'heavy_ball'")
        assert {"sine", "ring & 100%", "my_file"} <= set(rows.example)
    for name in ("table2", "table3", "table4", "table5", "success"):
        text = (tables / f"{name}.tex").read_text()
        assert all(word in text for word in (r"heavy\_ball", r"ring \& 100\%", r"my\_file"))
    assert set(mtensor.load_results(tables / "cells.csv").status) == {"solved"}
    assert (tables / "paper.pdf").exists()
    assert (tables / "study.pdf").exists()
    assert "heavy_ball" in (folder / "results/dashboard/study/index.json").read_text()

    snakemake(folder, "--report=report.html", *config)
    page = (folder / "report.html").read_text()
    assert all(word in page for word in ("residual_vs_time", "profile_time", "1 thread, solver"))


def test_a_faulty_plugin_is_named_and_the_rest_finishes(tmp_path):
    folder = projects.copy(tmp_path)
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "broken.py").write_text("import nothing_of_this_name")
    (library := tmp_path / ("long " * 25)).mkdir()
    (library / "on_the_path.py").write_text("WHY = 'on purpose'")
    environment = os.environ | {"PYTHONPATH": str(library), "TMPDIR": str(library)}
    log = snakemake(folder, *TINY, "plugins=faulty.py,broken.py", env=environment)
    assert "[raises]_&%$ has no solved cell: RuntimeError: on purpose" in log
    assert "broken.py is left out: ModuleNotFoundError" in log
    cells = mtensor.load_results(folder)
    assert set(cells.method[cells.status == "error"]) == {"[raises]_&%$", "broken.py"}
    assert set(cells.method[cells.status == "solved"]) == {"gs-raa", "auto"}
    assert (folder / "paper_tables/paper.pdf").exists()


NEIGHBOUR = """
from pathlib import Path

import mtensor
from beside_it import jacobi

class Needy(mtensor.Method):
    name = "needy"
    def steps(self, system, point):
        Path("permit").read_text()
        while True:
            point = yield jacobi(system, point)

METHODS = [Needy]
"""


def test_an_error_is_tried_again_and_a_plugin_finds_its_neighbours(finished):
    (own := (folder := finished) / "own").mkdir()
    (own / "needy.py").write_text(NEIGHBOUR)
    (own / "beside_it.py").write_text(
        "def jacobi(s, p):\n    return s.root(p.x**s.degree - p.residual / s.diagonal)"
    )
    config = (*SHARED, "plugins=own/needy.py")
    snakemake(folder, CELLS, *config)
    needy = mtensor.load_results(folder).query("method == 'needy'")
    assert set(needy.detail.str.partition(":")[0]) == {"FileNotFoundError"}
    before = projects.timings(folder)
    (folder / "permit").touch()
    snakemake(folder, CELLS, *config)
    assert set(mtensor.load_results(folder).status) == {"solved"}
    assert before.items() < projects.timings(folder).items()
    assert "Nothing to be done" in snakemake(folder, CELLS, *config)
