"""The shipped numerical section in a small form, and tables that must fit a journal's page."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import projects
import pytest

import mtensor
from mtensor import InputError
from mtensor.cli import main
from mtensor.suite.comparison import Comparison
from mtensor.suite.experiment import description

CLASSES = [
    "{article}",
    "[twocolumn]{article}",
    "[review,12pt]{elsarticle}",
    "[3p,twocolumn]{elsarticle}",
]


def run_the_section(home):
    for name in ("section.yaml", "line_search.py"):
        shutil.copy(projects.ROOT / "examples" / name, home)
    small = {"1:50": "1:6", "[10, 40]": "[4, 10]", "[10, 20]": "6", "[5, 10]": "5"}
    for old, new in (
        small | {"n: 20}": "n: 6}", "0.8:0.2:1.8": "1:0.3:1.6", "ts: 6": "ts: 1"}
    ).items():
        projects.edit(home / "section.yaml", old, new)
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "--experiment", str(home / "section.yaml"), "--out", str(home / "out")])
    (home / "line_search.py").unlink()  # what follows must run no code of the experiment
    return home / "out"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return projects.made_once("section", run_the_section, tmp_path_factory)


@pytest.fixture(scope="module")
def result(folder):
    return mtensor.load_comparison(folder)


def assert_fits(body, document_class, folder):
    projects.need_latex("elsarticle.cls")
    text = rf"\documentclass{document_class}\usepackage{{booktabs,graphicx}}"
    (folder / "paper.tex").write_text(rf"{text}\begin{{document}}Text.{body}\end{{document}}")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "paper"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert re.findall(r"^!.*|Overfull.*|Float too large.*", log, re.M) == []
    assert not re.search(r"resizebox|scalebox|makebox|tiny", body)


@pytest.mark.parametrize("document_class", CLASSES)
def test_the_section_goes_into_a_paper_unedited(folder, tmp_path, document_class):
    for figure in folder.glob("figure-*.pdf"):
        shutil.copy(figure, tmp_path)
    body = (folder / "section.tex").read_text()
    assert len(re.findall(r"\\label\{(tab|fig):[a-z]+\}", body)) == 11
    assert r"for $\mathcal{A}x^{l-1} = b$" in body
    body += (folder / "summary.tex").read_text()
    assert_fits(body + (folder / "sweep.tex").read_text(), document_class, tmp_path)


def enlarged(result, methods, problems, name):
    """Copies of two real cells, under as many names."""
    seeds = [row for row in result._rows if row["variant"] == "line-search"][:2]
    rows = [
        row
        | {
            "n": 10**k % 99991,
            "instance": f"{k}",
            "example": f"problem {k // 7}",
            "heat": 2 * k + s,
        }
        | {"variant": f"{name} {m}", "label": f"{name} {m}", "baseline": f"{name} 0"}
        | ({"status": "not-positive" if s else "max-iter"} if (k + m) % 9 == 5 else {})
        for k in range(problems)
        for s, row in enumerate(seeds)
        for m in range(methods)
    ]
    return Comparison(result._description, rows)


@pytest.mark.parametrize(
    ("methods", "problems", "name"),
    [(2, 100, "M"), (10, 100, "Method"), (10, 3, "WMW_Preconditioned" * 3 + " with a long name")],
)
def test_tables_fit(result, tmp_path, methods, problems, name):
    large = enlarged(result, methods, problems, name)
    every = ["it", "cpu_s", "res", "passes", "error_bound", "solved", "ratio", "count_backtracks"]
    tables = [large.to_latex(), large.to_latex(caption="Words. " * 60)]
    if problems < 10:
        tables += [large.to_latex(values=every), large.to_latex("variant", ["problem", "n"])]
    for document_class in CLASSES:
        assert_fits(r"\clearpage".join(tables), document_class, tmp_path)
    cells = re.findall(r"\d\.\d\dE-\d\d|max-iter, not-positive", tables[1])
    assert len(cells) == methods * problems


def test_the_table_is_what_pandas_makes_of_the_frame(result):
    values = ["it", "cpu_s", "res", "count_backtracks"]
    solved = result.frame.query("status == 'solved'")
    means = solved.groupby(["order", "n", "variant"])[values].mean().astype(float)
    table = result.table(values=values)
    assert list(table.columns[:2]) == [("line-search", "it"), ("line-search", "cpu_s")]
    assert list(table.index) == [(3, 4), (3, 10), (4, 6), (5, 5)]
    for (order, n, variant), own in means.iterrows():
        assert table.loc[(order, n), variant].tolist() == pytest.approx(own.tolist(), nan_ok=True)
    ratios = result.table("instance", values="ratio").stack(level=0).ratio.dropna()
    expected = result.ratios(over_seeds=True).set_index(["instance", "variant"]).ratio.dropna()
    assert ratios.to_dict() == pytest.approx(expected.to_dict())


def test_only_seeds_are_averaged(result):
    assert result.table(rows="order", columns="method", values="it").index.names == [
        "order",
        "n",
        "omega",
    ]


def test_a_sweep_has_its_radii_its_best_value_and_its_figure(result):
    own = result.frame.query("method == 'sor' and n == 10")
    table = result.table("omega", "n", ["it", "radius", "local_rate"])[3, 10]
    assert table.it.tolist() == pytest.approx(own.groupby("omega").it.mean().tolist())
    assert table.notna().sum().tolist() == [3, 1, 3]
    best = result.table(columns="method", values="it", best="omega")["sor"]
    assert best.loc[3, 10].tolist() == [table.it.idxmin(), table.it.min()]
    (axes,) = result.plot("sweep", x="omega", y="local_rate", only={"n": 10}).axes
    assert axes.lines[0].get_ydata().tolist() == pytest.approx(table.local_rate.tolist())
    assert axes.lines[1].get_xdata() == table.local_rate.idxmin()


def test_many_seeds_give_a_median_and_a_band(result, folder):
    only = {"n": 10, "variant": "majorization"}
    (axes,) = result.plot("residual_vs_iterations", only=only).axes
    points = mtensor.load_results(folder / "histories.csv")
    points = points[points.instance.str.contains("n=10") & (points.variant == "majorization")]
    assert (len(axes.lines), len(axes.collections)) == (2, 1)
    median = np.exp(np.log(points.res[points.it == 20]).median())
    assert axes.lines[0].get_xydata()[20].tolist() == pytest.approx([20, median])
    (axes,) = result.plot("work_precision", only=only).axes
    level, milliseconds = axes.lines[0].get_xydata()[5]
    first = points[points.res <= level].groupby("seed").time_s.min()
    assert milliseconds == pytest.approx(1000 * first.median())


def test_a_loaded_comparison_is_the_saved_one(result, folder, tmp_path):
    pd.testing.assert_frame_equal(result.frame, mtensor.load_results(folder))
    pd.testing.assert_frame_equal(result.samples, mtensor.load_results(folder / "samples.csv"))
    old = mtensor.load_comparison(projects.unpack("comparison", tmp_path, "12ee1bf"))
    assert old.table(values="depth")["gs-raa tuned"].depth.tolist() == [2, 2]
    with pytest.raises(InputError, match="holds no comparison"):
        mtensor.load_comparison(tmp_path / "nothing")


def test_a_caption_stays_text(result):
    text = result.to_latex(caption=r"100% of $x_1$ \input{a}", label="tab:mine")
    assert r"\caption{100\% of \$x\_1\$ \textbackslash{}input\{a\}}\label{tab:mine}" in text


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ("tables: [{rows: size}]", "unknown row or column 'size'; valid: .*order, n"),
        ("tables: [{values: time}]", "unknown value 'time'; valid: it, cpu_s"),
        ("tables: [{values: radius}]", "only computed with radius: true"),
        ("tables: [{row: n}]", "unknown key 'row'; valid: .*rows"),
        ("tables: [{rows: n, columns: n}]", "n is named twice"),
        ("tables: [{best: tau}]", "parameter for best 'tau'; valid: omega"),
        ("tables: [{only: {method: gs}}]", "no cell has the method 'gs'; valid: auto, sor"),
        ("tables: [{label: 'a}b'}]", "must be a letter"),
        ("tables: [{label: a}, {label: 'tab:A'}]", "both be called table-a"),
        ("figures: [pie]", "unknown figure 'pie'; valid: residual_vs_time"),
        ("figures: [time_vs_n]", "needs several values of n"),
        ("figures: [{kind: sweep, x: omega}]", "several values of omega"),
        ("figures: [{kind: ratios, y: it}]", "only a sweep takes x and y"),
    ],
)
def test_a_bad_output_is_refused_before_the_run(tmp_path, outputs, message):
    (tmp_path / "e.yaml").write_text(f"problems: [tan]\nmethods: [auto, sor]\n{outputs}")
    with pytest.raises(InputError, match=message):
        description.read(tmp_path / "e.yaml")


def test_a_plugin_may_have_the_name_of_a_later_built_in_method(root, tmp_path):
    plugin = shutil.copy(root / "examples/line_search.py", tmp_path / "mine.py")
    projects.edit(plugin, '"line-search"', '"majorization"')
    found = mtensor.compare("tan", "majorization", plugins=plugin, progress=False)
    assert "Newton-LS" in found.to_latex()
