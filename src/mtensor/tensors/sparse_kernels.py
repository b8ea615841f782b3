"""These kernels work on nonzeros that are sorted by row.

Threads split between rows, and so change no sum.

A row is summed in blocks of `BLOCK` terms, each in any order, and the blocks with compensation.
So a term goes through at most BLOCK + 3 roundings in sums, however long its row is.
"""

import numpy as np

from mtensor.compiled import kernel, ordered_kernel, two_sum
from mtensor.validation import Array

BLOCK = 48


def depth(pointers: Array) -> Array:
    counts = np.diff(pointers)
    return np.where(counts > BLOCK, BLOCK + 3, counts).astype(np.int16)


@kernel
def contract_3(pointers: Array, trailing: Array, values: Array, x: Array, value: Array) -> None:
    """Contract the rows of one block at order 3. `contract` does the others."""
    for i in range(value.size):
        total = 0.0
        if pointers[i + 1] - pointers[i] <= BLOCK:
            for k in range(pointers[i], pointers[i + 1]):
                total += values[k] * x[trailing[k, 0]] * x[trailing[k, 1]]
        value[i] = total


@ordered_kernel
def contract(
    pointers: Array, trailing: Array, values: Array, x: Array, value: Array, least: int
) -> None:
    """Contract the rows that have at least so many terms."""
    modes = trailing.shape[1]
    block = np.uint64(BLOCK)
    for i in range(value.size):
        start = np.uint64(pointers[i])
        end = np.uint64(pointers[i + 1])
        total = 0.0
        lost = 0.0
        if end - start < least:
            continue
        while start < end:
            stop = min(start + block, end)
            part = 0.0
            if modes == 1:
                for k in range(start, stop):
                    part += values[k] * x[trailing[k, 0]]
            elif modes == 2:
                for k in range(start, stop):
                    part += values[k] * x[trailing[k, 0]] * x[trailing[k, 1]]
            else:
                for k in range(start, stop):
                    term = values[k]
                    for mode in range(modes):
                        term *= x[trailing[k, mode]]
                    part += term
            total, lost = two_sum(total, lost, part)
            start = stop
        # An overflow leaves NaN in `lost`.
        value[i] = total + lost if lost == lost else total


@ordered_kernel
def differentiate(pointers: Array, trailing: Array, values: Array, x: Array, out: Array) -> None:
    """Fill the derivative of each term in each of its trailing factors."""
    modes = trailing.shape[1]
    if modes == 2:
        for k in range(pointers[0], pointers[-1]):
            out[k, 0] = values[k] * x[trailing[k, 1]]
            out[k, 1] = values[k] * x[trailing[k, 0]]
        return
    for k in range(pointers[0], pointers[-1]):
        before = values[k]
        after = 1.0
        for mode in range(modes):
            out[k, mode] = before
            before *= x[trailing[k, mode]]
        for mode in range(modes - 1, 0, -1):
            after *= x[trailing[k, mode]]
            out[k, mode - 1] *= after


@ordered_kernel
def grow(rows: Array, modes: int, pointers: Array, users: Array, support: Array) -> None:
    """Close `support` by a work list; users[pointers[j]:pointers[j + 1]] hold index j."""
    missing = np.full(rows.size, modes, np.int32)
    pending = list(np.flatnonzero(support))
    while pending:
        j = pending.pop()
        for k in users[pointers[j] : pointers[j + 1]]:
            missing[k] -= 1
            if missing[k] == 0 and not support[rows[k]]:
                support[rows[k]] = True
                pending.append(np.intp(rows[k]))
