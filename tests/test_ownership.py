"""Nothing that others wrote is lost, whatever fails and whenever."""

import ast
import errno
import itertools
import os
import random
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import oracles
import projects
import pytest
import zarr

import mtensor
from mtensor import InputError, ownership
from mtensor.suite.experiment.installed import PACKAGE
from mtensor.suite.render import section
from mtensor.suite.results import signatures

A, B = oracles.m_tensor(4, 3), oracles.m_tensor(4, 3, seed=1)
# Names that resemble ours, or that we use in other places.
NEAR_MISSES = (
    *("ratios-pages.pdf", "comparison.tex.bak", "my_ratios.png", "unfinished/notes.txt", "new/x"),
    *(".A.npy.partial", ".A.npy.not-ours.partial", ".A.zarr.old", "journal.json", "old/c/0"),
    *(".new.0123abcd.partial/journal.json", "B.zarr/zarr.json", "figures/ratios.pdf", "draft"),
)
OUR_NAMES = (
    *("comparison.csv", "samples.csv", "histories.csv", "experiment.yaml", "comparison.tex"),
    *("parameters.tex", "comparison.pdf", "time_vs_n.pdf", "ratios-page2.png", ".mtensor-files"),
    *("A.zarr/NOTES.txt", "A.zarr/c/0/0/notes", "A.zarr/zarr.json"),
)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def strew(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"a stranger's {name}")
    return {name: (folder / name).read_bytes() for name in names}


@pytest.fixture(scope="module")
def runs():
    tuned = {"method": "gs-raa", "tune": {"depth": [1, 2]}}
    problem = {"problem": "sine", "n": 4}
    return [mtensor.compare(problem, [m], progress=False) for m in (tuned, "auto")]


@pytest.fixture
def writers(runs, monkeypatch):
    """Each writes an earlier or a later version. Figures would take a second at each step."""
    monkeypatch.setattr(section.Section, "_draw", lambda *_: [])
    monkeypatch.setattr(section.pdf, "compile_section", lambda *_: None)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    return {
        "comparison": lambda folder, k: runs[k].save(folder),
        "store": lambda folder, k: mtensor.save(folder / "A.zarr", (A, B)[k]),
        "file": lambda folder, k: mtensor.save(folder / "A.npy", (A, B)[k]),
    }


