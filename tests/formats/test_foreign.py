"""Text that would pass for something else."""

import json
import random

import pytest

import mtensor
from mtensor import InputError

_draw = random.Random(1)
EDGES = [_draw.sample(range(1, 41), _draw.randint(2, 5)) for _ in range(60)]
PINS = sum(map(len, EDGES))
INCIDENCES = [[v, k + 1] for k, edge in enumerate(EDGES) for v in edge]


def lines(rows, word=str, gap=" "):
    return "".join(gap.join(map(word, row)) + "\n" for row in rows)


def gene_sets(description):
    rows = ([f"SET_{k}", description(k), *map("G{}".format, e)] for k, e in enumerate(EDGES))
    return lines(rows, gap="\t")


DIALECTS = [
    ("PaToH", f"% made by hand\n1 40 60 {PINS}\n" + lines(EDGES)),
    ("PaToH", f"1 40 60 {PINS} 2\n" + lines([7, *edge] for edge in EDGES)),
    ("PaToH", f"1 40 60 {PINS} 3 2\n" + lines([7, *edge] for edge in EDGES) + "1 2 " * 40),
    ("hgf", "40 60\n" + lines(EDGES, "{}=1.0".format)),
    ("hgf", "3 2\n1=true 2=true\n2=true 3=true\n"),
    ("KONECT", "% bip positive\n" + lines([*row, 2] for row in INCIDENCES)),
    ("KONECT", "% sym unweighted\n% 3 3 3\n1 2 1 5\n2 3 1 6\n"),
    ("KONECT", lines([*row, 1 + k % 7, 1200000000 + k] for k, row in enumerate(INCIDENCES))),
    *(
        ("GMT", gene_sets(text.format))
        for text in ("na", "", "https://x.org/{}", "set {}", "GO:{}")
    ),
    ("percentages", "ann bob 5%\nbob cy 7.5%\n"),
]


@pytest.mark.parametrize(("name", "text"), DIALECTS, ids=[name for name, _ in DIALECTS])
def test_a_dialect_is_refused_by_name_whatever_its_suffix(tmp_path, name, text):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(InputError, match=name):
        mtensor.load_hypergraph(tmp_path / "h.txt")
    with pytest.raises(InputError):
        mtensor.load(tmp_path / "h.txt")


def test_the_advice_for_konect_works(tmp_path):
    (tmp_path / "out").write_text("% bip unweighted\n" + lines(INCIDENCES))
    found = mtensor.load_hypergraph(tmp_path / "out", node_column=1, edge_column=2)
    degrees = [sum(node in edge for edge in EDGES) for node in found.nodes]
    assert found.degrees().tolist() == degrees


@pytest.mark.parametrize(
    "text",
    ["b\n5%\n7%\n", "5%\n7%", "1\n5.5%\n", '"5%","7%"', "5,5 %;7 %", "1\n5\xa0%\n", "5 % 7 %"],
)
def test_a_percentage_is_refused(tmp_path, text):
    (tmp_path / "b.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match="percentage"):
        mtensor.load_vector(tmp_path / "b.csv")


def test_a_comment_is_none_and_windows_infinity_is_no_one(tmp_path):
    (tmp_path / "b.txt").write_text("% at 5%\n5 % the first\n%\n7%second\n8 % 3rd\n")
    assert mtensor.load_vector(tmp_path / "b.txt").tolist() == [5, 7, 8]
    (tmp_path / "b.txt").write_text("5\n1.#INF\n")
    with pytest.raises(InputError, match="line 2"):
        mtensor.load_vector(tmp_path / "b.txt")


def test_a_null_weight_is_noted(tmp_path):
    incidences = [{"edge": 0, "node": node} for node in "abc"]
    content = {"incidences": incidences, "edges": [{"edge": 0, "weight": None}]}
    (tmp_path / "h.json").write_text(json.dumps(content))
    with pytest.warns(UserWarning, match="weight null, which was read as 1"):
        mtensor.load_hypergraph(tmp_path / "h.json")
