"""mtensor solves multilinear systems A x^(l-1) = b with a strong M-tensor A, and related ones.

The names below are the public interface; every submodule but `gallery` is internal.
"""

import importlib.util
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtensor import extras, moved

if TYPE_CHECKING:
    from mtensor import gallery
    from mtensor.core.eigen import Eigenpair
    from mtensor.core.protocol import Method
    from mtensor.core.solution import Solution
    from mtensor.equations.bellman import solve_bellman
    from mtensor.equations.centrality import centrality
    from mtensor.equations.complementarity import solve_complementarity
    from mtensor.equations.iteration import iteration_radius, local_rate
    from mtensor.equations.polynomial import solve_polynomial
    from mtensor.equations.ranking import Ranking
    from mtensor.equations.solve import solve
    from mtensor.equations.solver import Solver
    from mtensor.equations.spectral import smallest_eigenvalue, spectral_radius
    from mtensor.errors import ConvergenceWarning, InputError, NotStrongError
    from mtensor.formats import load, load_hypergraph, load_vector, save
    from mtensor.methods.anderson import Accelerated
    from mtensor.methods.splitting import Splitting
    from mtensor.proofs.certificate import Certificate, certify
    from mtensor.suite.comparison import Comparison
    from mtensor.tensors import HankelTensor, HypergraphTensor, Operator, SparseTensor, as_tensor

__version__ = "0.4.0"

moved.register()

# Each name is imported at its first use, so that no program waits for what it does not need.
_HOMES = {
    "Accelerated": "methods.anderson",
    "Certificate": "proofs.certificate",
    "ConvergenceWarning": "errors",
    "Eigenpair": "core.eigen",
    "HankelTensor": "tensors",
    "HypergraphTensor": "tensors",
    "InputError": "errors",
    "Method": "core.protocol",
    "NotStrongError": "errors",
    "Operator": "tensors",
    "Ranking": "equations.ranking",
    "Solution": "core.solution",
    "Solver": "equations.solver",
    "SparseTensor": "tensors",
    "Splitting": "methods.splitting",
    "as_tensor": "tensors",
    "centrality": "equations.centrality",
    "certify": "proofs.certificate",
    "iteration_radius": "equations.iteration",
    "load": "formats",
    "load_hypergraph": "formats",
    "load_vector": "formats",
    "local_rate": "equations.iteration",
    "save": "formats",
    "smallest_eigenvalue": "equations.spectral",
    "solve": "equations.solve",
    "solve_bellman": "equations.bellman",
    "solve_complementarity": "equations.complementarity",
    "solve_polynomial": "equations.polynomial",
    "spectral_radius": "equations.spectral",
}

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
    "Solver",
    "SparseTensor",
    "Splitting",
    "as_tensor",
    "centrality",
    "certify",
    "compare",
    "gallery",
    "iteration_radius",
    "load",
    "load_comparison",
    "load_hypergraph",
    "load_results",
    "load_vector",
    "local_rate",
    "save",
    "smallest_eigenvalue",
    "solve",
    "solve_bellman",
    "solve_complementarity",
    "solve_polynomial",
    "spectral_radius",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        globals()[name] = getattr(importlib.import_module(f"mtensor.{_HOMES[name]}"), name)
        return globals()[name]
    may_be_a_module = name.isidentifier() and not name.startswith("_")
    if not (may_be_a_module and importlib.util.find_spec(f"mtensor.{name}")):
        raise AttributeError(f"module 'mtensor' has no attribute {name!r}")
    return importlib.import_module(f"mtensor.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def compare(
    problems: Any,
    methods: Any = None,
    *,
    tol: float = 1e-10,
    criterion: str = "relative",
    floor: bool = True,
    radius: bool = False,
    max_iter: int = 1000,
    baseline: str | None = None,
    precision: float = 0.03,
    repeats: int = 3,
    sampling_time_limit: float = 5,
    time_limit: float = 60,
    tuning_time_limit: float = 30,
    plugins: Any = (),
    progress: bool = True,
) -> "Comparison":
    """Run every method on every problem, and judge each by the x that it returns.

    The methods are timed in rounds, so that their times can be compared in pairs. It needs the
    ``compare`` extra. Ctrl-C ends the run, and returns the cells that are finished.

    Parameters
    ----------
    problems : dict or list
        A dict from a name to a `gallery.Problem`, or a list of entries as in an experiment file,
        such as ``{"problem": "random", "order": 4, "n": [20, 40], "seed": range(5)}``.
    methods : list, optional
        Names, `Method` objects, and entries such as ``{"method": "paor", "tune": True}``. By
        default the paper's nine methods and our four.
    tol, criterion, max_iter
        As for `solve`.
    floor : bool
        Whether a tolerance below an instance's rounding floor is raised to it.
    radius : bool
        Whether each splitting's rows get its `iteration_radius` and its `local_rate`.
    baseline : str, optional
        The method that the others' times are divided by, as the column ``variant`` names it. By
        default the first.
    precision : float
        Rounds go on until the 95 % interval of each ratio lies within this share of the ratio.
    repeats : int
        The fewest timed solves of each method on each problem.
    sampling_time_limit : float
        The most seconds that further rounds may take on each problem.
    time_limit : float
        The seconds for one solve.
    tuning_time_limit : float
        The seconds for tuning one method on one problem.
    plugins : list of paths
        Python files with further methods and problems.
    progress : bool
        Whether the time that is left is shown.

    Returns
    -------
    Comparison
        It prints as a table, and can be plotted, set in LaTeX and saved.

    Examples
    --------
    >>> import mtensor
    >>> methods = ["gs-raa", mtensor.Splitting()]
    >>> result = mtensor.compare([{"problem": "sine", "n": 20}], methods, progress=False)
    >>> result.frame[["method", "status"]]
          method  status
    0     gs-raa  solved
    1  splitting  solved
    """
    from mtensor.suite import comparison

    return comparison.compare(
        problems,
        methods,
        plugins,
        progress,
        tol=tol,
        criterion=criterion,
        floor=floor,
        radius=radius,
        max_iter=max_iter,
        baseline=baseline,
        precision=precision,
        repeats=repeats,
        sampling_time_limit=sampling_time_limit,
        time_limit=time_limit,
        tuning_time_limit=tuning_time_limit,
    )


