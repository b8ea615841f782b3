"""A minimum-degree order that gives up once it has cost, or would cost, too much.

SuperLU's orders cannot be stopped, and tell the fill only after the factorisation.
"""

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.validation import Array

# A dense LU of m rows takes as long as m^3 over this many sparse updates.
_DENSE_SPEED = 40


@ordered_kernel
def _insert(after: Array, before: Array, i: int, head: int) -> None:
    after[i], before[i] = after[head], head
    before[after[head]] = i
    after[head] = i


@ordered_kernel
def _clique(parent: Array, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@ordered_kernel
def minimum_degree(
    pointers: Array, linked: Array, most_flops: float, order: Array, starts: Array, pool: Array
) -> int:
    """Fill the order, and in pool[starts[k]:starts[k + 1]] the neighbours of its k-th pivot.

    Eliminated nodes merge into cliques, found through `parent`. A node's key is a lower bound on
    its degree, made exact only when it comes up: so a hub is not recounted for each neighbour.
    Gives the number of these pivots; the rest of the order is best factored as a dense block.
    Gives -1 if the factors outgrow the pool or `most_flops`.
    """
    n = order.size
    key, parent = np.empty(n, np.int32), np.full(n, -1, np.int32)
    mark, step = np.zeros(n, np.int32), np.empty(n, np.int32)
    # Circular lists of the nodes with each key; n + d heads that of the key d.
    after, before = np.arange(2 * n + 1).astype(np.int32), np.arange(2 * n + 1).astype(np.int32)

    for i in range(n - 1, -1, -1):
        key[i] = pointers[i + 1] - pointers[i]
        _insert(after, before, i, n + key[i])
    done = low = stamp = work = 0
    flops, room = 0.0, pool.size - n
    while done < n:
        while after[n + low] >= n:
            low += 1
        pivot, used, left = np.int64(after[n + low]), starts[done], n - done
        if 8 * low >= left > 16:
            if float(left) ** 3 / _DENSE_SPEED > most_flops - flops or left**2 / 4 > room:
                return -1
            for i in range(n):
                if parent[i] < 0:
                    order[n - left], starts[n - left + 1] = i, used
                    left -= 1
            return done
        # What is left has degree `low` at least, and costs no less than cliques of that size.
        if used + left * low / 2 > room or flops + left * low * low / 3 > most_flops:
            return -1
        if work > 12 * room or stamp == 2**31 - 1:
            return -1
        after[before[pivot]], before[after[pivot]] = after[pivot], before[pivot]
        stamp += 1
        mark[pivot], end = stamp, used
        for k in range(pointers[pivot], pointers[pivot + 1]):
            j, work = np.int64(linked[k]), work + 1
            if parent[j] < 0:
                if mark[j] != stamp:
                    mark[j], pool[end] = stamp, j
                    end += 1
                continue
            top = _clique(parent, j)
            if mark[top] != stamp:
                mark[top] = stamp
                for at in range(starts[step[top]], starts[step[top] + 1]):
                    if mark[pool[at]] != stamp:
                        mark[pool[at]], pool[end] = stamp, pool[at]
                        end += 1
                work += starts[step[top] + 1] - starts[step[top]]
        degree = end - used
        if degree > low + low // 4:
            key[pivot] = degree
            _insert(after, before, pivot, n + degree)
            continue
        parent[pivot], step[pivot], order[done] = pivot, done, pivot
        for k in range(pointers[pivot], pointers[pivot + 1]):
            if parent[linked[k]] >= 0:
                parent[_clique(parent, np.int64(linked[k]))] = pivot
        for at in range(used, end):
            near = np.int64(pool[at])
            after[before[near]], before[after[near]] = after[near], before[near]
            key[near] = max(key[near], degree) - 1
            _insert(after, before, near, n + key[near])
            low = min(low, key[near])
        flops += degree * degree
        done += 1
        starts[done] = end
    return n
