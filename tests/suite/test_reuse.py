"""What a user's code is seen to load decides what travels, and what is timed again."""

import sys
from pathlib import Path

import h5py
import numpy as np
import oracles
import projects
import pytest
from manual import exit_code

import mtensor
from mtensor.suite import folder_run
from mtensor.suite.contest.solvers import matlab_data
from mtensor.suite.experiment import installed
from mtensor.suite.measure import in_process
from mtensor.suite.measure.bench import Bench
from mtensor.suite.render.folder import ResultFolder

SOLVE = """
import mtensor
{}
def solve(A, b, x0, tol, max_iter):
    {}
    return mtensor.solve(A, b).x, count
"""
LINEAR = "{problem: random, order: 2, n: 4}"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "octave").mkdir()
    monkeypatch.chdir(tmp_path / "octave")
    monkeypatch.setattr("mtensor.suite.render.pdf.compile_section", lambda *_: None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def run(methods, problems=LINEAR, more="", reuse=True, code=0):
    settings = "sampling_time_limit: 0\nfigures: []\n"
    write("e.yaml", f"problems: [{problems}]\nmethods: [{methods}]\n{settings}{more}")
    arguments = ["compare", "--experiment", "e.yaml", "--out", "o", *["--reuse"] * reuse]
    assert exit_code(arguments) == code
    return mtensor.load_results("o")


def timed_again(before, after):
    """The cells whose least time has changed, or that are new, apart from one reference."""
    before = before[before.status == "solved"]
    old = dict(zip(zip(before.n, before.method, strict=True), before.samples, strict=True))
    times = set(before.cpu_s)
    return [
        (row.n, row.method)
        for row in after.itertuples()
        if row.cpu_s not in times and row.samples <= old.get((row.n, row.method), row.samples)
    ]


def inputs():
    files = (file for file in Path("o/mtensor-inputs").rglob("*") if file.is_file())
    return {file.relative_to("o/mtensor-inputs").as_posix() for file in files}


def test_a_revision_times_only_what_is_new(capsys, monkeypatch):
    tuned = "{method: sor-raa, tune: {depth: [1, 2]}}, scipy-df-sane"
    first = run(f"jacobi, {tuned}", "{problem: random, n: 5}", reuse=False)
    assert "--reuse" not in capsys.readouterr().err
    sizes = "{problem: random, n: [4, 5]}"
    second = run(f"newton, jacobi, {tuned}", sizes)
    assert timed_again(first, second) == [(4, name) for name in second.method[:4]] + [(5, "newton")]
    assert second.tuned[6] == first.tuned[1]
    assert (mtensor.load_comparison("o").ratios().rounds > 0).all()
    assert exit_code(["rerun", "o"]) == 0
    with monkeypatch.context() as patch:
        patch.setattr(Bench, "solve_first", None)
        patch.setattr(in_process.tuning, "run", None)
        more = 'baseline: Old\ntables: [{label: "tab:a"}]'
        third = run(f"newton, {{method: jacobi, label: Old}}, {tuned}", sizes, more)
    assert third.cpu_s.tolist() == second.cpu_s.tolist()
    assert "Old" in Path("o/table-a.tex").read_text()
    assert exit_code(["rerun", "o"]) == 0
    capsys.readouterr()
    assert len(timed_again(third, run("newton", sizes, reuse=False))) == 2
    assert "With --reuse, 2 cells of o would be kept" in capsys.readouterr().err
    assert len(timed_again(mtensor.load_results("o"), run("newton", sizes, "tol: 1e-6"))) == 2


def test_an_edit_times_only_the_plugins_that_have_loaded_the_file(monkeypatch):
    write("shared.py", "import deep\nCOUNT = deep.COUNT")
    write("deep.py", "from pathlib import Path\nCOUNT = int(Path('data', 'k.txt').read_text())")
    write("data/k.txt", "1")
    write("late.py", "import networkx\nCOUNT = 5")
    for name in "ab":
        write(f"{name}.py", SOLVE.format("from shared import COUNT", "count = COUNT"))
    write("c.py", SOLVE.format("", "import late; count = late.COUNT; open('log', 'w').close()"))
    methods = "jacobi, " + ", ".join(
        f"{{function: '{name}.py:solve', label: {name}}}" for name in "abc"
    )
    frames = [run(methods)]

    def changed():
        frames.append(run(methods))
        before, after = (frame.assign(method=frame.variant) for frame in frames[-2:])
        return "".join(name for _, name in timed_again(before, after))

    assert inputs() == {f"here/{name}.py" for name in ("a", "b", "c", "shared", "deep", "late")} | {
        "here/data/k.txt"
    }
    projects.edit(Path("a.py"), "import mtensor", '"""Mine."""\nimport mtensor  # the library')
    assert changed() == ""
    projects.edit(Path("a.py"), "count = COUNT", "count = COUNT + 1")
    assert changed() == "a"
    write("data/k.txt", "3")
    assert changed() == "ab"
    write("late.py", "import networkx\nCOUNT = 7")
    assert changed() == "c"
    assert frames[-1].it.tolist()[1:] == [4, 3, 7]
    real = installed.own_version
    monkeypatch.setattr(
        installed, "own_version", lambda name: real(name) + "x" * (name == "networkx")
    )
    assert changed() == "c"


def test_a_file_that_a_solver_reads_only_once_is_in_the_record_of_every_cell():
    top = "import functools\n@functools.cache\ndef read(): return int(open('k.txt').read())"
    write("a.py", SOLVE.format(top, "count = read()"))
    for count in (1, 2):
        write("k.txt", str(count))
        frame = run("{function: 'a.py:solve'}", "{problem: random, n: [3, 4]}")
        assert frame.it.tolist() == [count, count]


def test_what_octave_loads_travels_and_a_toolbox_does_not(capsys):
    projects.need_octave()
    body = """
    addpath('lib'); load weights; run('scripts/setup.m'); s = dlmread('data/s.txt');
    f = fopen('log.txt', 'w'); fclose(f);
    it = k + j + s + helper() + hidden() + own.inner() + count(thing()) + tool(); x = A \\ b;
    """
    write("mine.m", f"function [x, it] = mine(A, b)\n{body}\nend\n")
    functions = ["lib/helper", "private/hidden", "+own/inner", "../toolbox/tool", "lib/unused"]
    for name in functions:
        write(f"{name}.m", f"function y = {Path(name).name}()\ny = 1;\nend\n")
    write("@thing/thing.m", "function t = thing()\nt = class(struct('a', 1), 'thing');\nend\n")
    write("@thing/count.m", "function y = count(t)\ny = 1;\nend\n")
    write("scripts/setup.m", "j = 1;\n")
    write("data/s.txt", "1\n")
    matlab_data.save(Path("weights.mat"), {"k": 1.0})
    entry = "{octave: {file: mine.m, path: [../toolbox]}}"
    assert run(entry).it[0] == 8
    printed = capsys.readouterr().out
    assert "outside your project: ../toolbox/tool.m" in printed
    assert "Warning: the folder" not in printed
    names = [*functions[:3], "mine", "@thing/thing", "@thing/count", "scripts/setup"]
    assert inputs() == {f"here/{name}.m" for name in names} | {
        "here/data/s.txt",
        "here/weights.mat",
    }
    projects.edit(Path("../toolbox/tool.m"), "1", "2")
    assert run(entry).it[0] == 9
    Path("../toolbox").rename("../elsewhere")
    assert exit_code(["rerun", "o"]) == 0
    assert "Not checked: 1 cell of mine: the folder toolbox" in capsys.readouterr().out
    Path("../elsewhere").rename("o/toolbox")
    assert exit_code(["rerun", "o"]) == 0
    assert "agree in 1 of 1" in capsys.readouterr().out


def test_the_author_is_warned_of_what_the_copy_lacks(capsys, tmp_path):
    with h5py.File("data.h5", "w") as file:
        file["A"] = oracles.m_tensor(4, 3)
    problem = "lambda n: mtensor.gallery.Problem(h5py.File('data.h5')['A'][:], [1] * 4)"
    write("p.py", f"import h5py, mtensor\nPROBLEMS = {{'stored': {problem}}}")
    write("../common/k.txt", "2")
    write(".secret", "hidden")
    write("k.txt", "3")
    write("a.py", SOLVE.format("", "count = int(open('../common/k.txt').read()); open('.secret')"))
    write("b.py", SOLVE.format("", f"count = int(open({str(tmp_path / 'octave/k.txt')!r}).read())"))
    methods = "{function: 'a.py:solve', label: a}, {function: 'b.py:solve', label: b}"
    problems = f"{{problem: stored, n: 4}}, {LINEAR}"
    run(methods, problems, "plugins: [p.py]")
    printed = capsys.readouterr().out
    assert "copy of the problem stored fails: FileNotFoundError" in printed
    assert "Left out, as they lie outside your project: ../common/k.txt" in printed
    assert "here/.secret" not in inputs()
    run(methods, problems, "plugins: [p.py]\nfiles: [data.h5, ../common, .secret]", reuse=False)
    warnings = [line for line in capsys.readouterr().out.splitlines() if "folder's copy" in line]
    assert len(warnings) == 1
    assert "solver solve() still reads" in warnings[0]


def test_links_keep_their_names_and_a_large_file_its_place(monkeypatch, capsys):
    monkeypatch.setattr("mtensor.suite.experiment.bundle._FILE_BYTES", 1000)
    Path("data/deep").mkdir(parents=True)
    np.save("data/deep/big.npy", oracles.m_tensor(6, 3))
    np.save("v3.npy", oracles.m_tensor(3, 3))
    Path("A.npy").symlink_to("v3.npy")
    problem = "lambda n: mtensor.gallery.Problem(np.load('data/deep/big.npy'), [1] * 6)"
    write("p.py", f"import numpy as np, mtensor\nPROBLEMS = {{'stored': {problem}}}")
    run("sor", "{problem: stored, n: 6}, {file: A.npy}", "plugins: [p.py]\nmax_iter: 1e20")
    assert exit_code(["rerun", "o"]) == 0
    assert "agree in 2 of 2" in capsys.readouterr().out


def test_what_cannot_run_is_counted_apart_and_the_rest_runs(monkeypatch, capsys):
    projects.need_octave()
    write("mine.m", "function x = mine(A, b)\nx = A \\ b;\nend\n")
    write("a.py", SOLVE.format("import networkx", "count = 1"))
    write("e.yaml", f"problems: [{LINEAR}]\nmethods: [{{octave: mine.m}}]")
    assert exit_code(["compare", "--experiment", "e.yaml", "--export", "far"]) == 0
    projects.run(".", "octave-cli", "--norc", "--eval", "addpath far; run_instances")
    run("jacobi, {octave: mine.m}, {results: far}, {function: 'a.py:solve'}")
    monkeypatch.setenv("OCTAVE", "there-is-none")
    monkeypatch.setitem(sys.modules, "networkx", None)
    # Another processor may round the data otherwise.
    monkeypatch.setattr(matlab_data, "_fingerprint", lambda _: "other")
    capsys.readouterr()
    assert exit_code(["rerun", "o"]) == 0
    report = capsys.readouterr().out
    assert "agree in 1 of 1 cells" in report
    assert "1 cell of mine: GNU Octave was not found." in report
    assert "1 cell of mine.mat: its solver ran elsewhere" in report
    assert "1 cell of solve: " in report


def interrupt_at(n, monkeypatch):
    real = in_process.InProcess._run_instance

    def run_instance(self, number):
        if self._instances[number].n == n:
            raise KeyboardInterrupt
        real(self, number)

    monkeypatch.setattr(in_process.InProcess, "_run_instance", run_instance)


def test_an_interrupted_run_stays_until_the_next_has_ended_and_can_be_taken_up(monkeypatch):
    sizes = "{problem: random, n: [4, 5, 6]}"
    run("newton")
    with monkeypatch.context() as patch:
        interrupt_at(6, patch)
        run("jacobi", sizes, reuse=False, code=130)
    interrupted = mtensor.load_results("o/unfinished")
    assert interrupted.status.tolist() == ["solved", "solved", "not-run"]
    real, seen = folder_run.Checkpoints.write, []

    def write_and_look(self, running):
        real(self, running)
        seen.append(mtensor.load_results("o/unfinished").equals(interrupted))

    monkeypatch.setattr(folder_run.Checkpoints, "write", write_and_look)
    assert timed_again(interrupted, run("jacobi", sizes)) == [(6, "jacobi")]
    assert seen
    assert all(seen)
    assert not Path("o/unfinished").exists()


def test_no_failure_to_write_loses_the_cells(monkeypatch, capsys, tmp_path):
    real = ResultFolder.write

    def failing(self, description, rows, draws=True, **options):
        if self.path.name == "o" and draws == is_the_last:
            raise OSError(28, "No space left on device")
        return real(self, description, rows, draws, **options)

    monkeypatch.setattr(ResultFolder, "write", failing)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    is_the_last = False
    assert run("jacobi").status.tolist() == ["solved"]
    assert capsys.readouterr().err.count("could not be saved, and the run goes on") == 1
    is_the_last = True
    run("sor", code=2)
    rescued = capsys.readouterr().err.rpartition("The cells of this run are in ")[2].strip()
    assert mtensor.load_results(rescued).method.tolist() == ["sor"]


def test_a_second_run_into_a_folder_is_refused_at_its_start(capsys, monkeypatch):
    run("jacobi")
    monkeypatch.setattr(Bench, "solve_first", None)
    with ResultFolder(Path("o")).locked():
        run("sor", code=2)
    assert "another run is writing into o" in capsys.readouterr().err


def test_an_edited_csv_file_of_release_0_2_0_is_not_overwritten(capsys):
    cells = projects.unpack("comparison", Path("o"), "12ee1bf") / "comparison.csv"
    cells.write_text(cells.read_text().replace("\n", ",mine\n"))
    assert "mine" in run("sor", code=2)
    assert "comparison.csv would be replaced" in capsys.readouterr().err


def test_a_tensor_file_on_the_command_line_is_kept_until_it_changes(monkeypatch):
    monkeypatch.setattr("mtensor.suite.render.section.Section._draw", lambda *_: [])
    times = []
    for seed in (0, 0, 1):
        np.save("A.npy", oracles.m_tensor(4, 3, seed))
        flags = ["--method", "sor", "--sampling-time-limit", "0", "--reuse", "--out", "o"]
        assert exit_code(["compare", "A.npy", *flags]) == 0
        times.append(mtensor.load_results("o").cpu_s[0])
    assert times[0] == times[1] != times[2]
