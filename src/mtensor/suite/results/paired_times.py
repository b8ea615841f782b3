"""Compute the column `paired_s`, which is the time with the machine's drift taken out.

A cell's median comes from its own rounds, and a slow method has fewer than a quick one. Two
medians can thus stand in another ratio than the two methods did within any round.
"""

import itertools

import numpy as np

from mtensor.suite.measure.intervals import Times, log_ratios

# The ratios fix the times up to a common factor. The medians get this small weight to settle it.
_WEIGHT_OF_THE_MEDIANS = 1e-9


def fitted(times: list[Times], medians: list[float]) -> list[float]:
    """Return a time for each cell of one heat, so that all pairs stand near their paired ratios.

    The logarithms are fitted by least squares, and each pair weighs as much as it has rounds. A
    cell that shares no round with another keeps its median.
    """
    count = len(times)
    normal = np.diag([_WEIGHT_OF_THE_MEDIANS * max(1, len(rounds)) for rounds in times])
    misfits = np.zeros(count)
    for i, j in itertools.combinations(range(count), 2):
        logs = log_ratios(times[i], times[j])
        if logs.size:
            misfit = np.median(logs) - np.log(medians[i] / medians[j])
            normal[[i, j], [i, j]] += logs.size
            normal[[i, j], [j, i]] -= logs.size
            misfits[i] += logs.size * misfit
            misfits[j] -= logs.size * misfit
    corrections = np.linalg.solve(normal, misfits)
    return (np.exp(corrections) * medians).tolist()
