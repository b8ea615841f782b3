"""Names, captions, notes and figures as an author gives them and needs them."""

import itertools
import os
import re
import subprocess
import sys

import matplotlib
import pytest
from manual import exit_code

import mtensor
from mtensor import InputError
from mtensor.methods import METHODS
from mtensor.suite.experiment import description, values
from mtensor.suite.render import panel_grid, style


class Failing(mtensor.Method):
    name = "failing"

    def steps(self, system, point):
        raise ValueError("no")


class Derived(METHODS["sor"]):
    name = "derived"


class WithNaN(mtensor.Method):
    name = "with-nan"

    def steps(self, system, point):
        yield point.x * float("nan")


@pytest.fixture(scope="module")
def result():
    ours = {"method": "palpha-sor", "label": "Ours", "latex_label": r"$P_\alpha$-\mine"}
    methods = [Failing(), "sor", "sor-raa", ours, Derived(), WithNaN()]
    problems = {"problem": "sine", "n": [5, 6], "x0": 0.5}
    return mtensor.compare(problems, methods, sampling_time_limit=0, progress=False)


def test_only_the_two_latex_keys_pass_latex_through(result):
    text = result.to_latex(latex_caption=r"With $b = e$.")
    assert r"\caption{With $b = e$.}" in text
    assert r"{$P_\alpha$-\mine}" in text
    assert r"{$P_\alpha$-\mine}" in result.to_latex(columns="method")
    legend = result.plot("ratios").legends[0].texts
    assert [entry.get_text().strip() for entry in legend[1:5]] == [
        "SOR",
        "SOR-RAA",
        "Ours",
        "derived",
    ]
    assert "Ours" in set(result.summary().variant)


def test_a_built_in_method_has_its_name_from_its_class(result, monkeypatch):
    monkeypatch.setattr(METHODS["sor"], "latex_name", "Relaxation")
    assert "Relaxation" in result.to_latex()


def test_what_cannot_be_set_gets_a_warning(result):
    with pytest.warns(UserWarning, match=r"cannot set U\+5F20"):
        result.to_latex(caption="By \u5f20")


def test_notes_are_prose_and_can_be_switched_off(result):
    for text in (result.to_latex(), result.to_latex(values="ratio")):
        notes = text.partition(r"\raggedright ")[2]
        assert "ratios are against SOR: on every problem" in notes
        assert not re.search(r"\w=\w", notes)
    assert "tolerance" not in result.to_latex(notes=False)
    assert result.to_latex(notes=False).count(r"\\") == result.to_latex().count(r"\\")


def test_without_its_float_a_table_is_one_tabular(result):
    bare = result.to_latex(rows="n", float=False)
    assert re.fullmatch(r"(?s)\\begin\{tabular\}((?!\\begin).)*\\end\{tabular\}\n", bare)
    assert result.to_latex(rows="n", float=False, width=250).count(r"\begin{tabular}") > 1


def test_a_method_that_raises_leaves_the_heads_alone(result):
    assert result.table(rows="n").columns.names == ["variant", None]
    assert "failing" in result.table(only={"order": 3}).columns


def test_a_method_that_yields_nan_has_diverged(result):
    assert set(result.frame.query("method == 'with-nan'").status) == {"diverged"}


def test_the_summary_has_what_pandas_finds_in_the_frame(result):
    summary = result.summary().set_index("variant")
    solved = result.frame.query("status == 'solved'").groupby("variant", sort=False).it
    assert summary.solved[summary.solved > 0].to_dict() == solved.size().to_dict()
    assert summary.it.dropna().to_dict() == solved.mean().to_dict()
    products = result.ratios().dropna(subset="ratio").groupby("variant").ratio.prod()
    assert summary.ratio.dropna().to_dict() == pytest.approx((products**0.5).to_dict())
    assert set(summary.baseline) == {"sor"}


def test_a_new_value_needs_only_its_record(result, monkeypatch):
    record = values.Value("Taken", "Steps taken", "the mixed steps", "{:.2f}".format)
    monkeypatch.setitem(values.VALUES, "accepted", record)
    taken = result.frame.query("method == 'sor-raa'").accepted.tolist()
    assert result.table(values="accepted")["sor-raa"].accepted.tolist() == taken
    text = result.to_latex(values="accepted")
    assert all(words in text for words in ("Taken", "The mixed steps on", f"{taken[0]}.00"))


