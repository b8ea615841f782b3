"""Dask arrays under the local schedulers, and arrays on disk."""

import subprocess
import sys
from fractions import Fraction

import dask.array as da
import h5py
import numpy as np
import oracles
import pytest
import zarr
from dask.callbacks import Callback
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import extras, gallery
from mtensor.methods import PAPER_METHODS
from mtensor.tensors import stored

A, B = oracles.m_tensor(6, 3), np.arange(1.0, 7)


@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize(
    ("n", "chunks"),
    [
        (7, (3, 4)),
        (7, (2, -1, -1)),
        (7, (-1, -1, 3)),
        (5, ((1, 0, 4), 2, 3)),
        (18, (-1, 5, 7)),
        (4, (3, 2, -1, 3)),
        (3, (2, -1, 2, -1, 2)),
    ],
)
def test_any_chunks_give_the_value_and_the_jacobian(n, chunks, layout):
    array = np.asarray(oracles.m_tensor(n, len(chunks)), order=layout)
    chunked = da.from_array(array, chunks).map_blocks(np.asarray, order=layout)
    tensor, x = mtensor.as_tensor(chunked), np.linspace(0.5, 2, n)
    assert_allclose(tensor.apply(x), oracles.contract(array, x), rtol=1e-11)
    assert_allclose(tensor.jacobian(x), oracles.jacobian(array, x), rtol=1e-11)
    assert_array_equal(tensor.majorization(), mtensor.as_tensor(array).majorization())


@pytest.mark.parametrize("method", ["auto", *PAPER_METHODS])
def test_every_method_takes_the_passes_that_it_takes_in_memory(method):
    problem, reads = gallery.problem("random", 6), []
    chunked = da.from_array(problem.A, (-1, 4, -1)).map_blocks(
        lambda chunk: reads.append(1) or chunk, meta=problem.A[:0]
    )
    found, plain = (mtensor.solve(T, problem.b, method, tol=1e-6) for T in (chunked, problem.A))
    assert len(reads) / 2 == found.passes == plain.passes
    assert oracles.true_error(problem.A, problem.b, found.x) <= found.error_bound < 1e-5


def test_the_other_equations():
    chunked, q = da.from_array(A, 4), np.array([1, -1, 2, -2, 3, -3])
    assert mtensor.certify(chunked)
    assert mtensor.certify(da.from_array(oracles.m_tensor(6, 3, gap=-0.1), 4)).is_strong_m is False
    for call in (
        lambda T: mtensor.spectral_radius(abs(T)),
        lambda T: mtensor.solve(T, np.eye(6)[2]),
        lambda T: mtensor.solve_complementarity(T, q),
    ):
        assert_allclose(call(chunked).x, call(A).x, rtol=1e-11)


def test_an_exactly_singular_tensor_is_refuted_across_chunks():
    singular = oracles.with_diagonal(np.ones((4, 4, 4)), 15)
    assert mtensor.certify(da.from_array(singular, 3)).is_strong_m is False


def test_the_rounding_bound_covers_the_sums_across_chunks():
    # Each level of the tree adds seven sums to 1 that are each just too small to change it.
    n, unit = 64, 2.0**-53
    array = np.zeros((n, n))
    array[0, 0], array[0, 1:8], array[0, 8::8] = 1, 0.99 * unit, 0.99 * unit
    tensor, x = mtensor.as_tensor(da.from_array(array, (-1, 1))), np.ones(n)
    value = tensor.apply(x)
    error = abs(Fraction(value[0]) - oracles.exact_contract(array, x)[0])
    one_chunk = mtensor.as_tensor(da.from_array(array[:1, :1])).rounding(x[:1], value[:1])[0]
    assert one_chunk < error <= tensor.rounding(x, value)[0]


@pytest.mark.parametrize(("value", "words"), [(0.5, "= 0.5"), (np.nan, "= nan"), (-np.inf, "inf")])
def test_a_bad_entry_is_named_by_its_index_in_the_whole_tensor(value, words):
    array = A.copy()
    array[5, 3, 4] = value
    with pytest.raises(mtensor.InputError, match=rf"A\[5, 3, 4\] .*{words}"):
        mtensor.solve(da.from_array(array, (2, 2, 3)), B)
    with pytest.raises(mtensor.InputError, match=r"B\[5, 3, 4\]"):
        mtensor.spectral_radius(da.from_array(np.where(array == A, 1, -array), 4))


