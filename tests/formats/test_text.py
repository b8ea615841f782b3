import gzip
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mtensor

CLEAN = "1 1 1 4.5\n1 2 1 -0.25\n2 1 1 -1.5\n2 2 2 3.0\n"
EXPECTED = np.array([[[4.5, 0], [-0.25, 0]], [[-1.5, 0], [0, 3]]])
DENSE = "tensor\n3\n2 2 2\n4.5\n-1.5\n-0.25\n0\n0\n0\n0\n3\n"
SPTENSOR = "sptensor\n3\n2 2 2\n4\n" + CLEAN
CSV = CLEAN.replace(" ", ",")


def write(folder, content, name="A.tns"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("A.tns", CLEAN),
        ("A.TNS", CLEAN.replace("\n", "  \r\n\r\n")),
        ("A.tns.gz", gzip.compress(CLEAN.encode(), mtime=0)),
        ("A.tns", "# comment\n3 4\n2 2 2\n" + CLEAN),
        ("A.tns", DENSE),
        ("A.csv", "value,k,j,i\n" + "\n".join(",".join(r.split(",")[::-1]) for r in CSV.split())),
        ("A.csv", "Var1,Var2,Var3,Var4\n" + CSV),
        ("A.csv", "i,j,k,a\n" + CSV),
        ("A.csv", "t,u,v,w\n" + CSV),
        ("A.tns", SPTENSOR.upper()),
        ("A.tns", CLEAN.encode("utf-8-sig")),
        ("A.tsv", CLEAN.replace(" ", "\t").encode("utf-16")),
        ("A.csv", "My tensor, run 3\ni,j,k,value\n" + CSV),
        ("A.csv", CLEAN.replace(" ", ";").replace(".", ",")),
        ("A.csv", ",i,j,k,value\n" + "".join(f"{k},{r}\n" for k, r in enumerate(CSV.split()))),
        ("A.tns", CLEAN.replace("4.5", "0.45D+01").replace("2 ", "2.0000e+00 ")),
        ("A.tns", CLEAN.replace("4.5", "4") + "1 1 1 0.5"),
    ],
)
def test_files_as_people_save_them(tmp_path, name, content):
    assert_array_equal(mtensor.load(write(tmp_path, content, name)).to_dense(), EXPECTED)


def test_indices_from_zero_are_reported_or_set(tmp_path):
    path = write(tmp_path, CLEAN.replace("1 ", "0 ").replace("2 ", "1 "))
    with pytest.warns(UserWarning, match="0-based"):
        assert_array_equal(mtensor.load(path).to_dense(), EXPECTED)
    with pytest.raises(mtensor.InputError, match="line 1: an index is 0"):
        mtensor.load(path, index_base=1)
    assert_array_equal(
        mtensor.load(write(tmp_path, CLEAN), index_base=0).to_dense()[1:, 1:, 1:], EXPECTED
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "2 1\n", "line 5: 2 fields"),
        (CLEAN + "\n2 -1 1 3\n", "line 6: the index -1 is negative"),
        (CLEAN + "2 1.5 1 3\n", "line 5: the index 1.5 is fractional"),
        (CLEAN + "2 1 1 3+2i\n", "line 5: .* complex"),
        (CLEAN + "2 1 1 nan\n", "line 5: NaN"),
        (CLEAN + "3 1 1 1\n", "not cubical: its shape is 3 x 2 x 2"),
        (CLEAN + "1 1 99999999999999 1\n", "line 5: .* memory"),
        ("1 1 1 4.x\n" + CLEAN, "line 1: '4.x' is not a number"),
        (SPTENSOR.replace("\n4\n", "\n5\n"), "line 4: the header promises 5"),
        (DENSE[:-4], "line 9: the file is truncated"),
        ("tensor\n3\n100000 100000 100000\n1\n", "line 3: .* GB of memory"),
        ("ktensor\n3\n2 2 2\n", "line 1: the keyword"),
        ("", "empty"),
        ("i,j,k\n1,1,1\n2,2,2\n", "line 2: a field is missing"),
        ("i,j,k,value\n1,1,1,\n2,2,2,\n", "line 2: a field is missing"),
        (CLEAN + "2 1 1 #N/A\n", "line 5: '#N/A' is not a number"),
    ],
)
def test_a_broken_file_is_named_with_its_line_and_cause(tmp_path, content, message):
    path = write(tmp_path, content)
    with pytest.raises(mtensor.InputError, match=f"^{re.escape(str(path))}.*{message}"):
        mtensor.load(path)


@pytest.mark.parametrize(
    "text", ["1.5 2 3", "1.5\n2\n3\n", "b\r\n1.5\r\n2\r\n3", "1.5,2,3", "1,5;2;3"]
)
def test_vectors_as_rows_and_columns(tmp_path, text):
    assert mtensor.load_vector(write(tmp_path, text, "b.csv")).tolist() == [1.5, 2, 3]


@pytest.mark.parametrize("text", ["b\nn/a\n2\n", "b\n#DIV/0!\n2\n", "1\n#N/A\n2\n"])
def test_a_lost_number_does_not_shorten_a_vector(tmp_path, text):
    with pytest.raises(mtensor.InputError, match=r"line 2: .* is not a number"):
        mtensor.load_vector(write(tmp_path, text, "b.csv"))


@settings(max_examples=500)
@given(
    text=st.sampled_from([CLEAN, DENSE, SPTENSOR, CSV, "3 4\n2 2 2\n" + CLEAN]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 70), st.integers(0, 3), st.text("012.,;- \n#eD\0\xe9", max_size=2)
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_mutated_file_is_read_or_clearly_refused(tmp_path_factory, text, edits):
    for place, cut, new in edits:
        text = text[:place] + new + text[place + cut :]
    path = write(tmp_path_factory.getbasetemp(), text)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            tensor = mtensor.load(path)
    except mtensor.InputError as error:
        assert str(error).startswith(str(path))
        assert error.__cause__ is None, "an unforeseen exception got only the general message"
    else:
        assert np.isfinite(tensor.apply(np.ones(tensor.dim))).all()
