"""`mtensor.compare`: its counts against `solve`, its tables, its figures and its folder."""

import itertools
import json
import pickle
import re
import shutil
import subprocess
import sys
import time
import weakref
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import oracles
import pandas as pd
import projects
import pytest
import scipy.sparse

import mtensor
from mtensor import InputError, gallery
from mtensor.suite.measure import in_process
from mtensor.suite.render import pdf
from mtensor.suite.render.folder import ResultFolder

ODD_NAME = "=a_&%$\\x#"


@dataclass(frozen=True)
class Upper(mtensor.Splitting):
    name = "upper"
    latex_name = r"$P_\tau$SOR"
    latex_symbols: ClassVar = {"tau": r"\tau"}
    grid: ClassVar = {"tau": [0.0, 0.5, 1.0], "omega": [0.8, 1.2, 1.9]}
    tau: float = 1.0

    def preconditioner(self, N):
        return -self.tau * scipy.sparse.triu(N, 1)


class Misbehaves(mtensor.Method):
    def __init__(self, name, action):
        self.name, self.action = name, action

    def steps(self, system, point):
        self.action()
        yield point.x


def fail(error):
    raise error


@pytest.fixture(scope="module")
def result():
    problems = [{"problem": "random", "order": 4, "n": np.array([4, 6]), "seed": range(3)}]
    methods = [
        "scipy-anderson",
        {"method": "sor-raa", "depth": (1, 3)},
        {"method": Upper, "tune": True},
        mtensor.Accelerated(Upper(tau=0.5), depth=2),
        {"method": "pmax", "label": ODD_NAME},
    ]
    return mtensor.compare(problems, methods, progress=False)


def solved(row, method, **values):
    problem = gallery.problem("random", row.n, order=4, seed=row.seed)
    return mtensor.solve(problem.A, problem.b, method, tol=1e-10, **values)


def test_the_counts_are_those_of_solve(result):
    frame = result.frame
    assert (len(frame), set(frame.status), result.notes) == (36, {"solved"}, [])
    direct = {
        "sor-raa depth=1": mtensor.methods.METHODS["sor-raa"](depth=1),
        "upper-raa tau=0.5 depth=2": mtensor.Accelerated(Upper(tau=0.5), depth=2),
        ODD_NAME: "pmax",
    }
    rows = list(frame[frame.variant.isin(list(direct))].itertuples())
    assert len(rows) == 18
    assert [row.it for row in rows] == [solved(row, direct[row.variant]).iterations for row in rows]


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
def test_tuning_finds_the_best_point_on_the_first_seed_and_flags_an_edge(result):
    own = result.frame.query("variant == 'upper tuned' and n == 6")
    first, points = next(own.itertuples()), itertools.product(*Upper.grid.values())
    runs = {(tau, omega): solved(first, Upper(tau, omega=omega)) for tau, omega in points}
    tau, omega = min(
        runs, key=lambda k: (not runs[k].converged, runs[k].iterations, runs[k].residual)
    )
    assert {json.dumps({"tau": tau, "omega": omega})} == set(own.tuned)
    assert (tau, omega, json.loads(first.at_edge)) == (1, 1.2, ["tau"])
    assert r"$\tau$ = $1$$^\dagger$, $\omega$ = $1.2$ & 9 of 9" in result.to_latex()


def test_the_table_has_the_mean_the_spread_and_the_number_solved(result):
    own = result.frame.query("variant == 'upper tuned' and n == 6").it.astype(float)
    line = [text for text in result.to_latex().splitlines() if "(tuned)" in text][1]
    assert rf"$P_\tau$SOR (tuned) & {own.mean():.1f}${{}}\pm{{}}${own.std():.1f} &" in line
    assert "& 3/3 " in line


def test_each_curve_ends_at_its_cells_time_and_residual(result):
    (_, axes) = result.plot().axes
    ends = np.array([line.get_xydata()[-1] for line in axes.lines[:-1]])
    cells = result.frame.query("n == 6")
    assert sorted(ends[:, 0]) == pytest.approx(sorted(1000 * cells.paired_s), rel=1e-6)
    assert sorted(ends[:, 1]) == pytest.approx(sorted(cells.res), rel=1e-6, abs=1e-17)
    looks = {(line.get_color(), line.get_marker()) for line in axes.lines[:-1:3]}
    assert len(looks) == 6
    with pytest.raises(InputError, match="valid: residual_vs_time"):
        result.plot("pie")


