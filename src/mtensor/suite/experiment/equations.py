"""List the equations that an experiment can pose, and the methods that can serve each."""

from mtensor.errors import InputError
from mtensor.suite.experiment.cells import Instance, Variant
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS

MULTILINEAR = "multilinear"
# Each with its classical iteration.
CLASSICAL = {
    "complementarity": "projected-jacobi",
    "bellman": "value-iteration",
    "bellman-max": "value-iteration",
}
NAMES = (MULTILINEAR, *CLASSICAL)
SCIPY = "scipy-min-form"
# The methods that solve only these equations.
METHODS = (*dict.fromkeys(CLASSICAL.values()), SCIPY)
OF_THE_GALLERY = {"obstacle": "complementarity", "string": "complementarity"}


def has_actions(equation: str) -> bool:
    return equation.startswith("bellman")


def check_service(variant: Variant, instance: Instance) -> None:
    """Refuse a method that cannot solve the instance's equation.

    Any `Method` can: it solves the system of each support or policy.
    """
    name = variant.method
    equation = instance.equation
    if variant.is_users:
        return
    if name in METHODS and equation == MULTILINEAR:
        suitable = next((key for key, method in CLASSICAL.items() if method == name), NAMES[1])
        advice = f"it needs a problem with equation: {suitable}"
    elif equation != MULTILINEAR and name in {*ROOT_FINDERS, *METHODS} - {
        CLASSICAL[equation],
        SCIPY,
    }:
        advice = f"its rivals are {CLASSICAL[equation]} and {SCIPY}"
    else:
        return
    raise InputError(
        f"{name} cannot solve {instance.label}, whose equation is {equation}; {advice}"
    )
