"""A plug-in is an ordinary module, and its errors say where they are."""

import multiprocessing
import os
import sys
import textwrap
from pathlib import Path

import numpy as np
import projects
import pytest
from manual import exit_code

import mtensor
from mtensor.suite.contest.solvers import answers

SINE = {"problem": "sine", "n": 4}
SOLVE = """
import mtensor
def solve(A, b, x0, tol, max_iter):
{}
    return mtensor.solve(A, b).x, count
"""
METHOD = """import mtensor
class Mine(mtensor.Splitting):
    name = {!r}
    def preconditioner(self, N):
        return {}
METHODS = [Mine]
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mtensor.suite.render.section.Section._draw", lambda *_: [])
    monkeypatch.setattr("mtensor.suite.render.pdf.compile_section", lambda *_: None)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def function(name, top, body):
    text = textwrap.dedent(top) + SOLVE.format(textwrap.indent(body, "    "))
    return {"function": f"{write(name, text)}:solve"}


def compare(methods, problems=SINE, **options):
    return mtensor.compare(problems, methods, progress=False, sampling_time_limit=0, **options)


def script(code):
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return projects.run(".", sys.executable, "-c", textwrap.dedent(code), env=variables)


def test_plugins_and_helpers_of_one_name_stay_apart_and_can_be_pickled():
    body = "import helper, pickle\ncount = pickle.loads(pickle.dumps(own))() + helper.COUNT"
    entries = []
    for count, folder in enumerate([".", "one", "two"], start=1):
        write(f"{folder}/helper.py", f"COUNT = {10 * count}")
        entries.append(function(f"{folder}/mine.py", f"def own(): return {count}", body))
    path = list(sys.path)
    frame = compare(entries).frame
    assert frame.it.tolist() == [11, 22, 33]
    assert "varies" not in frame
    assert sys.path == path
    assert not {"mine", "helper"} & sys.modules.keys()


def test_a_plugin_that_is_named_like_another_module_leaves_that_alone():
    names = ["random", "numpy", "my.solver"]
    entries = [
        function(f"{name}.py", "import random", "count = random.randint(7, 7)") for name in names
    ]
    assert compare(entries).frame.it.tolist() == [7] * 3
    assert sys.modules["numpy"] is np


@pytest.mark.workflow
@pytest.mark.parametrize("warms_up", [False, True])
def test_kernels_and_pools_work_and_so_does_the_users_script_afterwards(warms_up):
    top = """
    import concurrent.futures, multiprocessing, numba, mtensor
    @numba.njit(cache=True, parallel=True)
    def total(n):
        found = 0
        for i in numba.prange(n):
            found += i
        return found
    def one(_):
        return 1
    def pooled():
        context = multiprocessing.get_context("forkserver")
        with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
            return sum(pool.map(one, range(2)))
    def problem(n):
        return mtensor.gallery.problem("sine", n + total(1) + pooled() - 2)
    PROBLEMS = {"own": problem}
    """
    function("mine.py", top + "total(3)" * warms_up, "count = total(4) + pooled()")
    script("""
        import pickle, mine, mtensor
        problems = {"problem": "own", "n": [2, 3]}
        options = {"plugins": "mine.py", "sampling_time_limit": 0, "repeats": 1}
        frame = mtensor.compare(problems, {"function": "mine.py:solve"}, **options).frame
        assert frame.it.tolist() == [8, 8], frame.detail
        assert pickle.loads(pickle.dumps(mine.one)) is mine.one
    """)
    assert list(Path("__pycache__").glob("mine.total*.nbc"))
    script("import mine; assert mine.total(4) == 6")


def test_a_plugin_may_keep_a_pool():
    top = """
    import concurrent.futures, multiprocessing
    POOL = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    POOL.submit(abs, 0).result()
    """
    entry = function("mine.py", top, "count = POOL.submit(abs, -3).result()")
    assert compare([entry], time_limit=20).frame.it[0] == 3
    for process in multiprocessing.active_children():
        process.kill()


def test_an_error_shows_its_place_and_the_folder_keeps_the_traceback(tmp_path):
    write("helper.py", "import numpy as np\n\ndef fail():\n    np.linalg.inv([[0.0]])\n")
    write("mine.py", "import helper\n" + METHOD.format("mine", "helper.fail()"))
    write("problems.py", "def broken(n):\n    raise KeyError(n)\nPROBLEMS = {'broken': broken}")
    problems = [SINE, {"problem": "broken", "n": 3}]
    result = compare(["mine", "auto"], problems, plugins=["mine.py", "problems.py"])
    assert result.frame.detail.dropna().tolist() == [
        "LinAlgError: Singular matrix (helper.py, line 4)",
        *["KeyError: 3 (problems.py, line 2)"] * 2,
    ]
    result.save("first")
    mtensor.load_comparison("first").save("second")
    text = Path("second/tracebacks.txt").read_text()
    assert 'File "mine.py", line 6, in preconditioner' in text
    assert text.count("raise KeyError(n)") == 1
    assert str(tmp_path) not in text
    assert sys.prefix not in text


def test_a_fault_outside_a_cell_is_a_message_with_its_place(capsys):
    write("problems.py", "def broken(n):\n    raise KeyError(n)\nPROBLEMS = {'broken': broken}")
    write("e.yaml", "plugins: [problems.py]\nproblems: [{problem: broken, n: 3}]\nmethods: [sor]")
    assert exit_code(["compare", "--experiment", "e.yaml", "--export", "far"]) == 2
    assert "broken n=3: KeyError: 3 (problems.py, line 2)" in capsys.readouterr().err
    with pytest.raises(mtensor.InputError, match=r"ZeroDivisionError.*\(bad.py, line 2\)"):
        compare(["sor"], plugins=write("bad.py", "\n1 / 0"))
    for flag in ("--method", "--plugin"):
        assert exit_code(["compare", "A.npy", flag, "mine.m"]) == 2
        assert "Write {octave: mine.m}" in capsys.readouterr().err


def test_a_built_in_name_that_a_plugin_takes_is_marked():
    problems = "PROBLEMS = {'mesh': lambda n: mtensor.gallery.problem('sine', n)}"
    write("mine.py", METHOD.format("smoothing-newton", None) + problems)
    result = compare(["sor", "smoothing-newton"], {"problem": "mesh", "n": 4}, plugins="mine.py")
    for text in (repr(result), result.to_latex(), result.to_latex(rows="n")):
        assert text.count("(plug-in)") == 1
        assert "The method smoothing-newton is that of the plug-in mine.py" in text
        assert "The problem mesh is that of the plug-in mine.py" in text


@pytest.mark.parametrize(
    "output", [True, 0.5, -1, [3, 4], {"it": 3}, "3", np.nan, 1e300, [[1], []]]
)
def test_what_is_no_count_leaves_a_right_x_solved(output):
    result = compare([lambda A, b, *_: (mtensor.solve(A, b).x, output, output)], repeats=1)
    assert result.frame.status[0] == "solved"
    assert result.frame.it.isna()[0]
    assert "no count of iterations" in result.notes[0]


@pytest.mark.parametrize(
    ("given", "iterations", "first", "kept"),
    [
        ([4, 2, 1], 2, 0, 3),
        ([4, 2, 1], 3, 1, 3),
        ([4, 2, 1], None, 0, 3),
        ([4, 2, 1, 0, 0, 0], 2, 0, 3),
        ([4, 2, 1, np.nan, np.nan], 3, 1, 3),
    ],
)
def test_a_history_is_placed_by_the_count(given, iterations, first, kept):
    history = answers.history_in(np.array(given)[:, None], iterations)
    assert history == {"res": given[:kept], "first_iteration": first}


def test_a_functions_history_is_kept_in_the_folder():
    compare([lambda A, b, *_: (mtensor.solve(A, b).x, 2, [0.5, 0.25])]).save("o")
    curve = mtensor.load_comparison("o").plot("residual_vs_iterations").axes[0].lines[0]
    assert curve.get_xydata().tolist() == [[1, 0.5], [2, 0.25]]
