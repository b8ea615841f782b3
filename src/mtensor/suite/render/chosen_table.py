"""A table whose rows, columns and values the user has chosen, as journals print it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtensor.suite.experiment import choices
from mtensor.suite.experiment.cells import COUNTER, RADII, Row
from mtensor.suite.experiment.outputs import TableSpec
from mtensor.suite.render import captions, latex, layout, names, verdicts, words
from mtensor.suite.render.latex import escape
from mtensor.suite.render.layout import Block, Group, Line, Table
from mtensor.suite.results.pivot import Entry, Pivot, Place
from mtensor.suite.results.summaries import Case

_KEY_HEADS = {
    **dict.fromkeys(("problem", "instance"), "Problem"),
    **dict.fromkeys(("method", "variant"), "Method"),
    **{"order": "Order", "n": "$n$", "seed": "Seed"},
}
_NAMES = ("problem", "instance", "method", "variant")
_BLANK = "--"
# These say something of a cell that was never solved, too.
_WITHOUT_A_SOLVE = (*RADII, "solved")


def typeset(rows: list[Row], spec: TableSpec, label: str) -> str:
    """`label` serves if the user has given none."""
    with names.declared_in(rows):
        return layout.typeset(_Chosen(rows, spec).table(spec.label or label))


class _Chosen:
    def __init__(self, rows: list[Row], spec: TableSpec) -> None:
        spec = replace(spec, values=tuple(dict.fromkeys(map(words.as_printed, spec.values))))
        if "paired_s" in spec.values and "reads" not in spec.values and words.is_in_reads(rows):
            spec = replace(spec, values=(*spec.values, "reads"))
        self._all, self._spec, self._pivot = rows, spec, Pivot(rows, spec)
        self._rows, self._entries = self._pivot.rows, self._pivot.entries.values()
        self._firsts = {row["variant"]: row for row in reversed(self._rows)}
        self._seeds = max(len(entry.summary.rows) for entry in self._entries)
        self._says_tuned = not names.are_all_tuned(self._rows)
        # Bold figures are the best of the variants that the table shows on a problem.
        shown: dict[int, Case] = {}
        for entry in self._entries:
            case = shown.setdefault(id(entry.case), Case(entry.case.label, mates=entry.case.rows))
            case.variants[entry.variant] = entry.summary
        self._best = {
            key: {"it": case.fewest_iterations(), "paired_s": case.fastest()}
            for key, case in shown.items()
        }

    def table(self, label: str) -> Table:
        pivot, keys = self._pivot, self._pivot.row_keys
        heads = list(map(self._head, pivot.values))
        groups = [Group(heads, self._title(column)) for column in pivot.columns]
        # A rule parts the lines where the first key changes, unless it does so on every line.
        by_first = [list(own) for _, own in itertools.groupby(pivot.lines, lambda line: line[0])]
        parts = by_first if len(by_first) < len(pivot.lines) else [pivot.lines]
        blocks = [Block([self._line(line) for line in part]) for part in parts]
        caption = escape(self._spec.caption) if self._spec.caption else self._caption()
        leading, notes = list(map(self._head, keys)), " ".join(self._notes())
        return Table(label, caption, leading, groups, blocks, notes, self._spec.width)

    def _head(self, name: str) -> str:
        if name.startswith(COUNTER):
            return escape(words.of_value(name).head)
        if name in choices.VALUES:
            return words.of_value(name).head
        owners = (row["method"] for row in self._rows if name in choices.parameters_of(row))
        return _KEY_HEADS.get(name) or names.symbol(next(owners, ""), name)

    def _key(self, key: str, value: Any) -> str:
        if value is None:
            return _BLANK
        if key == "variant":
            return names.variant(self._firsts[value], self._says_tuned)
        if key == "method":
            first = next(row for row in self._rows if row["method"] == value)
            return names.variant(first | {"label": None, "given": "{}"}, says_tuned=False)
        return names.value(value)

    def _title(self, column: Place) -> str:
        pairs = zip(self._pivot.column_keys, column, strict=True)
        return ", ".join(
            self._key(k, v) if k in _NAMES else f"{self._head(k)} = {self._key(k, v)}"
            for k, v in pairs
        )

    def _line(self, line: Place) -> Line:
        entries = [self._pivot.entries.get((line, column)) for column in self._pivot.columns]
        cells = [_BLANK if entry is None else self._cells(entry) for entry in entries]
        return Line(list(map(self._key, self._pivot.row_keys, line)), cells)

    def _cells(self, entry: Entry) -> list[str] | str:
        values = self._pivot.values
        if entry.summary.solved or any(
            entry.value(v) is not None for v in values if v in _WITHOUT_A_SOLVE
        ):
            return [self._cell(entry, value) for value in values]
        return latex.status_words(entry.summary.failures)

    def _cell(self, entry: Entry, name: str) -> str:
        summary = entry.summary
        if name == "ratio":
            return verdicts.of_variant(entry.case, entry.variant)
        if name == "wins" and not entry.case.can_have_a_verdict(entry.variant):
            return _BLANK
        if (value := entry.value(name)) is None:
            return _BLANK
        if name == "solved":
            return f"{value}/{len(summary.rows)}"
        if name not in choices.VALUES and not name.startswith(COUNTER):
            return names.value(value)
        text = r"$\infty$" if value == math.inf else words.number(name, value, self._seeds > 1)
        if self._best[id(entry.case)].get(name) == entry.variant:
            text = latex.bold(text)
        if name == "it" and summary.counts_passes:
            text += captions.PASSES_MARK
        if name == self._marked and summary.failures:
            text += f"$^{{({len(summary.solved)})}}$"
        return text

    @property
    def _marked(self) -> str | None:
        """The value that says if seeds were left out of the means, unless a column does."""
        means = [value for value in self._spec.values if value not in (*RADII, "ratio", "wins")]
        return None if "solved" in means else next(iter(means), None)

    def _caption(self) -> str:
        spec = self._spec
        known = [v for v in spec.values if v in choices.VALUES or v.startswith(COUNTER)]
        what = words.listed([escape(words.of_value(v).prose) for v in known] or ["the parameters"])
        if spec.best:
            what = f"the best {self._head(spec.best)}, with its {what.replace('the ', '')},"
        problems = list(dict.fromkeys(escape(row["example"]) for row in self._rows))
        noun = "problems" if len(problems) > 1 else "problem"
        return f"{what[0].upper()}{what[1:]} on the {noun} {words.listed(problems)}."

    def _notes(self) -> Iterator[str]:
        spec, rows, values = self._spec, self._rows, self._pivot.values
        yield from self._constants()
        yield from captions.stopping(rows)
        if self._seeds > 1:
            yield f"Entries are means over those of the {self._seeds} seeds that were solved."
            if self._marked and any(e.summary.solved and e.summary.failures for e in self._entries):
                yield "Where not all were, their number stands in brackets."
        if spec.best:
            least = escape(words.of_value(spec.values[0]).prose)
            yield f"The best {self._head(spec.best)} makes {least} least."
            if spec.values[0] == "paired_s":
                yield words.LEAST_IS_NO_VERDICT
        if "ratio" in values or "wins" in values:
            yield from self._on_the_baseline()
        yield from captions.bold(
            [v for v in values if any(best.get(v) for best in self._best.values())]
        )
        yield from captions.exceptions(rows, values)
        if {"paired_s", "ratio", "wins"} & set(values):
            yield from captions.timing(rows, self._all)

    def _on_the_baseline(self) -> Iterator[str]:
        cases = list({id(entry.case): entry.case for entry in self._entries}.values())
        baseline = cases[0].named_baseline
        name = names.variant(next(row for row in self._all if row["variant"] == baseline))
        if "ratio" in self._pivot.values:
            yield f"Ratio is the time over that of {name}, {verdicts.LATEX_KEY}"
        if "wins" in self._pivot.values:
            yield f"Wins are the seeds on which a method is faster than {name}."
        yield from map(escape, verdicts.stand_in_notes(cases))
        if "ratio" in self._pivot.values and self._seeds > 1:
            yield verdicts.seeds_note(cases)

    def _constants(self) -> Iterator[str]:
        """What all cells share, which no row or column therefore shows."""
        cells = list({(row["instance"], row["variant"]): row for row in self._rows}.values())
        keys, shown = (
            list(map(choices.keys_of, cells)),
            {*self._pivot.row_keys, *self._pivot.column_keys},
        )
        method = ["method"] if not shown & {"method", "variant"} else []
        problem, shared = ["problem"] if self._spec.caption else [], []
        for key in (*problem, "order", "n", *choices.options_of(cells[0]), *method):
            value = keys[0][key]
            if (
                key not in shown
                and value is not None
                and all(own.get(key) == value for own in keys)
            ):
                name = "$n$" if key == "n" else f"the {escape(key)}"
                usual = words.setup(key, value)
                shared.append(escape(usual) if usual else f"{name} is {self._key(key, value)}")
        if shared:
            yield f"Throughout, {words.listed(shared)}."
