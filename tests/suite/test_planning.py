import logging
import pickle
from pathlib import Path

import pytest

from mtensor import InputError, gallery
from mtensor.suite.campaigns.paper import published
from mtensor.suite.campaigns.paper.reproduction import compared
from mtensor.suite.contest import costs
from mtensor.suite.experiment.cells import Instance, slug
from mtensor.suite.workflow.display import Display
from mtensor.suite.workflow.plan import TARGETS
from mtensor.suite.workflow.run import Run


@pytest.fixture
def plan(root, tmp_path):
    return lambda **config: Run({"output": str(tmp_path)} | config, root)


def test_the_default_plan_holds_each_published_cell_once(plan):
    cells = [
        c for s in plan().plan.slices("paper") for c in s.cells if c.tags.get("table") in (2, 4)
    ]
    assert len(set(map(repr, cells))) == len(cells) == len(published.cells()) == 207
    main = [c for s in plan().plan.slices("study") for c in s.cells if c.tags["part"] == "main"]
    assert len(main) == 40 * 18


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"size": 50}, "unknown config key 'size'; valid: .*sizes"),
        ({"repeats": 2}, "repeats: 2 is less than the minimum of 3"),
        ({"sizes": [50, "large"]}, "sizes/1"),
        ({"methods": ["sur"]}, "unknown method 'sur'"),
        ({"examples": "poison"}, "unknown example 'poison'; valid: .*poisson"),
        ({"preset": "fast"}, "preset"),
        ({"tensors": [{"name": "mine"}]}, "'file' is a required"),
    ],
)
def test_a_bad_config_is_named(plan, config, message):
    with pytest.raises(InputError, match=message):
        plan(**config)


def test_a_misspelt_result_file_gets_the_nearest_name(plan):
    planned = plan().plan
    with pytest.raises(InputError, match=r"unknown slice .* Did you mean 'paper/sine/1000/all'"):
        planned.slice("paper/sine/1000/al")
    with pytest.raises(InputError, match=r"unknown search .* Did you mean 'sine/builtin'"):
        planned.search("sin/builtin")


@pytest.mark.parametrize(
    "name", ["random", "sparse", "sine", "near-singular", "gravity", "poisson"]
)
def test_the_forecast_of_a_dense_tensor_is_its_size(name):
    built = gallery.problem(name, 5, storage="dense")
    assert costs.dense_bytes(Instance(name, 5, {"storage": "dense"})) == built.A.nbytes


def test_values_from_the_command_line_override_the_preset(plan):
    config = plan(preset="quick", sizes=["20", "1e2"]).config
    assert (config["sizes"], config["search_stride"]) == ([20, 100], 3)


@pytest.mark.parametrize(
    ("limit", "need"), [("memory_gb", "9.08 GB of memory"), ("disk_gb", "8.05 GB of scratch")]
)
def test_what_does_not_fit_is_left_out_with_its_need(plan, capsys, tmp_path, limit, need):
    run = plan(**{"memory_gb": 99, "disk_gb": 99, limit: 6}, examples="sine", scratch=str(tmp_path))
    assert len(run.slice_files("paper")) == 3
    assert f"n=1000 needs {need}" in capsys.readouterr().err


def test_a_plugins_size_that_cannot_fit_is_left_out(plan, root):
    run = plan(plugins=str(root / "examples/splitting.py"), examples="poisson", memory_gb=9)
    notices = " ".join(run.notices.of("paper"))
    assert all(f"Not run: cauchy n={n} needs" in notices for n in (200, 300, 1000))
    assert "Not tuned: the search on cauchy n=200" in notices
    files = " ".join(run.slice_files("paper"))
    assert "cauchy/50/" in files
    assert "poisson/1000/" in files


def test_a_slice_survives_the_trip_to_its_benchmark(plan):
    for piece in (piece for target in TARGETS for piece in plan().plan.slices(target)):
        assert pickle.loads(pickle.dumps(piece.heats)) == piece.heats


def test_labels_and_the_baseline_are_in_no_key_but_twins_are_kept_apart(plan, tmp_path):
    def keys(first, second, more=""):
        methods = f"[{{method: auto, label: {first}}}, {{method: auto, label: {second}}}]"
        (file := tmp_path / "e.yaml").write_text(f"problems: [tan]\nmethods: {methods}\n{more}")
        run = plan(experiment=str(file))
        return run.recipes.cell_keys(*run.plan.slices("experiment"))

    assert keys("a", "b") == keys("c", "d", "baseline: d")
    assert len(set(keys("a", "b"))) == 2


def test_a_cluster_job_asks_for_a_time_in_proportion(plan):
    run = plan(sizes=[1000, 2000], memory_gb=999)
    minutes = [run.needs(f"paper/random/{n}/all").minutes for n in (1000, 2000)]
    assert 15 < minutes[0] < minutes[1] < 8 * minutes[0]


def test_slugs_are_safe_and_distinct():
    slugs = [slug(name) for name in ("a b", "a_b", "a-b", "A-B", "../a", "\u6570", "%")]
    assert len(set(slugs)) == 7
    assert all(name.replace("-", "").isalnum() and name.isascii() for name in slugs)


def test_the_committed_run_agrees_with_the_paper(committed):
    verdicts = compared(committed("cells.csv")).verdict.value_counts()
    assert verdicts.to_dict() == {"agrees": 207}


def test_a_method_that_the_paper_lacks_is_named(plan):
    run = plan(methods="homotopy,sor-raa")
    assert [line for line in run.notices.of("paper") if "homotopy" in line]
    assert run.notices.of("study") == []


def test_a_snakemake_that_tells_nothing_costs_only_the_display(plan, capsys):
    run = plan(preset="quick")
    display = Display(run, workflow=object())
    try:
        display.start()
        display.emit(logging.makeLogRecord({"event": "job_info"}))
        name = run.plan.slices("paper")[0].name
        assert Path(run.stamp(run.paths.slice_file(name), run.recipes.of_slice(name))).exists()
        display.finish()
    finally:
        logging.getLogger("snakemake.logging").removeHandler(display)
    assert not capsys.readouterr().err.strip()
