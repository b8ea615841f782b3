import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtensor
from mtensor import InputError

EDGES = [[1, 2], [2, 3, 10]]
HIF = json.dumps(
    {
        "edges": [{"edge": "e", "weight": 2}],
        "incidences": [{"edge": "ef"[k], "node": n} for k, edge in enumerate(EDGES) for n in edge],
    }
)
TABLE = "edge,node,weight\ne,1,2\ne,2,2\nf,2,1\nf,3,1\nf,10,1\n"


def loaded(folder, text, **options):
    (folder / "h").write_text(text, encoding="utf-8")
    return mtensor.load_hypergraph(folder / "h", **options)


def degrees(H):
    return dict(zip(H.nodes, H.apply(np.ones(H.dim)).round(9), strict=True))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HIF, {}),
        (TABLE, {}),
        ("# three edges\n1 2\n10 3 2\n\n2\t1\n", {}),
        ("1,2,\r\n2,3,10\r\n1,2,\r\n", {}),
        ("node;edge\n1;a\n2;a\n1;b\n2;b\n2;c\n3;c\n10;c\n", {}),
        ("0 1\n0 2\n1 1\n1 2\n2 2\n2 3\n2 10\n", {"layout": "incidences"}),
    ],
)
def test_each_layout(tmp_path, text, options):
    H = loaded(tmp_path, text, **options)
    assert (H.nodes, degrees(H)) == ((1, 2, 3, 10), {1: 2, 2: 3, 3: 1, 10: 1})
    assert degrees(loaded(tmp_path, text, simple=True, **options)) == {1: 1, 2: 2, 3: 1, 10: 1}


def test_bensons_pair(tmp_path):
    (tmp_path / "h-nverts.txt").write_text("2\n3\n")
    (tmp_path / "h-simplices.txt").write_text("1\n2\n2\n3\n10\n")
    assert degrees(mtensor.load_hypergraph(tmp_path / "h-nverts.txt")) == {1: 1, 2: 2, 3: 1, 10: 1}
    (tmp_path / "h-nverts.txt").write_text("2\n2\n")
    with pytest.raises(InputError, match="add up to 4"):
        mtensor.load_hypergraph(tmp_path / "h-simplices.txt")


def test_hif_as_xgi_writes_it(tmp_path):
    import xgi

    peer = xgi.Hypergraph([["a", "b c"], ["b c", "7", "d"]])
    peer.add_node("alone")
    peer.add_edge(["a", "d"], weight=0.5)
    xgi.write_hif(peer, tmp_path / "h.json")
    assert degrees(mtensor.load(tmp_path / "h.json")) == degrees(mtensor.as_tensor(peer))
    xgi.write_hif(xgi.DiHypergraph([([1], [2])]), tmp_path / "d.json")
    with pytest.raises(InputError, match="directed"):
        mtensor.load_hypergraph(tmp_path / "d.json")


def test_save_and_load(tmp_path):
    H = mtensor.HypergraphTensor([[1, "1", (2, "x")], [1.5, 1], [1]], [0.1, 2, 3], nodes=["\u00e9"])
    x = np.arange(1.0, 6)
    for tensor in (H.laplacian(0.25), H):
        mtensor.save(tmp_path / "h.npz", tensor)
        again = mtensor.load(tmp_path / "h.npz")
        assert (again.nodes, again.apply(x).tolist()) == (H.nodes, tensor.apply(x).tolist())
    assert degrees(mtensor.load_hypergraph(tmp_path / "h.npz")) == degrees(H)
    with pytest.raises(InputError, match=r"only \.npz"):
        mtensor.save(tmp_path / "h.mat", H)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n2 3\n", "two ways.*--layout edges.*--layout incidences"),
        ("7 x\n1 2\n2 3 4\n", "line 1: 'x' stands among numbers"),
        ("1 2 0.5\n2 3 4 1.5\n", "line 1: a fraction may be a weight"),
        (TABLE.replace("e,2,2", "e,2,3"), "line 3: .* two different weights"),
        (TABLE.replace("f,3", "f,"), "line 5: a field is missing"),
        (HIF.replace('t": 2', 't": -2'), "-2 of the edge 'e' is negative"),
        (HIF[:-9], "truncated"),
        ('{"a":' * 10**5, "nested too deep"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


@settings(max_examples=400)
@given(
    text=st.sampled_from([HIF, TABLE, "1 2\n2 3 10\n", 'a,"b, c"\nd,a,e\n']),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text('01-,; \n#"[]{}e.\0', max_size=2)),
        max_size=3,
    ),
)
def test_a_mutated_file_is_read_or_clearly_refused(tmp_path_factory, text, edits):
    for share, cut, new in edits:
        place = int(share * len(text))
        text = text[:place] + new + text[place + cut :]
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            H = loaded(tmp_path_factory.getbasetemp(), text)
    except InputError as error:
        assert error.__cause__ is None, "an unforeseen exception got only the general message"
    else:
        assert np.isfinite(H.apply(np.ones(H.dim))).all()


def test_one_odd_name_does_not_change_the_delimiter(tmp_path):
    assert loaded(tmp_path, "a;1,b\nb,c,d\nd,e\te\nd,b\n").nodes == ("a;1", "b", "c", "d", "e\te")


def test_a_hypergraph_that_ca8560a_saved_opens_whole(root):
    kept = mtensor.load(root / "tests/data/ca8560a/hypergraph.npz")
    made = mtensor.HypergraphTensor([("a", "b"), ("b", "c", "d")], [1.0, 2.5])
    assert list(kept.nodes) == list("abcd")
    assert (kept.to_dense() == made.to_dense()).all()
