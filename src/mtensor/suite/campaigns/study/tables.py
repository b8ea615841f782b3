"""Make the study's tables of who solves what, and of what the safeguard does."""

from collections.abc import Iterable

from pandas import DataFrame

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, text, verdicts, words
from mtensor.suite.render.failures import FAILURES
from mtensor.suite.render.summary import SummaryText
from mtensor.suite.render.table import Block, Cells, Group, Line, Table
from mtensor.suite.render.text import Text, Words, markup
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

# The study asks how the others stand against the library's default.
_BASELINE = "auto"


def summary(study: DataFrame) -> SummaryText:
    """Return the main part as the results of an experiment, whose variants are the methods."""
    main = study[study.part == "main"]
    baseline = _BASELINE if (main.method == _BASELINE).any() else None
    rows = records(main.assign(variant=main.method, baseline=baseline, part="study"))
    asked = min(row["tol"] for row in rows)
    return SummaryText([row | {"asked_tol": asked} for row in rows])


def findings(study: DataFrame) -> list[str]:
    """Return the summary's sentences for the terminal."""
    overall = summary(study)
    solved = text.sentences(overall.who_solved_what())
    return [Text(paragraph).plain for paragraph in (solved, overall.who_was_fastest()) if paragraph]


def _entry(row: Row, column: str) -> Words:
    """Return the count in the column if the cell was solved, and else a letter for its failure."""
    if row["status"] != "solved":
        return _letter(row["status"]) if row["status"] in FAILURES else ""
    return "" if row[column] is None else str(row[column])


def _letter(status: str) -> Text:
    return markup(rf"\textsf{{{FAILURES[status].letter}}}")


def _key(rows: Iterable[Row]) -> Text:
    """Return what the letters for the failures of these rows mean."""
    statuses = {row["status"] for row in rows}
    meanings = []
    for status, failure in FAILURES.items():
        if status in statuses:
            meanings.append(Text(_letter(status), f":\N{NO-BREAK SPACE}{failure.key}."))
    return text.sentences(meanings)


def success(study: DataFrame) -> Table:
    main = study[study.part == "main"]
    overview = summary(study).overview
    methods = list(overview.variants)
    blocks = []
    for _, family in main.groupby("example", sort=False):
        instances = family.groupby("instance", sort=False)
        blocks.append(Block([_passes(records(rows), methods) for _, rows in instances]))
    totals: list[Words] = [str(len(overview.variants[method].solved)) for method in methods]
    blocks.append(Block([Line([f"Solved, of {overview.instances}"], [[""], totals])]))
    caption = text.sentences(
        [
            "Passes over the tensor to a positive solution with a relative residual within the "
            "tolerance. Bold: faster than every other method, by joint intervals.",
            _key(records(main)),
            *words.exceptions(records(main)),
            words.origin(main),
            verdicts.control_note(records(study)),
            names.footnote(methods),
        ]
    )
    groups = [Group(["Tolerance"]), Group(list(map(names.method, methods)), is_turned=True)]
    return Table("tab:success", caption, ["Instance"], groups, blocks)


def _passes(rows: list[Row], methods: list[str]) -> Line:
    """Return the line of one instance."""
    fastest = ratios.fastest(rows)
    shown: dict[str, Words] = {}
    for row in rows:
        entry = _entry(row, "passes")
        # Results of the first release number no cells, and have no samples to decide by.
        is_bold = row is fastest and row["cell"] is not None
        shown[row["method"]] = text.bold(entry) if is_bold else entry
    tolerance = max(row["tol"] for row in rows)
    passes = [shown.get(method, "") for method in methods]
    return Line([rows[0]["instance"]], [[f"{tolerance:.0E}"], passes])


def safeguard(study: DataFrame) -> Table:
    main = study[study.part == "main"]
    guarded = {(row["instance"], row["method"]): row for row in records(main)}
    unguarded = study[study.part == "unguarded"]
    instances = unguarded.groupby("instance", sort=False)
    lines = []
    shown: list[Row] = []
    for instance, rows in instances:
        without_it = records(rows)
        with_it = [guarded[instance, row["method"]] for row in without_it]
        if any(row["negative"] for row in with_it):
            lines.append(Line([instance], list(map(_with_and_without, with_it, without_it))))
            shown += with_it + without_it
    methods = []
    totals: list[Cells] = []
    for method, rows in unguarded.groupby("method", sort=False):
        statuses = [guarded[instance, method]["status"] for instance in rows.instance]
        methods.append(method)
        totals.append(["", "", str(statuses.count("solved")), str(sum(rows.status == "solved"))])
    blocks = [Block(lines), Block([Line([f"Solved, of all {len(instances)}"], totals)])]
    explanation = markup(
        f"The nonnegativity safeguard fires on {len(lines)} of {len(instances)} instances. Steps "
        r"rejected for a negative entry and by the bound $\kappa$, and iterations with and without "
        "the first test."
    )
    heads: list[Words] = ["Negative", markup(r"$\kappa$"), "IT with", "IT without"]
    groups = [Group(heads, names.method(method)) for method in methods]
    caption = text.sentences([explanation, _key(shown)])
    return Table("tab:safeguard", caption, ["Instance"], groups, [b for b in blocks if b.lines])


def _with_and_without(guarded: Row, unguarded: Row) -> Cells:
    rejected = ["" if guarded[key] is None else str(guarded[key]) for key in ("negative", "kappa")]
    return [*rejected, _entry(guarded, "it"), _entry(unguarded, "it")]
