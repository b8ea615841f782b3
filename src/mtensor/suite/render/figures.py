"""An experiment's figures. They are drawn from the samples that its tables summarise."""

import math
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mtensor.suite.experiment.cells import Row
from mtensor.suite.render import names, profiles, ratio_axes, residuals, style, words
from mtensor.suite.results import summaries
from mtensor.suite.results.summaries import Case

# So many panels fill a page.
PANELS_A_FIGURE = 12
_COLUMNS = 3
# Inches: the height of a line of panels, and of a line of the legend.
_PANEL_HEIGHT, _LEGEND_LINE = 2.05, 0.17
# How many letters fit across an inch of a title, and of the legend with its handles.
_TITLE_LETTERS, _LEGEND_LETTERS, _HANDLE_LETTERS = 16, 19, 9
_UPWARDS = {"time_vs_n": "Time (s)", "ratios": "Time / the baseline's"}
_LATER_SEEDS = {"marker": "", "alpha": 0.35, "linewidth": 0.6}


class Figures:
    def __init__(self, rows: list[Row], histories: list[Row]) -> None:
        self._rows, self._cases = rows, summaries.cases(rows)
        self._curves: dict[tuple[str, str, int | None], list[Row]] = {}
        for point in histories:
            key = point["instance"], point["variant"], point["seed"]
            self._curves.setdefault(key, []).append(point)
        firsts = {name: own.rows[0] for name, own in self._cases[0].variants.items()}
        self._looks = style.distinct_lines({name: row["method"] for name, row in firsts.items()})
        with names.declared_in(rows):
            says_tuned = not names.are_all_tuned(rows)
            self._labels = {
                name: style.label(names.variant(row, says_tuned), name)
                for name, row in firsts.items()
            }

    def captions(self) -> dict[str, str]:
        """Of the kinds that these results can fill."""
        seeds = ""
        if summaries.has_seeds(self._cases):
            seeds = " The first seed has markers, and the others are faint."
        found = {
            "residual_vs_time": "The residual against time, at the median clock readings of the "
            f"timed solves. The grey line is the tolerance.{seeds}",
            "residual_vs_iterations": "The residual against iterations; for SciPy's root finders, "
            f"against evaluations of the tensor.{seeds}",
        }
        if len(self._looks) > 1:
            found["ratios"] = f"Each method's time over the baseline's. {ratio_axes.KEY}"
        if self._families():
            found["time_vs_n"] = "Time against the dimension, with the tables' means and spreads."
        count = len({(r["instance"], r["seed"]) for r in self._rows if r["status"] != "not-run"})
        if count > 1:
            share = f"the share of the {count} instances solved within a factor of the best method."
            found["profile_time"] = f"Performance profiles by time: {share}"
            found["profile_passes"] = f"Performance profiles by passes over the tensor: {share}"
        return found

    def count_panels(self, kind: str) -> int:
        if kind.startswith("profile"):
            return 1
        return len(self._families() if kind == "time_vs_n" else self._drawn_cases())

    def draw(self, kind: str, *paths: Path, panels: slice = slice(None)) -> Any:
        if kind.startswith("profile"):
            return self._profile(kind, paths)
        items: list[Any] = self._families() if kind == "time_vs_n" else self._drawn_cases()
        panel: Callable[[Any, Any], None] = {
            "residual_vs_time": self._against_time,
            "residual_vs_iterations": self._against_iterations,
            "ratios": self._against_the_baseline,
            "time_vs_n": self._against_size,
        }[kind]  # type: ignore[assignment]
        with self._sheet(len(items[panels]), paths) as (figure, grid):
            for axes, item in zip(grid, items[panels], strict=True):
                panel(axes, item)
                if axes.get_subplotspec().is_first_col():
                    axes.set_ylabel(_UPWARDS.get(kind, "RES"))
        return figure

    @contextmanager
    def _sheet(self, count: int, paths: tuple[Path, ...]) -> Iterator[tuple[Any, list[Any]]]:
        columns = 2 if count == 4 else min(count, _COLUMNS)
        lines, width = math.ceil(count / columns), 4.8 if count == 1 else style.WIDTH
        longest = max(map(style.letters, self._labels.values())) + _HANDLE_LETTERS
        legend_lines = math.ceil(len(self._labels) / max(1, int(width * _LEGEND_LETTERS / longest)))
        across = math.ceil(len(self._labels) / legend_lines)
        height = (3.1 if count == 1 else 0.3 + _PANEL_HEIGHT * lines) + _LEGEND_LINE * legend_lines
        with style.figure(width, height, *paths) as figure, names.declared_in(self._rows):
            grid = [figure.add_subplot(lines, columns, k + 1) for k in range(count)]
            yield figure, grid
            for axes in grid:
                title = _broken(axes.get_title(), int(_TITLE_LETTERS * width / columns))
                axes.set_title(title, size=8)
            entries = [(self._labels[name], look) for name, look in self._looks.items()]
            style.legend_of(figure, entries, across, [row["method"] for row in self._rows])
            style.flag_mixed(figure, len(words.setups(self._rows)) > 1)

    def _drawn_cases(self) -> list[Case]:
        ran = [case for case in self._cases if case.was_run]
        return ran or self._cases

    def _families(self) -> list[list[Case]]:
        """The problems that were run at several sizes."""
        found: dict[str, list[Case]] = {}
        for case in self._drawn_cases():
            found.setdefault(case.family(), []).append(case)
        return [sorted(own, key=lambda case: case.n) for own in found.values() if len(own) > 1]

    def _against_time(self, axes: Any, case: Case) -> None:
        self._residuals(axes, case, "Time (ms)", lambda point: 1000 * point["time_s"])

    def _against_iterations(self, axes: Any, case: Case) -> None:
        self._residuals(axes, case, "Iterations", lambda point: point["it"])
        if axes.get_xscale() == "linear":
            axes.locator_params("x", integer=True)

    def _residuals(self, axes: Any, case: Case, across: str, place: Callable[[Row], float]) -> None:
        curves = []
        for name, summary in case.variants.items():
            for k, row in enumerate(summary.rows):
                if points := self._curves.get((case.label, name, row["seed"])):
                    look = self._looks[name] | (_LATER_SEEDS if k else {})
                    sizes = [math.nan if p["res"] is None else p["res"] for p in points]
                    curves.append(residuals.Curve(look, list(map(place, points)), sizes))
        title, tol = f"{case.family()}, n = {case.n}", max(row["tol"] for row in case.rows)
        residuals.panel(axes, curves, title, tol, across=across)
        self._note_failures(axes, [case])

    def _against_the_baseline(self, axes: Any, case: Case) -> None:
        for place, (name, look) in enumerate(self._looks.items()):
            ratio_axes.points(axes, [place], [case.ratio(name)], look)
        ratio_axes.finish(axes)
        title = style.text(f"{case.family()}, n = {case.n}")
        axes.set(title=title, xticks=[], xlim=(-0.6, len(self._looks) - 0.4))
        self._note_failures(axes, [case])

    def _against_size(self, axes: Any, family: list[Case]) -> None:
        sizes = [case.n for case in family]
        for name, look in self._looks.items():
            own = [case.variants[name] for case in family]
            means = [summary.mean("cpu_s") or math.nan for summary in own]
            spreads = [summary.spread("cpu_s") or 0 for summary in own]
            axes.errorbar(sizes, means, spreads, elinewidth=0.5, **look)
        if not any(own.solved for case in family for own in case.variants.values()):
            axes.set(xlim=(sizes[0], sizes[-1]), ylim=(1, 10))
        axes.set(xscale="log", yscale="log", xlabel="$n$", title=style.text(family[0].family()))
        shown = sizes[:: math.ceil(len(sizes) / 6)]
        axes.set_xticks(shown, map(str, shown))
        axes.set_xticks([], minor=True)
        style.plain_ticks(axes.yaxis)
        self._note_failures(axes, family)

    def _note_failures(self, axes: Any, cases: list[Case]) -> None:
        """Below the axis, where it covers no curve."""
        failed = [name for name in self._looks if any(c.variants[name].failures for c in cases)]
        if failed:
            who = f"{len(failed)} methods" if len(failed) > 2 else ", ".join(failed)
            note = textwrap.fill(f"Not always solved: {who}", 40)
            axes.set_xlabel(f"{axes.get_xlabel()}\n{style.text(note)}")

    def _profile(self, kind: str, paths: tuple[Path, ...]) -> Any:
        cost, name = ("cpu_s", "Time") if kind == "profile_time" else ("passes", "Passes")
        with self._sheet(1, paths) as (figure, (axes,)):
            ratios = profiles.performance_ratios(self._rows, cost, by="variant")
            profiles.draw(axes, ratios, self._looks)
            axes.set(xlabel=f"{name} / best of all methods", ylabel="Share of instances solved")
        return figure


def _broken(title: str, letters: int) -> str:
    """Into lines, at its commas where that is enough."""
    glued = title.replace(" ", "\0").replace(",\0", ", ")
    return textwrap.fill(glued, letters, break_on_hyphens=False).replace("\0", " ")
