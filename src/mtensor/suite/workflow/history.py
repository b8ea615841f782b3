"""Benchmark a range of commits with the regression suite, and publish the dashboard."""

import os
from pathlib import Path

from asv.config import Config

from mtensor.errors import InputError
from mtensor.suite.measure import asv_tools, provenance
from mtensor.suite.workflow import dashboard


def track(root: Path, commits: str, threads: int) -> None:
    """Benchmark `commits`: a number of latest ones, or a range as `git rev-list` takes it."""
    root = root.resolve()
    if provenance.head(root) is None:
        raise InputError("the history target needs a git clone of mtensor, with its commits")
    selection = [f"--max-count={commits}", "HEAD"] if commits.isdigit() else [commits]
    hashes = provenance.git(root, "rev-list", "--first-parent", *selection, "--")
    if not hashes:
        raise InputError(f"config history: {commits!r} names no commit of this repository")
    home = root / ".asv" / "home"
    machine = asv_tools.machine_name(provenance.cpu_name(), threads)
    asv_tools.write_machine(home, machine)
    (home / "commits.txt").write_text(hashes + "\n", "utf-8")
    variables = _keeping_user_settings(home) | asv_tools.thread_environment(threads)
    # OpenBLAS's new threads would spin for 0.1 s after each fork, beside the first samples.
    variables["OPENBLAS_THREAD_TIMEOUT"] = "22"
    arguments = ["run", f"HASHFILE:{home / 'commits.txt'}", "-m", machine, *asv_tools.LAUNCH]
    code, log = asv_tools.asv(root, [*arguments, "--skip-existing-successful", "-e"], variables)
    print(log)
    # Code 2 is a failed benchmark, which the dashboard shows as such.
    if code not in (0, 2):
        raise InputError(f"asv run ended with code {code}; its output is above")
    asv_tools.publish(root, variables)
    site = root / Config.load(str(root / "asv.conf.json")).html_dir
    dashboard.draw_against_names(site / "index.html")


def _keeping_user_settings(home: Path) -> dict[str, str]:
    """asv keeps its machine file in HOME; pip and git should still find their own files."""
    real = Path.home()
    kept = {"XDG_CONFIG_HOME": real / ".config", "XDG_CACHE_HOME": real / ".cache"}
    files = {
        "PIP_CONFIG_FILE": real / ".pip" / "pip.conf",
        "GIT_CONFIG_GLOBAL": real / ".gitconfig",
    }
    kept |= {name: path for name, path in files.items() if path.exists()}
    variables = {name: os.environ.get(name, str(path)) for name, path in kept.items()}
    return variables | {"HOME": str(home)}
