import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor.formats import read_system
from mtensor.formats.options import Options

A = -np.arange(1, 28).reshape((3, 3, 3), order="F") / 8
np.fill_diagonal(A, 90)
formats = pytest.mark.parametrize("kind", ["text", "zip", "hdf5", "v7"])


@pytest.fixture(scope="module", params=["kept", "fresh"])
def folder(request, root, tmp_path_factory):
    if request.param == "kept":
        return root / "tests/data/octave"
    if not shutil.which("octave"):
        pytest.skip("needs Octave")
    fresh = tmp_path_factory.mktemp("octave")
    subprocess.run(["octave", "-q", root / "tests/data/octave/write.m"], cwd=fresh, check=True)
    return fresh


@formats
@pytest.mark.parametrize(("name", "b"), [("plain", [1, 2, 3]), ("struct", [4, 5, 6])])
def test_the_system_is_found_among_other_variables(folder, kind, name, b):
    tensor, rhs, _ = read_system(folder / f"{name}.{kind}", Options())
    assert_array_equal(tensor.to_dense(), A)
    assert rhs.tolist() == b


@formats
def test_each_type(folder, kind):
    path = folder / f"kinds.{kind}"
    expected = {
        "T": A,
        "S": A[..., 0],
        "D": np.diag([1, 2, 3]),
        "F": np.float32(A / 10),
        "I": 8 * A,
    }
    for name, array in expected.items():
        assert_array_equal(mtensor.load(path, var=name).to_dense(), array)
    assert_array_equal(mtensor.load(path, var="U", order=3).to_dense(), A)
    assert_allclose(mtensor.load_vector(path, var="r"), [0.1, 0.2, 0.3], rtol=3e-16)
    assert mtensor.load_vector(path, var="down").tolist() == [3, 2, 1]
    with pytest.raises(mtensor.InputError, match="several variables"):
        mtensor.load(path)


def test_ascii_and_binary(folder):
    assert_array_equal(mtensor.load(folder / "unfolding.ascii", order=3).to_dense(), A)
    assert mtensor.load_vector(folder / "vector.ascii").tolist() == [1, 2, 3]
    with pytest.raises(mtensor.InputError, match="save -v7"):
        mtensor.load(folder / "plain.binary")
