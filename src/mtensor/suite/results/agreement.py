"""Find how far a second run of an experiment agrees with the first, cell by cell."""

from collections.abc import Iterator
from typing import Any

from mtensor.suite.contest.tuning import was_cut_short
from mtensor.suite.experiment import equations
from mtensor.suite.experiment.cells import COUNTER, PARAMETER_COLUMNS, RADII, Row
from mtensor.suite.results import audit, ratios, summaries
from mtensor.suite.results.store import CELLS, HISTORIES

AGREES = "agrees"
DIFFERS = "differs"
NOT_CHECKED = "not checked"
# Last digits differ between machines, and move a final residual or a bound by about this factor.
_FACTOR = 2
# Under this share of the tolerance a residual may be all rounding, and any two agree.
_NOISE = 1e-2
# Under this tolerance, or under one that was raised, any residual that meets it may be rounding.
_TOLERANCE_AT_THE_FLOOR = 1e-12
# A radius and a raised tolerance are computed by iterations of their own, to about this share.
_DERIVED = 1e-3
# These follow from the experiment's file alone.
_SETTINGS = ("n", "given", "options", "asked_tol", "max_iter", "time_limit", "gap", "label")
# These come from a run, but not from its solver's steps.
_TERMS = ("order", "criterion", "params", "grid", *PARAMETER_COLUMNS)
_STEP_COUNTS = ("passes", "accepted", "negative", "kappa")
# For each column, what a difference in it means.
ORIGINS = {
    "code": "code",
    "data": "data",
    "tuned": "tuned parameters",
    "language": "language",
    "versions": "versions",
    "solver": "library code",
    "cpu": "processor",
    "threads": "threads",
}
# These methods take other steps than in release 0.3.0, and those than in 0.2.0.
_CHANGED_SINCE_0_3 = ("auto",)
_CHANGED_SINCE_0_2 = ("auto", "newton-y", "homotopy", "amds-power")


def compared(before: list[Row], after: list[Row], why_absent: str = "") -> list[Row]:
    """Return a line for each cell of either run, whose `result` says if the cell agrees.

    `why_absent` says why the second run may lack cells. A verdict is that of all the seeds.
    """
    runs = [{(r["instance"], r["seed"], r["variant"]): r for r in rows} for rows in (before, after)]
    verdicts_before = _verdicts(before)
    verdicts_now = _verdicts(after)
    is_current = audit.is_of_this_release(before)
    lines = []
    for instance, seed, variant in runs[0] | runs[1]:
        old, new = (run.get((instance, seed, variant), {"status": "absent"}) for run in runs)
        pair = _Pair(old, new, is_current)
        line: Row = {"instance": instance, "seed": seed, "variant": variant}
        line |= pair.result(why_absent)
        for key in ("status", "it", "res", "passes", "error_bound"):
            line |= {f"{key}_before": old.get(key), f"{key}_now": new.get(key)}
        line["counts_agree"] = all(old.get(key) == new.get(key) for key in ("status", "it"))
        line["residuals_agree"] = pair.residuals_agree(old.get("res"), new.get("res"))
        line["verdict_before"] = verdicts_before.get((instance, variant))
        line["verdict_now"] = verdicts_now.get((instance, variant))
        line["differs_in"] = ", ".join(pair.other_origins())
        lines.append(line)
    return lines


