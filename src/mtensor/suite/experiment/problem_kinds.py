"""A problem is of one of four kinds: the gallery's, a user's function, a file, or an object."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from mtensor import gallery
from mtensor.errors import InputError, TooLargeError
from mtensor.suite.experiment import equations, loading, plugins, setups, tensor_files
from mtensor.suite.experiment.cells import Instance, Row, name_of_object
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.schema import with_booleans
from mtensor.tensors import as_tensor, holds_terms
from mtensor.validation import choice, integer

Options = dict[str, Any]

_COMMON_KEYS = (*setups.KEYS, "equation", "seed")
# Up to this n a gallery recipe takes milliseconds, so its options are checked by making it.
_CHEAP_DIM = 5000
# Beyond it these sizes serve: one is a square and a cube, and the other is odd.
_STAND_INS = (64, 65)
_TAN_DIM = 10


class ProblemKind:
    """This holds an instance, and all that depends on its kind."""

    # Whether the caller already holds it in memory.
    is_in_memory: ClassVar[bool] = False

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @classmethod
    def instance_of(cls, values: Options, known: Plugins) -> Instance:
        """Return the checked instance of an entry that has one value for each key."""
        raise NotImplementedError

    def as_given(self, options: Options) -> gallery.Problem:
        """Return the problem with its own options, before the common ones are applied."""
        raise NotImplementedError

    @property
    def plugin(self) -> str | None:
        """This is the user's Python file that makes the problem, if there is one."""
        return self.instance.source.get("plugin")

    @property
    def known_bytes(self) -> int | None:
        """This is the size of the tensor, if it has been seen already."""
        return self.instance.source.get("bytes")

    @property
    def has_hashed_data(self) -> bool:
        """This says whether its rows record a hash of A, b and x0, which come from a file."""
        return bool(self.files())

    def files(self) -> list[Path]:
        """Return the user's files that the entry declares."""
        return [Path(self.plugin).resolve()] if self.plugin else []

    def split_options(self) -> tuple[Options, Options]:
        """Return its own options, and those that any problem takes. The seed may be in both."""
        options = self.instance.options
        common = {key: options[key] for key in _COMMON_KEYS if key in options}
        particular = {
            key: value for key, value in options.items() if key not in common or key == "seed"
        }
        return particular, common

    def check_options(self) -> None:
        """Raise if building it would, as far as that shows without building anything large."""

    def columns(self) -> Row:
        """Return what its rows say of it."""
        return {}

    def _checked_with_setups_alone(self) -> Instance:
        options = self.instance.options
        setups.check(options)
        if "seed" in options and options.get("rhs", "ones") == "ones":
            raise InputError("its seed would change nothing; it needs rhs: random or with-zeros")
        return self._with_equation(options)

    def _with_equation(self, common: Options, usual: str = equations.MULTILINEAR) -> Instance:
        equation = choice(common.get("equation", usual), "equation", equations.NAMES)
        return replace(self.instance, equation=equation)


class GalleryProblem(ProblemKind):
    """This is one of our own families."""

    @classmethod
    def instance_of(cls, values: Options, known: Plugins) -> Instance:
        name = choice(values["problem"], "problem", [*gallery._FAMILIES, *known.problems])
        if name == "tan":
            values = {"n": _TAN_DIM} | values
        kind = cls(_sized_instance(name, values, {}, gallery._FAMILIES[name]))
        common = kind.split_options()[1]
        setups.check(common)
        usual = equations.OF_THE_GALLERY.get(name, equations.MULTILINEAR)
        instance = kind._with_equation(common, usual)
        if equations.has_actions(instance.equation) and name != "diffusion":
            raise InputError("of the gallery's problems, only diffusion has a Bellman equation")
        return instance

    def check_options(self) -> None:
        instance = self.instance
        options = self.split_options()[0]
        choice(options.pop("storage", "dense"), "storage", gallery.STORAGE_FORMS)
        if "name" in options:
            raise InputError("only a file takes a name; a problem of the gallery has its own")
        errors = []
        sizes = (instance.n,) if instance.n <= _CHEAP_DIM else _STAND_INS
        for n in sizes:
            try:
                gallery._recipe(instance.name, n, **options)
            except TooLargeError:
                return  # That is no fault of the entry, and the size is left out by name.
            except InputError as error:
                errors.append(error)
            else:
                return
        raise errors[0]

    def as_given(self, options: Options) -> gallery.Problem:
        instance = self.instance
        if equations.has_actions(instance.equation):
            actions: Any = gallery.controlled_diffusion(instance.n - 1)
            return gallery.Problem(*actions)
        layout = options.pop("layout", None)
        problem = gallery.problem(instance.name, instance.n, **options)
        if layout == "fortran":
            problem = replace(problem, A=np.asfortranarray(problem.A))
        if instance.equation == "complementarity":
            problem = replace(problem, x0=None)  # The gallery's start is for the plain system.
        return problem


