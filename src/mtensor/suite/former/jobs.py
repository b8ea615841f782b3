"""The rules in folders from the first release all call one script, which enters here."""

import io
import os
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from mtensor.suite.workflow import jobs, stamps
from mtensor.suite.workflow.run import WorkflowRun


def run(job: Any) -> None:
    """Do one rule; `job` is Snakemake's object of inputs, outputs and params."""
    rule, _, target = job.rule.partition("_")
    name = job.wildcards.get("name")
    log = io.StringIO()
    calls = {
        "generate": [name],
        "search": [name],
        "measure": [name, job.threads],
        "collect": [target, *job.input],
        "collect_search": [],
        "dashboard": [job.wildcards.get("target"), *job.input],
        "render": [target or None],
        "history": [job.threads],
    }
    function = job.rule if job.rule in calls else rule
    try:
        with redirect_stdout(log), jobs.as_job():
            config = {key: value for key, value in job.config.items() if key != "origin"}
            run = WorkflowRun(config, Path(os.path.normpath(job.scriptdir)).parents[1])
            jobs.JOBS[function](run, *calls[function])
            # These rules cannot say that a job was forced, so a finished one keeps no cells.
            if rule in ("measure", "search"):
                kept = run.paths.cell_folder(name if rule == "measure" else f"search/{name}")
                stamps.forget(kept)
    finally:
        sys.stderr.write(log.getvalue())
        with suppress(OSError):  # a full disk must not hide the message
            Path(job.log[0]).write_text(log.getvalue(), encoding="utf-8")
