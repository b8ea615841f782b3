"""The study's tables: who solves what, and what the safeguard does."""

from pandas import DataFrame

from mtensor.suite.render import latex, names, verdicts
from mtensor.suite.render.latex import escape, line
from mtensor.suite.render.words import exceptions, origin
from mtensor.suite.results import ratios
from mtensor.suite.results.frames import records

_CODES = {
    "max-iter": ("I", "iteration limit"),
    "stagnated": ("S", "stagnated"),
    "diverged": ("D", "diverged"),
    "negative-root": ("R", "root of a negative number"),
    "not-positive": ("N", "solution not positive"),
    "singular": ("Z", "singular step"),
    "inaccurate": ("A", "stopped above the tolerance"),
    "timeout": ("T", "time limit"),
    "unsupported": ("U", "does not apply"),
    "error": ("E", "raised an error"),
    "crashed": ("C", "crashed"),
    "killed": ("K", "killed"),
    "not-run": ("X", "not run"),
}


def with_entries(rows: DataFrame, shown: DataFrame) -> DataFrame:
    """With the column `entry`: what is `shown` where solved, else a letter for the failure."""
    letters = rows.status.map({status: rf"\textsf{{{c}}}" for status, (c, _) in _CODES.items()})
    solved = (rows.status == "solved").astype(bool)
    return rows.assign(entry=shown.astype("string").where(solved, letters), solved=solved)


def key(rows: DataFrame) -> str:
    seen = set(rows.status)
    return "".join(rf" \textsf{{{c}}}:~{text}." for k, (c, text) in _CODES.items() if k in seen)


def findings(study: DataFrame) -> list[str]:
    main = study[study.part == "main"]
    counts = (main.status == "solved").groupby(main.method, sort=False).sum()
    return [
        f"Solved {count} of {main.instance.nunique()}: {', '.join(counts.index[counts == count])}."
        for count in sorted(counts.unique(), reverse=True)
    ]


def success(study: DataFrame) -> str:
    rows = study[study.part == "main"]
    rows, methods = with_entries(rows, rows.passes), list(rows.method.unique())
    winners = [ratios.fastest(records(own)) for _, own in rows.groupby("instance")]
    is_bold = rows.cell.isin([row["cell"] for row in winners if row and row["cell"] is not None])
    rows.loc[is_bold, "entry"] = rows.entry[is_bold].map(latex.bold)
    grid = rows.pivot(index="instance", columns="method", values="entry").fillna("")
    tolerances = rows.groupby("instance").tol.max()
    families = [
        [line([escape(i), f"{tolerances[i]:.0E}", *grid.loc[i, methods]]) for i in own.unique()]
        for _, own in rows.groupby("example", sort=False).instance
    ]
    totals = rows.groupby("method", sort=False).solved.sum()
    body = latex.blocks([*families, [line([f"Solved, of {len(grid)}", "", *totals])]])
    heads = [rf"\rotatebox{{90}}{{{names.method(method)}}}" for method in methods]
    notes = [*exceptions(records(rows)), origin(rows), verdicts.control_note(records(study))]
    caption = (
        "Passes over the tensor to a positive solution with a relative residual within the "
        f"tolerance. Bold: faster than every other method, by joint intervals.{key(rows)} "
        f"{escape(' '.join(notes))}{names.footnote(methods)}"
    )
    header = [line(["Instance", "Tolerance", *heads])]
    return latex.table("success", caption, "lr" + "r" * len(methods), header, body)


def safeguard(study: DataFrame) -> str:
    rows = with_entries(study, study.it)
    off = rows[rows.part == "unguarded"]
    methods, count = list(off.method.unique()), off.instance.nunique()
    pairs = rows[rows.part == "main"].merge(off, on=["instance", "method"], suffixes=("", "_off"))
    fired = pairs[pairs.instance.isin(pairs.instance[pairs.negative > 0])]
    shown = fired[["negative", "kappa", "entry", "entry_off"]].astype("string").fillna("")
    body = [
        line([escape(instance), *own.values.flat])
        for instance, own in shown.groupby(fired.instance, sort=False)
    ]
    solved = pairs.groupby("method", sort=False)[["solved", "solved_off"]].sum()
    totals = [cell for counts in solved.values for cell in ("", "", *counts)]
    heads = ["Negative", r"$\kappa$", "IT with", "IT without"]
    header = latex.grouped_header(["Instance"], list(map(names.method, methods)), heads)
    caption = (
        f"The nonnegativity safeguard fires on {len(body)} of {count} instances. Steps "
        r"rejected for a negative entry and by the bound $\kappa$, and iterations with and without "
        f"the first test.{key(DataFrame({'status': [*fired.status, *fired.status_off]}))}"
    )
    body = latex.blocks([body, [line([f"Solved, of all {count}", *totals])]])
    return latex.table("safeguard", caption, "l" + "rrrr" * len(methods), header, body)
