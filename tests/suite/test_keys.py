"""A cell is timed again if, and only if, the code that it runs has changed."""

import shutil
import sys
import threading

import projects
import pytest

import mtensor
from mtensor.methods import METHODS
from mtensor.suite.experiment import plugins, problems
from mtensor.suite.experiment.cells import Cell, Extra, Instance, Rule, Variant
from mtensor.suite.measure import installed, outline
from mtensor.suite.workflow.fingerprint import PACKAGE, Code, user_code
from mtensor.suite.contest.runner import Runner, Subject
from mtensor.suite.campaigns.targets.tasks import TASKS
from mtensor.suite.workflow.keys import Keys

DENSE, SPARSE = Instance("sparse", 9), Instance("sparse", 9, {"storage": "sparse"})
CELLS = {
    "pmax": Cell(DENSE, Variant("pmax"), extras=(Extra.READS,)),
    "gs": Cell(DENSE, Variant("gs-raa")),
    "accelerated newton": Cell(DENSE, Variant("newton", accelerate=True)),
    "newton": Cell(DENSE, Variant("newton")),
    "rival": Cell(DENSE, Variant("scipy-hybr")),
    "sparse newton": Cell(SPARSE, Variant("newton")),
    "sine gs": Cell(Instance("sine", 9), Variant("gs-raa")),
}
ON_DENSE = set(CELLS) - {"sparse newton"}


def keys(root, package):
    made = Keys(root, Code(package))
    return {name: made.of(cell) for name, cell in CELLS.items()}


@pytest.fixture(scope="module")
def before(root):
    return keys(root, PACKAGE)


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("methods/anderson.py", "from collections", "# A comment\n\n\nfrom collections", set()),
        ("methods/anderson.py", '"""Algorithm 1 of', '"""The first algorithm of', set()),
        ("suite/render/style.py", "WIDTH = 7.0", "WIDTH = 6.0", set()),
        ("formats/lines.py", "1 << 22", "1 << 21", set()),
        ("methods/preconditioned.py", "np.triu(N, 1)", "np.triu(N, 2)", {"pmax"}),
        (
            "methods/splitting.py",
            "gain = omega / d",
            "gain = 1 / d",
            {"pmax", "gs", "sine gs", "accelerated newton"},
        ),
        (
            "methods/anderson.py",
            "100 * count + 100",
            "99 * count",
            {"gs", "sine gs", "accelerated newton"},
        ),
        ("suite/measure/rivals.py", "MAX_PASSES = 2000", "MAX_PASSES = 9", {"rival"}),
        ("tensors/dense_kernels.py", "BLOCK = 32", "BLOCK = 16", ON_DENSE),
        ("tensors/sparse_kernels.py", "before *= x[", "before *= 1 * x[", {"sparse newton"}),
        ("compiled.py", '"nogil": True', '"nogil": False', set(CELLS)),
        ("methods/auto.py", "_DEPTH = 5", "_DEPTH = 4", set()),
        ("linear/multigrid.py", "theta=0.25", "theta=0.5", {"sparse newton"}),
        ("gallery/examples.py", "np.sin(", "np.cos(", {"sine gs"}),
        ("suite/measure/measurement.py", "0.15, 60", "0.15, 50", set(CELLS)),
        ("suite/measure/records.py", "0.25, 0.5, 0.75", "0.25, 0.4, 0.75", set(CELLS)),
        ("suite/measure/timing.py", "environment(job.threads)", "environment(1)", set(CELLS)),
        ("suite/campaigns/targets/probes.py", "lambda: matrix @ x", "lambda: x @ matrix.T", {"pmax"}),
    ],
)
def test_an_edit_changes_the_keys_of_its_users(root, tmp_path, before, file, old, new, changed):
    package = shutil.copytree(PACKAGE, tmp_path / "p", ignore=shutil.ignore_patterns("__pycache__"))
    projects.edit(package / file, old, new)
    after = keys(root, package)
    assert {name for name in CELLS if after[name] != before[name]} == changed


