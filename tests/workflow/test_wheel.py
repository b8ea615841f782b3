import json
import sys

import oracles
import projects
import pytest
from projects import run

import mtensor
from mtensor.suite.paper.reproduction import compared

pytestmark = pytest.mark.workflow


def test_the_installed_wheel_solves_and_reproduces(tmp_path):
    run(tmp_path, "uv", "build", "--wheel", "--out-dir", ".", projects.ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(tmp_path, "uv", "venv", "--python", sys.executable, "env")
    install = ("uv", "pip", "install", "--compile-bytecode", "--python", "env/bin/python")
    command = tmp_path / "env/bin/mtensor"
    run(tmp_path, *install, wheel)
    projects.copy_kernels(next(tmp_path.glob("env/lib/*/site-packages")))
    mtensor.save(tmp_path / "A.mat", oracles.m_tensor(5, 3))
    assert json.loads(run(tmp_path, command, "solve", "A.mat", "--json").splitlines()[-1])[
        "converged"
    ]
    assert "mtensor[suite]" in run(tmp_path, command, "compare", "A.mat")
    assert "mtensor[suite]" in run(tmp_path, command, "reproduce", "paper", code=2)

    run(tmp_path, *install, f"{wheel}[suite]")
    projects.copy_kernels(next(tmp_path.glob("env/lib/*/site-packages")))
    run(
        tmp_path,
        command,
        "reproduce",
        "paper",
        "--preset",
        "quick",
        "--",
        "-C",
        "sizes=50",
        "examples=sine",
    )
    tables = tmp_path / "paper/quick/paper_tables"
    assert (tables / "paper.pdf").read_bytes().startswith(b"%PDF")
    verdicts = compared(mtensor.load_results(tables)).verdict.value_counts()
    assert verdicts.to_dict() == {"agrees": 8, "no claim": 1, "not run": 198}