def test_a_figure_has_its_width_whatever_the_users_settings(result):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "lines.linewidth": 9}):
        figure = result.plot(width=252)
        assert figure._repr_png_()
    assert figure.get_figwidth() * 72.27 == pytest.approx(252)
    assert {text.get_size() for text in figure.legends[0].texts} == {8}


@pytest.mark.parametrize("panels", [1, 4, 13])
@pytest.mark.parametrize("points", [220, 345, 522])
def test_latex_need_not_shrink_a_figure_of_a_given_width(panels, points):
    labels = ["Levenberg-Marquardt"] * 6
    pages = [range(panels)[page] for page in panel_grid.pages(panels, labels, points)]
    assert [panel for page in pages for panel in page] == list(range(panels))
    assert (
        max(panel_grid.PanelGrid.of(len(page), labels, points).height for page in pages)
        < 0.8 * 541 / 72.27
    )


def test_a_backend_that_matplotlib_refuses_ends_nothing():
    program = "from mtensor.suite.campaigns.study import theta\n"
    program += "import os; print(os.environ['MPLBACKEND'])"
    environment = os.environ | {"MPLBACKEND": "of-a-notebook"}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.strip() == "of-a-notebook"


def test_methods_differ_in_grey():
    for methods in itertools.combinations([*list(METHODS)[::2], "sor-raa", "sor", "mine"], 6):
        looks = style.distinct_lines({f"{k}": method for k, method in enumerate(methods)}).values()
        shapes = {look["marker"] for look in looks}
        assert len(shapes) == 6
        assert not shapes & set("8hHp")
    every = style.distinct_lines({name: name for name in METHODS}).values()
    assert len({(look["marker"], look["markerfacecolor"] == "none") for look in every}) == len(
        METHODS
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("tables: [{caption: Iterations, times and RES}]", "line 3: 'times and RES' has no value"),
        ("tables:\n- caption: Example #2", "line 4: # begins a comment"),
        ("tables:\n- caption: Example: two", "needs single quotes"),
        ("tables:\n- captoin:", "unknown key 'captoin'"),
        (r'tables: [{latex_caption: "$\beta$"}]', "use single quotes"),
        (r'tables: [{latex_caption: "$\nu$"}]', "use single quotes"),
        (r'tables: [{latex_caption: "$\omega$"}]', "backslashes needs single quotes"),
        ("tables: [{latex_caption: '95 % of all'}]", "would begin a comment"),
        ("tables: [{latex_caption: 'with $b'}]", "not closed"),
        ("tables: [{latex_caption: 'a} {b'}]", "braces"),
        ("tables: [{notes: 0}]", "notes is true or false"),
        ("figures: [{kind: ratios, width: 3.5}]", "width, in points"),
        ("problems: [{problem: random, n: 1,000}]", "'000' has no value"),
        ("problems: [{problem: random, n:5}]", "A colon needs a space"),
        ("problems: [{problem: random, n: 5, name: mine}]", "only a file takes a name"),
        ("problems: [{problem: random, n: 5, 7: 1}]", "a key must be a name"),
        ("methods: [{method: sor, omega: 1,5}]", "'5' has no value"),
        ("methods: [{method: sor, omega: 1, params: {omega: 2}}]", "given both"),
        ("methods: [{method: sor, omega: [1, 2], latex_label: S}]", "the same latex_label"),
        ("methods: [{function: !!binary aa==}]", "line 2: could not determine"),
        ("checksums: {a: 1}", "checksums: a: 1 is not of type"),
    ],
)
def test_a_slip_in_an_experiment_file_is_named(tmp_path, lines, message):
    usual = ["problems: [tan]", "methods: [auto, sor]"]
    kept = [line for line in usual if line[:8] != lines[:8]]
    (tmp_path / "e.yaml").write_text("\n".join([*kept, lines]))
    with pytest.raises(InputError, match=message):
        description.read(tmp_path / "e.yaml")


def test_what_only_the_run_shows_to_be_missing_gets_a_warning(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "e.yaml").write_text(
        "problems: [tan]\nmethods: [{method: auto, label: \u5f20}]\nsampling_time_limit: 0\n"
        "figures: []\ntables: [{values: count_typo, notes: no}, {only: {order: 7}}]",
        "utf-8",
    )
    assert (
        exit_code(
            ["compare", "--experiment", str(tmp_path / "e.yaml"), "--out", str(tmp_path / "o")]
        )
        == 0
    )
    told = capsys.readouterr().err
    page = (tmp_path / "o/comparison.html").read_text("utf-8")
    for warning in ("table-1 lacks something", "table-2 is left out", "cannot set U+5F20"):
        assert warning in told
        assert warning in page
