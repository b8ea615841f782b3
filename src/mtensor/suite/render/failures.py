"""Put into words the ways in which a cell can fail."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, text
from mtensor.suite.render.text import Text, Words
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case, Summary


class Failure(NamedTuple):
    # A table without room for the status has this letter, and explains it by the key.
    letter: str
    key: str
    # It follows the method's name in a sentence.
    predicate: str


FAILURES = {
    "max-iter": Failure("I", "iteration limit", "reached the limit on iterations"),
    "stagnated": Failure("S", "stagnated", "could get no further"),
    "diverged": Failure(
        "D", "diverged", "gave iterates that grew without bound or were no numbers"
    ),
    "negative-root": Failure(
        "R", "root of a negative number", "asked for the root of a negative number"
    ),
    "not-positive": Failure("N", "solution not positive", "found a solution that is not positive"),
    "singular": Failure("Z", "singular step", "met a singular matrix in its step"),
    "inaccurate": Failure(
        "A", "stopped above the tolerance", "stopped at an x that misses the tolerance"
    ),
    "no-solution": Failure("O", "no solution found", "found no nonnegative solution"),
    "uncertain": Failure("Q", "accuracy not shown", "could not show that its x is accurate"),
    "timeout": Failure("T", "time limit", "ran out of time"),
    "unsupported": Failure("U", "does not apply", "does not apply"),
    "error": Failure("E", "raised an error", "raised an error"),
    "crashed": Failure("C", "crashed", "crashed"),
    "killed": Failure("K", "killed", "was killed"),
    "not-run": Failure("X", "not run", "was not run"),
}


def explained(rows: list[Row]) -> Iterator[Text]:
    """Yield a paragraph for each variant and way of failing: where it was, and how far it came."""
    cases = summaries.cases(rows)
    run = [case for case in cases if case.was_run]
    attempts: dict[str, list[Row]] = {}
    for case in cases:
        if not case.was_run:
            opening = Text("Nothing was run on ", names.problems([case], cases), ".")
            yield text.sentences([opening, _causes(case.rows)])
            continue
        for variant, summary in case.variants.items():
            attempts.setdefault(variant, []).extend(summary.rows)
    for of_the_variant in attempts.values():
        for status in Summary(of_the_variant).failures:
            failed = [row for row in of_the_variant if row["status"] == status]
            yield _paragraph(failed, len(of_the_variant), run)


def _paragraph(failed: list[Row], attempts: int, cases: list[Case]) -> Text:
    status = failed[0]["status"]
    predicate = FAILURES[status].predicate if status in FAILURES else "failed"
    # The tables show the status, so the sentence must have that word.
    if status not in predicate:
        predicate += f" ({status})"
    opening = Text(names.variant(failed[0]), f" {predicate}")
    if attempts > 1:
        opening = Text(opening, f" in {len(failed)} of {attempts} instances")
    if len(cases) > 1 and len(failed) < attempts:
        labels = {row["instance"] for row in failed}
        places = names.problems([case for case in cases if case.label in labels], cases)
        opening = Text(opening, ", on ", places)
    return text.sentences([Text(opening, "."), _progress(failed), _causes(failed)])


def _progress(failed: list[Row]) -> str:
    """Say how far the solves came."""
    clauses = []
    if failed[0]["status"] == "timeout":
        clauses.append(f"A solve had {failed[0]['time_limit']:g} s.")
    iterations = [row["it"] for row in failed if row["it"] is not None]
    if iterations:
        noun = "iteration" if set(iterations) == {1} else "iterations"
        clauses.append(f"It made {_span(iterations, 'd')} {noun}.")
    residuals = [row["res"] for row in failed if row["res"] is not None]
    if finite := list(filter(math.isfinite, residuals)):
        tolerances = _span([row["tol"] for row in failed], ".1e")
        clauses.append(
            f"Its residual ended at {_span(finite, '.1e')}, where the tolerance is {tolerances}."
        )
    return " ".join(clauses)


def _span(numbers: list[float], form: str) -> str:
    low = format(min(numbers), form)
    high = format(max(numbers), form)
    return low if low == high else f"{low} to {high}"


def _causes(failed: list[Row]) -> Words:
    """Return the first cause that the cells record, and count the others."""
    causes = list(dict.fromkeys(row["detail"] for row in failed if row.get("detail")))
    if not causes:
        return ""
    sentence = f"The cause: {causes[0].rstrip('.')}."
    if len(causes) > 1:
        sentence += f" The column detail of the results has {len(causes) - 1} more."
    return sentence
