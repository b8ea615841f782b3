import importlib.metadata
import os
import subprocess
import tomllib

import yaml

import mtensor


def test_environment_yml_is_in_step_with_pyproject(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["compare"], *extras["suite"]]
    wanted.remove("mtensor[compare]")
    wanted += [f"python{project['requires-python']}", "git", "pip", "-e ."]
    assert sorted(conda + pip["pip"]) == sorted(wanted)


def test_the_version_is_stated_once(root):
    assert importlib.metadata.version("mtensor") == mtensor.__version__
    for name in ("pyproject.toml", "CITATION.cff", "docs/conf.py"):
        assert mtensor.__version__ not in (root / name).read_text()


def test_the_slurm_script_refuses_an_existing_set_up(root, tmp_path):
    environment = os.environ | {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    done = subprocess.run(["bash", root / ".ci/slurm"], env=environment, capture_output=True)
    assert done.returncode == 2
    assert b"not touching an existing Slurm set-up" in done.stderr
