"""No method is favoured in the rounds, and what is printed says only what was measured."""

import itertools
import pickle
import re
import sys
import threading
import time

import numpy as np
import pandas as pd
import projects
import pytest

import mtensor
from mtensor.suite.measure import asv_tools, leg, stray_threads

SINE = {"problem": "sine", "n": 6}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows threads' states")


def compare(methods, problems=SINE, **options):
    return mtensor.compare(problems, methods, progress=False, **options)


def recording(name, calls):
    """An entry for a function that appends its name to `calls`."""

    def solve(A, b, x0, tol, max_iter):
        calls.append(name)
        return mtensor.solve(A, b).x

    return {"function": solve, "label": name}


def test_a_quick_solve_is_timed_straight_after_itself(monkeypatch):
    calls = []
    end_turn = leg.Leg._end_turn
    monkeypatch.setattr(leg.Leg, "_end_turn", lambda self: [calls.append("end"), end_turn(self)])
    monkeypatch.setattr(leg, "_WARMED_BELOW_SECONDS", np.inf)
    compare([recording(name, calls) for name in "abc"], repeats=6)
    turns = [list(turn) for is_end, turn in itertools.groupby(calls, "end".__eq__) if not is_end]
    assert len(turns) == 6 * 4
    for turn in turns[1:]:
        assert len(turn) >= 2
        assert len(set(turn)) == 1


def test_a_solve_that_only_warms_is_judged_too(monkeypatch):
    calls = itertools.count()

    def solve(A, b, x0, tol, max_iter):
        # It has its first solve, and one more before the rounds.
        return x0 if next(calls) == 2 else mtensor.solve(A, b).x

    monkeypatch.setattr(leg, "_WARMED_BELOW_SECONDS", np.inf)
    assert compare([{"function": solve}]).frame.status[0] == "inaccurate"


def spinning(is_over):
    """Start a thread that keeps a core busy outside the interpreter's lock, as BLAS's do."""
    started = threading.Event()

    def spin():
        numbers = np.ones(1_000_000)
        started.set()
        while not is_over():
            np.sin(numbers)

    thread = threading.Thread(target=spin)
    thread.start()
    started.wait()
    return thread


@on_linux
def test_a_thread_that_uses_a_core_is_seen_and_one_that_sleeps_is_not():
    is_over = threading.Event()
    sleeper = threading.Thread(target=is_over.wait)
    sleeper.start()
    spinner = spinning(is_over.is_set)
    seen = []
    for _ in range(50):
        time.sleep(0.002)
        seen += stray_threads._running_threads()
    is_over.set()
    spinner.join()
    assert seen.count(str(spinner.native_id)) > 25
    assert seen.count(str(sleeper.native_id)) < 25
    assert str(threading.get_native_id()) not in seen


def test_a_turn_waits_for_threads_but_only_once_for_one_that_never_rests(monkeypatch):
    states = iter([{"blas"}] * 5 + [set()])
    threads = stray_threads.StrayThreads()
    monkeypatch.setattr(stray_threads, "_running_threads", lambda: next(states))
    threads.wait()
    assert list(states) == []

    monkeypatch.setattr(stray_threads, "_PATIENCE_SECONDS", 0)
    states = itertools.repeat({"server"})
    threads.wait()
    monkeypatch.setattr(stray_threads, "_PATIENCE_SECONDS", np.inf)
    states = iter([{"server", "blas"}, {"server"}, {"later"}])
    threads.wait()
    assert list(states) == [{"later"}]


def test_every_turn_waits(watch):
    waits = watch(stray_threads.StrayThreads, "wait")
    compare(["auto", "newton"], repeats=3)
    assert len(waits) == 3 * 3


def test_the_workflow_sets_only_the_number_of_threads():
    assert all(name.endswith("_NUM_THREADS") for name in asv_tools.thread_environment(2))


def test_the_others_are_compared_where_the_baseline_fails(tmp_path):
    methods = [{"method": "sor", "omega": 6, "label": "a_&"}, "jacobi", "newton"]
    result = compare(methods, {"problem": "sparse", "n": 20})
    assert result.ratios().ratio.notna().tolist() == [False, True, True]
    assert set(result.ratios().baseline) == {"jacobi"}
    assert result.ratios("a_&").ratio.isna().all()
    assert "Where a_& has too few times" in repr(result)
    for table in (result.to_latex(), result.to_latex(values="ratio")):
        assert (
            r"Where a\_\& has too few times to be the baseline, ratios are against Jacobi" in table
        )


def test_each_printed_time_is_the_column_that_the_caption_names():
    result = compare(["auto", "newton", "jacobi"])
    # In a run this short they are close, so one is set apart.
    result._rows[1]["paired_s"] = 0.123
    for text in (repr(result), result.to_latex(), result.to_latex(values="cpu_s")):
        numbers = set(map(float, re.findall(r"0\.\d+", text)))
        assert {float(f"{seconds:.3g}") for seconds in result.frame.paired_s} <= numbers
        assert re.search(r"column paired\\?_s", text)
        assert text.count("wall clock") == 1
    for column in ("cpu_s", "paired_s"):
        in_the_table = result.table(values=column).to_numpy().ravel()
        assert in_the_table == pytest.approx(result.frame[column].to_numpy(), rel=1e-6)


def test_a_note_says_what_a_function_is_spared():
    assert "outside mtensor's loop" in compare(["jacobi", recording("mine", [])]).to_latex()
    assert "loop" not in compare(["jacobi"]).to_latex()


def test_a_time_profile_holds_one_language():
    result = compare(["auto", "newton", "jacobi"], {"problem": "sine", "n": [4, 5]})
    for row in result._rows[2::3]:
        row |= {"kind": "octave", "language": "Octave 7.3.0"}
    for kind, count in (("profile_time", 2), ("profile_iterations", 3)):
        figure = result.plot(kind)
        assert len(figure.axes[0].lines) == count
        assert len(figure.legends[0].get_texts()) == count


def test_results_of_release_0_3_open_with_their_samples(root, tmp_path):
    folder = projects.unpack("comparison", tmp_path, "8404ae6")
    stored = pd.read_csv(folder / "comparison.csv")
    pickled = pickle.loads((root / "tests/data/8404ae6/comparison.pickle").read_bytes())
    for old in (mtensor.load_comparison(folder), pickled):
        assert old.frame.cpu_s.tolist() == stored.cpu_s.tolist()
        assert old.samples.seconds.tolist() == pd.read_csv(folder / "samples.csv").seconds.tolist()
        assert old.frame.paired_s.to_numpy() == pytest.approx(stored.cpu_s, rel=0.2)
        assert old.ratios(over_seeds=True).verdict.tolist() == ["equal", "slower"]
        assert "timed against itself gave" in old.to_latex()