def test_the_saved_folder_reads_back_and_compiles(result, tmp_path):
    result.save(tmp_path / "new/folder")
    folder = tmp_path / "new/folder"
    pd.testing.assert_frame_equal(mtensor.load_results(folder), result.frame)
    assert len(list(folder.glob("*.png"))) == 9
    pd.testing.assert_frame_equal(mtensor.load_results(folder / "samples.csv"), result.samples)
    assert r"=a\_\&\%\$\textbackslash{}x\#" in (folder / "comparison.tex").read_text()
    assert (folder / "comparison.pdf").exists() == bool(shutil.which("pdflatex"))
    loaded = mtensor.load_comparison(folder)
    assert (loaded.to_latex(), repr(loaded)) == (result.to_latex(), repr(result))
    assert set(result.frame.timer) == {"in-process"}
    assert all("numpy" in versions for versions in result.frame.versions)


def test_a_folder_of_the_last_release_opens(root, tmp_path):
    old = shutil.copy(root / "tests/data/ca8560a/comparison.csv", tmp_path)
    stored, frame = pd.read_csv(old), mtensor.load_results(tmp_path)
    assert set(stored) <= set(frame)
    assert (list(frame.method), list(frame.it)) == (list(stored.method), list(stored.it))


def test_a_users_file_is_not_replaced(result, tmp_path):
    (tmp_path / "experiment.yaml").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        result.save(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_ratios_are_the_medians_of_the_samples_ratios(result):
    seconds = result.samples.pivot(
        index=["instance", "seed", "round"], columns="variant", values="seconds"
    )
    assert seconds.notna().all(axis=None)
    for baseline in (None, ODD_NAME):
        found = result.ratios(baseline)
        assert found[["instance", "seed", "variant"]].values.tolist() == (
            result.frame[["instance", "seed", "variant"]].values.tolist()
        )
        medians = seconds.div(seconds[baseline or "scipy-anderson"], axis=0)
        medians = medians.groupby(["instance", "seed"]).median().stack()
        assert found.ratio.tolist() == pytest.approx(
            medians[pd.MultiIndex.from_frame(found[["instance", "seed", "variant"]])].tolist(),
            rel=1e-5,
        )
        assert ((found.low <= found.ratio) & (found.ratio <= found.high)).all()
    means = result.ratios(ODD_NAME, over_seeds=True).set_index(["instance", "variant"])
    logs = np.log(found.set_index(["instance", "variant"]).ratio).groupby(level=[0, 1]).mean()
    assert np.log(means.ratio[logs.index]).tolist() == pytest.approx(logs.tolist())
    assert set(means.seeds) == {3}
    assert result.ratios("upper").equals(result.ratios("upper tuned"))
    with pytest.raises(InputError, match=r"unknown baseline 'sor-raa'; valid: .*sor-raa depth=1"):
        result.ratios("sor-raa")


def test_the_methods_are_timed_against_themselves_and_every_output_says_so():
    result = mtensor.compare({"problem": "sine", "n": 4}, ["auto", "newton"], baseline="newton")
    has_control = result.samples.groupby("variant").control_s.count().to_dict()
    assert has_control == {"auto": 2, "newton": 1}
    assert result.ratios().ratio[1] == 1
    for text in (repr(result), result.to_latex()):
        assert "a method timed against itself" in text
        assert "auto may skip its last pass" in text
    with pytest.raises(InputError, match="unknown baseline 'pmax'"):
        mtensor.compare({"problem": "sine", "n": 4}, ["auto"], baseline="pmax")


def test_results_of_release_0_2_open_without_intervals(root, tmp_path, monkeypatch):
    old = pickle.loads((root / "tests/data/12ee1bf/comparison.pickle").read_bytes())
    found = old.ratios().iloc[1]
    assert found.ratio == pytest.approx(old.frame.cpu_s[1] / old.frame.cpu_s[0], rel=1e-5)
    assert (np.isnan(found.low), found.verdict, len(old.samples)) == (True, "undecided", 0)

    folder = projects.unpack("comparison", tmp_path, "12ee1bf")
    before, frame = (folder / "comparison.tex").read_text(), mtensor.load_results(folder)
    assert frame.it.tolist() == pd.read_csv(folder / "comparison.csv").it.tolist()
    monkeypatch.setenv("PATH", "")
    ResultFolder(folder).redraw()
    after = (folder / "comparison.tex").read_text()
    numbers = [set(re.findall(r"\d\.\d\d\d+|\d\.\d\dE-\d\d", text)) for text in (before, after)]
    assert numbers[0] <= numbers[1]
    assert "AMDS-POWER is a reconstruction" in after
    assert not re.search(r"\[\d", after)


def test_every_fault_is_a_row_and_a_note(tmp_path, capsys):
    A = oracles.m_tensor(4, 3)
    methods = [
        Misbehaves("raises", lambda: fail(RuntimeError("on purpose"))),
        Misbehaves("exits", sys.exit),
        Misbehaves("hangs", lambda: time.sleep(60)),
        "pmax",
        "jacobi-raa",
    ]
    problems = [
        gallery.Problem(oracles.operator(A), np.ones(4)),
        {"problem": "random", "order": 6, "n": 1000},
        {"problem": "tan", "n": 60},
    ]
    result = mtensor.compare(problems, methods, time_limit=0.2)
    statuses = ["error", "error", "timeout", "unsupported", "solved"] + 5 * ["not-run"]
    assert list(result.frame.status) == [*statuses, *5 * ["error"]]
    words = ("on purpose", "SystemExit", "0.2 s", "majorization", "GB of memory", "not a strong")
    assert [word in note for word, note in zip(words, result.notes, strict=True)] == [True] * 6
    assert "Not run: random n=1000 order=6 needs" in capsys.readouterr().err
    assert not shutil.which("pdflatex") or pdf.compile_text(result.to_latex(), tmp_path).exists()
    assert len(result.plot().axes) == 2


def test_ctrl_c_keeps_the_finished_cells():
    methods = ["auto", Misbehaves("stops", lambda: fail(KeyboardInterrupt)), "newton"]
    result = mtensor.compare({"problem": "sine", "n": 4}, methods, progress=False)
    assert list(result.frame.status) == ["solved", "not-run", "not-run"]
    assert "interrupted" in result.notes[0]


@pytest.mark.parametrize(
    ("entry", "is_tuned"),
    [
        ({"label": "not tuned"}, False),
        ({"label": "mine", "tune": {"theta": [0.5, 1]}}, True),
        ({"tune": {"theta": [0.5, 1]}}, True),
    ],
)
def test_the_caption_calls_only_tuned_methods_tuned(entry, is_tuned):
    methods = [{"method": "gs-raa"} | entry]
    result = mtensor.compare({"problem": "sine", "n": 4}, methods, progress=False)
    assert ("Every method has tuned parameters" in result.to_latex()) == is_tuned


def test_the_caption_says_that_tuning_found_nothing():
    methods = [{"method": "gs-raa", "tune": {"theta": [0.5, 1]}}]
    result = mtensor.compare({"problem": "sine", "n": 4}, methods, max_iter=1, progress=False)
    assert "Every method has tuned parameters" not in result.to_latex()
    assert "Where tuning found nothing, the method ran with its defaults" in result.to_latex()


def test_a_search_that_is_cut_short_says_so_and_is_no_worse_than_the_defaults():
    methods = ["paor", {"method": "paor", "tune": True}]
    mtensor.solve(mtensor.as_tensor(gallery.problem("sine", 9).A, "packed"), np.ones(9))
    result = mtensor.compare({"problem": "sine", "n": 9}, methods, tuning_time_limit=0.5)
    plain, tuned = result.frame.to_dict("records")
    assert tuned["it"] <= plain["it"]
    assert tuned["tried"] < tuned["grid"] == 18150
    assert "a part of the grid" in result.notes[0]


@pytest.mark.parametrize(
    ("problems", "message"),
    [
        ({"weak": gallery.Problem(oracles.m_tensor(3, 3, gap=-0.1), np.ones(3))}, "weak: .*strong"),
        ({"short": gallery.Problem(np.eye(3), np.ones(2))}, "short: b has shape"),
        ({"pair": (np.eye(2), np.ones(2))}, "must be a mtensor.gallery.Problem"),
        (np.eye(2), "ndarray"),
        ([], "problems: "),
    ],
)
def test_bad_input_raises(problems, message):
    with pytest.raises(InputError, match=message):
        mtensor.compare(problems, ["auto"])


def test_a_large_tensor_is_let_go_before_the_next_is_built(monkeypatch):
    monkeypatch.setattr(in_process, "_COLLECTED_BYTES", 0)
    made, alive = [], []

    def problem(n, seed):
        found = gallery.problem("random", n, seed=seed)
        if n == 5:
            alive.append(sum(reference() is not None for reference in made))
            made.append(weakref.ref(found.A))
        return found

    mtensor.compare({"problem": problem, "n": 5, "seed": [0, 1, 2]}, ["gs-raa", "scipy-hybr"])
    assert alive == [0, 0, 0]


def test_it_needs_no_git_asv_or_snakemake(tmp_path):
    program = (
        "import sys; sys.modules.update(asv=None, snakemake=None); import mtensor;"
        "print(mtensor.compare([{'problem': 'sine', 'n': 4}], 'auto').frame.commit[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], env={"PATH": ""}, text=True)
    assert printed.strip() == "none"
