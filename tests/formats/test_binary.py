import h5py
import numpy as np
import oracles
import projects
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal
from scipy.io.matlab import MatlabObject

import mtensor

A = oracles.m_tensor(3, 3, density=0.6)
SUBS, VALS, SIZE = np.argwhere(A) + 1.0, A[A != 0][:, None], np.array([[3.0, 3, 3]])


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".tns", ".tns.gz"])
@pytest.mark.parametrize("storage", ["dense", "fortran", "sparse", "packed", "hankel"])
def test_what_is_saved_reads_back_bit_for_bit(tmp_path, suffix, storage):
    # The empty last slices would lose the dimension if no file stated it.
    tensor = (
        mtensor.gallery.problem("sine", 4, storage=storage).A
        if storage == "hankel"
        else oracles.stored(np.pad(A, (0, 1)), storage)
    )
    mtensor.save(tmp_path / f"A{suffix}", tensor)
    loaded = mtensor.load(tmp_path / f"A{suffix}")
    assert_array_equal(loaded.to_dense(), tensor.to_dense())
    assert suffix != ".npz" or loaded.storage == tensor.storage


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_pyttb_and_mtensor_read_each_other(tmp_path, storage):
    import pyttb

    mtensor.save(tmp_path / "ours.tns", mtensor.as_tensor(A, storage))
    theirs = pyttb.import_data(str(tmp_path / "ours.tns"))
    assert_array_equal(theirs.double(), A)
    pyttb.export_data(theirs, str(tmp_path / "theirs.tns"))
    assert_array_equal(mtensor.load(tmp_path / "theirs.tns").to_dense(), A)


def toolbox_object(name, **fields):
    record = np.empty((1, 1), [(key, object) for key in fields])
    record[0, 0] = tuple(fields.values())
    return MatlabObject(record, name)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"T": A, "b": np.ones(3), "note": "text"}, {}),
        ({"X": toolbox_object("tensor", data=A, size=SIZE)}, {}),
        ({"X": toolbox_object("sptensor", subs=SUBS.astype("u1"), vals=VALS, size=SIZE)}, {}),
        ({"subs": SUBS, "vals": VALS}, {}),
        ({"U": A.reshape(3, 9, order="F")}, {"order": 3}),
        ({"U": scipy.sparse.csc_array(A.reshape(3, 9, order="F"))}, {"order": 3}),
        ({"P": 2 * A, "Q": A}, {"var": "Q"}),
    ],
)
def test_matlab_v5(tmp_path, variables, options):
    scipy.io.savemat(tmp_path / "A.mat", variables)
    assert_array_equal(mtensor.load(tmp_path / "A.mat", **options).to_dense(), A)


@pytest.mark.parametrize(
    "datasets",
    [{"A": A}, {"X/data": A, "X/size": SIZE}, {"X/subs": SUBS, "X/vals": VALS, "X/size": SIZE}],
)
def test_matlab_v73_has_its_axes_reversed(tmp_path, datasets):
    with h5py.File(tmp_path / "A.mat", "w", userblock_size=512) as file:
        for name, array in datasets.items():
            file.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_("double")
    assert_array_equal(mtensor.load(tmp_path / "A.mat").to_dense(), A)


@pytest.mark.parametrize("storage", ["dense", "packed", "sparse", "hankel"])
def test_files_of_format_version_1_open_whole(root, storage):
    loaded = mtensor.load(root / f"tests/data/v1/{storage}.npz")
    expected = -np.abs(np.sin(np.indices((3, 3, 3)).sum(axis=0) + 3))
    expected[range(3), range(3), range(3)] += 9
    assert loaded.storage == storage
    assert_array_equal(loaded.to_dense(), expected)


def test_version_1_of_our_layout(tmp_path):
    layouts = {
        "dense": ({"A": [[1.0, 2], [3, 4]], "order": 2}, [7, 15]),
        "sparse": ({"coords": [[1, 0, 1]], "values": [2.0], "order": 3}, [0, 6]),
        "hankel": ({"h": [1.0, 2, 3], "shift": [1.0, 0], "order": 2}, [8, 11]),
        "packed": ({"coefficients": [[1.0, 2, 3], [0, 0, 1]], "order": 3}, [34, 9]),
    }
    for storage, (arrays, value) in layouts.items():
        np.savez(tmp_path / "A.npz", mtensor_format=1, storage=storage, dim=2, **arrays)
        assert mtensor.load(tmp_path / "A.npz").apply([1, 3]).tolist() == value


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("A.npz", lambda p: np.savez(p, P=A, Q=A), r"P \(3 x 3 x 3\), Q .*--var"),
        ("A.npz", lambda p: np.savez(p, mtensor_format=2), "format version is 2"),
        ("A.npz", lambda p: np.savez(p, A=A.astype(object)), "pickled"),
        ("A.npy", lambda p: np.save(p, A.astype(object)), "pickled"),
        ("A.mat", lambda p: scipy.io.savemat(p, {"A": A * 1j}), "complex"),
        ("A.mat", lambda p: scipy.io.savemat(p, {"A": A.reshape(3, 9)}), "--order 3"),
        ("A.xls", lambda p: p.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99)), "spreadsheet.*CSV"),
    ],
)
def test_refusals(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(mtensor.InputError, match=message):
        mtensor.load(tmp_path / name)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".tns.gz"])
def test_a_truncated_file_is_refused(tmp_path, suffix):
    mtensor.save(path := tmp_path / f"A{suffix}", A)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(mtensor.InputError, match="truncated"):
        mtensor.load(path)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path):
    mtensor.save(tmp_path / "A.npz", A)
    with pytest.raises(mtensor.InputError):
        mtensor.save(tmp_path / "A.npz", oracles.operator(A))
    assert [path.name for path in tmp_path.iterdir()] == ["A.npz"]
    assert_array_equal(mtensor.load(tmp_path / "A.npz").to_dense(), A)


def test_a_zarr_store_of_release_0_2_opens(tmp_path):
    tensor = mtensor.load(projects.unpack("zarr", tmp_path / "sine.zarr", "12ee1bf"))
    assert np.array_equal(
        mtensor.as_tensor(tensor).to_dense(), mtensor.gallery.problem("sine", 3).A
    )
