"""From the config to the jobs and files of a run. The Snakefile asks this for everything."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.methods import METHODS
from mtensor.suite import capacity, plugins, store
from mtensor.suite.cases import Slice, slug
from mtensor.suite.config import resolve
from mtensor.suite.measure import provenance
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.measure.timing import identify
from mtensor.suite.plans import paper, performance, study
from mtensor.suite.render import words
from mtensor.validation import choice


class Run:
    def __init__(self, user: Mapping[str, Any], root: Path) -> None:
        self.config = config = resolve(user, root / "workflow")
        self.extras = extras = plugins.discover(config["plugins"], config["tensors"])
        for method in config["methods"] or ():
            choice(method, "method", (*METHODS, *RIVALS, *extras.methods))
        self.output = Path(config["output"])
        self.results = self.output / "results"
        self.scratch = Path(config["scratch"] or self.results / "tensors")
        if any(brace in f"{self.output}{self.scratch}" for brace in "{}"):
            raise InputError("config output and scratch cannot contain { or }")
        pieces = [*paper.slices(config, extras), *study.slices(config, extras)]
        self.slices = {piece.name: piece for piece in (*pieces, *performance.slices(config))}
        self.searches = {task.cells.name: task for task in paper.searches(config, extras)}
        # Decided once: free space changes while the run writes its tensors.
        self.left_out = {
            name: reason
            for name, piece in self.slices.items()
            if not Path(self.slice_file(name)).exists()
            and (reason := capacity.shortfall(piece, config, self.scratch))
        }
        self._announced: set[str] = set()

    def clear_partial_files(self) -> None:
        """Remove what a killed run was writing."""
        for folder in (self.output / "figures", self.output / "paper_tables", self.results):
            for path in folder.glob("**/.*.????????.partial"):
                path.unlink(missing_ok=True)

    def slice_file(self, name: str) -> str:
        return f"{self.results}/slices/{name}.json"

    def search_file(self, name: str) -> str:
        return f"{self.results}/search/{name}.json"

    def tensor_folder(self, name: str) -> str:
        return f"{self.scratch}/{name}.tensor"

    def slice_files(self, target: str) -> list[str]:
        """The results that a target needs; says once what is left out, and why."""
        pieces = self._of(target)
        notices = [f"The plug-in {k} is left out: {v}" for k, v in self.extras.failures.items()]
        notices += [
            f"Not run: {piece.instances[-1].label} {self.left_out[piece.name]}."
            for piece in pieces
            if piece.name in self.left_out
        ]
        for notice in notices:
            if notice not in self._announced:
                self._announced.add(notice)
                print(notice, file=sys.stderr)
        return [self.slice_file(piece.name) for piece in pieces if piece.name not in self.left_out]

    def search_files(self) -> list[str]:
        return [self.search_file(name) for name in self.searches]

    def tuning_files(self, name: str) -> list[str]:
        """The search results that a slice takes its parameters from."""
        piece = self.slices[name]
        if not any(cell.tuned for cell in piece.cells):
            return []
        group = name.rpartition("/")[2]
        return [self.search_file(paper.search_name(piece.cells[0].instance.name, group))]

    def recipe(self, name: str) -> str:
        """All that decides a slice's result, so that Snakemake reruns it on any change."""
        content = [self.slices[name].to_json(), self.config["threads"], provenance.solver_hash()]
        return json.dumps(content)

    def search_recipe(self, name: str) -> str:
        code = provenance.solver_hash() + provenance.source_hash("suite/measure/search.py")
        return json.dumps([self.searches[name].to_json(), code])

    def collection(self, target: str) -> str:
        """In order: each slice's file, or the rows that stand for it; then failed plug-ins."""
        parts: list[Any] = []
        for piece in self._of(target):
            missing = {"status": "not-run", "detail": self.left_out.get(piece.name)}
            rows = [identify(cell) | missing for cell in piece.cells] if missing["detail"] else []
            parts.append(rows or self.slice_file(piece.name))
        if target == "paper":
            failures = self.extras.failures.items()
            parts.append([{"method": k, "status": "error", "detail": v} for k, v in failures])
        return json.dumps({"parts": parts, "figure_size": self.config["figure_size"]})

    def search_collection(self) -> str:
        return json.dumps({"parts": self.search_files()})

    def figure_names(self) -> list[str]:
        examples = (*self.config["examples"], *self.extras.problems)
        return ["residual_vs_time", *(f"residual_vs_time_{slug(name)}" for name in examples)]

    def origin(self, table: str) -> str:
        """The provenance of a finished target, as literal text for the report's captions."""
        path = self.output / "paper_tables" / table
        rows = store.read_rows(path) if path.exists() else []
        commits = {
            f"{r['commit'][:10]}{' (dirty)' * bool(r['dirty'])}" for r in rows if r.get("cpu")
        }
        parts = [
            words.origin(rows),
            f"Commit {', '.join(sorted(commits))}.",
            *store.distinct(rows, "versions"),
        ]
        return " ".join(parts).replace("`", "'")

    def needs(self, name: str) -> capacity.Needs:
        return capacity.needs(self.slices[name])

    def search_needs(self, name: str) -> capacity.Needs:
        return capacity.search_needs(self.searches[name])

    def _of(self, target: str) -> list[Slice]:
        return [piece for name, piece in self.slices.items() if name.startswith(f"{target}/")]


def style_hash() -> str:
    return provenance.source_hash("suite/render/*.py", "suite/published.*")
