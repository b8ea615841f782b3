"""Files as pandas, SciPy, pyttb and pydata/sparse write them; and those that are refused."""

import gzip
import itertools
import re
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io.matlab import MatlabObject

import mtensor
from mtensor import InputError, validation
from mtensor.formats import read_system
from mtensor.formats.options import Options

A, M = (np.round(oracles.m_tensor(4, order, density=0.7), 3) for order in (3, 2))
B = np.array([1.5, 2, 3, 4])
ENTRIES = pd.DataFrame(np.argwhere(A) + 1, columns=list("ijk")).assign(value=A[A != 0])


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def toolbox(name, **fields):
    record = np.empty((1, 1), [(key, object) for key in fields])
    record[0, 0] = tuple(fields.values())
    return MatlabObject(record, name)


def written(text, name="file.txt"):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return Path(name)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("style", [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 2}])
@pytest.mark.parametrize("labels", [None, list("abcd")])
def test_pandas_matrices_and_vectors(index, header, style, labels):
    index = index and header
    pd.DataFrame(M, labels, labels).to_csv("M.csv", index=index, header=header, **style)
    pd.DataFrame(A.reshape(4, 16, order="F"), labels).to_csv(
        "U", index=index, header=header, **style
    )
    assert_array_equal(mtensor.load("M.csv").to_dense(), M)
    assert_array_equal(mtensor.load("U", order=3).to_dense(), A)
    if index or "decimal" not in style:
        pd.Series(B, labels, name=labels and "load").to_csv(
            "b", index=index, header=header, **style
        )
        assert_array_equal(read_system(Path("M.csv"), Options(), Path("b"))[1], B)


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2"\n"1",4,-1\n"2",-2,5\n',
        '"V1" "V2"\n"1" 4 -1\n"2" -2 5\n',
        '"a" "b"\n"a" 4 -1\n"b" -2 5\n',
        "Var1,Var2\n4,-1\n-2,5\n",
        "My matrix\n4 -1\n-2 5\n",
    ],
)
def test_tables_as_r_and_matlab_write_them(text):
    assert mtensor.load(written(text)).to_dense().tolist() == [[4, -1], [-2, 5]]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    "columns", ["i j k value note", "note year value k i j", "i j k year value"]
)
def test_notes_beside_coordinates(index, columns):
    notes = np.resize(["", 'a, "b" # 5%', "two\nlines", "7"], len(ENTRIES))
    ENTRIES.assign(note=notes, year=2020)[columns.split()].to_csv("A.csv", index=index)
    assert_array_equal(mtensor.load("A.csv").to_dense(), A)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [M, M + M.T, np.round(9 * M).astype(int), B[:, None]])
def test_matrix_market(form, matrix, tmp_path):
    scipy.io.mmwrite("M.mtx", form(matrix))
    path = written(gzip.compress((tmp_path / "M.mtx").read_bytes().upper().rstrip()), "M.data")
    found = (
        mtensor.load_vector(path)[:, None] if matrix.size == 4 else mtensor.load(path).to_dense()
    )
    assert_array_equal(found, matrix)


@pytest.mark.parametrize("axes", [None, (0,), (1,), (0, 2)])
def test_pydata_sparse(axes):
    import sparse

    array = sparse.COO.from_numpy(A)
    sparse.save_npz("A.npz", array if axes is None else sparse.GCXS(array, compressed_axes=axes))
    sparse.save_npz("b.npz", (sparse.COO if axes is None else sparse.GCXS).from_numpy(B))
    assert_array_equal(mtensor.load("A.npz").to_dense(), A)
    assert_array_equal(mtensor.load_vector("b.npz"), B)


def test_pyttb_vectors():
    import pyttb

    for vector in (pyttb.tensor(B), pyttb.tensor(B).to_sptensor(), B[:, None], B[None]):
        pyttb.export_data(vector, "b.tns")
        assert_array_equal(mtensor.load_vector("b.tns"), B)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_symtensor(order):
    tuples = list(itertools.combinations_with_replacement(range(3), order))
    values = np.arange(1.0, len(tuples) + 1)
    scipy.io.savemat("A.mat", {"X": toolbox("symtensor", val=values[:, None], m=order, n=3)})
    dense = mtensor.load("A.mat").to_dense()
    assert all(dense[i] == values[tuples.index(tuple(sorted(i)))] for i in np.ndindex(dense.shape))


@pytest.mark.parametrize(
    ("variables", "var"),
    [
        ({"P": {"A": A, "b": B, "name": "text"}, "b": 2 * B}, None),
        ({"s": {"A": 2 * A, "b": 2 * B}, "t": {"A": A, "b": B}}, "t.A"),
        ({"s": {"A": 2 * A, "b": 2 * B}, "t": {"A": A, "b": B}}, "t"),
        (
            {
                "A": toolbox("tensor", data=A, size=[4, 4, 4]),
                "f": toolbox("tensor", data=B, size=4),
            },
            None,
        ),
        (
            {"A": A, "M": M, "b": toolbox("sptensor", subs=[[1], [2], [3], [4]], vals=B, size=4)},
            None,
        ),
        ({"A": A, "b": B, "options": {"start": M, "weights": 2 * B}}, None),
    ],
)
def test_variables_in_mat_files(variables, var, tmp_path):
    scipy.io.savemat("A.mat", variables, do_compression=True)
    tensor, b, _ = read_system(tmp_path / "A.mat", Options(var))
    assert_array_equal(tensor.to_dense(), A)
    assert_array_equal(b, B)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"U": A.reshape(4, 16), "M": M}, "two ways.*--order 3.*--order 2"),
        ({"s": {"A": A}, "t": {"A": A}}, r"s\.A .*t\.A .*--var"),
        (
            {"T": toolbox("ttensor", core=toolbox("tensor", data=A, size=[4] * 3))},
            "ttensor.*Export",
        ),
    ],
)
def test_doubt_in_a_mat_file_is_refused(variables, message):
    scipy.io.savemat("A.mat", variables)
    with pytest.raises(InputError, match=message):
        mtensor.load("A.mat")


