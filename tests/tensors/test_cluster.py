"""A real cluster of two worker processes, on loopback."""

import json
import os
import pickle
import re
import subprocess
import sys
import time

import dask
import dask.array as da
import h5py
import numpy as np
import oracles
import pytest
from distributed import Client, LocalCluster, get_worker
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import gallery
from mtensor.cli import cluster as command_line
from mtensor.cli import main

A, B = oracles.m_tensor(6, 3), np.arange(1.0, 7)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # The scheduler serves HTTP even without a dashboard.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    # Dask moves a chunk to an idle worker if that seems quicker, as it is for these small ones.
    staying = dask.config.set({"distributed.scheduler.work-stealing": False})
    with staying, LocalCluster(n_workers=2, processes=True, **options) as started:
        yield started


def test_chunks_stay_on_their_workers_and_files_are_opened_there(cluster, tmp_path):
    problem = gallery.problem("random", 60)
    with Client(cluster) as client, h5py.File(tmp_path / "A.h5", "w") as file:
        persisted = da.from_array(problem.A, (30, 30, -1)).persist()
        before = client.who_has(persisted.sum().compute() and persisted)
        found = mtensor.solve(persisted, problem.b)
        assert client.who_has(persisted) == before
        moved = client.run(lambda dask_worker: dask_worker.transfer_incoming_log)
        assert sum(entry["total"] for log in moved.values() for entry in log) < persisted.nbytes / 4
        assert len(pickle.dumps(found)) < 8 * 60**2
        assert_allclose(found.x, mtensor.solve(problem.A, problem.b).x, rtol=1e-12)
        dataset = file.create_dataset("A", data=A)
        assert oracles.true_error(A, B, mtensor.solve(dataset, B).x) < 1e-12


def test_the_command_line_uses_the_scheduler_and_shows_long_passes(
    cluster, tmp_path, monkeypatch, capsys
):
    def run(*words):
        with pytest.raises(SystemExit) as ending:
            main([*words, "--scheduler", cluster.scheduler_address, "--json"])
        out, err = capsys.readouterr()
        return ending.value.code, json.loads(out or "null"), err

    monkeypatch.chdir(tmp_path)
    mtensor.save("A.zarr", A)
    np.save("B.npy", np.asfortranarray(abs(A)))
    mtensor.save("A.tns", A)
    tasks = cluster.scheduler.n_tasks
    assert run("check", "A.zarr")[1]["is_strong_m"]
    assert cluster.scheduler.n_tasks > tasks
    radius = mtensor.spectral_radius(abs(A)).value
    assert run("radius", "B.npy")[1]["value"] == pytest.approx(radius)
    assert "the scheduler is not used" in run("solve", "A.tns")[2]
    code, _, err = run("solve", "B.npy")
    assert code == 1
    assert "A[0, 0, 1]" in err
    monkeypatch.setattr(command_line, "_LONG_PASS", 0.001)
    _, found, err = run("solve", "A.zarr", "--tol", "1e-3")
    assert oracles.true_error(A, np.ones(6), found["x"]) <= found["error_bound"]
    assert "Pass: [" in err


def test_a_killed_worker_changes_no_digit(cluster, tmp_path):
    armed = tmp_path / "armed"

    def read(chunk):
        try:
            armed.unlink()
        except FileNotFoundError:
            return chunk
        (tmp_path / "killed").write_text(get_worker().address)
        os._exit(1)

    def arm_once(_):
        if not (tmp_path / "killed").exists():
            armed.touch()

    with Client(cluster) as client:
        chunked = da.from_array(A, 3).map_blocks(read, meta=A[:0])
        calm, disturbed = mtensor.solve(chunked, B), mtensor.solve(chunked, B, callback=arm_once)
        assert (tmp_path / "killed").read_text() not in client.nthreads()
    assert_array_equal(disturbed.x, calm.x)
    assert disturbed.error_bound == calm.error_bound


def test_a_scheduler_that_stops_ends_the_command_with_one_message(tmp_path):
    mtensor.save(tmp_path / "A.zarr", A)
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, protocol="tcp://", **options) as idle:
        command = ["solve", tmp_path / "A.zarr", "--scheduler", idle.scheduler_address]
        process = subprocess.Popen(
            [sys.executable, "-m", "mtensor", *command], stderr=subprocess.PIPE, text=True
        )
        while not idle.scheduler.tasks and process.poll() is None:
            time.sleep(0.05)
    # Beside Zarr 3.0, numcodecs prints a warning of its own when it is imported.
    errors = re.sub(r".*numcodecs.*DeprecationWarning.*\n.*\n", "", process.communicate()[1])
    lines = errors.splitlines()
    assert (process.returncode, len(lines)) == (2, 2), lines
    assert "connection to the scheduler was lost" in lines[-1]
