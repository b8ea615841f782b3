"""Hypergraphs as other programs save them: read rightly, or refused for the true cause."""

import collections
import json
import warnings

import networkx
import numpy as np
import pandas
import pytest
import scipy.io
import scipy.sparse
import xgi
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mtensor
from mtensor import InputError


def weighted(edges, weights=None):
    pairs = zip(edges, weights or [1] * len(edges), strict=True)
    return collections.Counter((frozenset(map(str, edge)), weight) for edge, weight in pairs)


def content(H):
    members = np.split(np.array(H.nodes, object)[H.edges.members], H.edges.pointers[1:-1])
    return weighted(members, H.edges.weights.tolist())


def loaded(folder, text, name="h", **options):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return mtensor.load_hypergraph(folder / name, **options)


PLAIN, HEAVY = weighted([[1, 2], [2, 3, 4]]), weighted([[1, 2], [2, 3, 4]], [5, 2])
NAMED, PATH = weighted(["ab", "bcd"]), weighted(["ab", "bc"], [0.5, 2])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("% a circuit\n2 4 1\n5 1 2\n2 2 3 4\n", {"name": "h.hgr"}, HEAVY),
        ("2 4\n1 2\n2 3 4\n", {"layout": "hmetis"}, PLAIN),
        ('"","V1","V2","V3"\n"1",1,2,NA\n"2",2,3,4\n', {}, PLAIN),
        ('"V1" "V2" "V3"\n"1" "a" "b" NA\n"2" "b" "c" "d"\n', {}, NAMED),
        ("V1 V2 V3\n1 a b NA\n2 b c d\n", {}, NAMED),
        (
            '"V1","V2","V3"\n"US","NA",NA\n"NA","DE","FR"\n',
            {},
            weighted([["US", "NA"], ["NA", "DE", "FR"]]),
        ),
        (";0;1;2\n0;1;2;\n1;2;3;4,0\n", {}, PLAIN),
        ("1,2,0,0\n2,3,4,0\n1,2,3,4\n", {}, PLAIN + weighted([[1, 2, 3, 4]])),
        ("My teams, 2024\n\n1 2 # first\n#2 9\n2 3 4\n", {}, PLAIN),
        ("Table 3: teams\na,b\nb,c,d # second\n", {}, NAMED),
        ("sep=|\na|b\nb|c|d\n", {}, NAMED),
        ("C#,F#\nF#,atp[c],Room # 5\n", {}, weighted([["C#", "F#"], ["F#", "atp[c]", "Room # 5"]])),
        (
            "a1 a2 a3\nb1 b2\nb2 c1\n",
            {},
            weighted([["a1", "a2", "a3"], ["b1", "b2"], ["b2", "c1"]]),
        ),
        ("a b\nV1 V2 V3\nb c a\n", {}, weighted(["ab", ["V1", "V2", "V3"], "abc"])),
        (",0,1,2\n0,a,b,0.5\n1,b,c,2\n", {"layout": "graph"}, PATH),
        ("v1 v2 v3\nv3 v4\n", {}, weighted([["v1", "v2", "v3"], ["v3", "v4"]])),
        ("# FromNodeId\tToNodeId\n1\t2\n2\t3\n", {}, weighted([[1, 2], [2, 3]])),
        ("Source;Target;Type;Id;Weight\na;b;Undirected;0;0,5\nb;c;Undirected;1;2\n", {}, PATH),
        ("a b 0,5\nb c 2\n", {}, PATH),
        ("a,b,{'weight': 0.5, 'c': 'x, y'}\nb,c,{'weight': np.float64(2.0)}\n", {}, PATH),
        ("a b {'cost': 0.5}\nb c {'cost': 2}\n", {"weight_column": "cost"}, PATH),
        ("a b 5\nb c 2\n", {"layout": "graph"}, weighted(["ab", "bc"], [5, 2])),
        ("1,2,,5\n2,3,4,2\n", {"layout": "edges", "weight_column": 4}, HEAVY),
        (
            "who,n,team\n1,5,e\n2,5,e\n2,2,f\n3,2,f\n4,2,f\n",
            {"edge_column": "team", "node_column": "Who", "weight_column": "n"},
            HEAVY,
        ),
        ("1 x e\n2 x e\n2 y f\n3 y f\n4 y f\n", {"edge_column": 3, "node_column": 1}, PLAIN),
        ("paper,author\ne,a\ne,b\nf,b\nf,c\nf,d\n", {"layout": "incidences"}, NAMED),
        ('edge,members,weight\ne,"[1, 2]",5\nf,2;3;4,2\n'.replace("2;3;4", '"2,3,4"'), {}, HEAVY),
        ('{"edges": [[1, 2], [2, 3, 4]], "weights": [5, 2]}', {}, HEAVY),
        ('{"e": ["a", "b"], "f": ["b", "c", "d"]}', {}, NAMED),
        (",e,f\na,1,0\nb,1,1\nc,0,1\nd,0,1\n", {"layout": "node-by-edge"}, NAMED),
        ("a b c d\n1 1 0 0\n0 1 1 1\n", {"layout": "edge-by-node"}, NAMED),
        ("1 1 0 0\n0 1 1 1\n", {"layout": "edge-by-node"}, PLAIN),
        ("a {} 0.5\nb NA\n", {"layout": "edges"}, weighted([["a", "{}", "0.5"], ["b", "NA"]])),
        ("a b\nb c d\n".encode("utf-16"), {}, NAMED),
    ],
    ids=lambda value: "",
)
def test_what_is_read(tmp_path, text, options, expected):
    assert content(loaded(tmp_path, text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(1, 2)\n(2, 3, 4)\n", "brackets or markup"),
        ("```csv\na,b\nb,c,d\n```\n", "brackets or markup"),
        ("edge,node,weight\n", "a header, but no edges"),
        ('"V2","V1","V3"\n"a","b",NA\n"b","c","d"\n', "names of columns"),
        (",0.0,1.0,2.0\n0.0,11,12,\n1.0,12,13,14\n", "header over an index"),
        ("a -> b\nb -> c\n", "brackets or markup"),
        ("e1: a b\ne2: b c d\n", "brackets or markup"),
        ("e1 a b\ne2 b c d\ne3 a d\n", "may name the edges"),
        ("a b 2\nb c d 3\n", "last column holds numbers"),
        ("0 1 1\n1 2 3\n", "--layout graph"),
        ("1 2 1.0\n2 3 4 2.0\n", "'1.0' may be a weight"),
        ("3\n1 2\n2 3 4\n4 5\n", "line 1: this may count"),
        ("3 5\n1 2\n2 3 4\n4 5\n", "two ways.*--layout hmetis"),
        ("1 0 1\n1 1 0\n0 1 1\n", "--layout node-by-edge"),
        ("[[1, 0, 1], [0, 1, 1]]", "--layout node-by-edge"),
        (",a,b\na,0,2\nb,2,0\n", "adjacency matrix"),
        ("team,person,weight\ne,a,1\ne,b,1\n", "--edge-column"),
        ("0,1,2\n11,12,\n12,13,14\n", "pandas' numbers of the columns"),
        ("0,11,12,\n1,12,13,14.0\n2,11,14,\n", "pandas' index"),
        ("1,2,0\n2,3,4\n1,4,0\n", "may be padding"),
        ("My teams\nann bob\nbob cy di\n", "line 1: this may be a title"),
        ("1 2\n2 3 4\n4 5\nTotal 3\n", "line 4: 'Total' stands among numbers"),
        ("edge;node;weight\ne;a;1.500\nf;b;2,5\n", "both decimal commas and points"),
        ("edge,node,weight\ne,a,1\nf,b,50%\n", "line 3: the weight '50%'"),
        ("Source,Target,Type\na,b,Directed\n", "directed"),
        ('a,"b\nb,c,d\n', "line 1: a quote"),
        ('{"a": ["b"], "b": ["a", "c"], "c": ["b"]}', "neighbours"),
        ('[{"hypergraph_type": "DirectedHypergraph"}]', "directed"),
    ],
    ids=lambda value: "",
)
def test_what_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("graphml", "GraphML"),
        ("gexf", "GEXF"),
        ("gml", "GML"),
        ("pajek", "Pajek"),
        ("adjlist", "adjacency list"),
    ],
)
def test_other_graph_formats_are_refused_with_a_way_that_works(tmp_path, kind, name):
    getattr(networkx, f"write_{kind}")(networkx.path_graph("abc"), tmp_path / "g")
    with pytest.raises(InputError, match=f"{name}.*networkx.read_{kind}"):
        mtensor.load_hypergraph(tmp_path / "g")
    graph = getattr(networkx, f"read_{kind}")(tmp_path / "g")
    assert mtensor.centrality(graph).top(1)[0][0] == "b"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("2 3 11\n5 1 2\n2 2 3\n1\n1\n7\n", "weights of its nodes"),
        ("edge,node,count\ne,a,2\ne,b,2\n", "'count' were not used"),
        ("a b {'cost': 3}\n", "attributes cost were not used"),
        ('{"incidences": [{"edge": 1.0, "node": 2.0, "attrs": {"weight": "high"}}]}', "incidences"),
        ('{"incidences": [{"edge": 1, "node": "Zo\u00eb"}]}'.encode("cp1252"), "Windows-1252"),
    ],
    ids=range(5),
)
def test_nothing_is_dropped_or_guessed_without_a_note(tmp_path, text, note):
    with pytest.warns(UserWarning, match=note):
        assert loaded(tmp_path, text).nodes[0] in (1, 2, "a", "Zo\u00eb")


