"""Format numbers and notes as readers see them, in any output format."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mtensor.suite.experiment import solvers
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.scipy_settings import ROOT_FINDERS
from mtensor.suite.render import text

if TYPE_CHECKING:
    from pandas import DataFrame

_ORIGIN = ("cpu", "threads", "solver", "versions")


_SETUPS = {
    ("rhs", "ones"): "the right side is all ones",
    ("rhs", "random"): "the right side is uniform on (0, 1)",
    ("rhs", "with-zeros"): "the right side is random with half of its entries 0",
    ("scale", "largest"): "the data are divided by their largest entry",
}
PAIRED_TIMES = (
    "Times are on the wall clock. They are the column paired_s of the results: medians, adjusted "
    "to the methods' ratios within rounds."
)
LEAST_IS_NO_VERDICT = "The least time is as measured, which does not decide that it is faster."


def setup(option: str, value: Any) -> str | None:
    """Return a clause on one of the options that any problem takes."""
    if option == "x0" and type(value) in (int, float):
        return f"each entry of the start is {value:g}"
    return _SETUPS.get((option, str(value)))


def language(rows: Iterable[Row]) -> str:
    """Return the language of a variant that is not in Python, without its version."""
    rows = list(rows)
    name = next((row["language"].split()[0] for row in rows if row.get("language")), "")
    kind = solvers.kind_of_row(rows[0])
    return kind.name_suffix(name) if kind else ""


def language_beside(name: str, rows: Iterable[Row]) -> str:
    """Return what `language` gives, less the words that the variant's name has already."""
    parts = language(rows).split(", ")
    return ", ".join(part for part in parts if part.casefold() not in name.casefold())


def criteria(rows: Iterable[Row]) -> list[str]:
    """The other equations have a residual of their own."""
    return list(
        dict.fromkeys("min-form" if row.get("equation") else row["criterion"] for row in rows)
    )


def is_in_reads(rows: Iterable[Row]) -> bool:
    return any(kind.is_matlab_code for kind in _own_kinds(rows))


def _own_kinds(rows: Iterable[Row]) -> list[type[solvers.OwnSolver]]:
    present = set(map(solvers.kind_of_row, rows))
    return [kind for kind in solvers.OWN_SOLVERS if kind in present]


def taken_names(rows: Iterable[Row]) -> list[str]:
    """Return a sentence on each method or problem of a plug-in that has a built-in name."""
    sentences = {}
    for row in rows:
        for noun, name in (("method", row["method"]), ("problem", row.get("example"))):
            if file := row.get(f"{noun}_from"):
                sentences[noun, name] = (
                    f"The {noun} {name} is that of the plug-in {file}, and not the built-in one."
                )
    return list(sentences.values())


def listed(items: Sequence[str]) -> str:
    return text.listed(items).plain


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def raised_tolerances(rows: Iterable[Row]) -> dict[str, float]:
    """Return the highest floor of each instance whose floor lay above the tolerance."""
    raised: dict[str, float] = {}
    for row in rows:
        if row["tol"] > row["asked_tol"]:
            raised[row["instance"]] = max(row["tol"], raised.get(row["instance"], 0))
    return raised


def exceptions(rows: Iterable[Row]) -> list[str]:
    """Return a sentence on each kind of method that does not run on the common terms."""
    rows = list(rows)
    plain = [row for row in rows if not (row.get("equation") or row.get("kind"))]
    methods = {row["method"] for row in plain if not row.get("method_from")}
    sentences = taken_names(rows)
    if kinds := _own_kinds(rows):
        sentences.append("A solver that hands back only x reports its own iterations.")
        sentences += [kind.note for kind in kinds if kind.note]
    if languages := list(dict.fromkeys(filter(None, (row.get("language") for row in rows)))):
        sentences.append(
            f"Times in {listed(languages)} are from that program's own clock. Seconds do not "
            "compare across languages, and so get no verdict."
        )
    if "auto" in methods:
        sentences.append(
            "auto may skip its last pass and the unknowns that are 0, takes its own start if it is "
            "given none, and proves an error bound within its time."
        )
    if methods & ROOT_FINDERS.keys():
        sentences.append(
            "SciPy's root finders get a scaled system, the better of two starts, and a limit on "
            "passes in place of iterations."
        )
    return sentences


def setups(rows: Iterable[Row]) -> list[Row]:
    """Return one row for each machine, code and set of libraries that was timed."""
    timed = [row for row in rows if isinstance(row.get("cpu"), str)]
    return list({tuple(row[key] for key in _ORIGIN): row for row in timed}.values())


def _setups_of(frame: "DataFrame") -> list[Row]:
    return setups(frame[list(_ORIGIN)].to_dict("records"))


def is_mixed(frame: "DataFrame") -> bool:
    return len(_setups_of(frame)) > 1


def origin(frame: "DataFrame") -> str:
    """Say where the workflow's timings come from, with a warning if the set-ups differ."""
    distinct = _setups_of(frame)
    if len(distinct) != 1:
        return _unless_one_setup(distinct)
    setup = distinct[0]
    return f"{PAIRED_TIMES} asv took them on {machine(setup)}, solver {setup['solver']}."


def timing_note(rows: list[Row]) -> str:
    """Say where the times come from, for a paper's table, which needs no hash of the solver."""
    distinct = setups(rows)
    if len(distinct) != 1:
        return _unless_one_setup(distinct)
    least = min(
        (row["samples"] for row in rows if row.get("samples") and not row.get("elsewhere")),
        default=1,
    )
    return (
        f"Times are on the wall clock (the column paired_s), from {least} or more solves on "
        f"{machine(distinct[0])}."
    )


def machine(setup: Row) -> str:
    return f"{setup['cpu']}, {threads(setup['threads'])}"


def threads(count: float) -> str:
    return "1 thread" if count == 1 else f"{count:.0f} threads"


def _unless_one_setup(distinct: list[Row]) -> str:
    if not distinct:
        return "Nothing was timed."
    places = "; ".join(dict.fromkeys(f"{machine(s)}, solver {s['solver']}" for s in distinct))
    warning = "Warning: these times come from mixed set-ups"
    if len({setup["versions"] for setup in distinct}) > 1:
        warning += " and with different library versions"
    return f"{PAIRED_TIMES} {warning}: {places}."
