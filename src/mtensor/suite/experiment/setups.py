"""Apply the options that any problem takes: another right side, another start, and a scale."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from mtensor.errors import InputError
from mtensor.gallery import Problem
from mtensor.tensors import (
    HankelTensor,
    HypergraphTensor,
    SparseTensor,
    Tensor,
    as_tensor,
    holds_terms,
)
from mtensor.validation import Array, choice, number

RIGHT_SIDES = ("ones", "random", "with-zeros")
KEYS = ("rhs", "x0", "scale")
# b has a stream of its own, since the seed's first stream has given the entries of A.
_STREAM_OF_B = 1


def check(options: Mapping[str, Any]) -> None:
    if "rhs" in options:
        choice(options["rhs"], "rhs", RIGHT_SIDES)
    if "x0" in options:
        number(options["x0"], "x0", 0)
    if "scale" in options:
        choice(options["scale"], "scale", ("largest", "none"))


def is_valid(key: str, value: Any) -> bool:
    try:
        check({key: value})
    except InputError:
        return False
    return key in KEYS


def applied(problems: list[Problem], options: Mapping[str, Any], is_fresh: bool) -> list[Problem]:
    """Apply the options to one problem, or to the actions of a Bellman equation.

    `is_fresh` says that nobody else holds A, so that it may be scaled in place.
    """
    problems = [_with_vectors(problem, options) for problem in problems]
    if options.get("scale") != "largest":
        return problems
    tensors = [as_tensor(term) for problem in problems for term in _terms(problem)]
    size = max(*(np.abs(problem.b).max() for problem in problems), *map(_largest_entry, tensors))
    return [_scaled(problem, size, is_fresh) for problem in problems]


def _terms(problem: Problem) -> list[Any]:
    return list(problem.A) if holds_terms(problem.A) else [problem.A]


def _with_vectors(problem: Problem, options: Mapping[str, Any]) -> Problem:
    b = as_tensor(_terms(problem)[0]).vector(problem.b, "b")
    x0 = problem.x0
    if "rhs" in options:
        b = _right_side(options["rhs"], b.size, options.get("seed", 0))
    if "x0" in options:
        x0 = np.full(b.size, float(options["x0"]))
    return Problem(problem.A, b, x0)


def _scaled(problem: Problem, size: float, is_fresh: bool) -> Problem:
    terms: list[Any] = []
    for term in _terms(problem):
        if is_fresh and isinstance(term, np.ndarray):
            terms.append(np.divide(term, size, out=term))
        else:
            terms.append(_divided(as_tensor(term), size))
    return Problem(terms if len(terms) > 1 else terms[0], problem.b / size, problem.x0)


def _right_side(kind: str, n: int, seed: int) -> Array:
    if kind == "ones":
        return np.ones(n)
    generator = np.random.default_rng([seed, _STREAM_OF_B])
    b = 1 - generator.random(n)
    if kind == "with-zeros":
        b[generator.choice(n, n // 2, replace=False)] = 0
    return b


def _largest_entry(tensor: Any) -> float:
    if tensor.storage in ("dense", "dask"):
        return max(float(tensor.array.max()), -float(tensor.array.min()))
    if tensor.storage == "hankel":
        # The two ends of h lie on the diagonal alone.
        return max(np.abs(tensor.h[1:-1]).max(initial=0), np.abs(tensor.diagonal()).max())
    if tensor.storage == "laplacian":
        return tensor.diagonal().max()
    if tensor.storage == "operator":
        raise InputError("scale: largest needs the tensor's entries, and an Operator has none")
    return max(np.abs(values).max(initial=0) for _, values in tensor.nonzeros())


def _divided(tensor: Any, size: float) -> Tensor:
    if tensor.storage in ("dense", "dask"):
        return as_tensor(tensor.array.astype(np.float64) / size)
    if tensor.storage == "hankel":
        return HankelTensor(tensor.h / size, tensor.shift / size, tensor.order)
    if tensor.storage == "laplacian":
        edges = tensor.hypergraph.edges
        edges = dataclasses.replace(edges, weights=edges.weights / size)
        lighter = HypergraphTensor(edges, nodes=tensor.nodes, max_size=tensor.order)
        return lighter.laplacian(tensor.mu / size)
    if tensor.storage == "packed":
        return as_tensor(tensor.to_dense() / size, "packed")
    coords, values = map(np.concatenate, zip(*tensor.nonzeros(), strict=True))
    return SparseTensor(coords, values / size, tensor.dim)
