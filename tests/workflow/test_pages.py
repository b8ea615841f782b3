"""The dashboard, the report and the manual, in a browser without a network."""

import re
import sys

import browser
import projects
import pytest
from browser import LAPTOP, PHONE, ask
from projects import SHARED, run, snakemake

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
# As a reader would: the results in the menu, and then the eye beside the first entry.
IN_THE_REPORT = f"""(async () => {{
  const holding = (tag, words) =>
    [...document.querySelectorAll(tag)].find(element => element.innerText.includes(words));
  holding("a", "Results").click();
  await pause();
  holding("tr", "All tables and figures").querySelector("a").click();
  await pause();
  with (frames[0]) return {TABLE_2};
}})()"""


def test_the_page_and_the_report(finished):
    cells = frames.read_cells(finished / projects.CELLS)
    for width in (LAPTOP, PHONE):
        found = ask(finished / "results", "paper.html#table-2", TABLE_2, width)
        assert found["fits"]
        assert found["height"] > 100
        assert [int(row[3]) for row in found["rows"]] == list(cells.query("table == 2").it)
        assert len(found["images"]) == 3
        assert all(found["images"])
    for words in ("checked agree", "Preset", cells.cpu[0], "timed against itself", "paper.pdf"):
        assert words in found["text"]
    assert "\\" not in found["text"]

    snakemake(finished, "--report=report.html", *SHARED)
    in_report = ask(finished, "report.html", IN_THE_REPORT)
    assert all(in_report[part] == found[part] for part in ("rows", "images", "text"))


def test_the_dashboard(finished):
    cells = frames.read_cells(finished / projects.CELLS)
    browser.serve_scripts(site := finished / "results/dashboard/paper")
    lines = ask(site, "index.html", browser.CHART)
    assert len(lines) == 2
    for line, method in zip(lines, ("sor-raa", "newton"), strict=True):
        own = cells.query("table == 4 and method == @method")
        assert method in line["label"]
        assert [n for n, _ in line["points"]] == [50, 100]
        assert [seconds for _, seconds in line["points"]] == pytest.approx(list(own.cpu_s), 1e-4)
        assert line["ink"] > 300
    by_method = "index.html#methods_by_size.sine.time_solve?x-axis=method"
    dots = ask(site, by_method, browser.CHART)
    assert [[name for name, _ in own["points"]] for own in dots] == [["sor-raa", "newton"]] * 2
    assert all(own["ink"] > 30 for own in dots)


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
