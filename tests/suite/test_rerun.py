"""A result folder that is sent away, and run again there."""

import shutil
import sys
from pathlib import Path

import numpy as np
import oracles
import projects
import pytest

import mtensor
from mtensor.cli import main
from mtensor.suite.experiment import bundle

PLUGIN = """
from pathlib import Path
import numpy as np
import mtensor
from travelling_helper import TOL

def solve(A, b, x0, tol, max_iter):
    found = mtensor.solve(A, b, "sor", tol=TOL)
    return found.x, found.iterations

def stored(n):
    return mtensor.gallery.Problem(np.load(Path(__file__).parent / "own.npy"), np.loadtxt("b.txt"))

PROBLEMS = {"stored": stored}
"""
EXPERIMENT = """
plugins: [code/mine.py]
problems: [{problem: stored, n: 5}, {file: ../outside/A.npy, rhs: random}]
methods: [auto, {function: "code/mine.py:solve"}%s]
sampling_time_limit: 0
figures: []
"""


def command(*words):
    with pytest.raises(SystemExit) as ending:
        main(list(map(str, words)))
    return ending.value.code


@pytest.fixture
def send(root, tmp_path, monkeypatch):
    """Runs the experiment, sends its folder to a referee, and deletes the author's."""

    def call(more=""):
        author, referee = tmp_path / "author's secret/work", tmp_path / "referee"
        for folder in (author / "code/private", author.parent / "outside", referee):
            folder.mkdir(parents=True)
        monkeypatch.chdir(author)
        Path("code/mine.py").write_text(PLUGIN)
        Path("code/travelling_helper.py").write_text("TOL = 1e-11")
        Path("code/unrelated.m").write_text("private matters")
        Path("code/outer.m").write_text(
            "function [x, k] = outer(varargin)\n[x, k] = mysolver(varargin{:});\nend"
        )
        shutil.copy(root / "examples/mysolver.m", "code/private")
        Path("b.txt").write_text("1 2 3 4 5")
        np.save("code/own.npy", oracles.m_tensor(5, 3))
        np.save("../outside/A.npy", oracles.m_tensor(9, 3))
        Path("e.yaml").write_text(EXPERIMENT % more)
        assert command("compare", "--experiment", "e.yaml", "--out", "result") == 0
        shutil.copytree("result", referee / "result")
        shutil.copy("../outside/A.npy", tmp_path)
        monkeypatch.chdir(referee)
        shutil.rmtree(author.parent)
        return referee / "result"

    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("mtensor.suite.render.pdf.compile_section", lambda *_: None)
    return call


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_travels_with_all_that_it_needs(send):
    projects.need_octave()
    folder = send(", {octave: code/outer.m}")
    before = contents(folder)
    assert not any(
        b"secret" in content or b"private matters" in content for content in before.values()
    )
    report = projects.run(".", sys.executable, "-m", "mtensor", "rerun", "result")
    listed = report[: report.index("\n\n")]
    assert all(
        name in listed for name in ("mine.py", "travelling_helper.py", "outer.m", "mysolver.m")
    )
    assert "Statuses and iterations agree in 6 of 6 cells, and residuals in 6." in report
    assert "difference" not in report.partition("Statuses and")[2]
    assert contents(folder) == before
    again = mtensor.load_results("result-rerun")
    assert again.code.tolist() == mtensor.load_results(folder).code.tolist()
    assert again.code.nunique() == 3
    assert sorted(p.name for p in Path("result-rerun").rglob("*.m")) == ["mysolver.m", "outer.m"]


def test_what_has_changed_is_named(send, capsys):
    folder = send()
    projects.edit(next(folder.rglob("travelling_helper.py")), "1e-11", "1e-13")
    next(folder.rglob("b.txt")).write_text("5 4 3 2 1")
    projects.edit(folder / "comparison.csv", "numpy ", "numpy 0.")
    assert command("rerun", folder, "--out", folder) == 2
    assert command("rerun", folder, "--out", "new") == 1
    report = capsys.readouterr().out
    assert "a difference in the code of: solve." in report
    assert "a difference in the versions: numpy 0." in report
    lines = mtensor.load_results("new/rerun.csv")
    assert lines.counts_agree[1:].tolist() == [False, True, False]
    assert lines.differs_in.fillna("").str.contains("data").tolist() == [True, True, False, False]


def test_a_large_file_goes_by_its_checksum(send, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(bundle, "_FILE_BYTES", 1000)
    folder = send()
    assert list(folder.rglob("*.npy")) == []
    assert "Too large to copy, so send them apart: " in capsys.readouterr().out
    assert command("rerun", folder) == 0
    report = capsys.readouterr().out
    assert "No cell was run again" in report
    assert "own.npy was too large to be kept" in report
    np.save(folder / "own.npy", oracles.m_tensor(5, 3))
    shutil.copy(tmp_path / "A.npy", folder)
    assert command("rerun", folder) == 0
    assert "agree in 4 of 4 cells" in capsys.readouterr().out


def test_the_folders_own_files_are_replaced_only_as_they_were(send):
    folder = send()
    mtensor.load_comparison(folder).save(folder)
    assert len(list(folder.glob("mtensor-inputs/*/**/*.*"))) >= 4
    (folder / "mtensor-inputs/notes").write_text("mine")
    for _ in range(2):
        mtensor.load_comparison(folder).save(folder)
        assert (folder / "mtensor-inputs/notes").read_text() == "mine"
    next(folder.rglob("b.txt")).write_text("5 4 3 2 1")
    with pytest.raises(mtensor.InputError, match="mtensor-inputs would be replaced"):
        mtensor.load_comparison(folder).save(folder)


def test_objects_are_refused_and_an_old_folder_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mtensor.suite.render.section.write", lambda *_: [])
    methods = [{"function": lambda A, b, *_: b}]
    mtensor.compare("tan", methods, progress=False).save("objects")
    assert command("rerun", "objects") == 2
    assert "made from Python objects" in capsys.readouterr().err
    # The first release to save its experiments had another AMDS-POWER.
    assert command("rerun", projects.unpack("comparison", tmp_path / "old", "12ee1bf")) == 0
    lines = mtensor.load_results("old-rerun/rerun.csv")
    assert set(lines.variant[lines.result != "agrees"]) == {"amds-power"}
    assert "4 cells of amds-power: the method has changed" in capsys.readouterr().out
