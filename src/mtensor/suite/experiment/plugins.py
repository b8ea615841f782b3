"""Take users' own methods and problems from a Python file, or a problem from a tensor file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.methods import USUAL_METHODS
from mtensor.suite.experiment import faults, loading
from mtensor.suite.experiment.cells import Instance, Source
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.experiment.tensor_files import file_source

# A user's problem may have the name of any gallery family that came after these.
_RESERVED = ("random", "sparse", "sine", "tan", "near-singular", "gravity", "poisson", "hypergraph")


@dataclass
class Plugins:
    """This is what a user has added, each with its source, and what failed to load and why."""

    methods: dict[str, Source] = field(default_factory=dict)
    problems: dict[str, Source] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def instance(self, name: str, n: int) -> Instance:
        """A tensor file has one size, whatever `n` asks for."""
        source = self.problems[name]
        return Instance(name, source.get("n", n), source=source)

    def add_file(self, path: str) -> None:
        module = loading.load(path)
        source = {"plugin": path}
        methods = getattr(module, "METHODS", [])
        problems = getattr(module, "PROBLEMS", {})
        if not (methods or problems):
            raise InputError("it defines neither METHODS (a list) nor PROBLEMS (a dict)")
        if not all(hasattr(method, "steps") for method in methods):
            raise InputError("METHODS must be a list of mtensor.Method subclasses")
        if not isinstance(problems, dict) or not all(map(callable, problems.values())):
            raise InputError("PROBLEMS must be a dict from a name to a function of n")
        names: list[Any] = [getattr(method, "name", None) for method in methods]
        check_names(names, [*USUAL_METHODS, *ROOT_FINDERS, *self.methods], "method")
        check_names(list(problems), [*_RESERVED, *self.problems], "problem")
        self.methods |= dict.fromkeys(names, source)
        self.problems |= dict.fromkeys(problems, source)

    def add_tensor(self, entry: dict[str, Any]) -> None:
        check_names([entry["name"]], [*_RESERVED, *self.problems], "problem")
        self.problems[entry["name"]] = file_source(entry)


def discover(paths: list[str], tensors: list[dict[str, Any]]) -> Plugins:
    """Return all that loads. The rest is named in `failures`."""
    plugins = Plugins()
    for path in paths:
        try:
            plugins.add_file(path)
        except (Exception, SystemExit) as error:
            plugins.failures[Path(path).name] = faults.describe(error)
    for entry in tensors:
        try:
            plugins.add_tensor(entry)
        except InputError as error:
            plugins.failures[entry["name"]] = faults.describe(error)
    return plugins


def required(paths: list[str]) -> Plugins:
    """Load every plug-in, and raise if one fails."""
    plugins = Plugins()
    for path in paths:
        with faults.as_input_error(f"the plug-in {path}"):
            plugins.add_file(path)
    return plugins


def check_names(names: list[Any], taken: list[str], kind: str) -> None:
    for k, name in enumerate(names):
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"each {kind} needs a name of printable text, not {name!r}")
        if name in taken or name in names[:k]:
            raise InputError(f"the {kind} name {name!r} is taken")
