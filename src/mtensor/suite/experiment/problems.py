"""From an instance to its problem."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mtensor import gallery
from mtensor.errors import InputError
from mtensor.suite.experiment import plugins
from mtensor.suite.experiment.cells import Instance


def build(instance: Instance) -> gallery.Problem:
    source, options = instance.source, dict(instance.options)
    if "file" in source:
        return plugins.read_problem(source)
    if isinstance(source.get("object"), gallery.Problem):
        return source["object"]
    if source:
        problem = function_of(instance)(instance.n, **options)
        if not isinstance(problem, gallery.Problem):
            raise InputError(f"{instance.name} must return a mtensor.gallery.Problem")
        return problem
    layout = options.pop("layout", None)
    problem = gallery.problem(instance.name, instance.n, **options)
    if layout == "fortran":
        return gallery.Problem(np.asfortranarray(problem.A), problem.b, problem.x0)
    return problem


def function_of(instance: Instance) -> Callable[..., Any]:
    """A user's function of n and the options."""
    if "object" in instance.source:
        return instance.source["object"]
    return plugins.load(instance.source["plugin"]).PROBLEMS[instance.name]
