"""Radii and centralities that others have published. The manual lists the sources."""

import itertools
import math

import numpy as np
import pytest

import mtensor
from mtensor import HypergraphTensor, spectral_radius


def holds(pair, radius):
    return pair.lower <= radius <= pair.upper <= pair.lower * (1 + 1.01e-12)


def test_the_markov_chain_of_liu_guo_and_lin():
    Q = np.array(
        [
            [0.837, 0.058, 0, 0],
            [0.163, 0.854, 0.113, 0],
            [0, 0.088, 0.847, 0.116],
            [0, 0, 0.04, 0.884],
        ]
    )
    B = 0.629 * Q[:, :, None, None] + 0.206 * Q[:, None, :, None] + 0.165 * Q[:, None, None, :]
    assert holds(spectral_radius(B), 15.911456053986655)


def test_the_hypergraph_of_liu_guo_and_lin():
    edges = [(i, j, j + 1, j + 2) for i in range(3) for j in range(i + 1, 18)]
    B = np.zeros((20,) * 4)
    for edge in edges:
        for ordering in itertools.permutations(edge):
            B[ordering] = 1 / 6
    np.fill_diagonal(B, 100 * np.bincount(np.ravel(edges)))
    pair = spectral_radius(B)
    assert pair.converged
    assert f"{pair.value:.10f}" == "1800.0000017173"


@pytest.mark.parametrize(("size", "nodes"), [(2, 9), (3, 7), (4, 9), (6, 8)])
def test_complete_hypergraphs_of_bai_and_lu(size, nodes):
    complete = HypergraphTensor(list(itertools.combinations(range(nodes), size)))
    assert holds(spectral_radius(complete), math.comb(nodes - 1, size - 1))


@pytest.mark.parametrize("size", [3, 4, 6])
def test_loose_paths_of_lu_and_man(size):
    def radius(length):
        firsts = (size - 1) * np.arange(length)
        return spectral_radius(HypergraphTensor(firsts[:, None] + np.arange(size)))

    pairs = [radius(length) for length in (2, 10, 100, 1000)]
    for shorter, longer in itertools.pairwise(pairs):
        assert shorter.upper < longer.lower
    assert pairs[-1].lower > (1 - 1e-5) * 4 ** (1 / size)
    assert pairs[-1].upper < 4 ** (1 / size)


@pytest.mark.parametrize(("size", "petals"), [(3, 2), (4, 5), (7, 100)])
def test_the_sunflowers_of_benson(size, petals):
    edges = [["core", *(f"{petal}-{k}" for k in range(size - 1))] for petal in range(petals)]
    (core, score), *others = mtensor.centrality(edges).top(size * petals)
    assert core == "core"
    assert [score / other for _, other in others] == pytest.approx(
        [petals ** (1 / size)] * (size - 1) * petals, rel=1e-10
    )
