"""A cell is timed again if the code that it runs has changed, and not for a comment."""

import sys
import threading
from pathlib import Path

import projects
import pytest

from mtensor.methods import METHODS
from mtensor.suite.campaigns.targets import probes, tasks
from mtensor.suite.contest.built_problem import BuiltProblem
from mtensor.suite.contest.equations import task_of
from mtensor.suite.experiment import hashes, installed, problems
from mtensor.suite.experiment.cells import Cell, Instance, StoppingRule, Variant
from mtensor.suite.experiment.installed import PACKAGE
from mtensor.suite.measure import keys

SPARSE = Instance("sparse", 9, {"storage": "sparse"})
PYTHON = '''"""A module."""
GAIN = 1  # é

def scaled(x):
    """Scale."""
    text = """a # b

    c"""
    if x:
        x += len(f"{x}#{text}")
    return GAIN * x
'''
MATLAB = "function y = f(x) % Scale.\n%{\nold\n%}\ny = 2 * x';\ndisp('5 % off');\nend\n"


@pytest.mark.parametrize(
    ("suffix", "old", "new", "is_same"),
    [
        (".py", "def scaled", "# A comment\n\n\ndef scaled", True),
        (".py", "# é", "", True),
        (".py", "Scale.", "Multiply.\n\n    By é.", True),
        (".py", '"""A module."""', "", True),
        (".py", "\n", "\r\n", True),
        (".py", '"""A module', '\ufeff"""A module', True),
        (".py", "GAIN = 1", "GAIN = 2", False),
        (".py", "a # b", "a # B", False),
        (".py", "b\n\n", "b\n", False),
        (".py", "#{text}", "#{x}", False),
        (".py", "    return", "        return", False),
        (".m", "Scale.", "Double.", True),
        (".m", "old", "older", True),
        (".m", "\n", "\r\n", True),
        (".m", "2 *", "3 *", False),
        (".m", "% off", "% on", False),
        (".txt", "\n", "\r\n", True),
        (".txt", "Scale.", "Double.", False),
    ],
)
def test_a_hash_is_blind_to_comments_docstrings_and_line_ends_alone(suffix, old, new, is_same):
    text = PYTHON if suffix == ".py" else MATLAB
    assert old in text
    before, after = (
        hashes.of_content(own.encode(), suffix) for own in (text, text.replace(old, new))
    )
    assert (before == after) == is_same


def test_the_hash_of_our_code_follows_an_edit_despite_its_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "PACKAGE", tmp_path)
    monkeypatch.setattr(keys, "_CACHE", tmp_path / "cache.json")
    loop = tmp_path / "loop.py"
    loop.write_text("LIMIT = 100  # one reason\n")
    first = keys.hash_of([loop])
    projects.edit(loop, "one reason", "another")
    assert keys.hash_of([loop]) == first
    projects.edit(loop, "= 100", "= 200")
    second = keys.hash_of([loop])
    (tmp_path / "cache.json").write_text("[")
    assert keys.hash_of([loop]) == second != first


def test_tables_and_commands_are_in_no_key():
    names = {file.relative_to(PACKAGE).as_posix() for file in keys.running_code()}
    assert {"core/loop.py", "suite/measure/leg.py", "suite/contest/solvers/mtensor_serve.m"} < names
    assert not [name for name in names if name.startswith(("cli", "suite/render", "suite/results"))]


def executed(work):
    found = set()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(str(PACKAGE)):
            found.add(Path(frame.f_code.co_filename))

    threading.setprofile(note)
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    return found


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
@pytest.mark.parametrize(
    ("instance", "methods"),
    [
        (Instance("tan", 10), [*METHODS, "scipy-df-sane"]),
        (Instance("poisson", 225, {"dims": 2}), ["auto", "sor-raa", tasks.wide_solve]),
        (Instance("loose-path", 301), [tasks.centrality, "radius:spectral-radius"]),
        (Instance("diffusion", 9), ["bellman:bellman", "bellman:value-iteration"]),
        (Instance("obstacle", 400), ["complementarity:complementarity"]),
    ],
    ids=range(5),
)
def test_no_code_runs_that_the_key_leaves_out(instance, methods):
    covered = set(keys.running_code())
    assert executed(lambda: problems.build(instance)) < covered
    built = BuiltProblem(problems.build(instance))
    for method in methods:
        if callable(method):
            cell = Cell(instance, Variant("", probe=method))
        else:
            equation, _, name = method.rpartition(":")
            rule = StoppingRule(tol=1e-3)
            cell = Cell(instance, Variant(name), rule, equation=equation or "multilinear")
        ran = executed(lambda cell=cell: (task := task_of(cell, built)).judge(task.work()))
        assert len(ran) > 3
        assert ran < covered | set(keys.code_in(keys._PROBES) if callable(method) else ())


def test_inputs_are_in_the_key():
    cells = [
        Cell(SPARSE, Variant("gs-raa", {"depth": m}), StoppingRule(tol=tol))
        for m in (1, 2)
        for tol in (1e-3, 1e-4)
    ]
    assert len({keys.of_cell(cell, repeats) for cell in cells for repeats in (3, 4)}) == 8


@pytest.mark.parametrize("package", ["pyttb", "asv", "llvmlite", "numpy"])
def test_versions_are_in_the_keys_of_their_users(monkeypatch, package):
    cells = [Cell(SPARSE, Variant("", probe=probes.pyttb_ttv)), Cell(SPARSE, Variant("gs-raa"))]
    before = list(map(keys.of_cell, cells))
    real = installed.own_version
    monkeypatch.setattr(installed, "own_version", lambda name: real(name) * (name != package))
    changed = [keys.of_cell(cell) != key for cell, key in zip(cells, before, strict=True)]
    assert changed == [True, package != "pyttb"]


def test_the_version_of_octave_is_in_the_key_of_an_m_file(tmp_path, monkeypatch):
    def key(version):
        program = tmp_path / f"octave{version}"
        program.write_text(f"#!/bin/sh\necho GNU Octave, version {version}\n")
        program.chmod(0o755)
        monkeypatch.setenv("OCTAVE", str(program))
        return keys.of_cell(Cell(SPARSE, Variant("mine", source={"octave": "mine.m"})))

    assert key(7) == key(7) != key(9)
