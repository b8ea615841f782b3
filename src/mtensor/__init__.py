"""Solvers for multilinear systems A x^(l-1) = b with a strong M-tensor A, and their relatives.

The names below are the public interface; every submodule but `gallery` is internal.
"""

import os
from typing import Any

from mtensor import gallery, moved
from mtensor.core.eigen import Eigenpair
from mtensor.core.protocol import Method
from mtensor.core.solution import Solution
from mtensor.equations.bellman import solve_bellman
from mtensor.equations.centrality import centrality
from mtensor.equations.complementarity import solve_complementarity
from mtensor.equations.iteration import iteration_radius
from mtensor.equations.ranking import Ranking
from mtensor.equations.solve import solve
from mtensor.equations.spectral import smallest_eigenvalue, spectral_radius
from mtensor.errors import ConvergenceWarning, InputError, NotStrongError
from mtensor.formats import load, load_hypergraph, load_vector, save
from mtensor.methods.anderson import Accelerated
from mtensor.methods.splitting import Splitting
from mtensor.proofs.certificate import Certificate, certify
from mtensor.tensors import HankelTensor, HypergraphTensor, Operator, SparseTensor, as_tensor

__version__ = "0.1.0"

moved.register()

__all__ = [
    "Accelerated",
    "Certificate",
    "ConvergenceWarning",
    "Eigenpair",
    "HankelTensor",
    "HypergraphTensor",
    "InputError",
    "Method",
    "NotStrongError",
    "Operator",
    "Ranking",
    "Solution",
    "SparseTensor",
    "Splitting",
    "as_tensor",
    "centrality",
    "certify",
    "gallery",
    "iteration_radius",
    "load",
    "load_hypergraph",
    "load_results",
    "load_vector",
    "save",
    "smallest_eigenvalue",
    "solve",
    "solve_bellman",
    "solve_complementarity",
    "spectral_radius",
]


def load_results(path: str | os.PathLike[str] = ".") -> Any:
    """The workflow's results as a typed pandas data frame; needs the `suite` extra.

    A folder gives a row for each cell of the paper, the study and the performance targets, told
    apart by the column `target`. A result CSV file gives that file.
    """
    from mtensor.suite.frames import load

    return load(path)
