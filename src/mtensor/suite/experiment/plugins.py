"""Users' own methods and problems: a Python file with METHODS or PROBLEMS, or a tensor file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mtensor import formats, gallery
from mtensor.errors import InputError, TooLargeError
from mtensor.formats.options import Options
from mtensor.methods import USUAL_METHODS
from mtensor.suite.experiment.cells import Instance, Source
from mtensor.suite.experiment.loading import check_helpers, load
from mtensor.suite.experiment.rivals import RIVALS
from mtensor.tensors import Tensor
from mtensor.tensors.homogenized import HomogenizedTensor

# A user's problem may have the name of any gallery family that came after these.
_RESERVED = ("random", "sparse", "sine", "tan", "near-singular", "gravity", "poisson", "hypergraph")
READER_OPTIONS = ("var", "order", "dim", "index_base", "layout")


@dataclass
class Plugins:
    """What a user has added, each with its source, and what failed to load and why."""

    methods: dict[str, Source] = field(default_factory=dict)
    problems: dict[str, Source] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    _files: list[str] = field(default_factory=list)

    def instance(self, name: str, n: int) -> Instance:
        """A tensor file has one size, whatever `n` asks for."""
        source = self.problems[name]
        return Instance(name, source.get("n", n), source=source)

    def add_file(self, path: str) -> None:
        check_helpers(path, self._files)
        module, source = load(path), {"plugin": path}
        methods, problems = getattr(module, "METHODS", []), getattr(module, "PROBLEMS", {})
        if not (methods or problems):
            raise InputError("it defines neither METHODS (a list) nor PROBLEMS (a dict)")
        if not all(hasattr(method, "steps") for method in methods):
            raise InputError("METHODS must be a list of mtensor.Method subclasses")
        if not isinstance(problems, dict) or not all(map(callable, problems.values())):
            raise InputError("PROBLEMS must be a dict from a name to a function of n")
        names: list[Any] = [getattr(method, "name", None) for method in methods]
        check_names(names, [*USUAL_METHODS, *RIVALS, *self.methods], "method")
        check_names(list(problems), [*_RESERVED, *self.problems], "problem")
        self.methods |= dict.fromkeys(names, source)
        self.problems |= dict.fromkeys(problems, source)
        self._files.append(path)

    def add_tensor(self, entry: dict[str, Any]) -> None:
        check_names([entry["name"]], [*_RESERVED, *self.problems], "problem")
        self.problems[entry["name"]] = file_source(entry)


def describe(error: BaseException) -> str:
    """One line on an error, without the paths of this machine that a traceback has."""
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def discover(paths: list[str], tensors: list[dict[str, Any]]) -> Plugins:
    """All that loads; the rest is named in `failures`."""
    plugins = Plugins()
    for path in paths:
        try:
            plugins.add_file(path)
        except (Exception, SystemExit) as error:
            plugins.failures[Path(path).name] = describe(error)
    for entry in tensors:
        try:
            plugins.add_tensor(entry)
        except InputError as error:
            plugins.failures[entry["name"]] = describe(error)
    return plugins


def required(paths: list[str]) -> Plugins:
    """Raises unless every one loads."""
    plugins = Plugins()
    for path in paths:
        try:
            plugins.add_file(path)
        except (Exception, SystemExit) as error:
            raise InputError(f"the plug-in {path}: {describe(error)}") from error
    return plugins


def check_names(names: list[Any], taken: list[str], kind: str) -> None:
    for k, name in enumerate(names):
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"each {kind} needs a name of printable text, not {name!r}")
        if name in taken or name in names[:k]:
            raise InputError(f"the {kind} name {name!r} is taken")


def file_source(entry: dict[str, Any]) -> Source:
    """The file and its reader's options, with the size that a first reading shows."""
    source = {key: value for key, value in entry.items() if key != "name"}
    try:
        problem = read_problem(source)
    except TooLargeError:
        # Its size stays unknown. Its cells will meet the same error, and record it.
        return source | {"n": 0, "bytes": 0}
    return source | {"n": problem.b.size, "bytes": tensor_bytes(problem.A)}


def read_problem(source: Source) -> gallery.Problem:
    options = Options(**{k: source[k] for k in READER_OPTIONS if k in source}, m_tensor=True)
    rhs, start = (Path(source[key]) if key in source else None for key in ("rhs", "x0"))
    files = Path(source["file"]), options, rhs, source.get("rhs_var"), start
    system = formats.read_system(*files, nonnegative="signed" not in source)
    return gallery.Problem(*system)


def tensor_bytes(tensor: Tensor) -> int:
    """About what a pass reads."""
    if tensor.storage == "dense":
        return tensor.to_dense().nbytes
    if isinstance(tensor, HomogenizedTensor):
        return sum(map(tensor_bytes, tensor.terms))
    return 8 * tensor.dim + sum(getattr(part, "nbytes", 0) for part in vars(tensor).values())
