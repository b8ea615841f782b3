"""Users' own methods and problems: a Python file with METHODS or PROBLEMS, or a tensor file."""

import functools
import hashlib
import importlib.util
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mtensor import formats, gallery
from mtensor.errors import InputError
from mtensor.formats.options import Options
from mtensor.methods import METHODS
from mtensor.suite.cases import Instance, digest
from mtensor.suite.fingerprint import user_code
from mtensor.suite.measure.probes import PROBES
from mtensor.suite.measure.rivals import RIVALS

Source = dict[str, Any]


@dataclass
class Extras:
    """What the config adds, each with its source, and what failed to load and why."""

    methods: dict[str, Source] = field(default_factory=dict)
    problems: dict[str, Source] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def instance(self, name: str, n: int) -> Instance:
        """A tensor file has one size, whatever `n` asks for."""
        source = self.problems[name]
        return Instance(name, source.get("n", n), source=source)


def describe(error: BaseException) -> str:
    """One line on an error, without the paths of this machine that a traceback has."""
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def discover(plugins: list[str], tensors: list[dict[str, Any]]) -> Extras:
    extras = Extras()
    for path in plugins:
        try:
            _add_plugin(extras, path)
        except (Exception, SystemExit) as error:
            extras.failures[Path(path).name] = describe(error)
    for entry in tensors:
        try:
            _add_tensor(extras, entry)
        except InputError as error:
            extras.failures[entry["name"]] = describe(error)
    return extras


# A user's problem may have the name of any gallery family that came after these.
_RESERVED = ("random", "sparse", "sine", "tan", "near-singular", "gravity", "poisson", "hypergraph")


def find_method(name: str, source: Source) -> Any:
    if not source:
        return METHODS[name]
    return next(m for m in _load(source["plugin"]).METHODS if m.name == name)


def build(instance: Instance) -> gallery.Problem:
    source, options = instance.source, dict(instance.options)
    if "plugin" in source:
        problem = _load(source["plugin"]).PROBLEMS[instance.name](instance.n)
        if not isinstance(problem, gallery.Problem):
            raise InputError(f"{instance.name} must return a mtensor.gallery.Problem")
        return problem
    if "file" in source:
        return _read_problem(source)
    fortran = options.pop("layout", None) == "fortran"
    problem = gallery.problem(instance.name, instance.n, **options)
    return (
        gallery.Problem(np.asfortranarray(problem.A), problem.b, problem.x0) if fortran else problem
    )


def _add_plugin(extras: Extras, path: str) -> None:
    module = _load(path)
    source = dict(zip(("plugin", "digest", "uses"), (path, *user_code(Path(path))), strict=True))
    methods, problems = getattr(module, "METHODS", []), getattr(module, "PROBLEMS", {})
    if not (methods or problems):
        raise InputError("it defines neither METHODS (a list) nor PROBLEMS (a dict)")
    if not all(hasattr(method, "steps") for method in methods):
        raise InputError("METHODS must be a list of mtensor.Method subclasses")
    if not isinstance(problems, dict) or not all(map(callable, problems.values())):
        raise InputError("PROBLEMS must be a dict from a name to a function of n")
    names = [getattr(method, "name", None) for method in methods]
    _check_names(names, [*METHODS, *RIVALS, *PROBES, *extras.methods], "method")
    _check_names(list(problems), [*_RESERVED, *extras.problems], "problem")
    extras.methods |= dict.fromkeys(names, source)  # type: ignore[arg-type]
    extras.problems |= dict.fromkeys(problems, source)


def _add_tensor(extras: Extras, entry: dict[str, Any]) -> None:
    _check_names([entry["name"]], [*_RESERVED, *extras.problems], "problem")
    source = {key: value for key, value in entry.items() if key != "name"}
    problem = _read_problem(source)
    extras.problems[entry["name"]] = source | {"n": problem.b.size, "digest": _content(problem)}


def _content(problem: gallery.Problem) -> str:
    """A hash of what was read, so that neither a file's date nor its reader counts."""
    total = hashlib.sha256()
    for part in (problem.b, problem.x0, *vars(problem.A).values()):
        if isinstance(part, np.ndarray):
            total.update(repr((part.shape, part.strides, part.dtype)).encode())
            total.update(part.ravel(order="K").data)
    return f"{problem.A.storage} {problem.A.order} {total.hexdigest()[:12]}"


def _check_names(names: list[Any], taken: list[str], kind: str) -> None:
    for k, name in enumerate(names):
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"each {kind} needs a name of printable text, not {name!r}")
        if name in taken or name in names[:k]:
            raise InputError(f"the {kind} name {name!r} is taken")


def _read_problem(source: Source) -> gallery.Problem:
    keys = ("var", "order", "dim", "index_base", "layout")
    options = Options(**{k: source[k] for k in keys if k in source}, m_tensor=True)
    rhs = Path(source["rhs"]) if "rhs" in source else None
    system = formats.read_system(Path(source["file"]), options, rhs, source.get("rhs_var"))
    return gallery.Problem(*system)


@functools.cache
def _load(path: str) -> ModuleType:
    name = f"mtensor_plugin_{digest(path)}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not Path(path).is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path} is not a Python file")
    # It finds the modules beside it, and in the working folder, in every process alike.
    folders = map(str, (Path(path).resolve().parent, Path.cwd()))
    sys.path += [folder for folder in dict.fromkeys(folders) if folder not in sys.path]
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
