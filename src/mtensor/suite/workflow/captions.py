"""Give the provenance that the captions of Snakemake's report show."""

from pathlib import Path

from mtensor.suite.render import words
from mtensor.suite.results import frames, store


def origin(table: Path) -> str:
    """Return where the times of a file of cells come from, as literal text."""
    rows = frames.complete(frames.read(table) if table.exists() else frames.DataFrame())
    timed = rows.dropna(subset="cpu").fillna({"dirty": False})
    commits = set()
    for row in timed.itertuples():
        commits.add(f"{row.commit[:10]} (dirty)" if row.dirty else row.commit[:10])
    parts = [words.origin(rows)]
    if commits:
        parts.append(f"Commit {', '.join(sorted(commits))}.")
    return " ".join([*parts, *timed.versions.unique()]).replace("`", "'")


class Origins(dict[str, str]):
    """This gives the origin of each target, which is read only when a caption asks for it.

    Under the key `report` is that of the experiment, if the config names one, and else the paper's.
    """

    def __init__(self, tables: Path, experiment_folder: Path | None = None) -> None:
        self._files = {target: tables / name for target, name in store.FILES.items()}
        self._files["report"] = self._files["paper"]
        if experiment_folder is not None:
            self._files["report"] = experiment_folder / store.CELLS

    def __missing__(self, target: str) -> str:
        return origin(self._files[target])
