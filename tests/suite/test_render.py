import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

import mtensor
from mtensor import InputError
from mtensor.suite.campaigns.paper import claims, published, reproduction
from mtensor.suite.campaigns.paper import tables as paper_tables
from mtensor.suite.render import latex_tables, pdf
from mtensor.suite.render.profiles import performance_ratios
from mtensor.suite.results import frames
from mtensor.suite.results.store import write_rows
from mtensor.suite.workflow.rendering import render_all

NO_SEARCH = frames.complete(pd.DataFrame(), "winner", "tried", "grid")


@pytest.fixture
def cells(stored_results):
    return frames.read_cells(stored_results / "cells.csv")


def body(table):
    """The entries of each line, in plain type."""
    plain = re.sub(r"\\textbf\{([^}]*)\}", r"\1", table).replace("activation", "gain")
    return [line.split(" & ") for line in plain.splitlines() if " & " in line]


def in_latex(cells, name):
    return latex_tables.as_in_the_paper(paper_tables.all_tables(cells, NO_SEARCH)[name])


def with_samples(cells, seconds):
    """Ten rounds of each cell, in which SOR-RAA takes so many `seconds`, and the others one."""
    noise = np.random.default_rng(0).uniform(0.99, 1.01, (len(cells), 10))
    times = noise * np.array([seconds if name == "sor-raa" else [1] * 10 for name in cells.method])
    timed = [[{"round": k, "seconds": s} for k, s in enumerate(own)] for own in times]
    return cells.assign(timed=timed, cpu_s=np.median(times, axis=1), cell=range(len(cells)))


def test_results_of_format_version_1_give_their_numbers_and_no_verdict(
    stored_results, tmp_path, monkeypatch
):
    monkeypatch.setenv("PATH", "")
    # The figures are built. Setting them takes a minute, and is left to the workflow's tests.
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: None)
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)
    ignored = shutil.ignore_patterns("*.tex")
    folder = shutil.copytree(stored_results, tmp_path / "paper_tables", ignore=ignored)
    render_all(tmp_path)
    tables = list(stored_results.glob("*.tex"))
    assert len(tables) == 9
    for table in tables:
        before, after = table.read_text(), (folder / table.name).read_text()
        assert r"\textbf" not in after
        # Table 6 has rounded its last column anew, as a ratio.
        keep = slice(-1 if table.name == "table6.tex" else None)
        assert [line[keep] for line in body(after)] == [line[keep] for line in body(before)]
    assert "is a reconstruction" in (folder / "table4.tex").read_text()
    assert "Table 7" in (tmp_path / "results/paper.html").read_text()
    assert "| no claim (exact) |" in (folder / "reproduction.md").read_text()
    met = re.findall(
        r"(?:x|solves|reads) \| (\S+) \|$", (tmp_path / "results/performance.md").read_text(), re.M
    )
    assert "undecided" in met


def test_one_call_gives_every_cell_typed(stored_results):
    frame = mtensor.load_results(stored_results.parent)
    assert frame.target.value_counts().to_dict() == {
        "paper": 225,
        "study": 1298,
        "performance": 174,
    }
    assert (frame.it.dtype, frame.depth.dtype, frame.cpu_s.dtype) == ("Int64", "Int64", "float64")
    assert len(mtensor.load_results(stored_results / "search.csv")) == 1617


@pytest.mark.parametrize("column", ["cpu", "threads", "solver", "versions"])
def test_mixed_timings_are_announced(cells, column):
    assert "mixed" not in in_latex(cells, "table4")
    cells.loc[0, column] = 7 if column == "threads" else "other"
    assert "mixed set-ups" in in_latex(cells, "table4")
    assert "mixed set-ups" in reproduction.Report(cells, []).markdown()


@pytest.mark.parametrize(
    ("seconds", "verdict", "gist"),
    [
        ([0.9] * 10, "Holds", "fastest in 18"),
        ([1.0] * 10, "Holds", "tied for fastest in 18"),
        ([0.7, 1.1] * 5, "Undecided", "undecided in 18"),
        ([1.1] * 10, "Does not hold", "slower in 18"),
    ],
)
def test_the_bold_time_and_the_claim_on_sor_follow_the_samples(cells, seconds, verdict, gist):
    cells = with_samples(cells, seconds)
    claim = claims.judge(cells)[-1]
    assert (claim.verdict) == (verdict)
    assert gist in claim.gist
    table = in_latex(cells, "table4")
    bold = [line for line in table.splitlines() if r"\textbf" in line]
    assert table.count(r"\textbf") == (3 * 18 if seconds[1] < 1 else 0)
    assert all("SOR-RAA" in line for line in bold)


def test_every_time_in_the_papers_tables_is_in_the_column_that_the_caption_names(committed):
    cells = committed("cells.csv")
    for number in (2, 4):
        table = in_latex(cells, f"table{number}")
        lines = [line for line in body(table) if "E-" in line[-1]]
        printed = sorted(float(entry) for line in lines for entry in line[2::3])
        stored = sorted(float(f"{s:.3g}") for s in cells.paired_s[cells.table == number])
        assert printed == stored
        assert r"paired\_s" in table


def test_the_papers_ratios_have_a_stand_in_where_sor_fails(cells):
    cells = with_samples(cells, [1] * 10)
    fails = (cells.method == "sor-raa") & (cells.example == "sine") & (cells.n == 50)
    cells.loc[fails, ["status", "cpu_s"]] = "diverged", np.nan
    assert paper_tables.ratios_by_size(cells)["sine"]["newton"][50].rounds == 10
    assert "against jacobi-raa: on sine n=50" in in_latex(cells, "table7")


def test_verdicts_can_go_against_us():
    ours = published.cells().query("expect == 'exact'")[:1].drop(columns="expect")
    changes = [
        {},
        {"it": ours.it + 1},
        {"res": 1.03 * ours.res},
        {"status": "diverged"},
        {"omega": 3},
    ]
    verdicts = [
        reproduction.compared(ours.assign(**{"status": "solved"} | change)).verdict[ours.index[0]]
        for change in changes
    ]
    assert verdicts == ["agrees", "differs", "differs", "differs", "other parameters"]


def test_a_failure_never_counts_in_a_profile():
    runs = [
        ("p", "a", 1, "solved"),
        ("p", "b", 4, "solved"),
        ("q", "a", 1, "diverged"),
        ("q", "b", 9, "solved"),
    ]
    rows = pd.DataFrame(runs, columns=["instance", "method", "passes", "status"])
    ratios = performance_ratios(frames.records(rows), "passes")
    assert (ratios["a"].tolist(), ratios["b"].tolist()) == ([1, np.inf], [1, 4])


def test_without_pdflatex_one_line_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    pdf.compile_all(tmp_path / "paper.pdf", [], {})
    (line,) = capsys.readouterr().out.splitlines()
    assert "pdflatex was not found" in line


def test_names_in_result_files_stay_text(tmp_path):
    names = ["=1+1", "'quoted", "NA", "007", "a,b\n", "-x"]
    write_rows(tmp_path / "rows.csv", [{"method": name, "it": 3} for name in names])
    assert "\n'=1+1," in (tmp_path / "rows.csv").read_text()
    assert list(frames.read(tmp_path / "rows.csv").method) == names


@pytest.mark.parametrize(
    ("text", "message"),
    [("it,format\n3,2\n", "format 2"), ("it,format\n3,1\n4", "line 3"), ("it\nmany\n", "many")],
)
def test_a_later_or_damaged_result_file_is_refused(tmp_path, text, message):
    (tmp_path / "rows.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        frames.read(tmp_path / "rows.csv")
