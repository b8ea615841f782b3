"""This package lists the built-in methods by name. A method only proposes the next iterate."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from mtensor.core.protocol import Adopted, Method, name_of, parameters
from mtensor.errors import InputError
from mtensor.methods.amds import AMDSPower
from mtensor.methods.anderson import SORRAA, AndersonRichardson, GaussSeidelRAA, JacobiRAA
from mtensor.methods.auto import Auto
from mtensor.methods.newton import Homotopy, Newton
from mtensor.methods.newton_y import NewtonY
from mtensor.methods.preconditioned import PAOR, PalphaSOR, PbetaSOR, Pmax
from mtensor.methods.rivals import LevenbergMarquardt, Majorization, SmoothingNewton
from mtensor.methods.splitting import SOR, GaussSeidel, Jacobi
from mtensor.validation import choice, suggestion

_PAPER = (JacobiRAA, GaussSeidelRAA, SORRAA, Pmax, Newton, PbetaSOR, PalphaSOR, PAOR, AMDSPower)
_OURS = (Auto, NewtonY, Homotopy, AndersonRichardson)

_RIVALS = (Jacobi, GaussSeidel, SOR, Majorization, SmoothingNewton, LevenbergMarquardt)

METHODS: dict[str, type[Method]] = {method.name: method for method in (*_PAPER, *_OURS, *_RIVALS)}
PAPER_METHODS = tuple(method.name for method in _PAPER)
# What a comparison runs by default. A plug-in may take any other name, as it may be the older one.
USUAL_METHODS = tuple(method.name for method in (*_PAPER, *_OURS))

# What users of other solvers are likely to write.
_SYNONYMS = dict.fromkeys(("rtol", "atol", "xtol", "ftol", "tolerance", "eps"), "tol") | {
    **dict.fromkeys(("maxit", "maxiter", "maxiters", "iterations"), "max_iter"),
    **dict.fromkeys(("verbose", "disp", "display"), "progress"),
    **dict.fromkeys(("timeout", "max_time", "maxtime"), "time_limit"),
    **dict.fromkeys(("start", "guess", "x_0"), "x0"),
}


def method_name(name: Any, valid: Collection[str]) -> str:
    if name == "gs" and name not in valid:
        raise InputError("unknown method 'gs'. Did you mean 'gauss-seidel', or 'gs-raa'?")
    return choice(name, "method", valid)


def own_latex_name(method: Any) -> str:
    """Return the `latex_name` of a class or an object, unless it inherits a built-in method's."""
    kind = method if isinstance(method, type) else type(method)
    name = getattr(method, "latex_name", "")
    is_inherited = "latex_name" not in vars(kind) and any(
        issubclass(kind, built_in) and name == built_in.latex_name for built_in in METHODS.values()
    )
    return name if isinstance(name, str) and not is_inherited else ""


def resolved(method: Any) -> Any:
    """Return the class or the object behind a name or a wrapper."""
    if isinstance(method, Adopted):
        return method.original
    if isinstance(method, str) or not hasattr(method, "steps"):
        return METHODS[method_name(method, METHODS)]
    return method


def _refusal(method: Any, name: str, caller: Callable[..., Any] | None) -> InputError:
    known = parameters(method)
    keywords = inspect.signature(caller).parameters.keys() - {"parameters"} if caller else ()
    if owners := [other for other, kind in METHODS.items() if name in parameters(kind)]:
        advice = f" It is a parameter of {', '.join(owners)}."
    else:
        advice = suggestion(_SYNONYMS.get(name.lower(), name), [*known, *keywords])
    valid = ", ".join(known) or "none"
    return InputError(f"{name_of(method)} has no parameter {name!r}; valid: {valid}.{advice}")


def make_method(
    method: Any, values: Mapping[str, Any], caller: Callable[..., Any] | None = None
) -> Method:
    """Return a method object from a name, a class or an object, with these parameter values.

    An unknown name among the values may be a misspelt keyword of the function `caller`.
    """
    method = resolved(method)
    if unknown := [name for name in values if name not in parameters(method)]:
        raise _refusal(method, unknown[0], caller)
    if isinstance(method, type):
        method = method(**values)
    elif values:
        method = dataclasses.replace(method, **values)
    return method if isinstance(method, Method) else Adopted(method)
