"""Make a table whose rows, columns and values the user has chosen, as journals print it."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtensor.suite.experiment import choices, values
from mtensor.suite.experiment.cells import Row
from mtensor.suite.experiment.outputs import FigureSpec, TableSpec
from mtensor.suite.render import entries, names, notes, text, verdicts, words
from mtensor.suite.render.table import Block, Cells, Group, Line, Table
from mtensor.suite.render.text import BLANK, Text, Words, markup
from mtensor.suite.results.pivot import Pivot, Place, TableEntry
from mtensor.suite.results.summaries import Case

_KEY_HEADS: dict[str, Words] = {
    "problem": "Problem",
    "instance": "Problem",
    "method": "Method",
    "variant": "Method",
    "order": "Order",
    "n": markup("$n$"),
    "seed": "Seed",
}
# The values of these keys are names, which need no head before them in a title.
_NAMES = ("problem", "instance", "method", "variant")
# It marks a best value that is not shown to be better than every other.
_UNSURE = "?"


def table(rows: list[Row], spec: TableSpec, label: str) -> Table:
    """Return the table that `spec` describes. `label` serves if the user has given none."""
    with names.declared_in(rows):
        return _Chosen(rows, spec).table(spec.label or label)


class _Chosen:
    def __init__(self, rows: list[Row], spec: TableSpec) -> None:
        shown = list(dict.fromkeys(map(values.as_printed, spec.values)))
        if "paired_s" in shown and "reads" not in shown and words.is_in_reads(rows):
            shown.append("reads")
        self._whole_run = rows
        self._spec = replace(spec, values=tuple(shown))
        self._pivot = Pivot(rows, self._spec)
        self._rows = self._pivot.rows
        self._entries = list(self._pivot.entries.values())
        self._first_rows = {row["variant"]: row for row in reversed(self._rows)}
        self._seeds = max(len(entry.summary.rows) for entry in self._entries)
        self._says_tuned = not names.are_all_tuned(self._rows)
        self._winners = self._winners_by_case()

    def _winners_by_case(self) -> dict[int, dict[str, str | None]]:
        """Return who gets a bold figure. That is the best of the variants that the table shows."""
        shown: dict[int, Case] = {}
        for entry in self._entries:
            if id(entry.case) not in shown:
                shown[id(entry.case)] = Case(entry.case.label, mates=entry.case.rows)
            shown[id(entry.case)].variants[entry.variant] = entry.summary
        return {
            key: {"it": case.fewest_iterations(), "paired_s": case.fastest()}
            for key, case in shown.items()
        }

    def table(self, label: str) -> Table:
        pivot = self._pivot
        heads = list(map(self._head, pivot.values))
        # A rule parts the lines where the first key changes, unless it does so on every line.
        runs = [list(run) for _, run in itertools.groupby(pivot.lines, lambda line: line[0])]
        if len(runs) == len(pivot.lines):
            runs = [pivot.lines]
        columns = zip(*pivot.lines, strict=True)
        are_counts = (all(type(key) is int for key in column) for column in columns)
        return Table(
            label,
            caption_of(self._spec, self._usual_caption()),
            leading=list(map(self._head, pivot.row_keys)),
            groups=[Group(heads, self._title(column)) for column in pivot.columns],
            blocks=[Block(list(map(self._line, run))) for run in runs],
            notes=text.sentences(self._notes()),
            alignment="".join("r" if is_a_count else "l" for is_a_count in are_counts),
        )

    def _head(self, name: str) -> Words:
        if values.is_a_value(name):
            return entries.head(name)
        if name in _KEY_HEADS:
            return _KEY_HEADS[name]
        owners = (row for row in self._first_rows.values() if name in choices.parameters_of(row))
        return names.symbol(next(owners, {"method": ""})["method"], name)

    def _key(self, key: str, value: Any) -> Words:
        if value is None:
            return BLANK
        if key == "variant":
            return names.variant(self._first_rows[value], self._says_tuned)
        if key == "method":
            return self._method(value)
        return names.value(value)

    def _method(self, method: str) -> Words:
        """Return the method's name, or its label if it has one variant that has one."""
        first, *others = (row for row in self._first_rows.values() if row["method"] == method)
        if others or not (first.get("label") or first.get("latex_label")):
            first = names.without_its_label(first, {})
        return names.variant(first, says_tuned=False)

    def _title(self, column: Place) -> Words:
        parts = []
        for key, value in zip(self._pivot.column_keys, column, strict=True):
            shown = self._key(key, value)
            parts.append(shown if key in _NAMES else Text(self._head(key), " = ", shown))
        return text.joined(", ", parts)

    def _line(self, line: Place) -> Line:
        cells: list[Cells] = []
        for column in self._pivot.columns:
            entry = self._pivot.entries.get((line, column))
            cells.append(BLANK if entry is None else self._cells(entry))
        return Line(list(map(self._key, self._pivot.row_keys, line)), cells)

    def _cells(self, entry: TableEntry) -> Cells:
        shown = self._pivot.values
        known = filter(values.is_a_value, shown)
        without_a_solve = (name for name in known if not values.named(name).needs_a_solve)
        if entry.summary.solved or any(entry.value(name) is not None for name in without_a_solve):
            return [self._cell(entry, name) for name in shown]
        return entries.failures(entry.summary.failures)

    def _cell(self, entry: TableEntry, name: str) -> Words:
        summary = entry.summary
        if name == "ratio":
            return verdicts.of_variant(entry.case, entry.variant)
        if name == "solved":
            return entries.solved(summary)
        if name == "wins":
            return str(entry.value(name)) if entry.case.can_have_a_verdict(entry.variant) else BLANK
        if entry.value(name) is None:
            return BLANK
        if not values.is_a_value(name):
            parameter = names.value(entry.value(name))
            is_unsure = name == self._spec.best and entry.is_unsure
            return text.raised(parameter, _UNSURE) if is_unsure else parameter
        is_best = self._winners[id(entry.case)].get(name) == entry.variant
        cell = entries.number(summary, name, is_best)
        if name == self._marked and summary.failures:
            return text.with_count(cell, len(summary.solved))
        return cell

    @functools.cached_property
    def _marked(self) -> str | None:
        """This value says if seeds were left out of the means, unless a column does."""
        if "solved" in self._spec.values:
            return None
        for name in filter(values.is_a_value, self._spec.values):
            if values.named(name).needs_a_solve and name not in ("ratio", "wins"):
                return name
        return None

    def _usual_caption(self) -> Text:
        known = filter(values.is_a_value, self._spec.values)
        what = words.listed([values.named(name).prose for name in known] or ["the parameters"])
        opening = Text(f"{what[0].upper()}{what[1:]}")
        if self._spec.best:
            best = self._head(self._spec.best)
            opening = Text("The best ", best, f", with its {what.removeprefix('the ')},")
        problems = list(dict.fromkeys(row["example"] for row in self._rows))
        noun = "problems" if len(problems) > 1 else "problem"
        return Text(opening, f" on the {noun} {words.listed(problems)}.")

    def _notes(self) -> Iterator[Words]:
        shown = self._pivot.values
        yield from self._constants()
        yield from notes.stopping(self._rows)
        if self._seeds > 1 and set(shown) - {"ratio", "wins", "solved"}:
            yield from self._on_the_seeds()
        if self._spec.best:
            yield from self._on_the_best(self._spec.best)
        if "ratio" in shown or "wins" in shown:
            yield from self._on_the_baseline()
        winners = self._winners.values()
        yield from notes.bold([name for name in shown if any(won.get(name) for won in winners)])
        yield from notes.exceptions(self._rows, shown)
        if any(values.named(name).is_timed for name in filter(values.is_a_value, shown)):
            yield from notes.timing(self._rows, self._whole_run)

    def _on_the_seeds(self) -> Iterator[Words]:
        if not any(entry.summary.solved and entry.summary.failures for entry in self._entries):
            yield f"Entries are means over {self._seeds} seeds."
            return
        yield f"Entries are means over those of the {self._seeds} seeds that were solved."
        if self._marked:
            yield "Where not all were, their number stands in brackets."

    def _on_the_best(self, parameter: str) -> Iterator[Words]:
        least = values.named(self._spec.values[0])
        yield Text("The best ", self._head(parameter), f" makes {least.prose} least.")
        if not any(entry.is_unsure for entry in self._entries):
            return
        marked = text.raised("A value with ", _UNSURE)
        if least.is_timed:
            yield Text(marked, " is undecided: it is not shown to be faster than every other.")
        else:
            yield Text(marked, " ties with another, and the smaller RES decides.")

    def _on_the_baseline(self) -> Iterator[Words]:
        cases = list({id(entry.case): entry.case for entry in self._entries}.values())
        baseline = names.variant(cases[0].variants[cases[0].named_baseline].rows[0])
        if "ratio" in self._pivot.values:
            yield Text("Ratio is the time over that of ", baseline, ", ", verdicts.KEY)
        if "wins" in self._pivot.values:
            yield Text("Wins are the seeds on which a method is faster than ", baseline, ".")
        yield from notes.stand_ins(cases)
        if "ratio" in self._pivot.values and self._seeds > 1:
            yield verdicts.seeds_note(cases)

    def _constants(self) -> Iterator[Words]:
        """Yield what all cells share, which no row or column therefore shows."""
        cells = list({(row["instance"], row["variant"]): row for row in self._rows}.values())
        keys_of_cells = list(map(choices.keys_of, cells))
        shown = {*self._pivot.row_keys, *self._pivot.column_keys}
        candidates = ["order", "n", *choices.options_of(cells[0])]
        # Only the usual caption names the problem.
        if self._spec.caption or self._spec.latex_caption:
            candidates.insert(0, "problem")
        if not shown & {"method", "variant"}:
            candidates.append("method")
        clauses = []
        for key in candidates:
            value = keys_of_cells[0][key]
            is_shared = all(keys.get(key) == value for keys in keys_of_cells)
            if is_shared and value is not None and key not in shown:
                built = _KEY_HEADS["n"] if key == "n" else f"the {key}"
                clauses.append(
                    words.setup(key, value) or Text(built, " is ", self._key(key, value))
                )
        if clauses:
            yield Text("Throughout, ", text.listed(clauses), ".")


def caption_of(spec: TableSpec | FigureSpec, usual: Words) -> Words:
    """Return the caption that a table or a figure was given, or else the usual one."""
    plain = spec.caption or usual
    return markup(spec.latex_caption.strip(), otherwise=plain) if spec.latex_caption else plain
