"""What a user sees at a prompt: results, progress, limits, advice and start-up."""

import itertools
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import mtensor
from mtensor import gallery
from mtensor.core import clock

A, B = oracles.m_tensor(30, 3), np.ones(30)
EDGES = [(0, 1), (1, 2, 3), (3, 4)]
CALLS = {
    "solve": lambda **options: mtensor.solve(A, B, **options),
    "splitting": lambda **options: mtensor.solve(A, B, "pmax", **options),
    "point source": lambda **options: mtensor.solve(A, np.eye(30)[0], **options),
    "polynomial": lambda **options: mtensor.solve_polynomial([A, -np.eye(30)], B, **options),
    "bellman": lambda **options: mtensor.solve_bellman(*gallery.controlled_diffusion(8), **options),
    "obstacle": lambda **options: mtensor.solve_complementarity(*gallery.obstacle(49), **options),
    "radius": lambda **options: mtensor.spectral_radius(abs(A), **options),
    "smallest": lambda **options: mtensor.smallest_eigenvalue(A, **options),
}


def python(program, *flags, **variables):
    command = [sys.executable, *flags, "-c", program]
    options = {"capture_output": True, "text": True, "input": "", "check": True}
    return subprocess.run(command, env=os.environ | variables, **options)


@pytest.mark.parametrize("call", CALLS)
def test_a_result_prints_its_status_first_and_is_short(call):
    lines = repr(CALLS[call]()).splitlines()
    assert lines[0].split() == ["status:", "converged"]
    assert len(lines) <= 10
    assert max(map(len, lines)) <= 88


def test_a_problem_and_a_certificate_are_short():
    assert repr(gallery.problem("polynomial", 50)).splitlines()[0] == (
        "  A: [<array of shape (50, 50, 50)>, <array of shape (50, 50)>]"
    )
    assert repr(mtensor.certify(A)).startswith(" is_strong_m: True\n")


def test_a_history_is_a_data_frame_and_a_plot():
    found = CALLS["splitting"]()
    frame = pd.DataFrame(found.history)
    assert frame.equals(found.history.to_frame())
    assert list(frame) == ["iteration", "time", "residual", "step"]
    assert frame.iteration.iloc[-1] == found.iterations
    axes = found.plot("time", Figure().subplots(), label="mine")
    assert_array_equal(axes.lines[0].get_xydata(), frame[["time", "residual"]])
    assert (axes.get_yscale(), axes.lines[0].get_label()) == ("log", "mine")
    assert len(mtensor.solve([[2.0]], [0]).plot(ax=Figure().subplots()).lines) == 2


@pytest.mark.parametrize("call", CALLS)
def test_a_time_limit_has_a_status_of_its_own(call):
    with pytest.warns(mtensor.ConvergenceWarning, match="time limit"):
        found = CALLS[call](time_limit=0)
    assert (found.status, found.converged, found.iterations) == ("time-limit", False, 0)
    assert CALLS[call](time_limit=np.inf).converged