def test_a_chunk_of_the_wrong_shape_is_refused():
    lying = da.from_array(A, 3).map_blocks(lambda chunk: chunk[:, :2], meta=A[:0])
    with pytest.raises(mtensor.InputError, match="but Dask expects"):
        mtensor.solve(lying, B)


@pytest.mark.parametrize("name", ["random", "sine", "sparse", "tan", "near-singular"])
def test_lazy_examples_have_the_entries_of_those_in_memory(name, monkeypatch):
    monkeypatch.setattr(gallery.recipe, "_LAZY_CHUNK_BYTES", 8 * 300)
    lazy, dense = (gallery.problem(name, 10, storage=storage).A for storage in ("dask", "dense"))
    assert lazy.numblocks == (4, 1, 1)
    # The diagonal of near-singular holds a spectral radius, whose sums take another order.
    assert_allclose(lazy.compute(), dense, rtol=1e-14 if name == "near-singular" else 0)


def test_no_two_passes_and_no_two_lazy_examples_share_a_task():
    first, second = (gallery.problem("random", 4, seed=k, storage="dask").A for k in range(2))
    assert_array_equal((first - second).compute(), first.compute() - second.compute())
    tensor, keys = mtensor.as_tensor(first), []
    with Callback(posttask=lambda key, result, *_: hasattr(result, "signs") and keys.append(key)):
        tensor.apply([1, 1, 1, 1]), tensor.apply([1, 2, 3, 4])
    assert len(set(keys)) == len(keys) >= 2


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_arrays_stores_and_groups(tmp_path, zarr_format):
    group = zarr.open_group(tmp_path / "my data.zarr", mode="w", zarr_format=zarr_format)
    group.create_array("A", shape=A.shape, chunks=(4, 2, 5), dtype="f8")[...] = A
    group.create_array("b", shape=B.shape, dtype="f8")[...] = B
    path = tmp_path / "my data.zarr"
    for tensor in (group["A"], mtensor.load(path), mtensor.load(path / "A")):
        assert mtensor.as_tensor(tensor).storage == "dask"
        assert oracles.true_error(A, B, mtensor.solve(tensor, mtensor.load_vector(path)).x) < 1e-12


def test_save_writes_a_store_that_zarr_reads_and_may_replace_its_own_source(tmp_path):
    path = tmp_path / "A.zarr"
    mtensor.save(path, da.from_array(A, ((1, 5), 4, -1)))
    mtensor.save(path, mtensor.load(path))
    assert_array_equal(zarr.open_array(path)[...], A)
    assert [entry.name for entry in tmp_path.iterdir()] == ["A.zarr"]


def test_hdf5_datasets_and_large_mat_files_stay_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "CHUNK_BYTES", 400)
    with h5py.File(tmp_path / "A.mat", "w", userblock_size=512) as file:
        dataset = file.create_dataset("A", data=A.T, chunks=(2, 3, 6), compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        assert_allclose(mtensor.as_tensor(dataset).apply(B), oracles.contract(A.T, B))
    assert mtensor.load(tmp_path / "A.mat").storage == "dense"
    monkeypatch.setattr(stored, "usable_memory", lambda: A.nbytes)
    large = mtensor.load(tmp_path / "A.mat")
    assert large.array.npartitions > 1
    assert oracles.true_error(A, B, mtensor.solve(large, B).x) < 1e-12


def test_without_the_extra_the_error_names_the_install_command(tmp_path, monkeypatch):
    mtensor.save(tmp_path / "A.zarr", A)
    monkeypatch.setattr(extras.importlib.util, "find_spec", lambda name: None)
    for call in (
        lambda: mtensor.load(tmp_path / "A.zarr"),
        lambda: mtensor.save(tmp_path / "B.zarr", A),
        lambda: gallery.problem("sine", 5, storage="dask"),
    ):
        with pytest.raises(mtensor.InputError, match=r'pip install "\.\[dask\]"'):
            call()


def test_the_extra_is_not_imported():
    code = "import sys, mtensor.cli; mtensor.solve([[2.0]], [1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mtensor" in loaded
    assert not {"dask", "distributed", "zarr"} & set(loaded)
