"""Write the sentences that explain an experiment's tables."""

from collections.abc import Collection, Iterator

from mtensor.suite.experiment import values
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, text, verdicts, words
from mtensor.suite.render.text import Text, Words, markup
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case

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
# It marks a count of passes that stands for the iterations.
PASSES_MARK = r"\ddagger"


def stopping(rows: list[Row]) -> Iterator[Words]:
    criterion = text.joined(", or ", (markup(_CRITERIA[name]) for name in words.criteria(rows)))
    yield Text(
        "RES is ", criterion, ", and the tolerance is ", names.value(rows[0]["asked_tol"]), "."
    )
    if raised := words.raised_tolerances(rows):
        cases = summaries.cases(rows)
        where: Words = f"{len(raised)} problems"
        if len(raised) == 1:
            where = names.problems([case for case in cases if case.label in raised], cases)
        yield Text(f"Rounding raises it to at most {max(raised.values()):.1E}, on ", where, ".")
    if names.are_all_tuned(rows):
        yield "Every method has tuned parameters."
    if any(row.get("tuning_fault") for row in rows):
        yield "Where tuning found nothing, the method ran with its defaults."


def bold(shown: Collection[str]) -> Iterator[Words]:
    meanings = {
        "it": "the fewest iterations on every seed",
        "paired_s": "a time that is faster than every other, by joint intervals",
    }
    if marked := [meaning for value, meaning in meanings.items() if value in shown]:
        yield f"Bold marks {', or '.join(marked)}."


def exceptions(rows: list[Row], shown: Collection[str]) -> Iterator[Words]:
    """Yield what a reader could not guess of these cells and of the values that are shown."""
    yield from words.exceptions(rows)
    for name in filter(values.is_a_value, shown):
        yield markup(values.named(name).definition) if values.named(name).definition else ""
    if any(row.get("varies") for row in rows):
        yield "A method whose solves differed from one another gets no interval."
    if "it" in shown and any(row["it"] is None and row.get("passes") for row in rows):
        marked = text.raised("A count with ", PASSES_MARK)
        yield Text(marked, " is of evaluations of the tensor, at the best setting.")
    statuses = {row["status"] for row in rows}
    if "max-iter" in statuses:
        yield f"The entry max-iter means not solved in {rows[0]['max_iter']} iterations."
    if "timeout" in statuses:
        yield f"The entry timeout means not solved in {rows[0]['time_limit']:g} s."
    yield names.footnote([row["method"] for row in rows])


def stand_ins(cases: list[Case]) -> Iterator[Words]:
    """Say where the ratios are against another variant than the named baseline."""
    for (named, stand_in), places in summaries.stand_ins(cases).items():
        variants = places[0].variants
        yield verdicts.on_a_stand_in(
            names.variant(variants[named].rows[0]),
            names.variant(variants[stand_in].rows[0]),
            names.problems(places, cases),
        )


def timing(rows: list[Row], whole_run: list[Row]) -> Iterator[Words]:
    yield words.timing_note(rows)
    yield verdicts.control_note(whole_run)
