"""Arrays on disk that change, decay, or hold other numbers than their values."""

import pickle
import shutil
from pathlib import Path

import dask.array as da
import h5py
import numpy as np
import oracles
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import InputError, formats
from mtensor.formats.options import Options

A, B = np.round(100 * oracles.m_tensor(6, 3)), np.arange(1.0, 7)
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_store_that_has_gone_is_an_error(version, is_replaced):
    array = zarr.create_array("A.zarr", data=A, chunks=(3, 3, 3), zarr_format=version)
    loaded = mtensor.load("A.zarr"), mtensor.as_tensor(array), array
    shutil.move("A.zarr", "moved.zarr")
    if is_replaced:
        mtensor.save("A.zarr", 2 * A)
    for tensor in loaded:
        with pytest.raises(InputError, match="moved or replaced"):
            mtensor.solve(tensor, B)


@pytest.mark.parametrize("name", ["A.npy", "A.mat"])
def test_so_is_a_file_that_is_read_in_chunks(name):
    def write(array):
        np.save("A.npy", array)
        with h5py.File("new.mat", "w") as file:
            file["A"] = array.T
        shutil.move("new.mat", "A.mat")

    write(A)
    tensor = formats.read_system(Path(name), Options(in_chunks=True))[0]
    assert_array_equal(pickle.loads(pickle.dumps(tensor)).to_dense(), A)
    write(np.zeros((7, 7, 7)))
    with pytest.raises(InputError, match="moved or replaced"):
        tensor.apply(B)


def test_a_store_may_be_saved_over_itself_once():
    mtensor.save("A.zarr", A)
    mtensor.save("A.zarr", loaded := mtensor.load("A.zarr"))
    with pytest.raises(InputError, match="moved or replaced"):
        mtensor.save("A.zarr", loaded)
    assert_array_equal(mtensor.load("A.zarr").to_dense(), A)


@pytest.mark.parametrize("dtype", ["f8", "f2", "i8", "u1", "?"])
def test_a_flipped_bit_and_a_lost_chunk_show(tmp_path, dtype):
    array = np.abs(A).astype(dtype)
    array[:3, :3, :3] = 0
    mtensor.save("A.zarr", da.from_array(array, 3))
    assert_array_equal(mtensor.load("A.zarr").to_dense(), array)
    chunk = tmp_path / "A.zarr/c/1/0/1"
    whole = chunk.read_bytes()
    for at in (5, len(whole) // 2, len(whole) - 5):
        chunk.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        with pytest.raises(InputError, match=r"a chunk cannot be read.*checksum"):
            mtensor.load("A.zarr").apply(B)
    chunk.unlink()
    for tensor in (mtensor.load("A.zarr"), zarr.open("A.zarr")):
        with pytest.raises(InputError, match="c/1/0/1 is lost"):
            mtensor.spectral_radius(tensor)


def test_a_failed_save_leaves_the_old_store():
    mtensor.save("A.zarr", A)
    with pytest.raises(InputError, match="masked entries"):
        mtensor.save("A.zarr", da.ma.masked_less(da.from_array(A, 3), 0))
    assert_array_equal(mtensor.load("A.zarr").to_dense(), A)


def holders(values, attributes):
    """The same array in every form in which it may come."""
    array = zarr.create_array("v.zarr", data=values, attributes=attributes)
    with h5py.File("v.mat", "w") as file:
        file.create_dataset("v", data=values.T).attrs.update(attributes)
    load = mtensor.load if values.ndim > 1 else mtensor.load_vector
    yield from (lambda: array, lambda: load("v.zarr"), lambda: load("v.mat"))
    yield lambda: xr.DataArray(values, attrs=attributes)
    yield lambda: xr.DataArray(values, attrs=attributes).chunk(3)
    with h5py.File("v.h5", "w") as file:
        file.create_dataset("v", data=values).attrs.update(attributes)
        yield lambda: file["v"]


@pytest.mark.parametrize("role", ["A", "b"])
@pytest.mark.parametrize("key", ["scale_factor", "add_offset", "_FillValue", "missing_value"])
def test_packed_and_missing_values_are_refused(role, key):
    values = {"A": A, "b": B}[role]
    for make in holders(values, {key: values.flat[2].item()}):
        with pytest.raises(InputError, match=f"packed with {key}|missing entries"):
            mtensor.solve(**{"A": A, "b": B} | {role: make()})


def test_attributes_that_change_nothing_are_no_fault():
    for make in holders(A, {"scale_factor": 1.0, "add_offset": 0, "_FillValue": 9999.0}):
        assert oracles.true_error(A, B, mtensor.solve(make(), B).x) < 1e-12


@pytest.mark.parametrize("version", [2, 3])
def test_a_gap_in_a_store_of_xarray_is_refused(version):
    data = xr.Dataset({"b": ("i", [1, np.nan, 3]), "c": ("i", [1.0, 0, 3])})
    gaps = {name: {"_FillValue": 9999.0} for name in data}
    data.to_zarr("s.zarr", zarr_format=version, encoding=gaps)
    with pytest.raises(InputError, match="missing entries, which are marked by 9999"):
        mtensor.load_vector("s.zarr", var="b")
    assert mtensor.load_vector("s.zarr", var="c").tolist() == [1, 0, 3]


def test_labels_in_another_order_are_refused():
    names = list("uvwxyz")
    tensor = xr.DataArray(A, dict.fromkeys("ijk", names), list("ijk"))
    b = xr.DataArray(B, {"i": names}, "i")
    assert_allclose(mtensor.solve(tensor, b).x, mtensor.solve(A, B).x)
    matrix = pd.DataFrame(oracles.m_tensor(6, 2), names, names)
    triangle = mtensor.HypergraphTensor(map(tuple, ["uvw", "xyz", "ux"])).laplacian(1)
    wrong = [
        (tensor, b[::-1]),
        (mtensor.as_tensor(tensor, "sparse"), b[::-1]),
        (tensor[:, ::-1], B),
        (A, xr.DataArray(B, {"i": range(6)}, "i")[::-1]),
        (matrix[names[::-1]], B),
        (matrix, b.to_series()[::-1]),
        (triangle, b.to_series()[::-1]),
    ]
    for pair in wrong:
        with pytest.raises(InputError, match="labels in another order"):
            mtensor.solve(*pair)
    with pytest.raises(InputError, match="the equations lie along the first axis of A"):
        mtensor.solve(tensor.transpose(), b)
    assert mtensor.solve(matrix, pd.Series(B)).converged


def test_so_are_those_in_a_store():
    coords = dict.fromkeys("ijk", range(6)) | {"m": range(5, -1, -1)}
    xr.Dataset({"A": (list("ijk"), A), "b": ("m", B)}, coords).to_zarr("s.zarr")
    with pytest.raises(InputError, match="b has its labels in another order"):
        formats.read_system(Path("s.zarr"), Options())
    xr.open_zarr("s.zarr").isel(j=slice(None, None, -1)).compute().to_zarr("t.zarr")
    with pytest.raises(InputError, match="axis 'j' of A has its labels in another order"):
        mtensor.load("t.zarr")


def test_an_array_that_joined_after_consolidation_is_found():
    zarr.open_group("s.zarr", mode="w")["A"] = A
    zarr.consolidate_metadata("s.zarr")
    zarr.open_group("s.zarr", mode="a", use_consolidated=False)["b"] = B
    assert_array_equal(formats.read_system(Path("s.zarr"), Options())[1], B)
    with pytest.raises(InputError, match=r"give the store's folder, s\.zarr"):
        mtensor.load("s.zarr/zarr.json")