def test_hypergraphx(tmp_path):
    records = [
        {"hypergraph_type": "Hypergraph", "hypergraph_metadata": {"weighted": True}},
        {"type": "node", "idx": 9, "metadata": {"name": "alone"}},
        {"type": "edge", "interaction": [1, 2], "metadata": {"weight": 5}},
        {"type": "edge", "interaction": [2, 3, 4], "metadata": {"weight": 2}},
    ]
    H = loaded(tmp_path, json.dumps(records))
    assert (content(H), H.nodes, H.labels) == (HEAVY, (1, 2, 3, 4, 9), {9: "alone"})


def test_an_incidence_matrix_in_any_container(tmp_path):
    B = scipy.sparse.csc_array([[1, 0], [1, 1], [0, 1], [0, 1]])
    scipy.io.mmwrite(tmp_path / "B.mtx", B)
    scipy.io.savemat(tmp_path / "B.mat", {"B": B})
    np.save(tmp_path / "B.npy", B.toarray())
    for name in ("B.mtx", "B.mat", "B.npy"):
        assert content(mtensor.load_hypergraph(tmp_path / name, layout="node-by-edge")) == PLAIN
        with pytest.raises(InputError, match="--layout node-by-edge"):
            mtensor.load_hypergraph(tmp_path / name)
    assert content(mtensor.HypergraphTensor(B, [5, 2], nodes=range(1, 5))) == HEAVY
    with pytest.raises(InputError, match="entry 2"):
        mtensor.HypergraphTensor(2 * B)


