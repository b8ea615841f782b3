import ast
import pickle
import subprocess
import sys

import pytest

import mtensor
from mtensor.suite.experiment.installed import PACKAGE

# A package imports only from those after it, and from those beside it.
LAYERS = [
    {"cli"},
    {"suite"},
    {"gallery", "formats", "equations"},
    {"methods"},
    {"proofs"},
    {"core"},
    {"linear", "tensors"},
    {"compiled", "compiler_events", "kernel_cache", "threads"},
    {"display"},
    {"files", "ownership", "encoding", "validation", "machine", "errors", "extras"},
]
DEPTH = {name: k for k, layer in enumerate(LAYERS) for name in layer}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("name", sorted(DEPTH))
def test_imports_run_one_way(name):
    paths = [*PACKAGE.glob(f"{name}/**/*.py"), *PACKAGE.glob(f"{name}.py")]
    assert paths
    found = [parts for path in paths for parts in imports(path)]
    ours = {(*parts, "cli")[1] for parts in found if parts[0] == "mtensor"}
    if DEPTH[name] > 1:
        assert min((DEPTH[other] for other in ours), default=99) >= DEPTH[name]
        optional = {"asv", "snakemake"} | ({"matplotlib"} if name != "display" else set())
        assert not optional & {parts[0] for parts in found}
    assert "tensors" not in ours or name != "linear"
    assert ["mtensor", "cli"] not in [parts[:2] for parts in found] or name == "cli"


SUITE = [
    *("experiment", "contest", "measure", "results", "render", "campaigns", "workflow"),
    "former",
]


@pytest.mark.parametrize("folder", SUITE)
def test_a_folder_of_the_suite_imports_only_those_before_it(folder):
    assert {path.parent.name for path in PACKAGE.glob("suite/*/__init__.py")} == set(SUITE)
    found = [parts for path in PACKAGE.glob(f"suite/{folder}/**/*.py") for parts in imports(path)]
    used = {parts[2] for parts in found if parts[:2] == ["mtensor", "suite"]}
    assert used
    assert used <= set(SUITE[: SUITE.index(folder) + 1])


def test_ranking_a_hypergraph_loads_no_optional_package():
    program = "import sys, mtensor; mtensor.centrality([(1, 2), (2, 3)]).top(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pandas", "networkx", "xgi", "matplotlib"} & set(loaded)


def test_a_comparison_from_the_command_line_needs_no_pandas():
    program = "import sys, mtensor.suite.folder_run; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pandas", "matplotlib", "jsonschema"} & set(loaded)


def test_pickles_of_the_first_release_open(root):
    kept = pickle.loads((root / "tests/data/v1/results.pickle").read_bytes())
    assert (kept["solution"].status, kept["solution"].linear_solver) == ("converged", "")
    assert kept["solution"].history.accepted.size == kept["solution"].iterations + 1
    assert kept["certificate"].is_strong_m
    assert mtensor.solve(kept["tensor"], [9, 16]).x == pytest.approx(kept["solution"].x)


def test_a_plugin_may_import_from_the_former_modules():
    from mtensor.methods.protocol import Breakdown, Method, Point, Step, System, span  # noqa: F401

    assert Method is mtensor.Method