class ProblemFunction(ProblemKind):
    """This is a user's function of n and options, from a plug-in or handed over in Python."""

    @classmethod
    def instance_of(cls, values: Options, known: Plugins) -> Instance:
        given = values["problem"]
        if callable(given):
            bare = Instance(name_of_object(given), 0, source={"object": given})
        else:
            bare = Instance(given, 0, source=known.problems[given])
        kind = cls(_sized_instance(bare.name, values, bare.source, cls(bare).function))
        particular, common = kind.split_options()
        setups.check(common)
        kind._check_arguments(particular)
        return kind._with_equation(common)

    @property
    def function(self) -> Callable[..., Any]:
        if self.plugin is None:
            return self.instance.source["object"]
        return loading.load(self.plugin).PROBLEMS[self.instance.name]

    def split_options(self) -> tuple[Options, Options]:
        """A function that has a parameter `rhs`, `x0`, `scale` or `equation` gets that option."""
        particular, common = super().split_options()
        parameters = inspect.signature(self.function).parameters
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
            applicable = {key: value for key, value in common.items() if _is_usual(key, value)}
            return dict(self.instance.options), applicable
        for key in parameters.keys() & common.keys() - {"seed"}:
            particular[key] = common.pop(key)
        if "rhs" in common and "seed" not in parameters:
            particular.pop("seed", None)
        return particular, common

    def _check_arguments(self, options: Options) -> None:
        name = self.instance.name
        signature = inspect.signature(self.function)
        arguments = list(signature.parameters.values())[1:]
        if all(argument.kind is not argument.VAR_KEYWORD for argument in arguments):
            valid = [*(argument.name for argument in arguments), *setups.KEYS]
            for key in options:
                choice(key, f"option of {name}", valid)
        try:
            signature.bind(self.instance.n, **options)
        except TypeError as error:
            raise InputError(f"{name}: {error}") from None

    def as_given(self, options: Options) -> gallery.Problem:
        problem = self.function(self.instance.n, **options)
        if not isinstance(problem, gallery.Problem):
            raise InputError(f"{self.instance.name} must return a mtensor.gallery.Problem")
        return problem

    def columns(self) -> Row:
        if self.plugin and self.instance.name in gallery._FAMILIES:
            return {"problem_from": Path(self.plugin).name}
        return {}


