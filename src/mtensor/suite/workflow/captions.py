"""The provenance that the captions of Snakemake's report show."""

from pathlib import Path

from mtensor.suite.render import words
from mtensor.suite.results import frames, store


def origin(table: Path) -> str:
    """Of a finished target, as literal text."""
    rows = frames.complete(frames.read(table) if table.exists() else frames.DataFrame())
    timed = rows.dropna(subset="cpu").fillna({"dirty": False})
    commits = {f"{r.commit[:10]} (dirty)" if r.dirty else r.commit[:10] for r in timed.itertuples()}
    parts = [words.origin(rows), f"Commit {', '.join(sorted(commits))}."]
    return " ".join([*parts, *timed.versions.unique()]).replace("`", "'")


class Origins(dict[str, str]):
    """Each target's, read only when a caption asks for it."""

    def __init__(self, tables: Path) -> None:
        self._tables = tables

    def __missing__(self, target: str) -> str:
        return origin(self._tables / store.FILES[target])
