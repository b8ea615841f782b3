import fcntl
import shutil

import projects
import pytest


@pytest.fixture
def finished(tmp_path, tmp_path_factory, worker_id):
    """The test's own copy of a folder in which the workflow has run with `projects.SHARED`."""
    of_worker = tmp_path_factory.getbasetemp()
    common = of_worker if worker_id == "master" else of_worker.parent
    with (common / "finished.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (common / "finished").exists():
            folder = projects.copy(tmp_path / "first", (*projects.WORKFLOW, "examples"))
            projects.snakemake(folder, *projects.SHARED)
            folder.rename(common / "finished")
    return shutil.copytree(common / "finished", tmp_path / "my project")
