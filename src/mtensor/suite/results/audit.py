"""Check whether a folder's CSV files follow from its samples. Nothing is run for this."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.installed import own_version
from mtensor.suite.experiment.naming import title_of_row
from mtensor.suite.results import folder as results
from mtensor.suite.results import frames, samples
from mtensor.suite.results.store import CELLS, HISTORIES, SAMPLES

# The files have seven digits, and a statistic of rounded samples may differ in the last two.
_ROUNDING = 1e-5
_PLACE = ("instance", "seed", "variant")


class Finding(NamedTuple):
    """This is a number that does not follow, or does not come out again."""

    file: str
    text: str


def has_samples(rows: list[Row]) -> bool:
    """Release 0.2.0 kept none, and did not number its cells."""
    return any(row.get("cell") is not None for row in rows)


def has_checksums(rows: list[Row]) -> bool:
    """Release 0.3.0 wrote none, and took other hashes of users' code."""
    return any(row.get(results.CHECKSUM_OF_SAMPLES) for row in rows)


def is_of_this_release(rows: list[Row]) -> bool:
    """Say whether the folder's tables and counts should be those of today's code."""
    versions = {part for row in rows for part in (row.get("versions") or "").split("; ")}
    return has_checksums(rows) and f"mtensor {own_version('mtensor')}" in versions


def of_files(folder: Path, rows: list[Row]) -> list[Finding]:
    """Return what is wrong with the CSV files, whose `rows` were read without any check."""
    findings = [*_of_places(folder, rows), *_of_histories(rows)]
    if has_samples(rows):
        findings += _of_statistics(rows)
    blamed = {finding.text.partition(":")[0] for finding in findings}
    if has_checksums(rows):
        findings += _of_checksums(row for row in rows if title_of_row(row) not in blamed)
    return findings


def _of_checksums(rows: Iterable[Row]) -> Iterator[Finding]:
    text = f"its numbers here, or its row in {CELLS}, are not those that were written"
    for row in rows:
        for column, checksum in results.checksums(row).items():
            if row.get(column) != checksum:
                file = SAMPLES if column == results.CHECKSUM_OF_SAMPLES else HISTORIES
                yield Finding(file, f"{title_of_row(row)}: {text}")


def _of_places(folder: Path, rows: list[Row]) -> Iterator[Finding]:
    """Each cell has one row, and each sample and each point of a curve belongs to a cell."""
    places = {}
    for row in rows:
        place = tuple(row[key] for key in _PLACE)
        if place in places:
            yield Finding(CELLS, f"{title_of_row(row)}: it has two rows")
        places[place] = row.get("cell")
    steps: dict[str, list[int]] = {}
    for file in (SAMPLES, HISTORIES):
        lines = frames.records(frames.read(folder / file)) if (folder / file).exists() else []
        strays = {}
        for line in lines:
            place = tuple(line[key] for key in _PLACE)
            if place not in places or line.get("cell", places[place]) != places[place]:
                strays[title_of_row(line)] = (
                    f"{CELLS} has no such cell, or has it under another number"
                )
            if file == HISTORIES:
                steps.setdefault(title_of_row(line), []).append(line["it"])
        yield from (Finding(file, f"{name}: {text}") for name, text in strays.items())
    for name, numbers in steps.items():
        first = min(numbers)
        if first > 1 or sorted(numbers) != list(range(first, first + len(numbers))):
            yield Finding(HISTORIES, f"{name}: its iterations do not follow one another")


def _of_statistics(rows: list[Row]) -> Iterator[Finding]:
    blank = dict.fromkeys(samples.STATISTICS)
    recomputed = samples.with_paired_times([samples.summarised(row | blank) for row in rows])
    # One wrong median moves the paired times of its whole heat, so those come last.
    for columns in ([key for key in blank if key != "paired_s"], ["paired_s"]):
        findings = []
        for row, again in zip(rows, recomputed, strict=True):
            for column in columns:
                # The unit of results from elsewhere is in their own files.
                is_foreign = column == "read_s" and row.get("elsewhere")
                if not (is_foreign or are_close(row.get(column), again[column])):
                    text = f"{column} is {row.get(column)}, but {SAMPLES} gives {again[column]}"
                    findings.append(Finding(CELLS, f"{title_of_row(row)}: {text}"))
                    break
        if findings:
            yield from findings
            return


def _of_histories(rows: list[Row]) -> Iterator[Finding]:
    for row in rows:
        times = (row.get("history") or {}).get("times")
        if not times or row["cpu_s"] is None or not has_samples([row]):
            continue
        end = times[0][-1]
        if not are_close(end, row["cpu_s"]):
            text = f"its curve ends at {end} s, but {CELLS} has {row['cpu_s']}"
            yield Finding(HISTORIES, f"{title_of_row(row)}: {text}")


def are_close(a: float | None, b: float | None) -> bool:
    if a is None or b is None:
        return a is b
    return math.isclose(a, b, rel_tol=_ROUNDING)
