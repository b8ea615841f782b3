"""From the entries of an experiment to its instances and variants."""

import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtensor import gallery
from mtensor.errors import InputError, TooLargeError
from mtensor.methods import METHODS, method_name
from mtensor.suite.experiment import equations, own_solvers, plugins, problems, setups
from mtensor.suite.experiment.cells import Instance, Source, Variant
from mtensor.suite.experiment.definitions import definition_of, is_method, is_rival
from mtensor.suite.experiment.plugins import Plugins
from mtensor.suite.experiment.rivals import RIVALS
from mtensor.suite.experiment.schema import name_of_object, with_booleans
from mtensor.tensors import as_tensor, holds_terms
from mtensor.validation import choice, integer

Entry = dict[str, Any]

_FILE_KEYS = (
    "file",
    "name",
    "rhs",
    "x0",
    "seed",
    "scale",
    "equation",
    "rhs_var",
    *plugins.READER_OPTIONS,
)
_METHOD_KEYS = ("accelerate", "tune", "label", "params")
# Up to this n a gallery recipe takes milliseconds, so its options are checked by making it.
_CHEAP_DIM = 5000
# Beyond it these sizes serve: one is a square and a cube, and the other is odd.
_STAND_INS = (64, 65)
_TAN_DIM = 10


def combinations(entry: Entry) -> Iterator[Entry]:
    """A list among the values means each of its values, in every combination."""
    axes = [value if isinstance(value, list) else [value] for value in entry.values()]
    return (dict(zip(entry, values, strict=True)) for values in itertools.product(*axes))


def instances(entry: Any, known: Plugins) -> Iterator[Instance]:
    entry = entry if isinstance(entry, dict) else {"problem": entry}
    if "file" not in entry and "problem" not in entry:
        raise InputError("it needs the key problem, or the key file")
    for values in combinations(entry):
        yield _file_instance(values) if "file" in values else _instance(values, known)


def _file_instance(values: Entry) -> Instance:
    for key in values:
        choice(key, "option of a file", _FILE_KEYS)
    name = values.get("name") or values["file"].replace("\\", "/").rpartition("/")[2]
    options = {key: value for key, value in values.items() if _is_setup_of_a_file(key, value)}
    reading = {key: value for key, value in values.items() if key not in options}
    if equations.has_actions(equation := options.get("equation", "")):
        raise InputError("a file holds one tensor, so a Bellman equation needs a plug-in")
    source = plugins.file_source(
        reading | ({"signed": True} if equation == "complementarity" else {})
    )
    return _with_setups(Instance(name, source["n"], options, source))


def _is_setup_of_a_file(key: str, value: Any) -> bool:
    if key == "rhs":
        return value in setups.RIGHT_SIDES and not Path(value).is_file()
    return key in ("seed", "scale", "equation") or (key == "x0" and not isinstance(value, str))


def _with_setups(instance: Instance) -> Instance:
    """Checked, for a problem that has no options of its own."""
    setups.check(options := instance.options)
    if "seed" in options and options.get("rhs", "ones") == "ones":
        raise InputError("its seed would change nothing; it needs rhs: random or with-zeros")
    return _with_equation(instance, options)


def _with_equation(instance: Instance, common: Entry) -> Instance:
    usual = equations.MULTILINEAR
    if not instance.source:
        usual = equations.OF_THE_GALLERY.get(instance.name, usual)
    equation = choice(common.get("equation", usual), "equation", equations.NAMES)
    if equations.has_actions(equation) and not instance.source and instance.name != "diffusion":
        raise InputError("of the gallery's problems, only diffusion has a Bellman equation")
    return replace(instance, equation=equation)


def _instance(values: Entry, known: Plugins) -> Instance:
    options = dict(values)
    given = options.pop("problem")
    if isinstance(given, gallery.Problem):
        return _object_instance(given, options)
    if callable(given):
        name, source = name_of_object(given), {"object": given}
    else:
        name = choice(given, "problem", [*gallery._FAMILIES, *known.problems])
        source = known.problems.get(name, {})
    if "n" not in options and (source or name != "tan"):
        raise InputError(f"{name} needs its size n, or a list of sizes")
    n = integer(options.pop("n", _TAN_DIM), "n", 1)
    for key, least in (("order", 2), ("seed", 0)):
        if key in options:
            options[key] = integer(options[key], key, least)
    instance = Instance(name, n, options, source)
    function = problems.function_of(instance) if source else gallery._FAMILIES[name]
    defaults = {k: v.default for k, v in inspect.signature(function).parameters.items()}
    instance = replace(instance, options=with_booleans(options, defaults))
    own, common = problems.split_options(instance)
    setups.check(common)
    if source:
        _check_arguments(function, replace(instance, options=own))
    return _with_equation(instance, common)


