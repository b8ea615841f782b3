"""The study's tables: who solves what, and what the safeguard does."""

from mtensor.suite.render import latex
from mtensor.suite.render.latex import escape, line
from mtensor.suite.render.words import origin
from mtensor.suite.store import Row, distinct, first, select, solved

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
    "killed": ("K", "killed"),
    "not-run": ("X", "not run"),
}


def _entry(row: Row, column: str) -> str:
    if row.get("status") == "solved":
        return str(row[column])
    return rf"\textsf{{{_CODES[row['status']][0]}}}" if row else ""


def _key(rows: list[Row]) -> str:
    seen = distinct(rows, "status")
    return "".join(rf" \textsf{{{c}}}:~{text}." for k, (c, text) in _CODES.items() if k in seen)


def success(study: list[Row]) -> str:
    rows = select(study, part="main")
    methods = distinct(rows, "method")

    def instance_line(instance: str) -> str:
        own = select(rows, instance=instance)
        fastest = min(solved(own), key=lambda row: row["cpu_s"], default=None)
        cells = [first(own, method=method) for method in methods]
        entries = [
            rf"\textbf{{{row['passes']}}}" if row is fastest else _entry(row, "passes")
            for row in cells
        ]
        return line([escape(instance), f"{max(row['tol'] for row in own):.0E}", *entries])

    families = [distinct(select(rows, example=e), "instance") for e in distinct(rows, "example")]
    totals = [len(solved(select(rows, method=method))) for method in methods]
    last = line([f"Solved, of {len(distinct(rows, 'instance'))}", "", *totals])
    header = [
        line(
            ["Instance", "Tolerance", *(rf"\rotatebox{{90}}{{{latex.method(m)}}}" for m in methods)]
        )
    ]
    caption = (
        "Passes over the tensor to a positive solution with a relative residual within the "
        f"tolerance. Bold: the least time.{_key(rows)} "
        f"{escape(origin(rows))}{latex.footnote(methods)}"
    )
    body = latex.blocks([*(list(map(instance_line, family)) for family in families), [last]])
    return latex.table("success", caption, "lr" + "r" * len(methods), header, body)


def safeguard(study: list[Row]) -> str:
    unguarded = select(study, part="unguarded")
    methods, instances = distinct(unguarded, "method"), distinct(unguarded, "instance")
    guarded = [row for row in select(study, part="main") if row["method"] in methods]
    fired = distinct([row for row in guarded if row.get("negative")], "instance")
    body, shown = [], []
    for instance in fired:
        cells = []
        for method in methods:
            on, off = (
                first(rows, instance=instance, method=method) for rows in (guarded, unguarded)
            )
            cells += [on.get("negative"), on.get("kappa"), _entry(on, "it"), _entry(off, "it")]
            shown += [on, off]
        body.append(line([escape(instance), *("" if cell is None else cell for cell in cells)]))
    totals = [
        cell
        for method in methods
        for cell in (
            "",
            "",
            *(len(solved(select(rows, method=method))) for rows in (guarded, unguarded)),
        )
    ]
    header = latex.grouped_header(
        ["Instance"],
        list(map(latex.method, methods)),
        ["Negative", r"$\kappa$", "IT with", "IT without"],
    )
    caption = (
        f"The nonnegativity safeguard fires on {len(fired)} of {len(instances)} instances. Steps "
        r"rejected for a negative entry and by the bound $\kappa$, and iterations with and without "
        f"the first test.{_key(shown)}"
    )
    body = latex.blocks([body, [line([f"Solved, of all {len(instances)}", *totals])]])
    return latex.table("safeguard", caption, "l" + "rrrr" * len(methods), header, body)
