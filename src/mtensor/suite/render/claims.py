"""The paper's three claims, each judged from the measured cells."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mtensor.methods import PAPER_METHODS
from mtensor.suite.published import EXAMPLES
from mtensor.suite.render.words import markdown_table
from mtensor.suite.store import Row, distinct, first, select, solved

ACCELERATED = ("jacobi-raa", "gs-raa", "sor-raa")
_LEAST_NOISE = 0.1


def judge(cells: list[Row]) -> list[str]:
    rows = [r for r in solved(cells) if r["example"] in EXAMPLES and r["method"] in PAPER_METHODS]
    noise = timing_noise(rows)
    columns = [
        column
        for example in EXAMPLES
        for method in ACCELERATED
        if len(column := select(rows, table=2, example=example, method=method)) == 5
    ]
    return [
        f"Two times are within noise if they differ by less than {noise:.0%}, or if their "
        "interquartile ranges overlap. That share is the 90th "
        "percentile of the differences between "
        f"GS-RAA and SOR-RAA where omega = 1 makes them the same method, "
        f"and at least {_LEAST_NOISE:.0%}.",
        "### Acceleration beats plain splitting",
        *(_acceleration(columns, noise) if columns else ["Not run."]),
        "### A small depth suffices",
        _depth(columns) if columns else "Not run.",
        "### SOR-RAA is the fastest",
        *_fastest(select(rows, table=4), noise),
    ]


def timing_noise(rows: list[Row]) -> float:
    gaps = []
    for sor in select(rows, method="sor-raa", omega=1):
        same = {key: sor[key] for key in ("table", "example", "n", "depth", "theta")}
        if twin := first(rows, method="gs-raa", **same):
            gaps.append(max(sor["cpu_s"], twin["cpu_s"]) / min(sor["cpu_s"], twin["cpu_s"]) - 1)
    return max(_LEAST_NOISE, float(np.quantile(gaps, 0.9)) if gaps else 0)


def compare(a: Row, b: Row, noise: float) -> str:
    """What `a` is against `b`: faster, slower or within noise."""
    for word, quick, slow in (("faster", a, b), ("slower", b, a)):
        if quick["cpu_s"] * (1 + noise) < slow["cpu_s"] and quick["cpu_q3_s"] < slow["cpu_q1_s"]:
            return word
    return "within noise"


def _acceleration(columns: list[list[Row]], noise: float) -> Iterator[str]:
    pairs = [(row, first(column, depth=0)) for column in columns for row in column if row["depth"]]
    fewer = sum(row["it"] < plain["it"] for row, plain in pairs)
    times = Counter(compare(row, plain, noise) for row, plain in pairs)
    word = "Holds" if fewer == len(pairs) and not times["slower"] else "Does not always hold"
    yield (
        f"**{word}.** Of {len(pairs)} accelerated cells in Table 2, {fewer} take fewer iterations "
        f"than the plain splitting. In time, {times['faster']} are faster, "
        f"{times['within noise']} within noise and {times['slower']} slower."
    )
    yield markdown_table(
        ["Example", "Method", "IT at m = 0, 1, 2, 3, 4", "Plain time / time at m = 1, 2, 3, 4"],
        (
            [
                column[0]["example"],
                column[0]["method"],
                ", ".join(str(row["it"]) for row in column),
                ", ".join(f"{column[0]['cpu_s'] / row['cpu_s']:.1f}" for row in column[1:]),
            ]
            for column in columns
        ),
    )


def _depth(columns: list[list[Row]]) -> str:
    def loss(most: int) -> int:
        return max(
            min(row["it"] for row in column if 0 < row["depth"] <= most)
            - min(row["it"] for row in column)
            for column in columns
        )

    return (
        f"**{'Holds' if loss(2) <= 1 else 'Does not hold'}.** Against the best depth up to 4, the "
        f"most iterations lost on any example are {loss(1)} with m = 1 and {loss(2)} with m <= 2."
    )


def _fastest(rows: list[Row], noise: float) -> list[str]:
    lines = []
    for sor in select(rows, method="sor-raa"):
        others = [row for row in select(rows, example=sor["example"], n=sor["n"]) if row is not sor]
        if others:
            other = min(others, key=lambda row: row["cpu_s"])
            name = other["method"] + "\\*" * (other["method"] == "amds-power")
            ratio = f"{sor['cpu_s'] / other['cpu_s']:.2f}"
            lines.append([sor["example"], sor["n"], name, ratio, compare(sor, other, noise)])
    if not lines or len(distinct(rows, "method")) < 2:
        return ["Not run."]
    words = Counter(line[-1] for line in lines)
    verdict = "Does not hold" if words["slower"] else "Holds"
    if not words["slower"] and words["within noise"]:
        verdict = "Not shown"
    header = [
        "Example",
        "n",
        "Fastest other method of the paper",
        "SOR-RAA time / its time",
        "SOR-RAA is",
    ]
    return [
        f"**{verdict}.** Of {len(lines)} cases in Table 4, SOR-RAA "
        f"is faster than every other method "
        f"in {words['faster']}, within noise of the best in {words['within noise']}, "
        f"and slower in {words['slower']}.",
        markdown_table(header, lines),
    ]
