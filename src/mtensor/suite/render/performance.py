"""The speed and memory targets beside what was measured, as Markdown."""

import json
import math
from collections.abc import Iterator

from mtensor.methods import PAPER_METHODS
from mtensor.suite.render.words import markdown, markdown_table, origin, significant
from mtensor.suite.store import Row, distinct, first, select, solved

Line = list[object]


def report(rows: list[Row]) -> str:
    tables = [
        markdown_table(["Work", "Target", "Measured", "Met"], _targets(rows)),
        markdown_table(
            [
                "Example",
                "n",
                "auto (ms)",
                "Reads",
                "Passes",
                "Best SciPy in x",
                "Best SciPy in y",
                "Best of the paper",
            ],
            _race(select(rows, part="race")),
        ),
        markdown_table(["Tensor", "`apply`", "`jacobian`", "`solve`"], _layouts(rows)),
    ]
    return "\n\n".join([markdown(origin(rows)), *tables]) + "\n"


def _ratio(slow: Row, quick: Row) -> float:
    return (slow.get("cpu_s") or math.nan) / (quick.get("cpu_s") or math.nan)


def _reads(row: Row) -> float:
    return _ratio(row, {"cpu_s": row.get("read_s")})


def _best(rows: list[Row], auto: Row, kind: str) -> Row:
    """The fastest on auto's instance of SciPy in the unknown `kind`, or of the "paper"."""
    others = [
        row
        for row in solved(select(rows, instance=auto["instance"]))
        if kind
        == ("paper" if row["method"] in PAPER_METHODS else json.loads(row["params"]).get("unknown"))
    ]
    return min(others, key=lambda row: row["cpu_s"], default={})


def _line(
    work: str, values: list[float], unit: str, least: float = 0, most: float = math.inf
) -> Line:
    target = f"at least {least:g}{unit}" if least else f"at most {most:g}{unit}"
    if not values or any(map(math.isnan, values)):
        return [work, target, "not measured", ""]
    span = " to ".join(dict.fromkeys(significant(f(values), 3) for f in (min, max)))
    return [
        work,
        target,
        span + unit,
        "yes" if least <= min(values) and max(values) <= most else "**no**",
    ]


def _targets(rows: list[Row]) -> Iterator[Line]:
    race = select(rows, part="race")
    autos = select(race, method="auto")
    large, small = [a for a in autos if a["n"] >= 300], [a for a in autos if a["n"] <= 100]
    yield _line(
        "`solve(A, b)`, dense, n = 1000", list(map(_reads, select(autos, n=1000))), " reads", most=3
    )
    for unknown in ("x", "y"):
        speeds = [_ratio(_best(race, auto, unknown), auto) for auto in large]
        yield _line(
            f"speed against the best of SciPy in {unknown}, n = 300 to 1000", speeds, " x", 3
        )
    for name, kinds in (("SciPy in x and of the paper", ("x", "paper")), ("SciPy in y", ("y",))):
        speeds = [_ratio(_best(race, auto, kind), auto) for auto in small for kind in kinds]
        yield _line(f"speed against the best of {name}, n = 50 and 100", speeds, " x", 1)

    dense, packed = [*select(rows, part="apply", method="apply"), {}, {}][:2]
    yield _line(
        "dense `apply` against pyttb's `ttsv`",
        [_ratio(first(rows, method="pyttb-ttsv"), dense)],
        " x",
        4,
    )
    yield _line("packed `apply` against dense", [_ratio(dense, packed)], " x", 1.7)
    sparse = first(rows, part="sparse-apply", method="apply")
    yield _line(
        "sparse `apply` against pyttb's `ttv`",
        [_ratio(first(rows, method="pyttb-ttv"), sparse)],
        " x",
        10,
    )

    for example in distinct(select(rows, part="growth"), "example"):
        tenth, whole = select(rows, part="growth", example=example)
        peak = (whole.get("peak_bytes") or math.nan) / 1e9
        yield _line(f"`{whole['instance']}`: peak memory of the process", [peak], " GB", most=1)
        yield _line(
            "the same: time against a tenth of the size", [_ratio(whole, tenth)], " x", most=15
        )
    matrices = [(auto.get("extra_bytes") or math.nan) / (8 * auto["n"] ** 2) for auto in large]
    work, _, measured, _ = _line(
        "extra memory of a dense solve, n = 300 to 1000", matrices, " n x n matrices"
    )
    steady = (
        ""
        if measured == "not measured"
        else "yes"
        if max(matrices) < 2 * min(matrices)
        else "**no**"
    )
    yield [work, "O(n^2)", measured, steady]
    reading = _ratio(first(rows, method="load-text"), first(rows, method="numpy-loadtxt"))
    yield _line("time of `load` on a text file, against `numpy.loadtxt`", [reading], " x", most=3)


def _race(rows: list[Row]) -> Iterator[Line]:
    for auto in solved(select(rows, method="auto")):
        line: Line = [auto["example"], auto["n"], significant(1000 * auto["cpu_s"])]
        # A smaller tensor lies in cache, where a read measures the waking of threads.
        line += [significant(_reads(auto), 2) if auto["n"] >= 300 else "", auto["passes"]]
        for kind in ("x", "y", "paper"):
            other = _best(rows, auto, kind)
            name = other.get("method", "").removeprefix("scipy-")
            line.append(f"{_ratio(other, auto):.2f} x ({name}, {other['passes']})" if other else "")
        yield line


def _layouts(rows: list[Row]) -> Iterator[Line]:
    for read in select(rows, method="read"):
        own = select(rows, part=read["part"], instance=read["instance"])
        costs = [
            _ratio(first(own, method=method), read) for method in ("apply", "linearize", "auto")
        ]
        yield [f"`{read['instance']}`", *(f"{cost:.2f}" for cost in costs)]
