import json
import pickle

import networkx
import numpy as np
import pandas
import pytest

import mtensor
from mtensor import InputError, centrality

EDGES = [("a", "b"), ("b", "c", "d"), ("x", "y")]


@pytest.fixture
def ranking():
    labels = {"b": "Colon cancer"}
    return centrality(mtensor.HypergraphTensor(EDGES, nodes=["alone"], labels=labels))


def test_it_is_still_the_same_dict(ranking):
    plain = dict(ranking)
    assert (ranking, plain["alone"], plain["x"]) == (plain, 1, 0.5)
    assert json.loads(json.dumps(ranking)) == plain
    assert repr(type(ranking)(ranking.items())) == repr(plain)
    assert pickle.loads(pickle.dumps(ranking)).top() == ranking.top()


def test_the_top_is_that_of_the_largest_component(ranking):
    assert ranking.top(2) == [("b", ranking["b"]), ("a", ranking["a"])]
    assert ranking.components == [["b", "a", "c", "d"], ["x", "y"], ["alone"]]
    assert 0 < ranking.error_bound < 1e-10


def test_the_frame_and_the_table(ranking):
    frame = ranking.to_frame()
    assert list(frame) == ["node", "label", "component", "rank", "score", "degree"]
    assert frame["rank"].tolist() == [1, 2, 3, 3, 1, 1, 1]
    assert frame.iloc[0].tolist() == ["b", "Colon cancer", 1, 1, ranking["b"], 2]
    assert "Colon cancer (b)" in repr(ranking)
    assert len(repr(centrality(networkx.path_graph(50))).splitlines()) == 13


def test_mirror_images_share_a_rank_and_others_do_not():
    ranks = centrality(networkx.path_graph(41)).to_frame().set_index("node")["rank"]
    assert ranks.sort_index().tolist() == [max(2 * abs(k - 20), 1) for k in range(41)]


def test_a_weighted_graph_against_networkx():
    graph = networkx.karate_club_graph()
    peer = networkx.eigenvector_centrality_numpy(graph, weight="weight")
    expected = {node: score / sum(peer.values()) for node, score in peer.items()}
    for form in (graph, networkx.to_pandas_edgelist(graph)):
        assert centrality(form) == pytest.approx(expected, rel=1e-9)
    with pytest.raises(InputError, match="directed"):
        centrality(graph.to_directed())


def test_a_path_and_a_data_frame(tmp_path):
    frame = pandas.DataFrame(
        {"edge": list("eefff"), "node": list("abbcd"), "weight": [5, 5, 2, 2, 2]}
    )
    frame.to_csv(tmp_path / "h.csv")
    expected = centrality(mtensor.HypergraphTensor(EDGES[:2], [5, 2]))
    assert centrality(frame) == centrality(tmp_path / "h.csv") == expected
    with pytest.raises(InputError, match="needs edge and node"):
        centrality(frame.rename(columns={"edge": "team"}))
    with pytest.raises(InputError, match="no value in row 1"):
        centrality(frame.assign(weight=[5, np.nan, 2, 2, 2]))


def test_labels_come_from_hif_and_survive_saving(tmp_path):
    hif = {
        "nodes": [{"node": 1, "attrs": {"label": "one"}}, {"node": 2}],
        "incidences": [{"edge": 0, "node": 1}, {"edge": 0, "node": 2}],
    }
    (tmp_path / "h.json").write_text(json.dumps(hif))
    mtensor.save(tmp_path / "h.npz", mtensor.load_hypergraph(tmp_path / "h.json"))
    assert centrality(tmp_path / "h.npz").to_frame().label.tolist() == ["one", "2"]