class TensorFile(ProblemKind):
    """This is a tensor in a file. Its b and its start are in that file or in others."""

    _KEYS = ("file", "name", "rhs", "x0", "seed", "scale", "equation", "rhs_var")

    @classmethod
    def instance_of(cls, values: Options, known: Plugins) -> Instance:
        for key in values:
            choice(key, "option of a file", (*cls._KEYS, *tensor_files.READER_OPTIONS))
        name = values.get("name") or values["file"].replace("\\", "/").rpartition("/")[2]
        options = {key: value for key, value in values.items() if cls._is_setup(key, value)}
        reading = {key: value for key, value in values.items() if key not in options}
        if equations.has_actions(str(options.get("equation"))):
            raise InputError("a file holds one tensor, so a Bellman equation needs a plug-in")
        if options.get("equation") == "complementarity":
            reading["signed"] = True
        source = tensor_files.file_source(reading)
        return cls(Instance(name, source["n"], options, source))._checked_with_setups_alone()

    @staticmethod
    def _is_setup(key: str, value: Any) -> bool:
        """Say whether the key changes the problem after it is read, and names no file."""
        if key == "rhs":
            return value in setups.RIGHT_SIDES and not Path(value).is_file()
        if key == "x0":
            return not isinstance(value, str)
        return key in _COMMON_KEYS

    def as_given(self, options: Options) -> gallery.Problem:
        return tensor_files.read_problem(self.instance.source)

    def files(self) -> list[Path]:
        source = self.instance.source
        return [Path(source[key]) for key in ("file", "rhs", "x0") if key in source]


class ProblemObject(ProblemKind):
    """This is A `Problem` that is handed over in Python."""

    is_in_memory = True

    @classmethod
    def instance_of(cls, values: Options, known: Plugins) -> Instance:
        options = dict(values)
        problem = options.pop("problem")
        for key in options:
            choice(key, "option of a Problem", ["name", "seed", "equation", *setups.KEYS])
        name = options.pop("name", "problem")
        plugins.check_names([name], [], "problem")
        is_list = holds_terms(problem.A) or equations.has_actions(str(options.get("equation")))
        tensors = list(map(as_tensor, problem.A if is_list else [problem.A]))
        problem = replace(problem, A=tensors if is_list else tensors[0])
        source = {"object": problem, "bytes": sum(map(tensor_files.tensor_bytes, tensors))}
        return cls(Instance(name, tensors[0].dim, options, source))._checked_with_setups_alone()

    def as_given(self, options: Options) -> gallery.Problem:
        return self.instance.source["object"]

    def files(self) -> list[Path]:
        return list(map(Path, self.instance.source.get("read_from", ())))

    def read_from(self, files: list[Path]) -> Instance:
        """Return the instance, marked as one that the command line has read from these files."""
        source = self.instance.source | {"read_from": list(map(str, files))}
        return replace(self.instance, source=source)


def kind_of(instance: Instance) -> ProblemKind:
    """Return the object that knows how this instance is checked and built."""
    if not instance.is_users:
        return GalleryProblem(instance)
    if "file" in instance.source:
        return TensorFile(instance)
    if isinstance(instance.source.get("object"), gallery.Problem):
        return ProblemObject(instance)
    return ProblemFunction(instance)


def kind_of_entry(values: Options, known: Plugins) -> type[ProblemKind]:
    """Return the kind that an entry of an experiment's problems describes."""
    if "file" in values:
        return TensorFile
    if "problem" not in values:
        raise InputError("it needs the key problem, or the key file")
    given = values["problem"]
    if isinstance(given, gallery.Problem):
        return ProblemObject
    if callable(given) or (isinstance(given, str) and given in known.problems):
        return ProblemFunction
    return GalleryProblem


def _sized_instance(
    name: str, values: Options, source: dict[str, Any], function: Callable[..., Any]
) -> Instance:
    """Return the instance of a family, whose `function` shows which options are switches."""
    options = {key: value for key, value in values.items() if key != "problem"}
    if "n" not in options:
        raise InputError(f"{name} needs its size n, or a list of sizes")
    n = integer(options.pop("n"), "n", 1)
    for key, least in (("order", 2), ("seed", 0)):
        if key in options:
            options[key] = integer(options[key], key, least)
    parameters = inspect.signature(function).parameters
    defaults = {key: parameter.default for key, parameter in parameters.items()}
    return Instance(name, n, with_booleans(options, defaults), source)


def _is_usual(key: str, value: Any) -> bool:
    """Say whether a common option has a value that means something to us."""
    if key == "equation":
        return value in equations.NAMES
    return key == "seed" or setups.is_valid(key, value)
