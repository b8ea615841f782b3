"""Draw an experiment's figures from the samples that its tables summarise."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.outputs import FigureSpec
from mtensor.suite.render import (
    curves,
    names,
    notes,
    panel_grid,
    profiles,
    ratio_axes,
    residuals,
    style,
    text,
    words,
)
from mtensor.suite.render.sweeps import Sweep
from mtensor.suite.render.text import Text, Words
from mtensor.suite.results import folder as results
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case

_UPWARDS = {
    "time_vs_n": "Time (s)",
    "iterations_vs_n": "Iterations",
    "ratios": "Time / the baseline's",
    "work_precision": "Time (ms)",
}
_OWN_HISTORY = "(own history)"
_OF_SECONDS = {"residual_vs_time", "work_precision", "time_vs_n", "ratios", "profile_time"}
_PROFILES = {
    "profile_time": ("paired_s", "Time", "time"),
    "profile_passes": ("passes", "Passes", "passes over the tensor"),
    "profile_iterations": ("it", "Iterations", "iterations"),
}


class Figures:
    """These show the cells that `spec` selects. A variant looks the same in every selection."""

    def __init__(self, rows: list[Row], spec: FigureSpec = FigureSpec()) -> None:  # noqa: B008
        rows = choices.with_orders(rows)
        self._rows = shown = choices.selected(rows, spec.only)
        self._width = spec.width
        instances = {(row["instance"], row["seed"]) for row in shown}
        # With the other variants, among which the baseline may be.
        self._cases = summaries.cases(r for r in rows if (r["instance"], r["seed"]) in instances)
        self._curves: dict[tuple[str, str], dict[int | None, list[Row]]] = {}
        for point in results.histories(shown, "paired_s"):
            seeds = self._curves.setdefault((point["instance"], point["variant"]), {})
            seeds.setdefault(point["seed"], []).append(point)
        # These variants have curves against iterations only, which are their own word.
        self._self_reporting = {row["variant"] for row in shown if results.has_own_history(row)}
        looks = style.distinct_lines({row["variant"]: row["method"] for row in rows})
        firsts = {row["variant"]: row for row in shown}
        self._looks = {name: looks[name] for name in firsts}
        # The set-ups that all panels share stand in the caption, and not in each title.
        options = [choices.options_of(case.rows[0]) for case in self._cases]
        self._shared: dict[str, str] = {}
        for key, value in options[0].items():
            clause = words.setup(key, value)
            if clause and all(of_case.get(key) == value for of_case in options):
                self._shared[key] = clause
        parameter = spec.x or choices.swept_parameter(shown)
        with names.declared_in(rows):
            says_tuned = not names.are_all_tuned(shown)
            self._names = {name: names.variant(row, says_tuned) for name, row in firsts.items()}
            swept = choices.swept(shown, parameter) if parameter else []
            self._sweep = (
                Sweep(swept, str(parameter), spec.y or "it", self._shared) if swept else None
            )

    def captions(self) -> dict[str, Words]:
        """Return the caption of each kind that these results can fill."""
        most = max(len(summary.rows) for case in self._cases for summary in case.variants.values())
        seeds = " The first seed has markers, and the others are faint." if most > 1 else ""
        if most > curves.MOST_SEEDS:
            seeds = f" A curve is the median of {most} seeds, and its band holds half of them."
        passes = ""
        if any(row["it"] is None and row.get("passes") for row in self._rows):
            passes = " For SciPy's root finders these are evaluations of the tensor."
        plain = {
            "residual_vs_time": "The residual against time, at the median clock readings of the "
            "timed solves, scaled to end at the time in the tables. The grey line is the "
            f"tolerance.{seeds}",
            "residual_vs_iterations": f"The residual against iterations.{passes}{seeds}",
            "work_precision": "The time that each method takes to reach a given residual"
            + (f", as the median of {most} seeds." if most > 1 else "."),
        }
        if self._self_reporting:
            plain["residual_vs_iterations"] += (
                f" A curve that is marked {_OWN_HISTORY} is the solver's own word, in its own "
                "measure of the residual."
            )
        if len(self._cases[0].variants) > 1:
            plain["ratios"] = f"Each method's time over the baseline's. {ratio_axes.KEY}"
        if self._families():
            spreads = ""
            if most > 1:
                spreads = ", with the mean and the standard deviation over the seeds"
            plain["time_vs_n"] = f"Time against the dimension{spreads}."
            plain["iterations_vs_n"] = f"Iterations against the dimension{spreads}.{passes}"
        count = len({(r["instance"], r["seed"]) for r in self._rows if r["status"] != "not-run"})
        if count > 1:
            for kind, (_, _, by) in _PROFILES.items():
                plain[kind] = (
                    f"Performance profiles by {by}. Each curve is the share of the {count} "
                    "instances that its method solves within a factor of the best."
                )
            plain["profile_iterations"] += passes
            plain["profile_time"] += f" {profiles.DOES_NOT_DECIDE}"
        if len({words.language([row]) for row in self._rows}) > 1:
            for kind in plain.keys() & _OF_SECONDS:
                plain[kind] += " Seconds do not compare across languages."
            if "profile_time" in plain:
                language = words.language(profiles.in_one_language(self._rows)) or "Python"
                plain["profile_time"] += f" So only the solvers in {language} are shown."
        captions: dict[str, Words] = dict(plain)
        if "ratios" in plain:
            with names.declared_in(self._cases[0].rows):
                captions["ratios"] = text.sentences(
                    [plain["ratios"], *notes.stand_ins(self._cases)]
                )
        if self._sweep:
            captions["sweep"] = self._sweep.caption(most)
        shared = f" Throughout, {words.listed([*self._shared.values()])}." if self._shared else ""
        return {kind: Text(caption, shared) for kind, caption in captions.items()}

    def pages(self, kind: str) -> list[slice]:
        """Return the panels of each of the figure's pages."""
        labels = [label for label, _ in self._legend_of(kind)]
        return panel_grid.pages(len(self._panels(kind)[0]), labels, self._width)

    def draw(self, kind: str, *paths: Path, panels: slice = slice(None)) -> Any:
        items, draw_panel = self._panels(kind)
        items = items[panels]
        upwards = _UPWARDS.get(kind, "RES")
        if kind == "sweep" and self._sweep:
            upwards = self._sweep.upwards
        legend = self._legend_of(kind)
        grid = panel_grid.PanelGrid.of(len(items), [label for label, _ in legend], self._width)
        with style.figure(grid.width, grid.height, *paths) as figure:
            for number, item in enumerate(items):
                axes = figure.add_subplot(grid.lines, grid.columns, number + 1)
                if number % grid.columns == 0:
                    axes.set_ylabel(upwards)
                draw_panel(axes, item)
                axes.set_title(grid.broken(axes.get_title()), size=8)
                if "\n" in axes.get_xlabel():
                    axes.set_xlabel(grid.filled(axes.get_xlabel()))
            legend = [(grid.wrapped(label), look) for label, look in legend]
            methods = [row["method"] for row in self._rows]
            with names.declared_in(self._rows):
                style.legend_of(figure, legend, grid.legend_columns, methods)
            style.flag_mixed(figure, len(words.setups(self._rows)) > 1)
        return figure

    def _legend_of(self, kind: str) -> list[tuple[str, Any]]:
        if kind == "sweep" and self._sweep:
            return self._sweep.legend()
        drawn = {row["variant"] for row in self._rows_of(kind)}
        entries = []
        for name, look in self._looks.items():
            label = style.label(self._names[name])
            if kind == "residual_vs_iterations" and name in self._self_reporting:
                label += f" {_OWN_HISTORY}"
            if name in drawn:
                entries.append((label, look))
        return entries

    def _rows_of(self, kind: str) -> list[Row]:
        return profiles.in_one_language(self._rows) if kind == "profile_time" else self._rows

    def _panels(self, kind: str) -> tuple[list[Any], Callable[[Any, Any], None]]:
        """Return what each panel shows, and the function that draws one."""
        if kind in _PROFILES:
            return [kind], self._profile
        if kind == "sweep" and self._sweep:
            return self._sweep.panels(), self._sweep.draw
        if kind.endswith("_vs_n"):
            column = "paired_s" if kind == "time_vs_n" else "it"
            return self._families(), lambda axes, family: self._against_size(axes, family, column)
        return self._drawn_cases(), {
            "residual_vs_time": self._against_time,
            "residual_vs_iterations": self._against_iterations,
            "ratios": self._against_the_baseline,
            "work_precision": self._work_against_precision,
        }[kind]

    def _title(self, case: Case) -> str:
        return f"{case.family(self._shared)}, n = {case.n}"

    def _drawn_cases(self) -> list[Case]:
        ran = [case for case in self._cases if case.was_run]
        return ran or self._cases

    def _families(self) -> list[list[Case]]:
        """Return the problems that were run at several sizes."""
        by_family: dict[str, list[Case]] = {}
        for case in self._drawn_cases():
            by_family.setdefault(case.family(), []).append(case)
        return [
            sorted(cases, key=lambda case: case.n) for cases in by_family.values() if len(cases) > 1
        ]

    def _histories(self, case: Case, name: str, column: str) -> list[curves.ResidualHistory]:
        by_seed = self._curves.get((case.label, name), {})
        if column == "time_s" and name in self._self_reporting:
            by_seed = {}
        seeds = list(by_seed.values())
        for row in case.variants[name].solved:
            end = row | {"time_s": row["paired_s"]}
            # A solver that shows no steps has only its last point.
            if row["seed"] not in by_seed and end[column] is not None:
                seeds.append([end])
        return [
            curves.ResidualHistory.of(points, column, 1000 if column == "time_s" else 1)
            for points in seeds
        ]

    def _against_time(self, axes: Any, case: Case) -> None:
        self._residuals(axes, case, "Time (ms)", "time_s")

    def _against_iterations(self, axes: Any, case: Case) -> None:
        self._residuals(axes, case, "Iterations", "it")
        if axes.get_xscale() == "linear":
            axes.locator_params("x", integer=True)

    def _residuals(self, axes: Any, case: Case, across: str, column: str) -> None:
        drawn = []
        for name, look in self._looks.items():
            drawn += curves.residual_curves(self._histories(case, name, column), look)
        tol = max(row["tol"] for row in case.rows)
        residuals.panel(axes, drawn, self._title(case), tol, across=across)
        self._note_failures(axes, [case])

    def _work_against_precision(self, axes: Any, case: Case) -> None:
        tol = max(residuals.LEAST, *(row["tol"] for row in case.rows))
        levels = np.geomspace(max(0.1, 10 * tol), tol, max(2, round(-math.log10(tol))))
        for name, look in self._looks.items():
            if histories := self._histories(case, name, "time_s"):
                # Without its steps, only the time for the tolerance is known.
                has_steps = (case.label, name) in self._curves and name not in self._self_reporting
                reached = levels if has_steps else levels[-1:]
                axes.plot(reached, curves.work(histories, reached), **look)
        if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            axes.set_ylim(1, 10)
        title = style.text(self._title(case))
        axes.set(
            xlim=(3 * levels[0], tol / 3), xscale="log", yscale="log", xlabel="RES", title=title
        )
        style.plain_ticks(axes.yaxis)
        self._note_failures(axes, [case])

    def _against_the_baseline(self, axes: Any, case: Case) -> None:
        for place, (name, look) in enumerate(self._looks.items()):
            ratio_axes.points(axes, [place], [case.ratio(name)], look)
        ratio_axes.finish(axes)
        title = style.text(self._title(case))
        axes.set(title=title, xticks=[], xlim=(-0.6, len(self._looks) - 0.4))
        self._note_failures(axes, [case])

    def _against_size(self, axes: Any, family: list[Case], column: str) -> None:
        sizes = [case.n for case in family]
        for name, look in self._looks.items():
            by_size = [case.variants[name] for case in family]
            means = [summary.mean(column) or math.nan for summary in by_size]
            spreads = [summary.spread(column) or 0 for summary in by_size]
            axes.errorbar(sizes, means, spreads, elinewidth=0.5, **look)
        if not any(case.variants[name].mean(column) for case in family for name in self._looks):
            axes.set(xlim=(sizes[0], sizes[-1]), ylim=(1, 10))
        axes.set(
            xscale="log",
            yscale="log",
            xlabel="$n$",
            title=style.text(family[0].family(self._shared)),
        )
        shown = sizes[:: math.ceil(len(sizes) / 6)]
        axes.set_xticks(shown, map(str, shown))
        axes.set_xticks([], minor=True)
        style.plain_ticks(axes.yaxis)
        self._note_failures(axes, family)

    def _note_failures(self, axes: Any, cases: list[Case]) -> None:
        """Name the failures below the axis, where that covers no curve."""
        failed = [name for name in self._looks if any(c.variants[name].failures for c in cases)]
        if failed:
            who = ", ".join(self._names[name].plain for name in failed)
            if len(failed) > 2:
                who = f"{len(failed)} methods"
            note = style.text(f"Not always solved: {who}")
            axes.set_xlabel(f"{axes.get_xlabel()}\n{note}")

    def _profile(self, axes: Any, kind: str) -> None:
        cost, name, _ = _PROFILES[kind]
        rows = self._rows_of(kind)
        if cost == "it":
            # A start that is a solution takes no iteration, and no factor leads from 0 to 1.
            rows = [
                r | {"it": r.get("passes") if r["it"] is None else max(1, r["it"])} for r in rows
            ]
        # A solver that does not report this cost is left out.
        silent = {r["variant"] for r in rows if r["status"] == "solved" and r.get(cost) is None}
        ratios = profiles.performance_ratios(
            (r for r in rows if r["variant"] not in silent), cost, by="variant"
        )
        profiles.draw(axes, ratios, {name: self._looks[name] for name in ratios})
        axes.set(xlabel=f"{name} / best of all methods", ylabel="Share of instances solved")
