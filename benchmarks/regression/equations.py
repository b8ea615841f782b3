"""The spectral radius, centrality, the Bellman equation and complementarity."""

import functools
from typing import Any

import numpy as np

import mtensor

from .common import Timed, skipped_if_absent


def _call(name: str) -> Any:
    generator, function = np.random.default_rng(0), getattr(mtensor, name)
    if name == "spectral_radius":
        return functools.partial(function, generator.random((150, 150, 150)))
    if name == "centrality":
        edges = [generator.integers(300, size=2 + k % 20) for k in range(1000)]
        return functools.partial(function, mtensor.HypergraphTensor(edges))
    if name == "solve_bellman":
        return functools.partial(function, *mtensor.gallery.controlled_diffusion(4096))
    return functools.partial(function, *mtensor.gallery.obstacle(2500))


@functools.cache
def _warmed(name: str) -> Any:
    with skipped_if_absent():
        call = _call(name)
    call()
    return call


class Equations(Timed):
    params = (("spectral_radius", "centrality", "solve_bellman", "solve_complementarity"),)
    param_names = ("function",)

    def setup(self, name: str) -> None:
        self.call = _warmed(name)

    def time_call(self, name: str) -> None:
        self.call()
