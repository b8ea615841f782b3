"""The report of `mtensor rerun`, as plain text."""

from collections.abc import Iterator
from typing import Any

from mtensor.suite.experiment.cells import Row
from mtensor.suite.results.ratios import UNDECIDED
from mtensor.validation import printable

# With more cells, only those that differ are listed.
_LISTED_CELLS = 60
_HEADER = ["Instance", "Method", "Status", "IT", "RES", "Verdict", "Differs in"]
# These are the same in all of a run's cells, and are said once.
_OF_THE_RUN = {
    "versions": "versions",
    "solver": "library code",
    "cpu": "processor",
    "threads": "threads",
}


def report(lines: list[Row], before: list[Row], after: list[Row]) -> str:
    def is_notable(line: Row) -> bool:
        return not (line["counts_agree"] and line["residuals_agree"]) or bool(
            _own_differences(line)
        )

    shown = (
        lines if len(lines) <= _LISTED_CELLS else list(filter(is_notable, lines))[:_LISTED_CELLS]
    )
    table = [_HEADER, *map(_cells, shown)] if shown else []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    texts = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    return "\n".join(map(printable, [*texts, "", *_summary(lines), *_setups(before, after)]))


def _own_differences(line: Row) -> list[str]:
    return [
        word for word in line["differs_in"].split(", ") if word not in ("", *_OF_THE_RUN.values())
    ]


def _cells(line: Row) -> list[str]:
    def change(key: str, form: str = "", agrees: bool | None = None) -> str:
        values: list[Any] = [line[f"{key}_{when}"] for when in ("before", "now")]
        old, new = ("-" if value is None else format(value, form) for value in values)
        return new if (old == new if agrees is None else agrees) else f"{old} -> {new}"

    seed = "" if line["seed"] is None else f" seed={line['seed']}"
    results = [change("status"), change("it"), change("res", ".2E", line["residuals_agree"])]
    differences = ", ".join(_own_differences(line))
    return [line["instance"] + seed, line["variant"], *results, change("verdict"), differences]


def _summary(lines: list[Row]) -> Iterator[str]:
    counts, residuals = (
        sum(line[key] for line in lines) for key in ("counts_agree", "residuals_agree")
    )
    yield (
        f"Statuses and iterations agree in {counts} of {len(lines)} cells, "
        f"and residuals in {residuals}."
    )
    verdicts = {
        (own["instance"], own["variant"]): (own["verdict_before"], own["verdict_now"])
        for own in lines
    }
    decided = {key: pair for key, pair in verdicts.items() if pair[0] not in (None, UNDECIDED)}
    held = sum(was == now for was, now in decided.values())
    changed = {
        key: pair for key, pair in decided.items() if pair[1] not in (pair[0], None, UNDECIDED)
    }
    yield (
        f"Of {len(decided)} paired verdicts, {held} hold on this machine, {len(changed)} have "
        f"changed, and {len(decided) - held - len(changed)} are undecided here."
    )
    for (instance, variant), (was, now) in changed.items():
        yield f"{variant} on {instance} was {was}, and is {now} here."
    for word in dict.fromkeys(word for line in lines for word in _own_differences(line)):
        own = dict.fromkeys(line["variant"] for line in lines if word in _own_differences(line))
        yield f"There is a difference in the {word} of: {', '.join(own)}."


def _setups(before: list[Row], after: list[Row]) -> Iterator[str]:
    old, new = (next((row for row in rows if row.get("versions")), {}) for rows in (before, after))
    differing = [key for key in _OF_THE_RUN if old and new and old[key] != new[key]]
    for key in differing:
        parts = [str(row[key]).split("; ") for row in (old, new)]
        was, now = (
            "; ".join(p for p in own if p not in other) or "none"
            for own, other in (parts, parts[::-1])
        )
        yield f"There is a difference in the {_OF_THE_RUN[key]}: {was} before, and {now} now."
    if old and new and not differing:
        yield "The versions, the library's code and the processor are the same."
