"""The gallery generates test problems, each by its name and its size."""

import inspect
from collections.abc import Callable
from typing import Any

from mtensor.errors import InputError
from mtensor.gallery import control, differential, examples, hypergraphs, meshes, networks, plumes
from mtensor.gallery.control import controlled_diffusion, obstacle
from mtensor.gallery.hypergraphs import hypergraph_laplacian
from mtensor.gallery.recipe import Problem, Recipe
from mtensor.validation import choice, integer, require_memory

__all__ = ["Problem", "controlled_diffusion", "hypergraph_laplacian", "obstacle", "problem"]

_FAMILIES: dict[str, Callable[..., Recipe]] = {
    "random": examples.random,
    "sparse": examples.sparse,
    "sine": examples.sine,
    "tan": examples.tan,
    "near-singular": examples.near_singular,
    "gravity": differential.gravity,
    "poisson": differential.poisson,
    "hypergraph": hypergraphs.hypergraph,
    "mesh": meshes.mesh,
    "network": networks.network,
    "mixed-hypergraph": hypergraphs.mixed_hypergraph,
    "loose-path": hypergraphs.loose_path,
    "diffusion": control.diffusion_recipe,
    "obstacle": control.obstacle_recipe,
    "string": control.string,
    "plume": plumes.plume,
    "polynomial": examples.polynomial,
    "triangular": examples.triangular,
}

_SPARSE_FAMILIES = (
    "gravity",
    "poisson",
    "hypergraph",
    "mesh",
    "network",
    "diffusion",
    "obstacle",
    "string",
    "plume",
)
_EDGE_FAMILIES = ("mixed-hypergraph", "loose-path")
STORAGE_FORMS = ("dense", "packed", "sparse", "hankel", "laplacian", "dask")
# Here 1.1^order has long left float64, and beyond it merely counting n^order takes seconds.
_HIGHEST_ORDER = 10_000


def default_storage(name: str) -> str:
    if name in _EDGE_FAMILIES:
        return "laplacian"
    return "sparse" if name in _SPARSE_FAMILIES else "dense"


def problem(
    name: str, n: int | None = None, *, storage: str | None = None, **options: Any
) -> Problem:
    """Build a test problem.

    Parameters
    ----------
    name : str
        The paper's are random, sparse and sine. The other dense ones are tan, near-singular,
        triangular and polynomial. In compact storage there are gravity, poisson, hypergraph, mesh,
        network, mixed-hypergraph, loose-path, plume, diffusion, obstacle and string.
    n : int
        The number of unknowns.
    storage : {"dense", "packed", "sparse", "hankel", "dask"}, optional
        "dask" gives a Dask array that is made lazily.
    **options
        ``order`` and ``seed`` where they apply, and the family's own, which the manual lists.

    Returns
    -------
    Problem
        The tensor, the right side and a start.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.gallery.problem("sine", n=20).A.shape
    (20, 20, 20)
    """
    recipe = _recipe(name, n, **options)
    storage = default_storage(name) if storage is None else storage
    return recipe.build(choice(storage, "storage", STORAGE_FORMS))


def _recipe(name: str, n: int | None = None, **options: Any) -> Recipe:
    family = _FAMILIES[choice(name, "problem", _FAMILIES)]
    known = inspect.signature(family).parameters
    if n is not None or name != "tan":
        options["n"] = integer(n, "n", 1)
        require_memory(200 * options["n"], f"{name} at dimension {n}")
    for key, least in (("order", 2), ("seed", 0)):
        if key in options:
            options[key] = integer(options[key], key, least)
    if options.get("order", 2) > _HIGHEST_ORDER:
        raise InputError(f"order must be at most {_HIGHEST_ORDER:,}, not {options['order']:,}")
    # Any family takes a seed and its own order, so that one call can loop over them all.
    ignored = {}
    for key in ("order", "seed"):
        if key in options and key not in known:
            ignored[key] = options.pop(key)
    for key in options:
        choice(key, f"option of {name}", known)
    recipe = family(**options)
    if ignored.get("order", recipe.order) != recipe.order:
        raise InputError(f"{name} has order {recipe.order}, not {ignored['order']}")
    return recipe
