"""Times for the paper's layout, which has no column of ratios, with the machine's drift taken out.

A cell's median comes from its own rounds, and a slow method has fewer than the baseline. So each
time is shown as the baseline's median times the cell's paired ratio.
"""

from pandas import DataFrame

from mtensor.suite.experiment.cells import Row
from mtensor.suite.results import ratios, samples
from mtensor.suite.results.frames import records


def shown_times(heat: list[Row]) -> list[float]:
    """For the timed cells of one heat."""
    baseline = max(heat, key=lambda row: len(samples.times(row, "control_s")))
    return [ratios.between(row, baseline, heat).value * baseline["cpu_s"] for row in heat]


def removed(cells: DataFrame) -> DataFrame:
    """The cells' own medians move to the column `median_s`."""
    cells = cells.assign(median_s=cells.cpu_s)
    for _, heat in cells.dropna(subset="cpu_s").groupby("heat"):
        cells.loc[heat.index, "cpu_s"] = shown_times(records(heat))
    return cells


def stretched(rows: list[Row]) -> list[Row]:
    """The timed rows, with samples whose median is the time in the table."""
    timed, found = [row for row in rows if row.get("cpu_s")], []
    for number in dict.fromkeys(row["heat"] for row in timed):
        heat = [row for row in timed if row["heat"] == number]
        for row, seconds in zip(heat, shown_times(heat), strict=True):
            own = [{"seconds": s["seconds"] * seconds / row["cpu_s"]} for s in row["timed"]]
            found.append(row | {"cpu_s": seconds, "timed": own})
    return found


def in_step(histories: DataFrame, cells: DataFrame) -> DataFrame:
    """The curves, stretched as their cells' times were. Each ends at the time in the table."""
    if histories.empty:
        return histories
    place, own = ["example", "n", "method"], cells[cells.table != 2]
    factors = own[place].assign(factor=own.cpu_s / own.median_s, total=own.cpu_s)
    curves = histories.merge(factors, "left", place)
    times = curves.time_s * curves.factor.fillna(1)
    # The last reading of the clock comes before the call returns.
    is_end = ~curves.duplicated(place, keep="last") & curves.total.notna()
    return curves.assign(time_s=times.mask(is_end, curves.total))
