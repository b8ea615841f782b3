"""The recipe for MATLAB and Octave, followed to the letter."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import projects
import pytest
from manual import exit_code

import mtensor
from mtensor.suite.experiment.solvers.octave import octave_program


@pytest.fixture
def sections(root, tmp_path, monkeypatch):
    projects.need_octave()
    monkeypatch.chdir(tmp_path)
    parts = re.split(r"^## (.*)\n", (root / "docs/matlab.md").read_text("utf-8"), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def follow(text, octave, names=None):
    """Octave stands in for MATLAB."""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if named := re.match(r"[#%] (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code)
        elif language == "yaml":
            Path("mine.yaml").write_text(Path("mine.yaml").read_text() + code)
        elif language == "matlab" and octave:
            projects.run(".", octave, "--norc", "--eval", code)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, "matlab.md", None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        for line in re.findall(r"^\$ mtensor (.*)", code, re.MULTILINE):
            assert exit_code(shlex.split(line)) == 0, line


@pytest.mark.workflow
@pytest.mark.parametrize("route", ["Octave", "MATLAB"])
def test_either_route_gives_the_result(sections, route, monkeypatch, capsys):
    octave = octave_program()
    if route == "MATLAB":
        Path("bin").mkdir()
        monkeypatch.setenv("PATH", str(Path("bin").resolve()))
        monkeypatch.delenv("OCTAVE", raising=False)
        assert octave_program() is None
    follow(sections["The two files"] + sections[f"Run it in {route}"], octave)
    printed = capsys.readouterr().out
    assert ("addpath('from-matlab'); run_instances\n" in printed) == (route == "MATLAB")
    assert "not used" not in printed
    frame = mtensor.load_results("mine-comparison").set_index("method")
    assert frame.index.unique().tolist() == ["jacobi", "sor-raa", "myjacobi"]
    assert set(frame.status) == {"solved"}
    assert frame.it["myjacobi"].tolist() == frame.it["jacobi"].tolist()
    for name in re.findall(r"^\| `(\S+)` \|", sections["The result"], re.MULTILINE):
        assert Path("mine-comparison", name).is_file()
    curves = mtensor.load_comparison("mine-comparison").plot("residual_vs_iterations").axes[0].lines
    assert curves[2].get_ydata() == pytest.approx(curves[0].get_ydata(), rel=1e-3)
    shutil.move("mine-comparison", "sent")
    sent = {path.name for path in Path("sent").rglob("*.m*")}
    assert "myjacobi.m" in sent or any(name.startswith("result-myjacobi") for name in sent)


def test_one_system(sections, monkeypatch):
    monkeypatch.setattr("mtensor.suite.render.section.write", lambda *_: [])
    follow(sections["Solving one system"] + sections["In Python"], None, {})
    assert mtensor.load_vector("x.mat").size == 20
