"""The paper's three claims, each judged from the measured cells."""

from typing import NamedTuple

import numpy as np

from mtensor.methods import PAPER_METHODS
from mtensor.suite.measure.frames import Frame
from mtensor.suite.paper.published import ACCELERATED, DEPTHS, EXAMPLES
from mtensor.suite.render.words import markdown_table

_LEAST_NOISE = 0.1
_COLUMN = ["example", "method"]


class Claim(NamedTuple):
    """`gist` is one sentence for the closing summary; `details` are paragraphs of Markdown."""

    title: str
    verdict: str = "Not run"
    gist: str = ""
    details: tuple[str, ...] = ()

    def markdown(self) -> str:
        head = f"**{self.verdict}.** {self.gist}".strip()
        return "\n\n".join([f"### {self.title}", head, *self.details])


def _judged(cells: Frame) -> Frame:
    ours = cells.example.isin(list(EXAMPLES)) & cells.method.isin(PAPER_METHODS)
    return cells[ours & (cells.status == "solved")]


def judge(cells: Frame) -> list[Claim]:
    rows, noise = _judged(cells), timing_noise(cells)
    depths = rows[(rows.table == 2) & rows.method.isin(ACCELERATED)]
    depths = depths[depths.groupby(_COLUMN).it.transform("size") == len(DEPTHS)]
    return [_acceleration(depths, noise), _depth(depths), _fastest(rows[rows.table == 4], noise)]


def timing_noise(cells: Frame) -> float:
    rows = _judged(cells)
    sor, gs = rows.query("method == 'sor-raa' and omega == 1"), rows.query("method == 'gs-raa'")
    twins = sor.merge(gs, on=["table", "example", "n", "depth", "theta"])[["cpu_s_x", "cpu_s_y"]]
    gaps = twins.max(axis=1) / twins.min(axis=1) - 1
    return max(_LEAST_NOISE, float(gaps.quantile(0.9)) if len(gaps) else 0)


def noise_note(cells: Frame) -> str:
    return (
        f"Two times are within noise if they differ by less than {timing_noise(cells):.0%}, or if "
        "their interquartile ranges overlap. That share is the 90th percentile of the differences "
        "between GS-RAA and SOR-RAA where omega = 1 makes them the same method, and at least "
        f"{_LEAST_NOISE:.0%}."
    )


def _against(ours: Frame, theirs: Frame, on: list[str], noise: float) -> Frame:
    """Pairs of rows, with a word for our time against theirs."""
    pairs = ours.merge(theirs, on=on, suffixes=("", "_other"))
    faster = (pairs.cpu_s * (1 + noise) < pairs.cpu_s_other) & (
        pairs.cpu_q3_s < pairs.cpu_q1_s_other
    )
    slower = (pairs.cpu_s_other * (1 + noise) < pairs.cpu_s) & (
        pairs.cpu_q3_s_other < pairs.cpu_q1_s
    )
    return pairs.assign(word=np.select([faster, slower], ["faster", "slower"], "within noise"))


def _counts(pairs: Frame) -> list[int]:
    return [int((pairs.word == word).sum()) for word in ("faster", "within noise", "slower")]


def _acceleration(depths: Frame, noise: float) -> Claim:
    title = "Acceleration beats plain splitting"
    if depths.empty:
        return Claim(title)
    pairs = _against(depths[depths.depth > 0], depths[depths.depth == 0], _COLUMN, noise)
    fewer, (faster, close, slower) = (pairs.it < pairs.it_other).sum(), _counts(pairs)
    lines = [
        [
            *column,
            ", ".join(map(str, [own.it_other.iloc[0], *own.it])),
            ", ".join(f"{ratio:.1f}" for ratio in own.cpu_s_other / own.cpu_s),
        ]
        for column, own in pairs.groupby(_COLUMN, sort=False)
    ]
    header = ["Example", "Method", "IT at m = 0, 1, 2, 3, 4", "Plain time / time at m = 1, 2, 3, 4"]
    times = f"In time, {faster} are faster, {close} within noise and {slower} slower."
    but = f", but {slower} more time" if slower else ""
    return Claim(
        title,
        "Holds" if fewer == len(pairs) and not slower else "Does not always hold",
        f"{fewer} of {len(pairs)} cells of Table 2 take fewer iterations{but}.",
        (times, markdown_table(header, lines)),
    )


def _depth(depths: Frame) -> Claim:
    title = "A small depth suffices"
    if depths.empty:
        return Claim(title)
    its = depths.pivot(index=_COLUMN, columns="depth", values="it")
    one, two = ((its[small].min(axis=1) - its.min(axis=1)).max() for small in ([1], [1, 2]))
    gist = f"Iterations lost to the best depth: at most {one} with m = 1, and {two} with m <= 2."
    return Claim(title, "Holds" if two <= 1 else "Does not hold", gist)


def _fastest(rows: Frame, noise: float) -> Claim:
    title, case = "SOR-RAA is the fastest", ["example", "n"]
    others = rows[rows.method != "sor-raa"].sort_values("cpu_s").drop_duplicates(case)
    pairs = _against(rows[rows.method == "sor-raa"], others, case, noise)
    if pairs.empty:
        return Claim(title)
    faster, close, slower = _counts(pairs)
    pairs = pairs.assign(
        name=pairs.method_other.replace("amds-power", "amds-power\\*"),
        ratio=(pairs.cpu_s / pairs.cpu_s_other).map("{:.2f}".format),
    )
    header = ["Example", "n", "Fastest other method of the paper", "SOR-RAA time / its time"]
    return Claim(
        title,
        "Does not hold" if slower else "Not shown" if close else "Holds",
        f"Of {len(pairs)} cases it is fastest in {faster}, within noise in {close}, "
        f"slower in {slower}.",
        (markdown_table([*header, "SOR-RAA is"], pairs[[*case, "name", "ratio", "word"]].values),),
    )