class _Pair:
    """These are one cell's rows in the two runs. `is_current` says that we made the first."""

    def __init__(self, old: Row, new: Row, is_current: bool) -> None:
        self._old = old
        self._new = new
        self._is_current = is_current

    def result(self, why_absent: str) -> Row:
        """Return the `result`, its `reason`, and the `file` of a number that differs."""
        old = self._old
        new = self._new
        if old["status"] == "absent":
            return _differing(CELLS, ["the experiment has this cell, but the file has no row"])
        if new["status"] == "absent":
            if why_absent:
                return _not_checked(why_absent)
            return _differing(CELLS, ["the experiment has no such cell"])
        if wrong := list(self._unequal(_SETTINGS)):
            return _differing(CELLS, wrong)
        if old["status"] == "not-run":
            return _not_checked("the first run left it out")
        if new["status"] == "not-run":
            return _not_checked(new["detail"])
        file = CELLS
        wrong = list(self._wrong_numbers())
        if not wrong:
            file = HISTORIES
            wrong = list(self._wrong_points())
        if wrong:
            excuse = self._excuse()
            return _not_checked(excuse) if excuse else _differing(file, wrong)
        if new.get("elsewhere"):
            return _not_checked("its solver ran elsewhere, and only the saved x was judged again")
        return {"result": AGREES, "file": None, "reason": None}

    def _excuse(self) -> str | None:
        """Say why the two runs need not agree, if there is a reason."""
        old = self._old
        new = self._new
        if "timeout" in (old["status"], new["status"]) or new["status"] == "killed":
            return "it met the limit on time or memory in one of the runs"
        if old.get("varies") or new.get("varies"):
            return "its solves differ from one another"
        is_tuned_by_time = bool(new.get("tuned")) and new.get("it") is None
        depends_on_the_clock = was_cut_short(old) or was_cut_short(new) or is_tuned_by_time
        if depends_on_the_clock and old.get("tuned") != new.get("tuned"):
            return "its tuning depends on the clock"
        if new["method"] == equations.SCIPY:
            return "its setting is chosen by the clock"
        changed = _CHANGED_SINCE_0_3 if audit.has_samples([old]) else _CHANGED_SINCE_0_2
        if not self._is_current and new["method"] in changed and not new.get("kind"):
            return "the method has changed since the release that made the folder"
        return None

    def _wrong_numbers(self) -> Iterator[str]:
        old = self._old
        new = self._new
        if old["status"] != new["status"]:
            yield self._change("status") + (f" ({new['detail']})" if new.get("detail") else "")
            return
        yield from self._unequal(["it", "tuned"])
        if self._is_repeatable() and not self.residuals_agree(old.get("res"), new.get("res")):
            yield self._change("res")
        if not audit.has_samples([old]):
            return  # Release 0.2.0 counted passes and bounded errors in another way.
        counters = [key for key in old | new if key.startswith(COUNTER)]
        yield from self._unequal([*_STEP_COUNTS, *counters, *_TERMS])
        for column in ("tol", *RADII):
            if not _are_within(old.get(column), new.get(column), 1 + _DERIVED):
                yield self._change(column)
        if self._is_repeatable() and not self._bounds_agree():
            yield self._change("error_bound")
        if new.get("elsewhere"):
            for column in ("cpu_s", "read_s"):
                if not audit.are_close(old.get(column), new.get(column)):
                    yield self._change(column)

    def _wrong_points(self) -> Iterator[str]:
        before, now = ((row.get("history") or {}).get("res", []) for row in (self._old, self._new))
        if not self._is_repeatable() or not (before or self._is_current):
            return
        if len(before) != len(now):
            yield f"its curve has {len(before)} points, and now {len(now)}"
            return
        for number, (was, is_now) in enumerate(zip(before, now, strict=True)):
            if not self.residuals_agree(was, is_now):
                yield f"residual {number} of its curve is {_shown(was)}, and now {_shown(is_now)}"
                return

    def _is_repeatable(self) -> bool:
        """The steps of a run that fails may magnify the rounding of another machine at will."""
        return self._new["status"] == "solved" or not list(self.other_origins())

    def _unequal(self, columns: Any) -> Iterator[str]:
        for column in columns:
            was = self._old.get(column)
            now = self._new.get(column)
            if was is None and not self._is_current:
                continue  # An earlier release did not record everything.
            are_numbers = isinstance(was, float) or isinstance(now, float)
            if not (audit.are_close(was, now) if are_numbers else was == now):
                yield self._change(column)

    def _change(self, column: str) -> str:
        was = _shown(self._old.get(column))
        now = _shown(self._new.get(column))
        return f"{column} is {was}, and now {now}"

    def residuals_agree(self, was: float | None, now: float | None) -> bool:
        tol = self._new.get("tol") or self._old["tol"]
        is_at_the_floor = tol < _TOLERANCE_AT_THE_FLOOR or tol > self._new.get("asked_tol", tol)
        noise = tol if is_at_the_floor else _NOISE * tol
        if was is not None and now is not None and 0 <= was <= noise and now <= noise:
            return True
        return _are_within(was, now, _FACTOR)

    def _bounds_agree(self) -> bool:
        was = self._old.get("error_bound")
        now = self._new.get("error_bound")
        # Some bounds have become sharper, which leaves the earlier ones true.
        if not self._is_current and (was is None or (now is not None and was >= now)):
            return True
        return _are_within(was, now, _FACTOR)

    def other_origins(self) -> Iterator[str]:
        """Yield what differs in how the two results were made, as far as both rows record it."""
        for column, name in ORIGINS.items():
            was = self._old.get(column)
            now = self._new.get(column)
            # Release 0.3.0 took other hashes of code.
            is_comparable = column != "code" or audit.has_checksums([self._old])
            if is_comparable and was is not None and now is not None and was != now:
                yield name


def _are_within(was: float | None, now: float | None, factor: float) -> bool:
    """A file has a blank where a row has NaN."""
    if was is None or now is None or was != was or now != now:
        return all(value is None or value != value for value in (was, now))
    return bool(was <= factor * now and now <= factor * was)


def _shown(value: Any) -> str:
    if value is None:
        return "blank"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _differing(file: str, reasons: list[str]) -> Row:
    return {"result": DIFFERS, "file": file, "reason": "; ".join(reasons)}


def _not_checked(reason: str) -> Row:
    return {"result": NOT_CHECKED, "file": None, "reason": reason}


def _verdicts(rows: list[Row]) -> dict[tuple[str, str], str]:
    """Return the verdicts of the variants that have a paired ratio to the named baseline."""
    by_place = {}
    for case in summaries.complete_cases(rows):
        if case.baseline != case.named_baseline:
            continue
        for name in case.variants.keys() - {case.baseline}:
            ratio = case.ratio(name)
            if ratio.rounds:
                by_place[case.label, name] = ratios.verdict(ratio)
    return by_place