def test_many_long_and_short_names_keep_apart(tmp_path):
    generator = np.random.default_rng(0)
    names = np.array(["x" * (k % 12) + f"\u00e9{k}" for k in range(5000)])
    edges = [generator.choice(names, 2 + k % 3, replace=False).tolist() for k in range(9000)]
    assert content(loaded(tmp_path, "\n".join(map(" ".join, edges)))) == weighted(edges)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "% my run\n%%MatrixMarket matrix coordinate real symmetric\n"
            "2 2 3\n1 1 4\n2 1 -1\n2 2 3\n",
            None,
        ),
        ("id,0,1\n0,4,-1\n1,-1,3\n", None),
        ('"","0","1"\n"0","4","-1"\n"1","-1","3"\n', None),
        (",Unnamed: 0,0,1\n0,0,4,-1\n1,1,-1,3\n", None),
        ("sep=;\n4;-1\n-1;3\n", None),
        ("2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3\n", "the banner is missing"),
        (",a,b\nb,-1,3\na,4,-1\n", "sort the rows and the columns alike"),
        ("name,a,b\nb,-1,3\na,4,-1\n", "sort the rows and the columns alike"),
        (",1,0\n0,-1,4\n1,3,-1\n", "sort the rows and the columns alike"),
        (",-1,0\n-1,4,-1\n0,-1,4\n", "line 1: the first cell is blank"),
        ("4,(1)\n(1),3\n", "in brackets"),
        ("1,9\n1,9,15,24\n", "load_hypergraph"),
        ("[[4, 1], [1, 3]]", "may be a matrix"),
    ],
    ids=lambda value: "",
)
def test_matrices_with_doubtful_tops(tmp_path, text, expected):
    (tmp_path / "A").write_text(text)
    if expected is None:
        assert mtensor.load(tmp_path / "A").to_dense().tolist() == [[4, -1], [-1, 3]]
    else:
        with pytest.raises(InputError, match=expected):
            mtensor.load(tmp_path / "A")


def test_an_endless_octave_range_does_not_spoil_its_file(tmp_path):
    endless = "# name: r\n# type: double_range\n# base, limit, increment\n0 Inf 1\n\n\n"
    (tmp_path / "A").write_text(
        f"{endless}# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n4 -1\n-1 3\n"
    )
    assert mtensor.load(tmp_path / "A").to_dense().tolist() == [[4, -1], [-1, 3]]


NAMES = [
    list(range(1, 13)),
    list(range(0, 1200, 100)),
    [f"n{k}" for k in range(12)],
    ["ann", "bob", "Zo\u00eb", "NA", "C#", "d'Arc", "x_1", "7", "p53", "a-b", "\u6570", "e.g"],
    ["Ann Lee", "Smith, J.", 'the "boss"', "a;b", "#1", "Q (UK)", *"abcdef"],
]


