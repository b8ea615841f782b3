import json

import pytest

from mtensor import InputError
from mtensor.suite import published
from mtensor.suite.cases import Slice, slug
from mtensor.suite.planning import Run
from mtensor.suite.plans import study
from mtensor.suite.render.reproduction import verdict
from mtensor.suite.store import read_rows, select


@pytest.fixture
def plan(root, tmp_path):
    return lambda **config: Run({"output": str(tmp_path)} | config, root)


def test_the_default_plan_holds_each_published_cell_once(plan):
    cells = [c for s in plan().slices.values() for c in s.cells if c.tags.get("table") in (2, 4)]
    assert len({cell.key for cell in cells}) == len(cells) == len(published.cells()) == 207
    assert len(study.INSTANCES) >= 30


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"size": 50}, "unknown config key 'size'; valid: .*sizes"),
        ({"repeats": 2}, "repeats: 2 is less than the minimum of 3"),
        ({"sizes": [50, "large"]}, "sizes/1"),
        ({"methods": ["sor"]}, "unknown method 'sor'"),
        ({"preset": "fast"}, "preset"),
        ({"tensors": [{"name": "mine"}]}, "'file' is a required"),
    ],
)
def test_a_bad_config_is_named(plan, config, message):
    with pytest.raises(InputError, match=message):
        plan(**config)


def test_values_from_the_command_line_override_the_preset(plan):
    config = plan(preset="quick", sizes=["20", "1e2"]).config
    assert (config["sizes"], config["search_stride"]) == ([20, 100], 3)


@pytest.mark.parametrize(
    ("limit", "need"), [("memory_gb", "9.08 GB of memory"), ("disk_gb", "8.05 GB of scratch")]
)
def test_what_does_not_fit_is_left_out_with_its_need(plan, capsys, limit, need):
    run = plan(**{"memory_gb": 99, "disk_gb": 99, limit: 6}, examples="sine")
    assert len(run.slice_files("paper")) == 6
    assert f"n=1000 needs {need}" in capsys.readouterr().err


def test_a_slice_survives_the_trip_to_its_job(plan):
    run = plan()
    for name, piece in run.slices.items():
        assert Slice.from_json(json.loads(run.recipe(name))[0]) == piece


def test_slugs_are_safe_and_distinct():
    slugs = [slug(name) for name in ("a b", "a_b", "a-b", "A-B", "../a", "\u6570", "%")]
    assert len(set(slugs)) == 7
    assert all(name.replace("-", "").isalnum() and name.isascii() for name in slugs)


def test_the_committed_run_agrees_with_the_paper(root):
    cells = read_rows(root / "paper_tables/cells.csv")
    for theirs in published.cells():
        keys = ("table", "example", "n", "method", "depth")
        (ours,) = select(cells, **{key: theirs[key] for key in keys})
        assert verdict(theirs, ours) in ("agrees", "no claim")