@contextmanager
def failing(step, error, for_good):
    """The change to the disk with this number fails, and with `for_good` every later one."""
    count = itertools.count()

    def guarded(function):
        def call(*arguments, **options):
            if (k := next(count)) == step or (for_good and k > step):
                hit.append(k)
                raise error
            return function(*arguments, **options)

        return call

    hit = []
    with pytest.MonkeyPatch.context() as patch, suppress(OSError, KeyboardInterrupt):
        for name in ("rename", "replace", "unlink", "rmdir", "mkdir", "fsync"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield hit


@pytest.mark.parametrize("kind", ["comparison", "store", "file"])
@pytest.mark.parametrize("for_good", [False, True])
def test_a_failure_at_any_step_leaves_one_whole_version_and_all_else(
    tmp_path, writers, kind, for_good
):
    """A failure for good is as a kill: not even the cleaning up succeeds."""
    write, draw, versions = writers[kind], random.Random(kind), []
    for k in range(2):
        (clean := tmp_path / f"clean{k}").mkdir()
        write(clean, k)
        versions.append(contents(clean))
    outcomes = set()
    for step in itertools.count():
        folder = shutil.copytree(tmp_path / "clean0", tmp_path / str(step))
        strangers = strew(folder, draw.sample(NEAR_MISSES, 8))
        error = draw.choice([OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
        with failing(step, error if kind != "store" else OSError(errno.EIO, "io"), for_good) as hit:
            write(folder, 1)
        if for_good:
            ownership.tidy(folder)
        found = {k: v for k, v in contents(folder).items() if not re.search(r"\.mtensor-\w{8}-", k)}
        outcomes.add([version | strangers for version in versions].index(found))
        write(folder, 1)
        assert contents(folder) == versions[1] | strangers
        if not hit:
            break
    assert outcomes == {0, 1}


@pytest.mark.parametrize("name", OUR_NAMES)
@pytest.mark.parametrize("holds_a_run", [False, True])
def test_a_strangers_file_under_one_of_our_names_is_refused(tmp_path, writers, name, holds_a_run):
    write = writers["store" if "zarr" in name else "comparison"]
    if holds_a_run:
        write(tmp_path, 0)
    strew(tmp_path, [name])
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not as mtensor wrote it"):
        write(tmp_path, 1)
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name == "nt", reason="links need special rights on Windows")
def test_a_link_under_one_of_our_names_is_refused(tmp_path, writers):
    writers["comparison"](tmp_path / "a", 0)
    (tmp_path / "comparison.csv").symlink_to(tmp_path / "a/comparison.csv")
    with pytest.raises(InputError, match="not as mtensor wrote it"):
        writers["comparison"](tmp_path, 1)


def test_what_earlier_releases_wrote_is_ours_until_it_is_edited(root, tmp_path, writers):
    for name in ("kept", "edited"):
        projects.unpack("comparison", tmp_path / name, "12ee1bf")
    (tmp_path / "first").mkdir()
    shutil.copy(root / "tests/data/ca8560a/comparison.csv", tmp_path / "first")
    for name in ("kept", "first"):
        writers["comparison"](tmp_path / name, 1)
        assert mtensor.load_results(tmp_path / name).method.tolist() == ["auto"]
        assert not (tmp_path / name / "parameters.tex").exists()
    projects.edit(tmp_path / "edited/comparison.tex", "Iterations", "Steps")
    with pytest.raises(InputError, match=r"comparison\.tex would be replaced"):
        writers["comparison"](tmp_path / "edited", 1)
    projects.unpack("zarr", tmp_path / "A.zarr", "12ee1bf")
    writers["store"](tmp_path, 1)
    assert np.array_equal(mtensor.load(tmp_path / "A.zarr").to_dense(), B)


def test_every_committed_result_has_a_signature_and_a_users_figure_has_none(root, tmp_path):
    from matplotlib.figure import Figure

    folders = ("paper_tables", "figures")
    files = [path for name in folders for path in (root / name).glob("[!.]*")]
    assert files
    record = ownership.Record(root / "experiments/acceleration")
    assert all(map(record.has, (root / "experiments/acceleration").iterdir()))
    assert [path for path in files if not signatures.is_ours(path)] == []
    for name in ("mine.pdf", "mine.png"):
        Figure().savefig(tmp_path / name)
        assert not signatures.is_ours(tmp_path / name)
    table = Path(shutil.copy(root / "paper_tables/table2.tex", tmp_path))
    projects.edit(table, "caption{", "caption{Our ")
    assert not signatures.is_ours(table)


def test_a_store_that_another_program_wrote_is_refused(tmp_path):
    zarr.create_array(tmp_path / "A.zarr", data=A)
    mtensor.save(tmp_path / "B.zarr", A)
    zarr.open(tmp_path / "B.zarr").attrs["units"] = "m"
    for name in ("A.zarr", "B.zarr"):
        with pytest.raises(InputError, match="not as mtensor wrote it"):
            mtensor.save(tmp_path / name, B)


def test_a_run_that_solves_nothing_goes_below_a_whole_one(tmp_path, writers):
    writers["comparison"](tmp_path, 1)
    before = contents(tmp_path)
    mtensor.compare({"problem": "sine", "n": 4}, "gs-raa", max_iter=1, progress=False).save(
        tmp_path
    )
    assert before.items() < contents(tmp_path).items()
    assert mtensor.load_results(tmp_path / "unfinished").status.tolist() == ["max-iter"]
    writers["comparison"](tmp_path, 1)
    assert contents(tmp_path) == before


def test_the_next_save_removes_what_a_killed_one_left_but_not_a_living_ones(tmp_path):
    program = (
        "import sys, mtensor.files as f\nwith f.whole_file('A.npy'): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as writer:
        writer.stdout.readline()
        mtensor.save(tmp_path / "A.npy", A)
        assert len(list(tmp_path.glob(".*.partial"))) == 1
        writer.kill()
    (former := tmp_path / ".A.npy.0123abcd.partial").touch()
    os.utime(former, (time.time() - 1e5,) * 2)
    mtensor.save(tmp_path / "A.npy", A)
    assert list(contents(tmp_path)) == ["A.npy"]


def test_a_journal_that_came_with_a_folder_moves_nothing_outside_it(tmp_path):
    work = tmp_path / "sent/.new.mtensor-00000000-1-00000000.partial"
    strew(work, ["planted", "old/empty"])
    (work / "journal.json").write_text('{"entering": {}, "leaving": ["../planted"]}')
    os.utime(work, (0, 0))
    ownership.tidy(work.parent)
    assert [path.name for path in tmp_path.iterdir()] == ["sent"]


@pytest.mark.skipif(os.name == "nt", reason="./run is a script for bash")
def test_run_leaves_the_users_own_environment(root, tmp_path):
    for name in ("run", "uv.lock", "pyproject.toml"):
        shutil.copy(root / name, tmp_path)
    strangers = strew(tmp_path, [".venv/pyvenv.cfg", ".uv/cache"])
    assert "did not make" in projects.run(tmp_path, "./run", "true", code=2)
    (uv := tmp_path / ".uv/bin/uv").parent.mkdir()
    uv.write_text("#!/bin/sh\n")
    uv.chmod(0o755)
    used = projects.run(tmp_path, "./run", "printenv", "VIRTUAL_ENV")
    assert used.strip().endswith(".venv-mtensor")
    assert strangers.items() < contents(tmp_path).items()


def test_only_one_module_deletes():
    deleting = {"unlink", "rmtree", "removedirs"}
    found = {
        path.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr in deleting
    }
    assert found == {"ownership.py"}
