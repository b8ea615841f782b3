"""The sentences that explain an experiment's tables, in LaTeX."""

from collections.abc import Collection, Iterator

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, verdicts, words
from mtensor.suite.render.latex import escape

_RESIDUAL = r"\mathcal{A}x^{l-1}-b"
_CRITERIA = {
    "relative": rf"$\max_i |({_RESIDUAL})_i|/b_i$",
    "row-scaled": rf"the 2-norm of ${_RESIDUAL}$ with row $i$ divided by $a_{{i\dots i}}$",
    "absolute": rf"$\|{_RESIDUAL}\|_2$",
    "normwise": rf"$\|{_RESIDUAL}\|_2/\|b\|_2$",
    "reduction": rf"$\|{_RESIDUAL}\|_2$ over its value at the start",
    "min-form": "the largest residual beyond rounding of the equation with its minimum or maximum, "
    "relative to $b_i$",
}
PASSES_MARK = r"$^\ddagger$"
# Beyond so many instances, only the highest of the raised tolerances is named.
_NAMED_FLOORS = 3


def stopping(rows: list[Row]) -> Iterator[str]:
    first = rows[0]
    criterion = ", or ".join(_CRITERIA[name] for name in words.criteria(rows))
    tol = names.value(first["asked_tol"])
    yield f"RES is {criterion}, and the tolerance is {tol}."
    if len(raised := words.raised_tolerances(rows)) > _NAMED_FLOORS:
        highest = max(raised.values())
        yield f"Rounding raises it on {len(raised)} problems, to at most {highest:.1E}."
    elif raised:
        floors = "; ".join(f"{tol:.1E} on {escape(label)}" for label, tol in raised.items())
        yield f"Rounding raises it to {floors}."
    if names.are_all_tuned(rows):
        yield "Every method has tuned parameters."
    if any(row.get("tuning_fault") for row in rows):
        yield "Where tuning found nothing, the method ran with its defaults."


def bold(values: Collection[str]) -> Iterator[str]:
    meanings = {
        "it": "the fewest iterations on every seed",
        "paired_s": "a time that is faster than every other, by joint intervals",
    }
    if own := [text for value, text in meanings.items() if value in values]:
        yield f"Bold marks {', or '.join(own)}."


def exceptions(rows: list[Row], values: Collection[str]) -> Iterator[str]:
    yield from map(escape, words.exceptions(rows))
    yield from (words.DEFINITIONS[value] for value in values if value in words.DEFINITIONS)
    if any(row.get("varies") for row in rows):
        yield "A method whose solves differed from one another gets no interval."
    if "it" in values and any(row["it"] is None and row.get("passes") for row in rows):
        yield f"A count with {PASSES_MARK} is of evaluations of the tensor, at the best setting."
    statuses, first = {row["status"] for row in rows}, rows[0]
    if "max-iter" in statuses:
        yield f"The entry max-iter means not solved in {first['max_iter']} iterations."
    if "timeout" in statuses:
        yield f"The entry timeout means not solved in {first['time_limit']:g}\\,s."
    if footnote := names.footnote([row["method"] for row in rows]):
        yield footnote.strip()


def timing(rows: list[Row], whole_run: list[Row]) -> Iterator[str]:
    yield escape(words.timing_note(rows))
    yield escape(verdicts.control_note(whole_run))
