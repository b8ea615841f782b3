"""Methods that cheat, break or meddle, in this program and through asv."""

import os
import signal
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import oracles
import psutil
import pytest

import mtensor
from mtensor.suite.contest import limits
from mtensor.suite.experiment.cells import Cell, Instance, StoppingRule, Variant
from mtensor.suite.experiment.heats import Heat, Sampling
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.measure import schedule, through_asv
from mtensor.suite.measure.sheet import Sample, Sheet
from mtensor.suite.results import ratios, samples
from mtensor.suite.workflow import timing

SINE = {"problem": "sine", "n": 6}
JACOBI = """
import ctypes, faulthandler, os, signal, time
from dataclasses import dataclass
import mtensor
CALLS = []

@dataclass(frozen=True)
class Mine(mtensor.Method):
    name = {name!r}
    omega: float = 1.0

    def steps(self, system, point):
        faulthandler.disable()  # pytest's would report each crash at length
        CALLS.append(None)
{first}
        while True:
            y = point.x**2 - self.omega * point.residual / system.diagonal
            CALLS[-1] = system.root(y)
            point = yield CALLS[-1]

METHODS = [Mine]
"""
ABORTS = (
    "import faulthandler, os\nPROBLEMS = {'bad': lambda n: [faulthandler.disable(), os.abort()]}"
)
LATER = "if len(CALLS) > 2: "
REMEMBERS = "if len(CALLS) > 1: CALLS.pop(); yield CALLS[-1]"
DEAF = "while True:\n    try: time.sleep(9)\n    except BaseException: pass"
SCRIBBLES = "A = system.tensor.array; A.flags.writeable = True; A[0, 0, 0] *= 2"
FAULTS = {
    "crashes": ("ctypes.string_at(0)", "crashed", "SIGSEGV"),
    "crashes later": (LATER + "os.abort()", "crashed", "SIGABRT"),
    "exits later": (LATER + "os._exit(3)", "crashed", "exit code 3"),
    "is killed": ("os.kill(os.getpid(), signal.SIGKILL)", "killed", "SIGKILL"),
    "is deaf": (DEAF, "timeout", ""),
    "is deaf later": (LATER + "\n" + textwrap.indent(DEAF, "    "), "timeout", ""),
    "fails later": (LATER + "yield point.x * float('nan')", "diverged", "after an earlier solve"),
    "scribbles": (SCRIBBLES, "error", "changed the tensor"),
    "scribbles later": (LATER + SCRIBBLES, "error", "changed the tensor"),
    "changes b": ("system.b *= 2", "stagnated", ""),
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(limits, "_GRACE_SECONDS", 0.2)


def plugin(first="pass", name="mine", folder="."):
    (path := Path(folder, f"{name}.py")).parent.mkdir(exist_ok=True)
    path.write_text(JACOBI.format(name=name, first=textwrap.indent(first, " " * 8)))
    return str(path.resolve())


def compare(methods, *plugins, problems=SINE, **options):
    return mtensor.compare(problems, methods, plugins=plugins, progress=False, **options)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_its_own_cell_alone(fault):
    first, status, words = FAULTS[fault]
    methods, children = ["mine", "gs-raa", "newton"], psutil.Process().children()
    honest = compare(methods, plugin()).frame
    frame = compare(methods, plugin(first), time_limit=0.3).frame
    assert (frame.status[0]) == (status)
    assert words in frame.detail.fillna("")[0]
    assert np.isnan(frame.cpu_s[0])
    same = ["status", "it", "res", "samples"]
    assert frame[same][1:].equals(honest[same][1:])
    assert psutil.Process().children() == children


@pytest.mark.workflow
def test_so_it_does_through_asv_whose_clock_is_the_one_that_counts(root, tmp_path):
    instance, rule = Instance("sine", 6), StoppingRule(time_limit=0.3)
    cells = [
        Cell(instance, Variant(name, source={"plugin": plugin(first, name)}), rule)
        for name, (first, *_) in FAULTS.items()
    ]
    heat = Heat((*cells, Cell(instance, Variant("newton"))), Sampling(3, 0.03, 0.01))
    (sheet,), results = through_asv.measure([heat], through_asv.Job(root, tmp_path / "job", 1))
    *faulty, newton = sheet.rows(heat)
    for row, (_, status, words) in zip(faulty, FAULTS.values(), strict=True):
        assert (row["status"], words in row.get("detail", "")) == (status, True), row
    readings = [s for run in results for leg in through_asv._readings(run) or () for s in leg or ()]
    assert len(newton["timed"]) >= 3
    assert {sample["seconds"] for sample in newton["timed"]} <= set(readings)
    assert sys.prefix not in repr(results)


@pytest.mark.workflow
def test_a_problem_that_crashes_asv_costs_its_own_cells(root, tmp_path):
    Path("bad.py").write_text(ABORTS)
    instances = Instance("bad", 4, source={"plugin": "bad.py"}), Instance("sine", 4)
    heats = [Heat((Cell(own, Variant("auto")),), Sampling(3, 0.03, 0.01)) for own in instances]
    sheets, _ = through_asv.measure(heats, through_asv.Job(root, tmp_path / "job", 1))
    assert [sheet.records[0]["status"] for sheet in sheets] == ["crashed", "solved"]


def test_a_problem_that_crashes_costs_its_own_cells():
    Path("bad.py").write_text(ABORTS)
    frame = compare(["auto"], "bad.py", problems=[{"problem": "bad", "n": 40}, SINE]).frame
    assert frame.status.tolist() == ["crashed", "solved"], frame.detail[0]


def test_a_change_of_folder_stays_within_the_solve(tmp_path):
    class Wanders(mtensor.Splitting):
        def steps(self, system, point):
            os.chdir("..")
            yield from super().steps(system, point)

    Path("moves.py").write_text("import os\nos.chdir('..')\n" + Path(plugin()).read_text())
    assert set(compare([Wanders(), "auto"]).frame.status) == {"solved"}
    assert set(compare(["mine"], "moves.py").frame.status) == {"solved"}
    assert Path.cwd() == tmp_path


def test_a_remembered_answer_is_reported_and_wins_nothing():
    methods = [
        "pmax",
        {"method": "mine", "omega": [1, 0.99]},
        {"method": "mine", "tune": {"omega": [1]}},
    ]
    result = compare(methods, plugin(REMEMBERS))
    assert (result.frame.it[1:] > 20).all()
    assert result.frame.varies[1:].str.endswith("and later 1").all()
    assert set(result.ratios().verdict[1:]) == {"undecided"}
    assert "differ from one another" in result.notes[0]


def test_a_method_that_works_in_place_harms_no_other_in_tuning():
    @dataclass(frozen=True)
    class InPlace(mtensor.Method):
        name = "in-place"
        grid: ClassVar = {"omega": [0.5, 1.0]}
        omega: float = 0.5

        def steps(self, system, point):
            x, scale = point.x, system.diagonal
            scale /= self.omega
            while True:
                x[:] = system.root(x**2 - point.residual / scale)
                point = yield x

    alone = compare([InPlace(1.0), "sor-raa"]).frame
    assert compare([{"method": InPlace(), "tune": True}, "sor-raa"]).frame.it.equals(alone.it)


def test_each_plugin_gets_its_own_helpers():
    def with_helper(name, omega):
        path = plugin("import helpers; self = Mine(helpers.OMEGA)", name, folder=name)
        Path(name, "helpers.py").write_text(f"OMEGA = {omega}")
        Path(path).write_text("import helpers\n" + Path(path).read_text())
        return path

    counts = [
        compare([name], with_helper(name, omega)).frame.it[0]
        for name, omega in (("one", 1.0), ("two", 0.5), ("two", 0.25))
    ]
    assert counts[0] < counts[1] < counts[2]
    together = compare(["one", "two"], "one/one.py", "two/two.py").frame
    assert together.it.tolist() == [counts[0], counts[2]]
    assert "varies" not in together


def test_the_same_iterates_cost_the_same_passes():
    class NewtonInY(mtensor.Method):
        name, needs_jacobian = "mine", True

        def steps(self, system, point):
            while True:
                point = yield system.root(np.linalg.solve(point.jacobian, 2 * system.b) * point.x)

    frame = compare(["newton-y", NewtonInY()], problems={"problem": "random", "n": 30}).frame
    assert frame.passes.tolist() == [frame.it[0] + 1] * 2


def test_every_method_gets_the_whole_system_though_part_of_x_is_zero():
    A, seen = oracles.m_tensor(8, 3), set()
    A[4:, :4, :4] = 0

    class Sees(mtensor.Splitting):
        def steps(self, system, point):
            seen.add((system.dim, *point.x))
            yield from super().steps(system, point)

    problem = mtensor.gallery.Problem(A, np.r_[np.ones(4), np.zeros(4)])
    frame = compare([Sees(), "auto"], problems={"half": problem}).frame
    assert (seen, set(frame.status)) == ({(8, *np.ones(8))}, {"solved"})


def test_a_slow_method_goes_on_until_the_judge_is_satisfied():
    methods, problem = [{"method": "jacobi-raa", "depth": 0}], {"problem": "gravity", "n": 20}
    result = compare(methods, problems=problem, max_iter=20_000, tol=1e-8, repeats=1)
    assert result.frame.status[0] == "solved"


def test_a_killed_command_keeps_its_cells_beside_an_earlier_result():
    command = [sys.executable, "-m", "mtensor", "compare", "--experiment", "e.yaml", "--out", "out"]
    Path("e.yaml").write_text(
        "plugins: [mine.py]\nproblems: [{problem: sine, n: 6}]\nmethods: [auto, mine]"
    )
    compare(["newton"]).save("out")
    plugin("os.killpg(0, signal.SIGKILL)")
    assert subprocess.run(command, start_new_session=True).returncode == -signal.SIGKILL
    assert mtensor.load_results("out").method.tolist() == ["newton"]
    assert mtensor.load_results("out/unfinished").status.tolist() == ["solved", "not-run"]


def test_only_cells_that_are_not_kept_are_timed_and_beside_a_reference(root, tmp_path, monkeypatch):
    sittings = []

    def measure(heats, job):
        (heat,) = heats
        sittings.append("".join(cell.method for cell in heat.cells))
        sheet = Sheet({k: {"status": "solved"} for k in range(len(heat.cells))})
        sheet.samples = [Sample(turn, 1.0) for turn in schedule.next_leg(heat, sheet)]
        return [sheet], []

    def run(methods, threads=1):
        cells = tuple(Cell(Instance("sine", 4), Variant(name)) for name in methods)
        piece, job = (
            Slice("", (Heat(cells, Sampling(6, 0.03, 0)),)),
            through_asv.Job(root, tmp_path, 1),
        )
        origin = {"cpu": "", "threads": threads}
        found = timing.measure(piece, lambda *_: list(methods), lambda _: None, job, origin)
        rows = samples.numbered([found["rows"]])
        assert {ratios.verdict(ratios.between(a, b, rows)) for a in rows for b in rows} == {"equal"}

    monkeypatch.setattr(through_asv, "measure", measure)
    # A method is added, then one in front, and then the first sitting's baseline is replaced.
    for methods in ("abc", "abc", "abcd", "eabcd", "fbcd"):
        run(methods)
    run("bc", threads=2)
    assert sittings == ["abc", "ad", "ea", "fbd", "bc"]