def test_a_table_that_may_be_coordinates_or_a_matrix():
    path = written("1,2,3\n2,1,5\n2,2,7\n")
    with pytest.raises(InputError, match=r"two ways.*--layout matrix.*--layout coordinates"):
        mtensor.load(path)
    assert mtensor.load(path, layout="matrix").dim == 3
    assert mtensor.load(path, layout="coordinates").to_dense().tolist() == [[0, 3], [5, 7]]
    assert mtensor.load(written("1,1,3\n2,1,-5\n2,2,7\n")).dim == 2


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1\n\n3\n4\n", 2),
        ('b\n1\n""\n3\n4\n', 3),
        ("\n2\n3\n4\n", 1),
        ("1\n2\nthree\n4\n", 3),
        ("one\n2\n3\n4\n", 1),
        ("1,,3,4", 1),
        (",b\n0,1\n1,\n2,3\n3,4\n", 3),
        (",b\n1,1\n0,2\n2,3\n3,4\n", 3),
    ],
)
def test_a_lost_or_misplaced_cell_of_a_vector_has_its_line(text, line, tmp_path):
    np.save("A.npy", A)
    with pytest.raises(InputError, match=f"line {line}: "):
        read_system(tmp_path / "A.npy", Options(), written(text))


def test_files_of_other_kinds_are_named():
    with zipfile.ZipFile("book.csv", "w") as book:
        book.writestr("xl/workbook.xml", "")
    with h5py.File("plain.h5", "w") as file:
        file["A"] = A
    pd.to_pickle(A, "A.npy")
    for name, kind in (("book.csv", "spreadsheet"), ("plain.h5", "HDF5"), ("A.npy", "pickle")):
        with pytest.raises(InputError, match=kind) as error:
            mtensor.load(name)
        assert "damaged" not in str(error.value)


MARKET = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4.5\n2 1 -1\n2 2 3\n"
FIELD = "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n"


def nested_cells(depth):
    """A MAT file that would overflow SciPy's stack."""
    body = struct.pack("<8I4I", 6, 8, 1, 0, 5, 8, 1, 1, 1, 8, 97, 0)
    element = b"".join(struct.pack("<II", 14, 56 * k) + body for k in range(depth, 0, -1))
    packed = zlib.compress(element + struct.pack("<II", 14, 0))
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIELD * 1000, "nested over 32"),
        (nested_cells(100_000), "nested over 32"),
        ("# name: A\n# type: matrix\n# ndims: 3\n 99999 99999 99999\n1\n", "GB of memory"),
        (MARKET.replace("2 2 3\n1", "99999999999 99999999999 3\n1"), "GB of memory"),
        (gzip.compress(MARKET.encode() + b"\n" * 10**7), "GB of memory"),
        (MARKET.replace("4.5", "4.5 7"), "line 3: 4 fields"),
        (MARKET.replace("1 1 4.5", "1 2 -1"), "on both sides"),
    ],
    ids=itertools.count(),
)
def test_limits_and_damage(content, message, monkeypatch):
    monkeypatch.setattr(validation, "usable_memory", lambda: 10**8)
    with pytest.raises(InputError, match=message):
        mtensor.load(written(content))


def test_an_hdf5_group_that_contains_itself():
    with h5py.File("A.mat", "w") as file:
        group = file.create_group("s")
        group["again"] = group
    with pytest.raises(InputError, match="linked twice"):
        mtensor.load("A.mat")


@pytest.fixture(scope="module")
def sound_texts(root):
    octave = (root / f"tests/data/octave/{name}.text" for name in ("plain", "struct", "kinds"))
    return [
        *(path.read_text() for path in octave),
        MARKET,
        "%%MatrixMarket matrix array real general\n2 2\n4\n-1\n-2\n5\n",
        pd.DataFrame(M).to_csv(),
        ENTRIES[:5].assign(note="a, b").to_csv(),
        pd.Series(B).to_csv(),
        "sptensor\n1\n4\n2\n1 2.5\n3 1\n",
        "4 -1\n-2 5\n",
    ]


@settings(max_examples=1200)
@given(
    which=st.integers(0, 9),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 6), st.text('0129.,;:- \n\t#%"e\0\xe9', max_size=2)
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_mutated_file_is_read_or_clearly_refused(sound_texts, which, edits):
    text = sound_texts[which]
    for share, cut, new in edits:
        place = int(share * len(text))
        text = text[:place] + new + text[place + cut :]
    path = written(text)
    for load, var in itertools.product(
        (mtensor.load, mtensor.load_vector), "TSDr" * (which == 2) or [None]
    ):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                found = load(path, var=var)
        except InputError as error:
            assert re.match("file.txt[:,] ", str(error))
            assert error.__cause__ is None, "an unforeseen exception got only the general message"
        else:
            assert np.isfinite(found if load is mtensor.load_vector else found.diagonal()).all()


def test_columns_without_a_name_are_not_the_vector():
    assert mtensor.load_vector(written("b,\n1.5,0\n2.5,1\n")).tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match=r"line 2: .*blank"):
        mtensor.load_vector(written(",b\n0,\n1,\n"))


def test_a_row_of_units_does_not_hide_the_names():
    with pytest.raises(InputError, match="line 2: "):
        mtensor.load(written("i,j,value,note\n,(n),(kg),(text)\n1,1,2,a\n2,2,3,b\n"))
