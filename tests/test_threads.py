import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import mtensor
from mtensor.compiler_events import compiling_seconds, is_compiling
from mtensor.threads import thread_count


def solve_threaded(_=None):
    problem = mtensor.gallery.problem("random", 130)
    return mtensor.solve(problem.A, problem.b).x


def test_solves_in_several_threads_agree_and_restore_blas():
    expected, before = solve_threaded(), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        for x in pool.map(solve_threaded, range(8)):
            assert_array_equal(x, expected)
    assert threadpool_info() == before


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
def test_a_forked_worker_solves_after_the_parent_used_threads():
    expected = solve_threaded()
    worker = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(solve_threaded(), expected), daemon=True
    )
    worker.start()
    worker.join(60)
    assert worker.exitcode == 0


def test_thread_limits_are_respected(monkeypatch):
    with threadpool_limits(1):
        assert thread_count() == 1
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert thread_count() == 1


def test_a_second_start_compiles_nothing_and_imports_no_extra():
    solve_threaded()
    code = (
        "import sys, mtensor; p = mtensor.gallery.problem('random', 130); mtensor.solve(p.A, p.b);"
        "assert not {'matplotlib', 'asv', 'snakemake', 'h5py', 'pyttb', 'pyamg'} & set(sys.modules)"
    )
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert "data loaded" in log
    assert "data saved" not in log


def test_the_last_of_two_overlapping_solves_restores_blas():
    problem, before = mtensor.gallery.problem("random", 110), threadpool_info()
    inside, left = threading.Event(), threading.Event()

    def solve(callback):
        mtensor.solve(problem.A, problem.b, callback=callback)

    second = threading.Thread(target=solve, args=[lambda x: (inside.set(), left.wait(60))])
    solve(lambda x: (second.is_alive() or second.start(), inside.wait(60)))
    left.set()
    second.join()
    assert threadpool_info() == before


def test_a_solve_outlives_the_main_thread():
    solve_threaded()
    code = (
        "import mtensor, threading as t; p = mtensor.gallery.problem('random', 130);"
        "work = lambda: (t.main_thread().join(), print(mtensor.solve(p.A, p.b).status));"
        "t.Thread(target=work).start()"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "converged\n"


def test_the_compilers_time_is_told_apart():
    before = compiling_seconds()
    assert numba.njit(lambda: 1)() == 1
    assert compiling_seconds() > before
    assert not is_compiling()
