import csv
import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import oracles
import pytest
import scipy.io
from numpy.testing import assert_allclose

import mtensor
from mtensor.cli import main
from mtensor.methods import USUAL_METHODS
from mtensor.suite.render.pdf import compile_text
from mtensor.suite.workflow.folders import lay_workflow

A, B = oracles.m_tensor(4, 3), np.arange(1.0, 5)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A)
    np.save("weak.npy", oracles.m_tensor(4, 3, gap=-0.1))
    np.savetxt("b.txt", B)
    np.savetxt("short.txt", B[:3])

    def call(line, *more):
        with pytest.raises(SystemExit) as ending:
            main([*line.split(), *more])
        return ending.value.code, *capsys.readouterr()

    return call


def test_solve_says_that_b_is_ones(run):
    code, out, _ = run("solve A.npy --plot r.png")
    assert code == 0
    for word in ("all ones", "converged", "iterations", "residual", "error bound", "time"):
        assert word in out
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_json_has_the_solutions_fields(run):
    scipy.io.savemat("both.mat", {"T": A, "b": B})
    fields = json.loads(run("solve both.mat --json --method sor-raa --param omega=1.1")[1])
    assert list(fields) == [field.name for field in dataclasses.fields(mtensor.Solution)]
    assert_allclose(oracles.contract(A, np.array(fields["x"])), B, rtol=1e-11)


@pytest.mark.parametrize("name", ["x.npy", "x.npz", "x.mat", "x.csv"])
def test_the_written_x_solves_the_system(run, name):
    assert run(f"solve A.npy --rhs b.txt --out {name}")[0] == 0
    assert_allclose(oracles.contract(A, mtensor.load_vector(name)), B, rtol=1e-11)


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("check A.npy", 0, "yes"),
        ("methods", 0, "theta=1.0"),
        ("check weak.npy", 1, "does not outweigh"),
        ("solve weak.npy", 1, "not a strong M-tensor"),
        ("compare weak.npy", 1, "not a strong M-tensor"),
        ("solve A.npy --method pmax --max-iter 1 --out x.npy", 1, "not written"),
        ("solve none.npy", 2, "no such file"),
        ("solve A.npy --rhs short.txt", 2, "short.txt: b has shape (3,)"),
        ("solve A.npy --param tol=1", 2, "no parameter 'tol'"),
        ("solve A.npy --method gs-raa --param depth", 2, "name=value"),
        ("solve A.npy --out A.npy", 2, "also an input"),
        ("solve A.npy --out none/x.npy", 2, "does not exist"),
        ("solve A.npy --tol much", 2, "--tol"),
        ("compare", 2, "a tensor file or --experiment"),
        ("compare A.npy --param dept=1", 2, "unknown parameter 'dept'; valid: depth"),
        ("compare A.npy --param pmax:depth=1", 2, "valid: omega, r"),
        ("compare A.npy --method newton --tune", 2, "none of these methods has a grid"),
        ("compare A.npy --plugin none.py", 2, "none.py: it was not found; it was sought at"),
        ("compare --experiment b.txt", 2, "b.txt: an experiment is a mapping"),
        ("compare --experiment b.txt --tune", 2, "--tune is for a tensor file"),
        ("compare A.npy --out b.txt/more", 2, "b.txt is a file"),
        ("reproduce A.npy", 2, "is a file"),
    ],
)
def test_exit_codes_and_messages(run, line, code, message):
    before = sorted(Path().iterdir())
    result = run(line)
    assert result[0] == code
    assert message in result[1] + result[2]
    assert sorted(Path().iterdir()) == before


def test_compare_keeps_a_files_name_as_text(run, tmp_path):
    name = "=1+a_&%$\\x#\u00e9\u6570.npy"
    np.save(name, A)
    assert run("compare --out out", name)[0] == 0
    rows = list(csv.DictReader(Path("out/comparison.csv").read_text("utf-8").splitlines()))
    assert [row["method"] for row in rows] == list(USUAL_METHODS)
    assert {(row["example"], row["status"]) for row in rows} == {("'" + name, "solved")}
    assert Path("out/residual_vs_time.pdf").read_bytes().startswith(b"%PDF")
    table = Path("out/comparison.tex").read_text()
    assert r"a\_\&\%\$\textbackslash{}x\#" in table
    assert not shutil.which("pdflatex") or compile_text(table, tmp_path).exists()


def test_reproduce_overwrites_nothing(run):
    Path("mine/figures").mkdir(parents=True)
    code, _, error = run("reproduce mine")
    assert code == 2
    assert "figures exists" in error
    assert list(Path("mine").iterdir()) == [Path("mine/figures")]
    lay_workflow(Path("new"))
    Path("new/Snakefile").write_text("edited")
    lay_workflow(Path("new"))
    assert Path("new/Snakefile").read_text() == "edited"


def test_the_line_on_what_was_read(run):
    scipy.io.savemat("s.mat", {"s": {"A": A, "b": B}})
    assert "read s.mat: MAT file, variable s.A, 4 x 4 x 4, 64 nonzeros\n" in run("solve s.mat")[1]


