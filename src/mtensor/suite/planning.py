"""From the config to the jobs and files of a run. The Snakefile asks this for everything.

Folders laid by `mtensor reproduce` call these names from their own copy of the rules, so each
keeps its meaning.
"""

import contextlib
import functools
import json
import os
import shlex
import shutil
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtensor.errors import InputError
from mtensor.machine import usable_cores
from mtensor.methods import METHODS
from mtensor.suite import capacity, frames, plugins, store
from mtensor.suite.cases import Cell, Slice, digest, slug
from mtensor.suite.config import resolve
from mtensor.suite.fingerprint import PACKAGE, Code
from mtensor.suite.invocation import Invocation
from mtensor.suite.keys import Keys
from mtensor.suite.measure.rivals import RIVALS
from mtensor.suite.plans import paper, performance, study
from mtensor.suite.render import words
from mtensor.validation import choice


class Run:
    def __init__(self, user: Mapping[str, Any], root: Path) -> None:
        self.root, self._user = root, dict(user)
        self.config = config = resolve(user, root / "workflow")
        self.extras = extras = plugins.discover(config["plugins"], config["tensors"])
        for method in config["methods"] or ():
            choice(method, "method", (*METHODS, *RIVALS, *extras.methods))
        self.output = Path(config["output"])
        self.results, self.tables = self.output / "results", self.output / "paper_tables"
        self.scratch = Path(config["scratch"] or self.results / "tensors")
        if any(brace in f"{self.output}{self.scratch}" for brace in "{}"):
            raise InputError("config output and scratch cannot contain { or }")
        pieces = [*paper.slices(config, extras), *study.slices(config, extras)]
        self.slices = {piece.name: piece for piece in (*pieces, *performance.slices(config))}
        self.searches = {task.cells.name: task for task in paper.searches(config, extras)}
        self.keys = Keys(root)
        # Decided once: free space changes while the run writes its tensors.
        self.left_out = {
            name: reason
            for name, piece in self.slices.items()
            if (reason := capacity.shortfall(piece, config, self.scratch))
            and not (Path(self.slice_file(name)).exists() and not self.untimed(name))
        }
        # Notices that the user has seen, or will see elsewhere.
        self.announced: set[str] = set()
        # None in a job's own process.
        self.invocation: Invocation | None = None

    @property
    def command(self) -> str:
        """The start of a shell command that calls a function of `jobs` for this run."""
        settings = [str(self.root), json.dumps(self._user, default=str)]
        return shlex.join([sys.executable, "-m", "mtensor.suite.jobs", *settings])

    def clear_partial_files(self) -> None:
        """Remove what a killed run was writing."""
        for folder in (self.output / "figures", self.tables, self.results):
            for path in folder.glob("**/.*.????????.partial"):
                path.unlink(missing_ok=True)

    def slice_file(self, name: str) -> str:
        return f"{self.results}/slices/{name}.json"

    def search_file(self, name: str) -> str:
        return f"{self.results}/search/{name}.json"

    def tensor_folder(self, name: str) -> str:
        return f"{self.scratch}/{name}.tensor"

    def cell_folder(self, name: str) -> Path:
        """Where a job keeps each finished cell under its key."""
        return self.results / "cells" / name

    def of(self, target: str) -> list[Slice]:
        return [piece for name, piece in self.slices.items() if name.startswith(f"{target}/")]

    def notices(self, target: str) -> list[str]:
        """What is left out, and why."""
        failed = [f"The plug-in {k} is left out: {v}" for k, v in self.extras.failures.items()]
        planned = {cell.method for piece in self.of(target) for cell in piece.cells}
        absent = [name for name in self.config["methods"] or () if name not in planned]
        if target == "paper" and absent:
            failed.append(
                f"Not run: {', '.join(absent)}. Only the target `study` has such methods."
            )
        return failed + [
            f"Not run: {piece.instances[-1].label} {self.left_out[piece.name]}."
            for piece in self.of(target)
            if piece.name in self.left_out
        ]

    def slice_files(self, target: str) -> list[str]:
        """The results that a target needs; says once what is left out."""
        for notice in self.notices(target):
            if notice not in self.announced:
                self.announced.add(notice)
                print(notice, file=sys.stderr)
        return [self.slice_file(p.name) for p in self.of(target) if p.name not in self.left_out]

    def search_files(self) -> list[str]:
        return [self.search_file(name) for name in self.searches]

    def tuning_files(self, name: str) -> list[str]:
        """The search results that a slice takes its parameters from."""
        piece = self.slices[name]
        if not any(cell.tuned for cell in piece.cells):
            return []
        group = name.rpartition("/")[2]
        return [self.search_file(paper.search_name(piece.cells[0].instance.name, group))]

    def cell_keys(self, piece: Slice) -> list[str]:
        setting = (piece.repeats, piece.rounds, piece.stored, self.config["threads"])
        keys = [self.keys.of(cell, *setting) for cell in piece.cells]
        return [digest([key, keys]) for key in keys] if piece.together else keys

    def untimed(self, name: str) -> list[Cell]:
        """The cells that have no kept timing, as far as is known before the search."""
        piece, folder = self.slices[name], self.cell_folder(name)
        pairs = zip(piece.cells, self.cell_keys(piece), strict=True)
        return [cell for cell, key in pairs if not (folder / f"{key}.json").exists()]

    def recipe(self, name: str) -> str:
        """Changes with all that decides a slice's result, so that Snakemake reruns its job."""
        return digest(self.cell_keys(self.slices[name]))

    def stamp(self, result: str, recipe: str) -> str:
        """An input that is newer than the result file only if that follows another recipe.

        Snakemake compares recipes itself, but only while it has its notes in .snakemake. A result
        with a faulty cell is out of date too.
        """
        path = Path(result).with_suffix(".stamp")
        stale = False
        with contextlib.suppress(InputError, OSError):
            content = store.read_json(Path(result))
            faulty = any(row.get("status") in store.FAULTS for row in content.get("rows", ()))
            stale = faulty or content.get("recipe") != recipe
        with contextlib.suppress(OSError):  # the job will name what is in the way
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            if stale:
                # Snakemake looks at a small file's content too.
                path.write_text(str(time.time_ns()))
            os.utime(path, None if stale else (1e9, 1e9))
            self._mark_if_forced(result)
        return str(path)

    def _mark_if_forced(self, result: str) -> None:
        """Leave word for the job, which may run on another machine, or not at all.

        Nothing is deleted here, since a dry run and --touch plan the same jobs as a real run.
        """
        if self.invocation is None or not self.invocation.is_main_process:
            return
        rule = "search" if result in self.search_files() else "measure"
        if self.invocation.is_forced(rule, result):
            _forced_mark(result).touch()
        else:
            _forced_mark(result).unlink(missing_ok=True)

    def is_forced(self, result: str) -> bool:
        return _forced_mark(result).exists()

    def forget_if_forced(self, result: str, kept: Path) -> None:
        """At the start of a job: drop the folder of its kept cells, if the user asked for that."""
        if self.is_forced(result):
            shutil.rmtree(kept, ignore_errors=True)
            _forced_mark(result).unlink()

    def search_keys(self, name: str) -> list[str]:
        task = self.searches[name]
        setting = (task.stride, task.seconds, self.keys.search())
        return [self.keys.of(cell, *setting) for cell in task.cells.cells]

    def search_recipe(self, name: str) -> str:
        return digest(self.search_keys(name))

    def collection(self, target: str) -> str:
        """Changes with all that a target's CSV file takes from elsewhere than its slices."""
        slices = [(piece.to_json(), piece.name in self.left_out) for piece in self.of(target)]
        return digest([slices, self.notices(target), self.config["figure_size"], self.solver])

    def search_collection(self) -> str:
        return digest(self.search_files())

    def theorem_recipe(self) -> str:
        code = self.keys.code.hash(["mtensor.suite.measure.theorem"])
        return digest([code, *(self.config[key] for key in ("examples", "depth_size", "seed"))])

    @functools.cached_property
    def solver(self) -> str:
        return self.keys.solver()

    def figure_names(self) -> list[str]:
        examples = (*self.config["examples"], *self.extras.problems)
        return ["residual_vs_time", *(f"residual_vs_time_{slug(name)}" for name in examples)]

    def origin(self, table: str) -> str:
        """The provenance of a finished target, as literal text for the report's captions."""
        path = self.tables / table
        rows = frames.complete(frames.read(path) if path.exists() else frames.Frame())
        timed = rows.dropna(subset="cpu").fillna({"dirty": False})
        commits = {f"{r.commit[:10]}{' (dirty)' * bool(r.dirty)}" for r in timed.itertuples()}
        parts = [words.origin(rows), f"Commit {', '.join(sorted(commits))}."]
        return " ".join([*parts, *timed.versions.unique()]).replace("`", "'")

    def threads(self, cores: int) -> int:
        """Of one timing, in a job that has so many cores."""
        return min(self.config["threads"] or cores, cores, usable_cores())

    def needs(self, name: str) -> capacity.Needs:
        return capacity.needs(self.slices[name])

    def search_needs(self, name: str) -> capacity.Needs:
        return capacity.search_needs(self.searches[name])


def _forced_mark(result: str) -> Path:
    return Path(result).with_suffix(".forced")


class Origins(dict[str, str]):
    """Each target's provenance, read only when a caption of the report asks for it."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def __missing__(self, target: str) -> str:
        return self._run.origin(frames.FILES[target])


@functools.cache
def style_hash() -> str:
    cut = [f"mtensor.{name}" for name in ("methods", "suite.measure.runner", "suite.plugins")]
    code = Code().hash(["mtensor.suite.render"], cut)
    return digest([code, digest((PACKAGE / "suite" / "published.csv").read_bytes())])
