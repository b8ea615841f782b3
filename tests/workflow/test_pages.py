"""The dashboard, the report and the manual, in a browser without a network."""

import base64
import re
import sys

import browser
import projects
import pytest
from browser import LAPTOP, PHONE, ask
from projects import TINY, run, snakemake

from mtensor.suite.campaigns.paper import drift
from mtensor.suite.results import frames

pytestmark = pytest.mark.workflow

FITS = "document.documentElement.scrollWidth <= innerWidth"
TABLE_2 = f"""(() => {{
  const section = document.getElementById("table-2"), table = section.querySelector("table");
  const box = table.getBoundingClientRect();
  return {{
    fits: {FITS} && box.left >= 0 && box.right <= innerWidth,
    height: box.height,
    rows: [...table.tBodies[0].rows].map(row => [...row.cells].map(cell => cell.innerText)),
    images: [...document.images].map(image => image.naturalWidth),
    text: document.body.innerText,
  }};
}})()"""


def test_the_dashboard_and_the_report_of_one_run(tmp_path):
    folder = projects.copy(tmp_path)
    config = (*TINY, "sizes=50,100", "methods=sor-raa,newton")
    assert "needs a network" in snakemake(folder, *config)
    cells = drift.removed(frames.read_cells(folder / projects.CELLS))

    for width in (LAPTOP, PHONE):
        found = ask(folder / "results", "paper.html#table-2", TABLE_2, width)
        assert found["fits"]
        assert found["height"] > 100
        assert [int(row[3]) for row in found["rows"]] == list(cells.query("table == 2").it)
        assert len(found["images"]) == 3
        assert all(found["images"])
    for words in ("checked agree", "Preset", cells.cpu[0], "timed against itself", "paper.pdf"):
        assert words in found["text"]
    assert "\\" not in found["text"]

    snakemake(folder, "--report=report.html", *config)
    page = (folder / "results/paper.html").read_bytes()
    assert base64.b64encode(page).decode() in (folder / "report.html").read_text()

    browser.serve_scripts(site := folder / "results/dashboard/paper")
    lines = ask(site, "index.html", browser.CHART)
    assert len(lines) == 2
    for line, method in zip(lines, ("sor-raa", "newton"), strict=True):
        own = cells.query("table == 4 and method == @method")
        assert method in line["label"]
        assert [n for n, _ in line["points"]] == [50, 100]
        assert [seconds for _, seconds in line["points"]] == pytest.approx(list(own.cpu_s), 1e-4)
        assert line["ink"] > 300


def test_the_manual(tmp_path):
    site = tmp_path / "site"
    build = (sys.executable, "-m", "sphinx", "-q", "-W", "-d", tmp_path / "trees", "-c", "docs")
    run(projects.ROOT, *build, ".", site)
    for page in site.rglob("*.html"):
        assert not re.search(
            r"""<(script|link|img)\b[^>]*(src|href)=["'](https?:)?//""", page.read_text()
        )

    formulas = f"""({{
      fits: {FITS},
      raw: document.querySelector("article").innerText.match(/\\\\[a-z(]|\\$/g),
      raised: [...document.querySelectorAll("msup")].map(power => {{
        const [base, exponent] = [...power.children].map(part => part.getBoundingClientRect());
        return exponent.bottom < base.bottom;
      }}),
    }})"""
    for width in (LAPTOP, PHONE):
        found = ask(site, "docs/methods.html", formulas, width)
        assert (found["fits"], found["raw"]) == (True, None)
        assert sum(found["raised"]) > 20

    results = "[...document.querySelectorAll('ul.search a')].map(link => link.hash)"
    assert "#mtensor.Solution.error_bound" in ask(site, "search.html?q=error_bound", results)[:3]

    every_cell = """[...document.querySelectorAll("#every-cell table")].map(table =>
      table.getBoundingClientRect().right
        <= table.closest("article").getBoundingClientRect().right
      && [...table.tBodies[0].rows].every(row => row.offsetHeight < 45))"""
    assert ask(site, "paper_tables/reproduction.html#every-cell", every_cell) == [True] * 6
