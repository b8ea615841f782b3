import os
import subprocess
import sys

import pytest

from mtensor.machine import usable_memory


@pytest.mark.parametrize(
    ("line", "limits"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": 10**8, "slurm/job/step/memory.max": "max"}),
        ("4:cpu,memory:/a/b", {"memory/a/b/memory.limit_in_bytes": 10**8}),
        ("0::/", {"memory.max": 10**8, "other/memory.max": 5}),
    ],
)
def test_the_limit_of_any_enclosing_control_group_counts(tmp_path, line, limits):
    files = {f"sys/fs/cgroup/{name}": value for name, value in limits.items()}
    for name, value in (files | {"proc/self/cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert usable_memory(tmp_path) == 10**8


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files")
def test_a_solve_outlives_a_cache_folder_that_takes_no_file(tmp_path):
    program = (
        "import resource, signal, mtensor;"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10));"
        "print(mtensor.SparseTensor([[0, 0, 0]], [2], 1).apply([3]))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"[18.]\n"
    assert not list(tmp_path.glob("**/*.nbc"))


def test_the_memory_benchmark_follows_the_solve(root, monkeypatch):
    import mtensor

    monkeypatch.setenv("OPENBLAS_THREAD_TIMEOUT", "22")
    monkeypatch.syspath_prepend(root / "benchmarks")
    from regression.memory import Memory

    benchmark, solve = Memory(), mtensor.solve
    benchmark.setup("dense")
    plain = benchmark.track_peak_of_auto("dense")
    monkeypatch.setattr(mtensor, "solve", lambda *system: (bytearray(plain), solve(*system)))
    assert benchmark.track_peak_of_auto("dense") == pytest.approx(2 * plain, rel=0.05)