def test_names_of_nodes_stay_text(run, tmp_path):
    Path("h.csv").write_text("=1+1,$\\x$ & 5%\n=1+1,\x1b[2J,_d\n")
    code, out, _ = run("centrality h.csv --out c.csv --plot c.png")
    assert code == 0
    assert "\x1b" not in out
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    assert (rows[0]["node"], float(rows[0]["score"])) == (
        "'=1+1",
        pytest.approx(0.301404, abs=1e-6),
    )
    assert run("centrality h.csv --out c.tex")[0] == 0
    assert (
        not shutil.which("pdflatex") or compile_text(Path("c.tex").read_text(), tmp_path).exists()
    )
    assert json.loads(run("radius h.csv --json")[1])["value"] == pytest.approx(1.32773944162433)
    fields = json.loads(run("solve h.csv --shift 0.25 --json")[1])
    assert (fields["nodes"][0], fields["x"]) == ("=1+1", pytest.approx([2] * 4))


def test_the_other_equations(run):
    scipy.io.savemat("p.mat", {"A": A, "A2": 2 * A, "b": B, "b2": 3 * B[::-1], "q": B - 2.5})
    line = "bellman p.mat --var A --var A2 --rhs-var b --rhs-var b2 --out x.npy --policy p.txt"
    expected = mtensor.solve_bellman([A, 2 * A], [B, 3 * B[::-1]])
    assert run(line)[0] == 0
    assert_allclose([np.load("x.npy"), np.loadtxt("p.txt")], [expected.x, expected.policy])
    x = json.loads(run("complementarity p.mat --var A --json")[1])["x"]
    assert_allclose(x, mtensor.solve_complementarity(A, B - 2.5).x)
    np.savetxt("mixed.txt", [9, 9, 9, -0.5])
    assert "--solution maximal" in run("solve A.npy --rhs mixed.txt")[2]
    assert run("solve A.npy --rhs mixed.txt --solution maximal")[0] == 0
    assert json.loads(run("radius A.npy --smallest --json")[1])["lower"] > 0


def test_a_ranking_tells_what_it_read_and_shows_labels(run):
    Path("h.csv").write_text("Teams of 2024\nteam,who,n\ne,a,5\ne,b,5\n# none\nf,b,2\nf,c,2\n")
    out = run("centrality h.csv --edge-column team --node-column who --weight-column n")[1]
    assert "weights from 2 to 5, first edge {'a', 'b'}; skipped 1 comment, the title" in out
    nodes = [{"node": k, "attrs": {"label": f"R&D {k}"}} for k in (1, 2)]
    incidences = [{"edge": 0, "node": k} for k in (1, 2)]
    Path("h.json").write_text(json.dumps({"nodes": nodes, "incidences": incidences}))
    assert "R&D 2 (2)" in run("centrality h.json --out r.tex --plot r.svg")[1]
    assert r"1 & R\&D 2 &" in Path("r.tex").read_text()
    assert "R&amp;D 2" in Path("r.svg").read_text()


def test_compare_takes_a_plugin_parameters_and_tuning(run, root):
    line = "compare A.npy --rhs b.txt --tune --method upper-sor --method gs-raa --method scipy-hybr"
    line += " --param depth=1,2 --param gs-raa:theta=0.9 --param omega=1.1 --plugin"
    code, out, error = run(line, str(root / "examples/splitting.py"))
    assert code == 0
    assert "Ctrl-C" in error
    assert "upper-sor omega=1.1 tuned" in out
    first = mtensor.load_results("A-comparison")
    assert list(first.variant[1:]) == [
        *(f"gs-raa depth={m} theta=0.9" for m in (1, 2)),
        "scipy-hybr",
    ]
    assert list(json.loads(first.tuned[0])) == ["tau"]
    assert first.it[2] == mtensor.solve(A, B, "gs-raa", depth=2, theta=0.9, tol=1e-10).iterations

    again = "compare --experiment A-comparison/experiment.yaml --out"
    assert run(again, "A-comparison")[0] == 2
    assert run(again, "again")[0] == 0
    assert mtensor.load_results("again").passes.equals(first.passes)


def test_polynomial_takes_terms_from_files_and_from_variables(run):
    M = -np.ones((4, 4))
    np.savetxt("M.txt", M)
    scipy.io.savemat("terms.mat", {"A3": A, "A2": M, "b": B})
    for line in ("M.txt A.npy --rhs b.txt --layout matrix", "terms.mat --var A2 --var A3"):
        code, out, _ = run(f"polynomial {line} --json")
        found = json.loads(out)
        assert code == 0
        assert oracles.true_error([A, M], B, found["x"]) <= found["error_bound"] < 1e-11


def test_polynomial_names_the_file_that_is_outside_the_class(run):
    np.save("M.npy", np.eye(4, k=1))
    code, _, err = run("polynomial A.npy M.npy")
    assert code == 1
    assert "M.npy, the term of order 2: A[0, 1] = 1" in err


@pytest.mark.parametrize("command", ["solve A.npy", "radius A.npy --smallest", "polynomial A.npy"])
def test_a_time_limit_ends_with_code_1_and_progress_goes_to_stderr(run, command):
    code, out, err = run(f"{command} --time-limit 0 --progress --json")
    assert (code, json.loads(out)["status"]) == (1, "time-limit")
    assert "iteration    0" in err