def executed(work):
    found = set()

    def note(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        name = frame.f_code.co_qualname.partition(".")[0]
        if event == "call" and module.startswith("mtensor") and name in frame.f_globals:
            found.add(f"{module}.{name}")

    threading.setprofile(note)
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    # These load a public name or save a kernel, which happens once, before the clock starts.
    once = {"__getattr__", "files.whole_file", "files._hidden_beside"}
    return found - {f"mtensor.{name}" for name in once}


@pytest.mark.filterwarnings("ignore::mtensor.ConvergenceWarning")
@pytest.mark.parametrize(
    "instance",
    [
        Instance("tan", 10),
        Instance("near-singular", 6, {"storage": "packed"}),
        Instance("sine", 300, {"storage": "hankel"}),
        Instance("poisson", 225, {"dims": 2}),
        Instance("hypergraph", 300, {"mu": 1e-6}),
    ],
    ids=lambda instance: instance.name,
)
def test_no_function_runs_that_the_key_leaves_out(instance):
    code, problem = Code(), problems.build(instance)
    built = executed(lambda: problems.build(instance))
    assert built - code.reach(*Keys.building(instance), by_member=True).keys() == set()
    for method in (*METHODS, "scipy-df-sane"):
        cell = Cell(instance, Variant(method, check=True), Rule(tol=1e-3))
        runner = Runner(cell, Subject(problem))
        ran = executed(runner)
        assert len(ran) > 3
        assert ran - code.reach(*Keys.running(cell)).keys() == set()


@pytest.mark.parametrize(
    ("instance", "methods"),
    [
        (Instance("mesh", 6400), ["auto"]),
        (Instance("network", 9000, {"kind": "power-law"}), ["auto"]),
        (Instance("loose-path", 301), ["auto", "centrality", "spectral-radius"]),
        (Instance("random", 9), ["spectral-radius", "complementarity"]),
        (Instance("diffusion", 9), ["bellman", "value-iteration", "policy-solve"]),
        (Instance("obstacle", 400), ["complementarity"]),
        (Instance("plume", 6400, {"shift": 24}), ["auto", "wide-solve"]),
    ],
    ids=range(7),
)
def test_nor_on_the_other_equations_and_the_sparse_solvers(instance, methods):
    code, subject = Code(), Subject(problems.build(instance))
    for method in methods:
        cell = Cell(instance, Variant(method))
        ran = executed(TASKS[method](subject).work if method in TASKS else Runner(cell, subject))
        assert ran
        assert ran - code.reach(*Keys.running(cell)).keys() == set()


def test_inputs_are_in_the_key(root):
    made = Keys(root)
    cells = [
        Cell(DENSE, Variant("gs-raa", {"depth": m}), Rule(tol=tol))
        for m in (1, 2)
        for tol in (1e-3, 1e-4)
    ]
    assert len({made.of(cell, repeats) for cell in cells for repeats in (3, 4)}) == 8


def test_a_plugin_is_keyed_on_its_code_and_on_what_it_imports(root, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    helper, plugin = tmp_path / "helper_of_mine.py", tmp_path / "own.py"
    helper.write_text("GAIN = 1\n")
    plugin.write_text("import helper_of_mine\n" + (root / "examples/plugin.py").read_text())

    def source():
        return Keys(root).of_source(plugins.discover([str(plugin)], []).methods["heavy_ball"])

    first = source()
    assert "mtensor.gallery.hypergraph_laplacian" in user_code(plugin)[1]
    projects.edit(plugin, "METHODS =", "# All of them\nMETHODS =")
    assert source() == first
    helper.write_text("GAIN = 2\n")
    assert source() != first


@pytest.mark.parametrize(
    ("package", "users"),
    [("xgi", {"xgi-centrality"}), ("pyttb", {"pyttb-ttv"}), ("asv", None), ("llvmlite", None)],
)
def test_versions_are_in_the_keys_of_their_users(root, monkeypatch, package, users):
    cells = {
        method: Cell(SPARSE, Variant(method))
        for method in ("xgi-centrality", "pyttb-ttv", "gs-raa")
    }
    made, real = Keys(root), installed.own_version
    before = {method: made.of(cell) for method, cell in cells.items()}
    monkeypatch.setattr(installed, "own_version", lambda name: real(name) * (name != package))
    made = Keys(root)
    assert {m for m, cell in cells.items() if made.of(cell) != before[m]} == (users or set(cells))


@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_package_that_a_plugin_imports_late_is_in_its_key(tmp_path, monkeypatch, has_metadata):
    (site := tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(site)
    (plugin := tmp_path / "own.py").write_text("def late():\n    import unversioned\n")

    def key(version):
        (site / "unversioned.py").write_text("" if has_metadata else f"GAIN = {version}")
        if has_metadata:
            (info := site / "some_name.dist-info").mkdir(exist_ok=True)
            (info / "METADATA").write_text(f"Name: some-name\nVersion: {version}\n")
            (info / "top_level.txt").write_text("unversioned\n")
        installed._distributions.cache_clear()
        return user_code(plugin)[0]

    assert key(1) == key(1) != key(2)
    installed._distributions.cache_clear()


def test_a_tensor_file_is_keyed_on_its_numbers(root, tmp_path):
    def stamp(A):
        mtensor.save(tmp_path / "A.tns", A)
        return Keys(root).of_source(plugins.file_source({"file": str(tmp_path / "A.tns")}))

    assert stamp([[2, -1], [0, 2]]) == stamp([[2, -1], [0, 2]]) != stamp([[2, 0], [-1, 2]])


def test_a_kept_outline_serves_only_its_own_text(tmp_path, monkeypatch):
    def read(text):
        (tmp_path / "a.py").write_text(text)
        monkeypatch.setattr(outline, "_known", {})
        return outline.outline("a", tmp_path / "a.py", keep=True)

    first = read("def f(): return g(1)")
    assert first == read("def f(): return g(1)") != read("def f(): return g(2)")
    (tmp_path / "__pycache__/a.outline.json").write_text("[")
    assert read("def f(): return g(1)") == first


def test_a_name_that_does_not_exist_is_an_error():
    with pytest.raises(LookupError, match=r"mtensor\.core\.moved_away"):
        Code().hash(["mtensor.core.loop"], ["mtensor.core.moved_away"])
