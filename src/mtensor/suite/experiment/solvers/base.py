"""Every kind of solver answers these questions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from mtensor.errors import InputError
from mtensor.suite.experiment import loading
from mtensor.suite.experiment.cells import Experiment, Instance, Row, Source, Variant
from mtensor.suite.experiment.plugins import Plugins

Entry = dict[str, Any]
# It maps a path and its role, to the path to use instead. The roles are code, results, data,
# listed, for the experiment's key files, and folder, for a search path.
ChangePath = Callable[[str, str], str]


class SolverKind:
    """This holds a variant, and all that depends on its kind.

    This class itself serves built-in work that has no options, such as value iteration.
    """

    # The key that names such a solver in an entry.
    key: ClassVar[str] = ""
    # Further keys of the entry that are no options of the solver.
    entry_keys: ClassVar[tuple[str, ...]] = ()
    # Whether it is a `Method`, whose every step our loop sees.
    shows_steps: ClassVar[bool] = False
    # Whether its times come from the rounds on this machine.
    is_timed_here: ClassVar[bool] = True
    # Whether it is written in MATLAB's language, and so is timed by a clock that is not ours.
    is_matlab_code: ClassVar[bool] = False
    # Whether a process of its own runs for as long as its instance is in memory.
    keeps_a_process: ClassVar[bool] = False

    def __init__(self, variant: Variant) -> None:
        self.variant = variant

    @classmethod
    def sources(cls, entry: Entry, plugins: Plugins) -> Iterator[tuple[str, Source]]:
        """Yield the name and the source of each solver that an entry means."""
        raise NotImplementedError

    @classmethod
    def with_paths(cls, entry: Entry, change: ChangePath) -> Entry:
        """Return the entry with each of its paths changed."""
        return entry

    @classmethod
    def is_replaced(cls, entry: Entry, entries: Sequence[Any]) -> bool:
        """Say whether the entry cannot run here, and another of the experiment stands for it."""
        return False

    @property
    def defaults(self) -> dict[str, Any]:
        """These are its options, each with the value that it has unless one is given."""
        return {}

    @property
    def plugin(self) -> str | None:
        """This is the user's Python file that defines it, if there is one."""
        return self.variant.source.get("plugin")

    def load(self) -> None:
        """Import its plug-in, if it has one. An observation then sees what that has loaded."""
        if self.plugin:
            loading.load(self.plugin)

    def grid(self) -> dict[str, list[Any]]:
        """Return the values that tuning tries, for each option that the variant leaves open."""
        return dict(self.variant.grid or {})

    def check_values(self, values: Mapping[str, Any]) -> None:
        """Raise unless the solver takes these options."""
        if values or self.variant.tuned:
            raise InputError(f"{self.variant.name} takes no options, and cannot be tuned")

    def checked(self) -> Variant:
        """Return the variant as it will run. Raise if its options or its grid cannot be used."""
        variant = self.variant
        if variant.accelerate and not self.shows_steps:
            raise InputError(f"{variant.method} shows no steps, so it cannot be accelerated")
        try:
            self.check_values(variant.params)
        except TypeError as error:
            raise InputError(f"{variant.name}: {error}") from None
        if both := [name for name in variant.grid or () if name in variant.params]:
            raise InputError(f"{both[0]} is both given and tuned")
        if variant.tuned and not self.grid():
            free = [name for name in self.defaults if name not in variant.params]
            advice = f"; give it a grid, as in tune: {{{free[0]}: [...]}}" if free else ""
            raise InputError(f"{variant.name} has nothing to tune{advice}")
        for name, values in (variant.grid or {}).items():
            for value in values:
                self.check_values(variant.params | {name: value})
        return variant

    def check_in(self, experiment: Experiment) -> None:
        """Raise if the solver does not fit the rest of the experiment."""

    def obstacle(self) -> str | None:
        """Say why this machine cannot run the solver, or return None if it can."""
        return None

    def files(self, instance: Instance) -> list[Path]:
        """Return the user's files that the entry declares for a cell on this instance."""
        return [Path(self.plugin).resolve()] if self.plugin else []

    @property
    def search_path(self) -> list[Path]:
        """These are the folders in which the entry says that its code finds more."""
        return []

    def definition(self) -> Any:
        """Return the class or the function behind it, unless a file of the user's holds that."""
        return self.variant.source.get("object")

    def program_version(self) -> str:
        """Return the version of another program that runs it."""
        return ""

    def given(self) -> dict[str, Any]:
        """Return the options that the user has set."""
        return self.variant.params

    def says_tuned(self) -> bool:
        """Say whether its title and its row tell that it was tuned."""
        return self.variant.tuned

    def columns(self) -> Row:
        """Return what its rows say of it, so that tables can be drawn without the solver."""
        return {}


class OwnSolver(SolverKind):
    """A user's solver hands back only its x. Its `key` is in its source and in its rows."""

    # It follows the solver's name if another has that name already.
    ending: ClassVar[str]
    # The sentence that a table gives about solvers of this kind.
    note: ClassVar[str] = ""

    @property
    def defaults(self) -> dict[str, Any]:
        return dict.fromkeys([*self.variant.params, *self.grid()])

    @classmethod
    def name_suffix(cls, language: str) -> str:
        """Return what stands behind the solver's name, given the language that its rows record."""
        return ""

    def columns(self) -> Row:
        return {"kind": self.key}
