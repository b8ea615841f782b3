"""The dashboard, the report and the manual, in a browser without a network."""

import re
import sys

import browser
import projects
import pytest
from browser import LAPTOP, PHONE, ask
from projects import SHARED, run, snakemake

import mtensor
from mtensor.suite.campaigns.paper import tables as paper_tables
from mtensor.suite.campaigns.paper.render import read_search
from mtensor.suite.campaigns.study import tables as study_tables
from mtensor.suite.render import markdown
from mtensor.suite.render.page import Page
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
    brokenLinks: [...document.querySelectorAll("a[href^='#']")]
      .map(link => link.hash).filter(hash => !document.getElementById(hash.slice(1))),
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
# In the page's widest table, after a reader has scrolled to its far corner.
STAYS_IN_VIEW = """(() => {
  const area = frame => frame.scrollWidth * frame.scrollHeight;
  const [frame] = [...document.querySelectorAll(".frame")].sort((a, b) => area(b) - area(a));
  frame.scrollTo(9999, 9999);
  const box = frame.getBoundingClientRect();
  const at = part => frame.querySelector(part).getBoundingClientRect();
  return {
    hasScrolled: frame.scrollLeft > 0,
    head: Math.round(at("thead").top - box.top),
    name: Math.round(at("tbody:last-child tr:last-child td").left - box.left),
  };
})()"""
# The tables that reach beyond the window, with the rules for print in the place of the screen's.
CUT_IN_PRINT = """(() => {
  for (const rule of document.styleSheets[0].cssRules)
    if (rule.media) rule.media.mediaText = rule.media.mediaText == "print" ? "all" : "not all";
  const edge = document.documentElement.clientWidth;
  const tables = [...document.querySelectorAll("table")];
  return tables.map(table => table.getBoundingClientRect().right > edge);
})()"""
# In pixels, between the page's margins.
A4 = 703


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
    assert not set("\\$") & set(found["text"])
    opening = found["text"].partition("Table 1")[0]
    for words in ("Restarted Nonnegativity", "theorem:", "Times are not compared", "row-scaled"):
        assert words in opening
    assert found["brokenLinks"] == []

    snakemake(finished, "--report=report.html", *SHARED)
    in_report = ask(finished, "report.html", IN_THE_REPORT)
    assert all(in_report[part] == found[part] for part in ("rows", "images", "text"))


def test_a_page_whose_first_method_fails(tmp_path, monkeypatch):
    methods = [{"method": "sor", "omega": 6, "label": "Gauß & <b>"}, "jacobi", "auto"]
    problems = {"problem": "sparse", "n": list(range(20, 32))}
    result = mtensor.compare(problems, methods, repeats=12, sampling_time_limit=0, progress=False)
    monkeypatch.setattr("mtensor.suite.render.section.Section._draw", lambda *_: [])
    result.save(tmp_path)
    question = f"""({{
      fits: {FITS},
      inView: {STAYS_IN_VIEW},
      sections: [...document.querySelectorAll("section")].slice(0, 2).map(part => part.innerText),
    }})"""
    found = ask(tmp_path, "comparison.html", question, PHONE)
    summary, failures = found["sections"]
    assert found["fits"]
    assert "Jacobi and auto solved all 12 instances. Gauß & <b> solved none." in summary
    assert "too few times to be the baseline, so Jacobi stands in" in summary
    assert re.search(r"fastest in the geometric mean.* takes [\d.]+ times as long", summary)
    assert re.search(r"Gauß & <b> .* in 12 of 12 instances\. It made .* Its residual", failures)
    assert found["inView"] == {"hasScrolled": True, "head": 0, "name": 0}


def test_no_table_of_the_committed_results_is_cut_in_print(root, tmp_path):
    cells = frames.read_cells(root / projects.CELLS)
    page = Page("Tables", [])
    study = frames.read_cells(root / "paper_tables/study.csv")
    wide = paper_tables.all_tables(cells, read_search(root / "paper_tables")).values()
    for tables in (*wide, [study_tables.success(study)], [study_tables.safeguard(study)]):
        page.add_table(tables, root / "paper_tables/table1.tex")
    page.add_html("Report", markdown.in_html((root / "paper_tables/reproduction.md").read_text()))
    page.write(tmp_path / "tables.html")
    is_cut = ask(tmp_path, "tables.html", CUT_IN_PRINT, A4)
    assert len(is_cut) > 15
    assert not any(is_cut)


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

    reference = (site / "docs/reference.html").read_text()
    assert "Usage: mtensor rerun" in reference
    assert "--sampling-time-limit" in reference

    results = "[...document.querySelectorAll('ul.search a')].map(link => link.hash)"
    assert "#mtensor.Solution.error_bound" in ask(site, "search.html?q=error_bound", results)[:3]

    every_cell = """[...document.querySelectorAll("#every-cell table")].map(table =>
      table.getBoundingClientRect().right
        <= table.closest("article").getBoundingClientRect().right
      && [...table.tBodies[0].rows].every(row => row.offsetHeight < 45))"""
    assert ask(site, "paper_tables/reproduction.html#every-cell", every_cell) == [True] * 6
