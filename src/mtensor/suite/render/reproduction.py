"""reproduction.md: each cell beside the published one, and the paper's claims."""

from collections import Counter

from mtensor.suite import published
from mtensor.suite.cases import PARAMETER_COLUMNS
from mtensor.suite.render import claims
from mtensor.suite.render.words import RECONSTRUCTION, markdown, markdown_table, origin, significant
from mtensor.suite.store import Row, distinct, first, select, solved

_RULES = {
    "exact": "the same IT; RES within 2 % or 2e-15",
    "random": "IT within 1, as the paper's random draw is unknown",
    "ill-conditioned": "IT within 2, as the least-squares problem is close to singular",
    "reconstructed": "no claim",
}
_VERDICTS = ("agrees", "differs", "no claim", "other parameters", "not run")


def report(cells: list[Row]) -> str:
    pairs = [(theirs, _ours(cells, theirs)) for theirs in published.cells()]
    counts = Counter((theirs["expect"], verdict(theirs, ours)) for theirs, ours in pairs)
    summary = [
        [kind, rule, *(counts[kind, word] for word in _VERDICTS)] for kind, rule in _RULES.items()
    ]
    sections = [
        "# Reproduction of the paper",
        f"{markdown(origin(cells))} The published times are from MATLAB on another machine, "
        "and enter no verdict.",
        markdown_table(
            ["Kind of cell", "Agreement means", *map(str.capitalize, _VERDICTS)], summary
        ),
        *_failures(cells),
        "## The paper's claims",
        *claims.judge(cells),
        "## Cost in reads",
        "One read is the time of `A.reshape(-1, n) @ x` in the same asv run.",
        _reads(cells),
        "## Every cell",
        markdown(RECONSTRUCTION),
        markdown_table(
            [
                "Table",
                "Example",
                "n",
                "Method",
                "m",
                "IT",
                "Published",
                "RES",
                "Published",
                "CPU (s)",
                "Published",
                "Verdict",
            ],
            [_line(theirs, ours) for theirs, ours in pairs],
        ),
    ]
    return "\n\n".join(sections) + "\n"


def verdict(theirs: Row, ours: Row) -> str:
    if ours.get("status", "not-run") == "not-run":
        return "not run"
    if any(ours[name] != theirs[name] for name in PARAMETER_COLUMNS):
        return "other parameters"
    if ours["status"] != "solved":
        return "differs"
    agreement = published.agrees(theirs, ours["it"], ours["res"])
    return {True: "agrees", False: "differs", None: "no claim"}[agreement]


def _ours(cells: list[Row], theirs: Row) -> Row:
    keys = ("table", "example", "n", "method", *(["depth"] if theirs["table"] == 2 else []))
    return first(cells, **{key: theirs[key] for key in keys})


def _line(theirs: Row, ours: Row) -> list[object]:
    method = theirs["method"] + "\\*" * (theirs["expect"] == "reconstructed")
    depth = "" if theirs["depth"] is None else theirs["depth"]
    line = [theirs["table"], theirs["example"], theirs["n"], method, depth]
    for column, show in (("it", str), ("res", "{:.2e}".format), ("cpu_s", significant)):
        line += ["" if row.get(column) is None else show(row[column]) for row in (ours, theirs)]
    word = verdict(theirs, ours)
    return [*line, f"**{word}**" if word == "differs" else f"{word} ({theirs['expect']})"]


def _failures(cells: list[Row]) -> list[str]:
    notes = dict.fromkeys(
        f"- {markdown(row['instance'] if row['status'] == 'not-run' else row['method'])}: "
        f"{row['status']}, {markdown(row['detail'])}"
        for row in cells
        if row.get("detail")
    )
    return ["## Not run, or failed", "\n".join(notes)] if notes else []


def _reads(cells: list[Row]) -> str:
    rows = [row for row in solved(select(cells, table=4)) if row["n"] >= 500 and row.get("read_s")]
    if not rows:
        return "No size of 500 or more was run."
    lines = []
    for example in distinct(rows, "example"):
        for n in distinct(select(rows, example=example), "n"):
            line = [example, n]
            for method in (*claims.ACCELERATED, "newton"):
                row = first(rows, example=example, n=n, method=method)
                steps, limit = (0, 2.0) if method == "newton" else (1, 1.2)
                cost = row["cpu_s"] / row["read_s"] / (row["it"] + steps) if row else None
                line.append("" if cost is None else f"{cost:.2f}" + " **missed**" * (cost > limit))
            lines.append(line)
    header = [f"{method}: reads / (IT + 1), at most 1.2" for method in claims.ACCELERATED]
    return markdown_table(["Example", "n", *header, "newton: reads / IT, at most 2"], lines)
