"""Find a minimum-degree order, and give up once it has cost, or would cost, too much.

SuperLU's orders cannot be stopped, and tell the fill only after the factorisation.
"""

import numpy as np

from mtensor.compiled import ordered_kernel
from mtensor.validation import Array

# A dense LU of m rows takes as long as m^3 over this many sparse updates.
_DENSE_SPEED = 40
# The rest is a dense block once each of its nodes is linked to an eighth of it,
_DENSE_SHARE = 8
# and if it has more nodes than this, for which a call of LAPACK pays.
_LEAST_BLOCK = 16
# Finding the order may visit so many links for each entry that the factors may have.
_WORK_AN_ENTRY = 12
# Marks have 32 bits.
_LAST_STAMP = 2**31 - 1


@ordered_kernel
def _insert(after: Array, before: Array, i: int, head: int) -> None:
    after[i] = after[head]
    before[i] = head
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
    Return the number of these pivots; the rest of the order is best factored as a dense block.
    Return -1 if the factors outgrow the pool or `most_flops`.
    """
    n = order.size
    key = np.empty(n, np.int32)
    parent = np.full(n, -1, np.int32)
    mark = np.zeros(n, np.int32)
    step = np.empty(n, np.int32)
    # Circular lists of the nodes with each key; n + d heads that of the key d.
    after = np.arange(2 * n + 1).astype(np.int32)
    before = np.arange(2 * n + 1).astype(np.int32)

    for i in range(n - 1, -1, -1):
        key[i] = pointers[i + 1] - pointers[i]
        _insert(after, before, i, n + key[i])
    done = low = stamp = work = 0
    flops = 0.0
    room = pool.size - n
    while done < n:
        while after[n + low] >= n:
            low += 1
        pivot = np.int64(after[n + low])
        used = starts[done]
        left = n - done
        if _DENSE_SHARE * low >= left > _LEAST_BLOCK:
            if float(left) ** 3 / _DENSE_SPEED > most_flops - flops or left**2 / 4 > room:
                return -1
            for i in range(n):
                if parent[i] < 0:
                    order[n - left] = i
                    starts[n - left + 1] = used
                    left -= 1
            return done
        # What is left has degree `low` at least, and costs no less than cliques of that size.
        if used + left * low / 2 > room or flops + left * low * low / 3 > most_flops:
            return -1
        if work > _WORK_AN_ENTRY * room or stamp == _LAST_STAMP:
            return -1
        after[before[pivot]] = after[pivot]
        before[after[pivot]] = before[pivot]
        stamp += 1
        mark[pivot] = stamp
        end = used
        for k in range(pointers[pivot], pointers[pivot + 1]):
            j = np.int64(linked[k])
            work = work + 1
            if parent[j] < 0:
                if mark[j] != stamp:
                    mark[j] = stamp
                    pool[end] = j
                    end += 1
                continue
            top = _clique(parent, j)
            if mark[top] != stamp:
                mark[top] = stamp
                for at in range(starts[step[top]], starts[step[top] + 1]):
                    if mark[pool[at]] != stamp:
                        mark[pool[at]] = stamp
                        pool[end] = pool[at]
                        end += 1
                work += starts[step[top] + 1] - starts[step[top]]
        degree = end - used
        if degree > low + low // 4:
            key[pivot] = degree
            _insert(after, before, pivot, n + degree)
            continue
        parent[pivot] = pivot
        step[pivot] = done
        order[done] = pivot
        for k in range(pointers[pivot], pointers[pivot + 1]):
            if parent[linked[k]] >= 0:
                parent[_clique(parent, np.int64(linked[k]))] = pivot
        for at in range(used, end):
            near = np.int64(pool[at])
            after[before[near]] = after[near]
            before[after[near]] = before[near]
            key[near] = max(key[near], degree) - 1
            _insert(after, before, near, n + key[near])
            low = min(low, key[near])
        flops += degree * degree
        done += 1
        starts[done] = end
    return n
