"""Say what a target leaves out of all that the user asked for, and why."""

import sys
from collections.abc import Callable, Collection, Iterator

from mtensor.suite.experiment import naming
from mtensor.suite.experiment.slices import Slice
from mtensor.suite.render import words
from mtensor.suite.workflow.config import Config
from mtensor.suite.workflow.plan import Plan

# The config keys that hold for a user's experiment too. Its file decides the rest.
_FOR_AN_EXPERIMENT = ("experiment", "output", "plugins", "threads", "memory_gb", "disk_gb")


class Notices:
    def __init__(
        self,
        given: Collection[str],
        config: Config,
        plan: Plan,
        left_out: Callable[[Slice], str | None],
        search_left_out: Callable[[str], str | None],
    ) -> None:
        """`given` holds the config keys that the user set."""
        self._given = given
        self._config = config
        self._plan = plan
        self._left_out = left_out
        self._search_left_out = search_left_out
        self._said: set[str] = set()
        self._is_muted = False

    def of(self, target: str) -> list[str]:
        of_config = self._of_experiment() if target == "experiment" else self._of_config(target)
        return list(dict.fromkeys([*of_config, *self._of_sizes(target)]))

    def announce(self, target: str) -> None:
        if self._is_muted:
            return
        for notice in self.of(target):
            if notice not in self._said:
                self._said.add(notice)
                print(notice, file=sys.stderr)

    def mute(self) -> None:
        """Stop announcing, for a caller that shows the notices itself."""
        self._is_muted = True

    def _of_config(self, target: str) -> Iterator[str]:
        for name, why in self._plan.plugins.failures.items():
            yield f"The plug-in {name} is left out: {why}"
        cells = [cell for piece in self._plan.slices(target) for cell in piece.cells]
        of_users = [cell for cell in cells if cell.variant.is_users or cell.instance.is_users]
        yield from words.taken_names(
            naming.identify(cell) | naming.of_users_code(cell) for cell in of_users
        )
        planned = {cell.method for cell in cells}
        absent = [name for name in self._config["methods"] or () if name not in planned]
        if target == "paper" and absent:
            yield f"Not run: {', '.join(absent)}. Only the target `study` has such methods."

    def _of_experiment(self) -> Iterator[str]:
        if unused := [key for key in self._given if key not in _FOR_AN_EXPERIMENT]:
            yield f"The experiment's file decides what it runs, and not {', '.join(unused)}."

    def _of_sizes(self, target: str) -> Iterator[str]:
        for piece in self._plan.slices(target):
            if lack := self._left_out(piece):
                yield f"Not run: {piece.instances[-1].label} {lack}."
        if target != "paper":
            return
        for search in self._plan.searches(target):
            if lack := self._search_left_out(search.name):
                label = search.cells[0].instance.label
                yield f"Not tuned: the search on {label} {lack}. Lower search_size."
