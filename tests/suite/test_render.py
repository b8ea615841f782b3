import shutil

import numpy as np
import pytest

from mtensor import InputError
from mtensor.suite import published
from mtensor.suite.render import claims, latex, paper_tables, pdf, reproduction
from mtensor.suite.render.study_figures import performance_ratios
from mtensor.suite.store import first, read_rows, select, write_rows


@pytest.fixture
def cells(root):
    return read_rows(root / "paper_tables/cells.csv")


@pytest.mark.parametrize("column", ["cpu", "threads", "solver", "versions"])
def test_mixed_timings_are_announced(cells, column):
    assert "mixed" not in paper_tables.all_tables(cells, [])["table4"]
    first(cells, table=4)[column] = "other"
    assert "mixed set-ups" in paper_tables.all_tables(cells, [])["table4"]
    assert "mixed set-ups" in reproduction.report(cells)


def test_the_fastest_is_bold(cells):
    first(cells, table=4, example="sine", n=100, method="pmax")["cpu_s"] = 1.25e-6
    table = paper_tables.all_tables(cells, [])["table4"]
    assert r"\textbf{0.00000125}" in table
    assert table.count(r"\textbf") == 3 * 18


def test_verdicts_can_go_against_us():
    theirs = first(published.cells(), expect="exact")
    ours = theirs | {"status": "solved"}
    changes = [{}, {"it": theirs["it"] + 1}, {"res": 1.03 * theirs["res"]}, {"status": "diverged"}]
    verdicts = [reproduction.verdict(theirs, ours | change) for change in changes]
    assert verdicts == ["agrees", "differs", "differs", "differs"]


@pytest.mark.parametrize(("seconds", "verdict"), [(1e-7, "**Holds."), (1e3, "**Does not hold.")])
def test_the_claim_on_sor_follows_the_data(cells, seconds, verdict):
    for row in select(cells, table=4, method="sor-raa"):
        row |= dict.fromkeys(("cpu_s", "cpu_q1_s", "cpu_q3_s"), seconds) | {"omega": 1.1}
    assert claims.judge(cells)[-2].startswith(verdict)


def test_a_failure_never_counts_in_a_profile():
    runs = [
        ("p", "a", 1, "solved"),
        ("p", "b", 4, "solved"),
        ("q", "a", 1, "diverged"),
        ("q", "b", 9, "solved"),
    ]
    rows = [dict(zip(("instance", "method", "passes", "status"), run, strict=True)) for run in runs]
    ratios = performance_ratios(rows, "passes")
    assert (ratios["a"].tolist(), ratios["b"].tolist()) == ([1, np.inf], [1, 4])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_name_compiles(tmp_path):
    names = [chr(code) + "x" for code in (*range(1, 400), 0x6570, 0x1F600)]
    table = latex.table(
        "t",
        latex.escape("".join(names)),
        "l",
        [],
        [latex.line([latex.escape(n)]) for n in names[:130]],
    )
    assert pdf.compile_text(table, tmp_path).exists()


def test_without_pdflatex_one_line_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    pdf.compile_all(tmp_path, "paper", [], {})
    (line,) = capsys.readouterr().out.splitlines()
    assert "pdflatex was not found" in line


def test_names_in_result_files_stay_text(tmp_path):
    names = ["=1+1", "'quoted", "NA", "007", "a,b\n", "-x"]
    write_rows(tmp_path / "rows.csv", [{"method": name, "it": 3} for name in names])
    assert "\n'=1+1," in (tmp_path / "rows.csv").read_text()
    assert [row["method"] for row in read_rows(tmp_path / "rows.csv")] == names


def test_a_later_result_format_is_refused(tmp_path):
    (tmp_path / "rows.csv").write_text("it,format\n3,2\n")
    with pytest.raises(InputError, match="format 2"):
        read_rows(tmp_path / "rows.csv")
