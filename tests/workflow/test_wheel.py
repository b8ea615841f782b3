import json
import sys

import oracles
import projects
import pytest
from projects import run

import mtensor
from mtensor.suite import published
from mtensor.suite.render.reproduction import verdict
from mtensor.suite.store import first, read_rows, select

pytestmark = pytest.mark.workflow


def test_the_installed_wheel_solves_and_reproduces(tmp_path):
    run(tmp_path, "uv", "build", "--wheel", "--out-dir", ".", projects.ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(tmp_path, "uv", "venv", "--python", sys.executable, "env")
    install = ("uv", "pip", "install", "--compile-bytecode", "--python", "env/bin/python")
    command = tmp_path / "env/bin/mtensor"
    run(tmp_path, *install, wheel)
    mtensor.save(tmp_path / "A.mat", oracles.m_tensor(5, 3))
    assert json.loads(run(tmp_path, command, "solve", "A.mat", "--json").splitlines()[-1])[
        "converged"
    ]
    assert "mtensor[suite]" in run(tmp_path, command, "compare", "A.mat")
    assert "mtensor[suite]" in run(tmp_path, command, "reproduce", "paper", code=2)

    run(tmp_path, *install, f"{wheel}[suite]")
    run(tmp_path, command, "reproduce", "paper", "--preset", "quick")
    tables = tmp_path / "paper/quick/paper_tables"
    assert (tables / "paper.pdf").read_bytes().startswith(b"%PDF")
    cells = read_rows(tables / "cells.csv")
    for theirs in (*select(published.cells(), n=50), *select(published.cells(), n=100)):
        ours = first(cells, **{key: theirs[key] for key in ("table", "example", "n", "method")})
        assert verdict(theirs, ours) in ("agrees", "no claim")
