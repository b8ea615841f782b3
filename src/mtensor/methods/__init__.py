"""The built-in methods by name. A method only proposes the next iterate."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from mtensor.core.protocol import Adopted, Method, name_of, parameters
from mtensor.errors import InputError
from mtensor.methods.anderson import SORRAA, AndersonRichardson, GaussSeidelRAA, JacobiRAA
from mtensor.methods.auto import Auto
from mtensor.methods.newton import AMDSPower, Homotopy, Newton
from mtensor.methods.newton_y import NewtonY
from mtensor.methods.preconditioned import PAOR, PalphaSOR, PbetaSOR, Pmax
from mtensor.validation import choice

_PAPER = (JacobiRAA, GaussSeidelRAA, SORRAA, Pmax, Newton, PbetaSOR, PalphaSOR, PAOR, AMDSPower)
_OURS = (Auto, NewtonY, Homotopy, AndersonRichardson)

METHODS: dict[str, type[Method]] = {method.name: method for method in (*_PAPER, *_OURS)}
PAPER_METHODS = tuple(method.name for method in _PAPER)


def make_method(method: Any, values: Mapping[str, Any]) -> Method:
    """A method object from a name, a class or an object, with these parameter values."""
    if isinstance(method, Adopted):
        method = method.original
    if isinstance(method, str) or not hasattr(method, "steps"):
        method = METHODS[choice(method, "method", METHODS)]
    if unknown := [name for name in values if name not in parameters(method)]:
        raise InputError(
            f"{name_of(method)} has no parameter {unknown[0]!r}; "
            f"valid: {', '.join(parameters(method)) or 'none'}"
        )
    if isinstance(method, type):
        method = method(**values)
    elif values:
        method = dataclasses.replace(method, **values)
    return method if isinstance(method, Method) else Adopted(method)
