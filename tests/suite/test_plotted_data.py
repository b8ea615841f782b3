"""The campaigns' figures plot the numbers of the CSV files, as pandas alone finds them there."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from mtensor.suite.campaigns.paper import figure as paper
from mtensor.suite.campaigns.study import figures as study
from mtensor.suite.campaigns.targets import figure as targets
from mtensor.suite.render import style


@pytest.fixture
def drawn(monkeypatch):
    """Collect the figures instead of saving them."""
    figures = []
    usual = style.figure

    @contextmanager
    def unsaved(width, height, *paths):
        with usual(width, height) as figure:
            figures.append(figure)
            yield figure

    monkeypatch.setattr(style, "figure", unsaved)
    return figures


def points_of(method, figure_or_axes):
    """Find a method's line by its look, as a reader does from the legend."""
    look = style.line(method)
    panels = getattr(figure_or_axes, "get_axes", lambda: [figure_or_axes])()
    (line,) = (
        line
        for axes in panels
        for line in axes.lines
        if (line.get_color(), line.get_marker()) == (look["color"], look["marker"])
        and line.get_markerfacecolor() == look["markerfacecolor"]
    )
    return np.asarray(line.get_xdata(), float), np.asarray(line.get_ydata(), float)


def test_a_residual_curve_ends_at_its_time_and_residual(drawn, committed, root, tmp_path):
    cells = committed("cells.csv")
    histories = pd.read_csv(root / "paper_tables/histories.csv")
    paper.draw(histories, cells, tmp_path)
    (axes,) = (axes for axes in drawn[-1].axes if "sine" in axes.get_title())
    rows = cells[(cells.table == 4) & (cells.example == "sine") & (cells.n == histories.n[0])]
    assert len(rows) == 9
    for row in rows.itertuples():
        milliseconds, residuals = points_of(row.method, axes)
        assert len(residuals) == row.it + 1
        assert milliseconds[-1] == pytest.approx(1000 * row.paired_s)
        assert residuals[-1] == pytest.approx(row.res, rel=1e-3, abs=1e-17)


def test_a_ratio_is_the_median_over_the_shared_rounds(drawn, committed, root, tmp_path):
    cells = committed("cells.csv")
    paper.draw_ratios(cells, tmp_path / "ratios")
    samples = pd.read_csv(root / "paper_tables/samples.csv").query("table == 4")
    samples = samples.merge(cells[["cell", "example", "n"]].astype({"cell": int}))
    seconds = samples.query("example == 'sparse'").pivot(
        index=["n", "round"], columns="variant", values="seconds"
    )
    (axes,) = (axes for axes in drawn[0].axes if "sparse" in axes.get_title())
    for method in ("newton", "jacobi-raa", "paor"):
        logs = np.log(seconds[method] / seconds["sor-raa"]).groupby("n").median()
        assert len(logs) == 6
        assert points_of(method, axes)[1] == pytest.approx(np.exp(logs))


def test_the_study_draws_its_passes_and_iterations(drawn, committed, tmp_path):
    cells = committed("study.csv")
    captions = study.draw_all(cells, tmp_path)
    figures = dict(zip(captions, drawn, strict=True))
    solved = cells[cells.status == "solved"]
    passes = solved[solved.part == "main"].pivot(
        index="instance", columns="method", values="passes"
    )
    factors = passes.astype(float).div(passes.min(axis=1).astype(float), axis=0)
    for method in ("auto", "newton", "pmax", "scipy-krylov"):
        allowed, shares = points_of(method, figures["profile_passes"])
        expected = [(factors[method] <= factor).mean() for factor in allowed[::50]]
        assert shares[::50] == pytest.approx(expected)
    of_auto = solved[(solved.part == "gap") & (solved.method == "auto")]
    gaps, iterations = points_of("auto", figures["gap"])
    assert gaps.tolist() == of_auto.gap.tolist()
    assert iterations.tolist() == of_auto.it.tolist()


def test_the_bars_of_small_solves_are_the_mean_times(drawn, committed, tmp_path):
    cells = committed("performance.csv")
    targets.draw(cells, tmp_path / "performance")
    of_auto = cells[(cells.part == "race") & (cells.method == "auto") & (cells.n < 300)]
    expected = 1000 * of_auto.groupby("n").paired_s.mean()
    bars = drawn[0].axes[1].containers[0]
    assert len(expected) == 3
    assert [bar.get_height() for bar in bars] == pytest.approx(expected.tolist())
