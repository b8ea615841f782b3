"""The page of a run: the same tables as the LaTeX, and users' text as text."""

import html
import json
import re

import pandas as pd
import projects
import pytest

import mtensor
from mtensor.errors import InputError
from mtensor.suite.campaigns.paper import figure
from mtensor.suite.render import page
from mtensor.suite.results import signatures
from mtensor.suite.workflow import dashboard
from mtensor.suite.workflow.captions import Origins

HOSTILE = r"<script>alert(1)</script> & $x_1$ \\ \end{table} -- [U] Zo" + "\u00eb \u5f20"


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def test_a_comparison_has_a_page_that_an_edit_makes_the_users(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    methods = ["sor-raa", {"method": "newton", "label": HOSTILE}]
    result = mtensor.compare([{"problem": "sine", "n": 5}], methods, progress=False)
    result.save(tmp_path)
    text = (path := tmp_path / "comparison.html").read_text()
    assert "<script" not in text
    assert HOSTILE in text_of(text.partition('id="table-1"')[2])
    assert text.count("<img") == text.count('.pdf" href="data:') == len([*tmp_path.glob("*.png")])
    assert not re.search(r'(src|href)="(?!data:|#)', text)
    assert signatures.is_ours(path)
    projects.edit(path, "Summary", "Mine")
    assert not signatures.is_ours(path)
    with pytest.raises(InputError, match=r"comparison\.html"):
        result.save(tmp_path)


def test_a_shortened_page_loses_its_largest_pictures_first_and_its_tables_last(tmp_path):
    whole = page.Page("Title", [])
    whole.add_text("Findings", ["<img is only text>"])
    for name, size in (("small", 3000), ("large", 30_000)):
        (tmp_path / f"{name}.png").write_bytes(bytes(size))
        (tmp_path / f"{name}.pdf").write_bytes(bytes(2 * size))
        whole.add_figure(tmp_path / name, "Caption")
    whole.write(tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()

    def kept(most_bytes):
        short = page.shortened(text, most_bytes, "Left <out>")
        assert len(short) <= most_bytes
        assert ("Left &lt;out&gt;" in short) == (short != text)
        return re.findall(r'(?:alt|download)="(.*?)"|(only text)', short)

    counts = [len(kept(most)) for most in (len(text), 100_000, 93_500, 20_000, 5000, 1400)]
    assert counts == [5, 4, 3, 2, 1, 0]
    assert [name for name, _ in kept(100_000)] == ["", "small.pdf", "small", "large.pdf"]


def test_the_papers_curves_end_at_the_times_of_its_table():
    place = {"example": "sine", "n": 50}
    cells = pd.DataFrame(
        place | {"table": 4, "method": ["a", "b"], "paired_s": [5.0, 6.0], "cpu_s": [5.0, 4.0]}
    )
    # By its own clock b ends first, and would still if it were only stretched.
    histories = pd.DataFrame(place | {"method": list("aabb"), "time_s": [1.0, 4.9, 1.0, 3.0]})
    curves = figure.curves_of(histories.assign(res=1.0), cells)
    assert [times for times, _ in curves.values()] == [[1, 5], [1.5, 6]]


def test_a_dashboard_keeps_the_history_of_release_0_2_0(tmp_path):
    kept = projects.unpack("dashboard", tmp_path, "12ee1bf") / ".paper-asv"
    before = set(json.loads((kept / "results/benchmarks.json").read_text())) - {"version"}
    row = {"table": 4, "example": "sine", "method": "newton", "cpu": "AMD EPYC", "threads": 1}
    rows = [row | {"instance": f"sine n={n}", "n": n, "cpu_s": n / 1000} for n in (100, 50)]
    dashboard.publish(rows, tmp_path, kept, site := tmp_path / "site")

    def values(name):
        (graph,) = (p for p in site.glob(f"graphs/*/**/{name}.json") if p.parent.name != "summary")
        return json.loads(graph.read_text())[-1][1]

    assert values("methods_by_size.sine.time_solve") == [0.05, 0.1]
    assert len(before) == 3
    assert all(min(values(name)) > 0 for name in before)


def test_the_report_names_the_origin_of_the_experiment_if_there_is_one(root, tmp_path):
    of_the_experiment = Origins(tmp_path, root / "experiments/acceleration")["report"]
    assert re.search(r"Commit \w{10}\. python", of_the_experiment)
    assert Origins(tmp_path)["report"] == "Nothing was timed."
