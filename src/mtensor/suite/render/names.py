"""Name methods, their parameters and problems for a reader."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from mtensor.methods import METHODS, own_latex_name
from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import text, words
from mtensor.suite.render.text import Text, markup
from mtensor.suite.results.summaries import Case

_RECONSTRUCTION = "*AMDS-POWER is a reconstruction: the paper does not give its formula."
SYMBOLS = {
    "depth": "$m$",
    **{name: f"$\\{name}$" for name in ("theta", "alpha", "gamma", "beta", "omega")},
    "r": "$r$",
    **{name: f"$\\{name}$" for name in ("kappa", "delta", "sigma", "mu")},
}
# A sentence names so many problems, and counts the rest.
_NAMED_PROBLEMS = 3

_declared: ContextVar[Mapping[str, Row]] = ContextVar("what users' methods say of themselves")


def is_reconstruction(row: Row) -> bool:
    """Results up to release 0.2.0, which number no cells, hold another method under this name."""
    return row["method"] == "amds-power" and row.get("cell") is None


@contextmanager
def declared_in(rows: Iterable[Row]) -> Iterator[None]:
    """Within it, users' methods have the LaTeX names and symbols that these rows hold."""
    rows = list(rows)
    by_method = {row["method"]: row for row in rows if row.get("is_splitting") is not None}
    if any(map(is_reconstruction, rows)):
        by_method["amds-power"] = {"latex_name": "AMDS-POWER*"}
    token = _declared.set(by_method)
    try:
        yield
    finally:
        _declared.reset(token)


def declared(method: str) -> Row:
    return _declared.get({}).get(method, {})


def method(name: str) -> Text:
    latex = declared(name).get("latex_name") if declared(name) else _of_a_built_in(name)
    shown = markup(latex, otherwise=name) if latex else Text(name)
    return Text(shown, " (plug-in)") if declared(name).get("method_from") else shown


def _of_a_built_in(name: str) -> str:
    if name in METHODS:
        return own_latex_name(METHODS[name])
    step = METHODS.get(name.removesuffix("-raa"))
    if step is None or not own_latex_name(step):
        return ""
    return f"{own_latex_name(step)}-RAA"


def symbol(method: str, parameter: str) -> Text:
    latex = json.loads(declared(method).get("latex_symbols") or "{}").get(parameter)
    if latex:
        return markup(latex if "$" in str(latex) else f"${latex}$", otherwise=parameter)
    return markup(SYMBOLS[parameter]) if parameter in SYMBOLS else Text(parameter)


def value(given: Any) -> Text:
    if type(given) not in (int, float):
        return Text(str(given))
    mantissa, _, exponent = f"{given:.10g}".replace("inf", r"\infty").partition("e")
    if not exponent:
        return markup(f"${mantissa}$")
    power = f"10^{{{int(exponent)}}}"
    return markup(f"${power}$" if mantissa == "1" else rf"${mantissa}\cdot{power}$")


def settings(method: str, values: Mapping[str, Any]) -> list[Text]:
    return [Text(symbol(method, name), " = ", value(given)) for name, given in values.items()]


def variant(row: Row, says_tuned: bool = True) -> Text:
    """Return a cell's method, with what tells it from the method's other variants."""
    details: list[text.Words] = []
    if row.get("latex_label"):
        name = markup(row["latex_label"], otherwise=row["variant"])
    elif row.get("label"):
        name = Text(row["label"])
    else:
        name = Text(row["method"]) if row.get("kind") else method(row["method"])
        details += settings(row["method"], json.loads(row.get("given") or "{}"))
        if says_tuned and row.get("tuned"):
            details.append("tuned")
    if language := words.language_beside(name.plain, [row]):
        details.append(language)
    return Text(name, " (", text.joined(", ", details), ")") if details else name


def without_its_label(row: Row, given: Mapping[str, Any]) -> Row:
    """Return a row that `variant` names by its method and by these parameters."""
    return row | {"label": None, "latex_label": None, "given": json.dumps(given)}


def are_all_tuned(rows: Iterable[Row]) -> bool:
    """Say whether a note can tell once that every method is tuned, so that no name has to."""
    run = [row for row in rows if row["status"] != "not-run"]
    return bool(run) and all(row.get("tuned") and not row.get("tuning_fault") for row in run)


def footnote(methods: Iterable[str]) -> str:
    return _RECONSTRUCTION if "amds-power" in methods and declared("amds-power") else ""


def problems(cases: list[Case], among: Collection[Case]) -> Text:
    """Name the first few in prose, by what tells them from the others, and count the rest."""
    if len(cases) == len(among) > 1:
        return Text("every problem")
    every = [_traits(case) for case in among]
    shown = []
    for case in cases[:_NAMED_PROBLEMS]:
        traits: list[text.Words] = []
        for key, given in _traits(case).items():
            if any(other.get(key, given) != given for other in every) or key not in every[0]:
                traits.append(f"{key} {given}")
        traits.append(markup(f"$n = {case.n}$"))
        shown.append(Text(case.rows[0]["example"], " with ", text.listed(traits)))
    if len(cases) > _NAMED_PROBLEMS:
        shown.append(Text(f"and {len(cases) - _NAMED_PROBLEMS} more"))
    return text.joined("; ", shown)


def _traits(case: Case) -> Row:
    first = next(iter(case.variants.values())).rows[0]
    options = choices.options_of(first) if first.get("options") else {}
    return options | ({"order": case.order} if case.order else {})
