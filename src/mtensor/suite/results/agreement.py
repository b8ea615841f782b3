"""How far a second run of an experiment agrees with the first, cell by cell."""

from mtensor.suite.experiment.cells import Row
from mtensor.suite.results import ratios, summaries

# Last digits differ between machines, and move a final residual by about this factor.
_RESIDUAL_FACTOR = 2
# Under this share of the tolerance a residual may be all rounding, and any two agree.
_NOISE = 1e-2
# For each column, what a difference in it means.
_ORIGINS = {
    "code": "code",
    "data": "data",
    "tuned": "tuned parameters",
    "language": "language",
    "versions": "versions",
    "solver": "library code",
    "cpu": "processor",
    "threads": "threads",
}
COUNTS = ("status", "it")


def compared(before: list[Row], after: list[Row]) -> list[Row]:
    """A row for each cell of either run. A verdict is that of all the seeds of its problem."""
    runs = [{(r["instance"], r["seed"], r["variant"]): r for r in rows} for rows in (before, after)]
    verdicts, lines = [_verdicts(before), _verdicts(after)], []
    for instance, seed, variant in runs[0] | runs[1]:
        old, new = (run.get((instance, seed, variant), {"status": "absent"}) for run in runs)
        line: Row = {"instance": instance, "seed": seed, "variant": variant}
        for key in (*COUNTS, "res"):
            line |= {f"{key}_before": old.get(key), f"{key}_now": new.get(key)}
        was, now = (own.get((instance, variant)) for own in verdicts)
        # An earlier release did not record everything.
        both = [key for key in _ORIGINS if old.get(key) is not None and new.get(key) is not None]
        lines.append(
            line
            | {
                "counts_agree": all(old.get(key) == new.get(key) for key in COUNTS),
                "residuals_agree": _residuals_agree(old, new),
                "verdict_before": was,
                "verdict_now": now,
                "differs_in": ", ".join(_ORIGINS[key] for key in both if old[key] != new[key]),
            }
        )
    return lines


def _verdicts(rows: list[Row]) -> dict[tuple[str, str], str]:
    """Of the variants that have a paired ratio. A stand-in may differ from run to run."""
    found = {}
    for case in summaries.cases(rows):
        if case.baseline != case.named_baseline:
            continue
        for name in case.variants.keys() - {case.baseline}:
            if (ratio := case.ratio(name)).rounds:
                found[case.label, name] = ratios.verdict(ratio)
    return found


def _residuals_agree(old: Row, new: Row) -> bool:
    sizes = [row["res"] for row in (old, new) if row.get("res") is not None and row["res"] >= 0]
    if len(sizes) < 2:
        return not sizes
    return bool(max(sizes) <= max(_RESIDUAL_FACTOR * min(sizes), _NOISE * old["tol"]))