@st.composite
def hypergraphs(draw, largest=5):
    names = draw(st.sampled_from(NAMES))
    edge = st.lists(st.sampled_from(names), min_size=2, max_size=largest, unique=True)
    edges = draw(st.lists(edge, min_size=2, max_size=12))
    weight = st.sampled_from([0.5, 1.0, 2.0, 1e-5, 1234.5])
    return edges, draw(st.lists(weight, min_size=len(edges), max_size=len(edges)))


def read_back(path, expected, may_refuse=False, **options):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert content(mtensor.load_hypergraph(path, **options)) == expected
    except InputError as error:
        if error.__cause__ or not may_refuse:
            raise


dialects = st.sampled_from(
    [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}, {"encoding": "utf-16"}]
)


@settings(max_examples=80)
@given(hypergraphs(), dialects, st.booleans(), st.permutations(["edge", "node", "weight"]))
def test_pandas_long_tables(tmp_path_factory, hypergraph, dialect, index, columns):
    (edges, weights), path = hypergraph, tmp_path_factory.getbasetemp() / "long"
    rows = [(k, node, weights[k]) for k, edge in enumerate(edges) for node in edge]
    frame = pandas.DataFrame(rows, columns=["edge", "node", "weight"])[list(columns)]
    frame.sample(frac=1, random_state=0).to_csv(path, index=index, **dialect)
    read_back(path, weighted(edges, weights), may_refuse="NA" in set(frame.node))


@settings(max_examples=160)
@given(hypergraphs(), dialects, st.sampled_from(["index", "weights", "bare"]))
def test_pandas_ragged_tables(tmp_path_factory, hypergraph, dialect, form):
    (edges, weights), path = hypergraph, tmp_path_factory.getbasetemp() / "ragged"
    # Unquoted, a last NA is R's padding.
    assume(not any(edge[-1] == "NA" for edge in edges))
    width = max(map(len, edges))
    frame = pandas.DataFrame([edge + [None] * (width - len(edge)) for edge in edges])
    if form == "weights":
        frame["weight"] = weights
    frame.to_csv(path, index=form == "index", header=form != "bare", **dialect)
    expected = weighted(edges, weights if form == "weights" else None)
    is_plain = form != "bare" and frame.shape[1] > 3 and edges[0][0] not in NAMES[3]
    read_back(path, expected, may_refuse=not is_plain)


@settings(max_examples=80)
@given(
    hypergraphs(largest=2),
    st.sampled_from([" ", ",", "\t"]),
    st.sampled_from(["data", "weights", "frame"]),
)
def test_networkx_edge_lists(tmp_path_factory, graph, delimiter, form):
    (edges, weights), path = graph, tmp_path_factory.getbasetemp() / "graph"
    peer = networkx.MultiGraph()
    peer.add_weighted_edges_from(
        (*edge, weight) for edge, weight in zip(edges, weights, strict=True)
    )
    if form == "frame":
        networkx.to_pandas_edgelist(peer).to_csv(path, sep=delimiter.strip(" ") or ";")
    else:
        # networkx quotes nothing, so it cannot write such names itself.
        assume(not set(peer) & set(NAMES[4][:6]))
        write = networkx.write_edgelist if form == "data" else networkx.write_weighted_edgelist
        write(peer, path, delimiter=delimiter)
    read_back(path, weighted(edges, weights), may_refuse=form == "weights")


@settings(max_examples=80)
@given(
    hypergraphs(), st.sampled_from(["hif", "edgelist", "bipartite_edgelist", "incidence_matrix"])
)
def test_xgi_files(tmp_path_factory, hypergraph, form):
    (edges, weights), path = hypergraph, tmp_path_factory.getbasetemp() / "xgi"
    peer = xgi.Hypergraph()
    for edge, weight in zip(edges, weights, strict=True):
        peer.add_edge(edge, weight=weight)
    assume(form == "hif" or not set(peer.nodes) & {"NA", *NAMES[4][:6]})
    getattr(xgi, f"write_{form}")(peer, path)
    if form == "hif":
        read_back(path, weighted(edges, weights))
    elif form == "incidence_matrix":
        numbers = {node: k + 1 for k, node in enumerate(peer.nodes)}
        expected = weighted([[numbers[node] for node in edge] for edge in edges])
        read_back(path, expected, layout="node-by-edge")
        read_back(path, None, may_refuse=True)
    elif form == "bipartite_edgelist":
        read_back(path, weighted(edges), node_column=1, edge_column=2)
        read_back(path, None, may_refuse=True)
    else:
        read_back(path, weighted(edges), may_refuse=True)
        read_back(path, weighted(edges), layout="edges")
