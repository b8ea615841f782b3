"""The benchmark behind every timing in the tables. Each parameter is some rounds of solves."""

import json
import os
import sys
from pathlib import Path

PLAN = os.environ["MTENSOR_PLAN"]
SETTINGS = json.loads(Path(PLAN).read_text(encoding="utf-8"))

# asv imports this file once to list it, which needs nothing, and once to fork a process a leg.
if "run_server" in sys.argv or "run" in sys.argv:
    sys.path[:0] = SETTINGS["path"]  # asv drops PYTHONPATH, which may be where mtensor is
    from mtensor.suite.measure import sampling, watchdog

    watchdog.die_with_parent()
    os.register_at_fork(after_in_child=watchdog.die_with_parent)
    started_in = Path.cwd()
    os.chdir(SETTINGS["workdir"])  # where the config's relative paths start
    sampling.plan(PLAN).warm_up()
    os.chdir(started_in)


class Cells:
    params = SETTINGS["labels"]
    param_names = ("cell",)
    number = 1
    rounds = SETTINGS["rounds"]
    warmup_time = 0
    min_run_count = 1
    timeout = SETTINGS["timeout"]

    def setup(self, cell: str) -> None:
        os.chdir(SETTINGS["workdir"])
        self.sampler = sampling.sampler(PLAN, int(cell.partition(" ")[0]))
        self.repeat = self.sampler.samples
        if not self.repeat:
            raise NotImplementedError("nothing is left to time")

    def teardown(self, cell: str) -> None:
        self.sampler.after_sample()

    def time_cell(self, cell: str) -> None:
        self.sampler.run()
