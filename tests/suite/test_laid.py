import projects
import pytest

from mtensor.cli.reproduce import with_settings
from mtensor.suite.workflow.folders import lay_workflow
from mtensor.suite.workflow.run import Run


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def test_unedited_rules_are_upgraded_and_all_else_is_kept(root, tmp_path):
    before = contents(projects.unpack("laid", tmp_path))
    assert lay_workflow(tmp_path) == []
    after = contents(tmp_path)
    for name in ("workflow/rules/measure.smk", "benchmarks/grid/cells.py"):
        assert before[name] != after[name] == (root / name).read_bytes()
    assert "workflow/scripts/job.py" not in after
    own = [
        n for n in before if n.startswith(("results", "paper_", "mine", "workflow/config/config"))
    ]
    assert len(own) > 15
    assert all(after[name] == before[name] for name in own)
    assert lay_workflow(tmp_path) == []
    assert contents(tmp_path) == after


def test_a_folder_of_ca8560a_gains_the_experiment_target(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = contents(projects.unpack("laid", tmp_path, "ca8560a"))
    assert lay_workflow(tmp_path) == []
    after = contents(tmp_path)
    assert after["Snakefile"] == (root / "Snakefile").read_bytes() != before["Snakefile"]
    assert after["workflow/config/config.yaml"] == before["workflow/config/config.yaml"]
    run = Run({"experiment": str(tmp_path / "workflow/experiments/acceleration.yaml")}, tmp_path)
    assert len(run.plan.slices("experiment")) == 12


def test_one_edited_rule_keeps_them_all(tmp_path):
    projects.edit(projects.unpack("laid", tmp_path) / "Snakefile", "# Defaults", "# My defaults")
    before = contents(tmp_path)
    assert lay_workflow(tmp_path) == lay_workflow(tmp_path) == ["Snakefile"]
    rules = [name for name in before if name.endswith((".smk", "job.py", "Snakefile"))]
    assert all(contents(tmp_path)[name] == before[name] for name in rules)


@pytest.mark.parametrize(
    "given",
    ["-C a=1 b=2 -n", "--config=a=1 -n --config b=2", "-Ca=1 -n -C=b=2", "-n --config a=1 b=2"],
)
def test_every_spelling_of_config_holds(given):
    merged = with_settings(given.split(), ["preset=quick"])
    assert merged == ["-n", "--config", "preset=quick", "a=1", "b=2"]