def test_a_solve_that_is_stopped_keeps_its_iterate_and_a_true_bound(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(clock.Clock, "elapsed", lambda self: next(ticks))
    small = oracles.dominant(4, 3, seed=0)
    with pytest.warns(mtensor.ConvergenceWarning):
        found = mtensor.solve(small, B[:4], "pmax", time_limit=20)
    assert found.status == "time-limit"
    assert found.iterations > 3
    assert oracles.true_error(small, B[:4], found.x) <= found.error_bound < np.inf


@pytest.mark.parametrize("call", CALLS)
def test_progress_is_on_request_and_ends_with_the_status(call, capsys):
    CALLS[call]()
    assert capsys.readouterr() == ("", "")
    found = CALLS[call](progress=True)
    out, err = capsys.readouterr()
    words = err.splitlines()[-1].split()
    assert (out, words[1], words[-1]) == ("", str(found.iterations), "converged")


def test_centrality_takes_both_keywords(capsys):
    with pytest.warns(mtensor.ConvergenceWarning, match="time limit"):
        mtensor.centrality(EDGES, time_limit=0, progress=True)
    assert "time-limit" in capsys.readouterr().err


@pytest.mark.parametrize("given", [{"time_limit": 0, "progress": True}, {"time_limit": None}, {}])
def test_a_plugin_keeps_its_own_parameters_of_those_names(given, capsys):
    seen = []

    @dataclass(frozen=True)
    class Own(mtensor.Splitting):
        time_limit: float | None = 7
        progress: object = "quiet"

        def preconditioner(self, N):
            seen.append({"time_limit": self.time_limit, "progress": self.progress})

    assert mtensor.solve(A, B, Own, **given).converged
    assert seen[0] == {"time_limit": 7, "progress": "quiet"} | given
    assert capsys.readouterr().err == ""


def test_a_comparison_limits_the_time_where_no_signal_can():
    class Endless(mtensor.Method):
        name = "endless"

        def steps(self, system, point):
            while True:
                time.sleep(0.01)
                point = yield 1.001 * point.x

    def run():
        problems = {"mine": gallery.Problem(A, B)}
        results.append(mtensor.compare(problems, [Endless()], time_limit=0.05, progress=False))

    results, thread = [], threading.Thread(target=run)
    thread.start()
    thread.join()
    assert results[0].frame.status.tolist() == ["timeout"]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"maxiter": 5}, "Did you mean 'max_iter'"),
        ({"rtol": 1e-8}, "Did you mean 'tol'"),
        ({"method": "sor-raa", "omgea": 1}, "Did you mean 'omega'"),
        ({"depth": 2}, "It is a parameter of jacobi-raa"),
        ({"method": "sor_raa"}, "Did you mean 'sor-raa'"),
        ({"method": "Gauss-Seidel"}, "Did you mean 'gauss-seidel'"),
        ({"criterion": "relativ"}, "Did you mean 'relative'"),
        ({"time_limit": -1}, "time_limit must lie in"),
        ({"progress": "yes"}, "progress must be True or False"),
    ],
)
def test_a_mistake_gets_advice(options, advice):
    with pytest.raises(mtensor.InputError, match=advice):
        mtensor.solve(A, B, **options)


def test_a_method_that_forgets_needs_jacobian_is_told():
    class Forgetful(mtensor.Method):
        def steps(self, system, point):
            while True:
                point = yield point.x - np.linalg.solve(point.jacobian, point.residual)

    with pytest.raises(mtensor.InputError, match="needs_jacobian = True"):
        mtensor.solve(A, B, Forgetful())


def test_an_eigenvector_beyond_float64_is_named_as_the_cause():
    matrix = scipy.sparse.diags_array([1.0, 9.0], offsets=[-1, 1], shape=(1000, 1000))
    with pytest.warns(mtensor.ConvergenceWarning, match="may not fit float64"):
        pair = mtensor.spectral_radius(matrix)
    assert pair.lower <= 6 * np.cos(np.pi / 1001) <= pair.upper


def test_compiling_is_announced_once_and_only_at_a_prompt(tmp_path):
    program = "from mtensor.compiled import plus; plus(1.0, 2.0); plus(1, 2)"
    at_a_prompt = f"import sys; sys.ps1 = '>>> '; {program}"
    for code, folder, count in ((program, "a", 0), (at_a_prompt, "b", 1), (at_a_prompt, "b", 0)):
        assert python(code, NUMBA_CACHE_DIR=str(tmp_path / folder)).stderr.count("compil") == count


def test_nothing_is_loaded_before_it_is_needed():
    program = """
import contextlib, sys, mtensor.cli
for words in (["--help"], ["--version"], ["solve", "--help"]):
    with contextlib.suppress(SystemExit):
        mtensor.cli.main(words)
assert not {"numpy", "numba"} & sys.modules.keys()
assert mtensor.solve([[2.0]], [1]).converged
assert not {"h5py", "mtensor.formats", "pandas", "matplotlib"} & sys.modules.keys()
"""
    assert f"mtensor {mtensor.__version__}" in python(program).stdout


def test_every_public_name_and_former_module_is_there():
    assert set(mtensor.__all__) <= set(dir(mtensor))
    assert all(getattr(mtensor, name) for name in mtensor.__all__)
    assert not hasattr(mtensor, "no_such_name")
    python("import mtensor; mtensor.solver.solve, mtensor.methods.splitting.Pmax")


def test_a_console_that_cannot_show_a_name_gets_an_escape(tmp_path):
    (tmp_path / "h.txt").write_text("Ωmega bob cy\nbob cy di\n", encoding="utf-8")
    program = f"from mtensor.cli import main; main(['centrality', {str(tmp_path / 'h.txt')!r}])"
    assert "\\u03a9mega" in python(program, PYTHONIOENCODING="cp1252").stdout
