"""Find what Snakemake was asked to do, as far as its `workflow` object tells.

None of that is a public interface. Where a release has moved something, each answer falls back on
the plainest reading, so that a run loses some of its display and none of its results.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# What reading a moved or changed attribute raises.
MOVED = (AttributeError, KeyError, TypeError)


def _or_else(read: Callable[[], T], default: T) -> T:
    try:
        return read()
    except MOVED:
        return default


class Invocation:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main_process = _or_else(lambda: bool(workflow.is_main_process), True)
        self.is_dry_run = _or_else(lambda: bool(workflow.output_settings.dryrun), False)
        # If it is not known whether the user wants Snakemake's own output, it stays.
        self.is_verbose = _or_else(lambda: bool(workflow.output_settings.verbose), True)
        self.is_silent = _or_else(
            lambda: any(level.name == "ALL" for level in workflow.output_settings.quiet or ()),
            False,
        )

    @property
    def cores(self) -> int | None:
        return _or_else(lambda: int(self._workflow.cores), None)

    def is_forced(self, rule: str, output: str) -> bool:
        """Say whether the user wants this job run afresh. An interrupted job is not so."""

        def read() -> bool:
            settings = self._workflow.dag_settings
            named = [*settings.forcerun, *(settings.targets if settings.forcetargets else ())]
            return settings.forceall or not {rule, output}.isdisjoint(map(str, named))

        return _or_else(read, any(word.startswith(("--force", "-F", "-R")) for word in sys.argv))

    def rules(self) -> set[str]:
        """Return the rules of all jobs that the targets need, whether or not they must run."""
        return _or_else(lambda: {job.rule.name for job in self._workflow.dag.jobs}, set())

    def jobs_to_run(self) -> list[tuple[int, str, dict[str, str]]]:
        """Return the number, the rule and the wildcards of each job that must run."""

        def read() -> list[tuple[int, str, dict[str, str]]]:
            dag = self._workflow.dag
            return [(dag.jobid(j), j.rule.name, dict(j.wildcards_dict)) for j in dag.needrun_jobs()]

        return _or_else(read, [])

    def outputs_to_make(self) -> list[Path]:
        def read() -> list[Path]:
            return [Path(file) for job in self._workflow.dag.needrun_jobs() for file in job.output]

        return _or_else(read, [])