def _object_instance(problem: gallery.Problem, options: Entry) -> Instance:
    for key in options:
        choice(key, "option of a Problem", ["name", "seed", "equation", *setups.KEYS])
    plugins.check_names([name := options.pop("name", "problem")], [], "problem")
    is_list = holds_terms(problem.A) or equations.has_actions(str(options.get("equation")))
    tensors = list(map(as_tensor, problem.A if is_list else [problem.A]))
    problem = replace(problem, A=tensors if is_list else tensors[0])
    source = {"object": problem, "bytes": sum(map(plugins.tensor_bytes, tensors))}
    return _with_setups(Instance(name, tensors[0].dim, options, source))


def _check_arguments(function: Callable[..., Any], instance: Instance) -> None:
    signature = inspect.signature(function)
    arguments = list(signature.parameters.values())[1:]
    if all(argument.kind is not argument.VAR_KEYWORD for argument in arguments):
        for key in instance.options:
            choice(key, f"option of {instance.name}", [*(a.name for a in arguments), *setups.KEYS])
    try:
        signature.bind(instance.n, **instance.options)
    except TypeError as error:
        raise InputError(f"{instance.name}: {error}") from None


def check_options(instance: Instance) -> None:
    """Raise what the gallery would, without building anything large."""
    options, errors = problems.split_options(instance)[0], []
    choice(options.pop("storage", "dense"), "storage", gallery.STORAGE_FORMS)
    for n in (instance.n,) if instance.n <= _CHEAP_DIM else _STAND_INS:
        try:
            gallery._recipe(instance.name, n, **options)
        except TooLargeError:
            return  # no fault of the entry: that size is left out by name
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def names_of_methods(known: Plugins) -> dict[str, Source]:
    return {name: {} for name in (*METHODS, *RIVALS, *known.methods, *equations.METHODS)}


def variants(entry: Any, known: Plugins, names: dict[str, Source]) -> Iterator[Variant]:
    """`names` starts as `names_of_methods`, and gains those of the user's own solvers."""
    if not isinstance(entry, dict):
        is_function = callable(entry) and not hasattr(entry, "steps")
        entry = {"function" if is_function else "method": entry}
    kind = next((key for key in ("method", *own_solvers.KINDS) if key in entry), None)
    if kind is None:
        raise InputError(f"it needs one of the keys method, {', '.join(own_solvers.KINDS)}")
    tune, taken = entry.get("tune", False), (kind, *_METHOD_KEYS, *["solver"] * (kind == "results"))
    params = {k: v for k, v in entry.items() if k not in taken} | entry.get("params", {})
    heads = combinations({kind: entry[kind], "accelerate": entry.get("accelerate", False)})
    for head, values in itertools.product(heads, combinations(params)):
        if kind == "method":
            found: Iterable[tuple[str, Source]] = [_method(head[kind], known)]
        else:
            own = own_solvers.sources(kind, head[kind], entry.get("solver"))
            found = [(own_solvers.distinct_name(k, source, names), source) for k, source in own]
        for name, source in found:
            variant = Variant(
                name, values, source, head["accelerate"], label=entry.get("label", "")
            )
            variant = replace(
                variant, tuned=bool(tune), grid=tune if isinstance(tune, dict) else None
            )
            yield _checked_rival(variant) if is_rival(variant) else _checked(variant)


def _method(given: Any, known: Plugins) -> tuple[str, Source]:
    if hasattr(given, "steps"):
        return name_of_object(given), {"object": given}
    name = method_name(given, names_of_methods(known))
    return name, known.methods.get(name, {})


def _checked_rival(variant: Variant) -> Variant:
    """SciPy's root finders are always tuned, over settings of our choice."""
    if variant.accelerate or variant.grid:
        raise InputError(f"{variant.method} is SciPy's, and takes neither accelerate nor a grid")
    for key, value in variant.params.items():
        choice(key, f"parameter of {variant.method}", ["unknown"])
        choice(value, "value of unknown", ["x", "y"])
    return replace(variant, tuned=True)


def _checked(variant: Variant) -> Variant:
    if variant.accelerate and not is_method(variant):
        raise InputError(f"{variant.method} shows no steps, so it cannot be accelerated")
    defaults = definition_of(variant).defaults
    grid = variant.grid and with_booleans(variant.grid, defaults)
    variant = replace(variant, params=with_booleans(variant.params, defaults), grid=grid)
    definition = definition_of(variant)
    try:
        definition.make(variant.params)
    except TypeError as error:
        raise InputError(f"{variant.name}: {error}") from None
    if both := [name for name in variant.grid or () if name in variant.params]:
        raise InputError(f"{both[0]} is both given and tuned")
    if variant.tuned and not definition.grid():
        example = next((name for name in definition.defaults if name not in variant.params), None)
        advice = f"; give it a grid, as in tune: {{{example}: [...]}}" if example else ""
        raise InputError(f"{variant.name} has nothing to tune{advice}")
    for name, values in (variant.grid or {}).items():
        for value in values:
            definition.make(variant.params | {name: value})
    return variant