def load_results(path: str | os.PathLike[str] = ".") -> Any:
    """Read results as a typed pandas data frame. This needs the ``compare`` extra.

    Parameters
    ----------
    path : str or path
        The folder of a comparison, the workflow's folder, or one result CSV file.

    Returns
    -------
    pandas.DataFrame
        A row for each cell. From the workflow's folder, the column ``target`` tells the paper, the
        study, the performance targets and the experiments apart.

    Examples
    --------
    >>> import mtensor
    >>> result = mtensor.compare([{"problem": "sine", "n": 20}], ["auto"], progress=False)
    >>> result.save("sine-comparison")
    >>> mtensor.load_results("sine-comparison").status.tolist()
    ['solved']
    """
    extras.require("load_results", "pandas")
    from mtensor.suite.results.frames import load

    return load(path)


def load_comparison(folder: str | os.PathLike[str]) -> "Comparison":
    """Read a saved comparison, to draw it again without a solve. This needs the ``compare`` extra.

    It runs none of the experiment's plug-ins.

    Parameters
    ----------
    folder : str or path
        What `Comparison.save`, ``mtensor compare`` or the workflow's target ``experiment`` wrote.

    Returns
    -------
    Comparison
        As `compare` returned it, with its numbers to the seven digits that are saved.

    Examples
    --------
    >>> import mtensor
    >>> mtensor.compare({"problem": "sine", "n": 20}, ["auto"], progress=False).save("sine")
    >>> mtensor.load_comparison("sine").frame.it.tolist()
    [2]
    """
    extras.require("load_comparison", "pandas", "yaml", "jsonschema")
    from mtensor.suite.comparison import Comparison
    from mtensor.suite.results.folder import read

    return Comparison(*read(Path(folder)))
