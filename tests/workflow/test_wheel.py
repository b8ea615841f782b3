import json
import sys

import oracles
import projects
import pytest
from projects import run

import mtensor
from mtensor.suite.campaigns.paper.reproduction import compared

pytestmark = pytest.mark.workflow


@pytest.mark.longest
def test_an_installed_distribution_runs_the_three_paths_of_the_manual(tmp_path):
    """uv builds the wheel from the sdist, so this tries both."""
    run(tmp_path, "uv", "build", "--out-dir", "dist", projects.ROOT)
    (distribution,) = tmp_path.glob(f"dist/mtensor-{mtensor.__version__}*.whl")
    run(tmp_path, "uv", "venv", "--python", sys.executable, "env")
    install = ("uv", "pip", "install", "--python", "env/bin/python")
    command = tmp_path / "env/bin/mtensor"
    run(tmp_path, *install, distribution)
    projects.copy_kernels(next(tmp_path.glob("env/lib/*/site-packages")))
    mtensor.save(tmp_path / "A.mat", oracles.m_tensor(5, 3))
    answer = run(tmp_path, command, "solve", "A.mat", "--json").splitlines()[-1]
    assert json.loads(answer)["converged"]
    assert '".[suite]"' in run(tmp_path, command, "compare", "A.mat")
    assert '".[suite]"' in run(tmp_path, command, "reproduce", "paper", code=2)

    run(tmp_path, *install, f"{distribution}[suite]")
    projects.copy_kernels(next(tmp_path.glob("env/lib/*/site-packages")))
    page = projects.ROOT / "docs/paths.md"
    run(tmp_path, tmp_path / "env/bin/python", projects.ROOT / "tests/manual.py", page)
    tables = tmp_path / "paper/quick/paper_tables"
    assert (tables / "paper.pdf").read_bytes().startswith(b"%PDF")
    verdicts = compared(mtensor.load_results(tables)).verdict.value_counts()
    assert verdicts.to_dict() == {"agrees": 9, "not run": 198}
    assert (tmp_path / "mine-comparison/comparison.tex").exists()
