"""These kernels read a dense tensor once. Each takes four rows at a time, to keep memory busy.

In C order the tensor is seen as (n, P, Q): the trailing modes fall into an outer and an inner
group, weighted by Kronecker powers u and v of x. In Fortran order it is seen, transposed, as
(O, n, n, n) with the row index last.
"""

import os

import numpy as np

from mtensor.compiled import counted, kernel, ordered_kernel
from mtensor.validation import Array

# Sums are taken in blocks of this length, which keeps the rounding bound near n, not n^2.
BLOCK = 32
_SHORT_ROW = 64


def inner_modes(degree: int, length: int) -> int:
    """Return how many trailing modes form the inner group. Short rows starve the vector units."""
    return max(1, (degree + (length < _SHORT_ROW)) // 2)


def depth_c(outer: int, inner: int) -> int:
    """Return the depth in C order: inner sums in any order, then `blocked_dot` as written.

    Threads and buffers split between rows, and so change no sum.
    """
    return inner + min(outer, BLOCK) + outer // BLOCK


def depth_f(n: int, slabs: int) -> int:
    """Return the depth in Fortran order, where all sums are taken as written.

    They run over q, over p, over the slabs, and over the threads' shares.

    One of the first two runs over n terms. The other takes them four at a time: 3 additions in a
    group, n / 4 groups, 3 left over. A share of the p only shortens its sum, and joining those
    shares takes fewer additions than there are cores. Shares of the slabs save as many additions as
    it takes to join them.
    """
    return n + n // 4 + 6 + slabs + min(n, os.cpu_count() or 1)


def powers(x: Array, most: int) -> Array:
    """Return a matrix whose row k starts with the k-th Kronecker power of x."""
    if most != 1:
        return _powers(x, most)
    # Order 3 needs no more, and so has a kernel less to compile.
    table = np.array((x, x), dtype=np.float64)
    table[0, 0] = 1.0
    return table


@ordered_kernel
def _powers(x: Array, most: int) -> Array:
    n = x.size
    table = np.empty((most + 1, n**most))
    table[0, 0] = 1.0
    for k in range(most):
        for p in range(n**k):
            for q in range(n):
                table[k + 1, p * n + q] = table[k, p] * x[q]
    return table


@ordered_kernel
def blocked_dot(a: Array, b: Array) -> float:
    total = 0.0
    for start in range(0, a.size, BLOCK):
        part_a = a[start : start + BLOCK]
        part_b = b[start : start + BLOCK]
        part = 0.0
        for k in range(part_a.size):
            part += part_a[k] * part_b[k]
        total += part
    return total


@kernel
def contract_c(a: Array, u: Array, v: Array, value: Array) -> None:
    rows, outer, inner = a.shape
    dots = np.empty(outer)
    quarter = outer // 4
    for i in range(rows):
        for p in range(quarter):
            # Rows a quarter apart make four long streams, which the prefetcher follows.
            p1, p2, p3 = p + quarter, p + 2 * quarter, p + 3 * quarter
            a0, a1, a2, a3 = a[i, p], a[i, p1], a[i, p2], a[i, p3]
            s0 = s1 = s2 = s3 = 0.0
            for q in range(inner):
                s0 += a0[q] * v[q]
                s1 += a1[q] * v[q]
                s2 += a2[q] * v[q]
                s3 += a3[q] * v[q]
            dots[p], dots[p1], dots[p2], dots[p3] = s0, s1, s2, s3
        for p in range(4 * quarter, outer):
            s0 = 0.0
            for q in range(inner):
                s0 += a[i, p, q] * v[q]
            dots[p] = s0
        value[i] = blocked_dot(dots, u)


@kernel
def contract_middle(a: Array, u: Array, matrix: Array) -> None:
    """Set matrix[i, q] to the sum of a[i, p, q] u[p] over p."""
    rows, outer, inner = a.shape
    quarter = outer // 4
    for i in range(rows):
        row = matrix[i]
        row[:] = 0.0
        for p in range(quarter):
            p1, p2, p3 = p + quarter, p + 2 * quarter, p + 3 * quarter
            a0, a1, a2, a3 = a[i, p], a[i, p1], a[i, p2], a[i, p3]
            u0, u1, u2, u3 = u[p], u[p1], u[p2], u[p3]
            for q in range(inner):
                row[q] += a0[q] * u0 + a1[q] * u1 + a2[q] * u2 + a3[q] * u3
        for p in range(4 * quarter, outer):
            for q in range(inner):
                row[q] += a[i, p, q] * u[p]


@kernel
def _count_of_four(e0: float, e1: float, e2: float, e3: float, negatives: bool | None) -> int:
    first = counted(e0, negatives) + counted(e1, negatives)
    return first + counted(e2, negatives) + counted(e3, negatives)


@kernel
def _add_gradient(form: Array, modes: int, x: Array, powers: Array, row: Array) -> None:
    """Add the gradient of form . x^modes to `row`, using up `form`."""
    n = x.size
    for mode in range(modes - 1, -1, -1):
        for p in range(n**mode):
            weight = powers[mode, p]
            fibre = form[p * n : (p + 1) * n]
            dot = 0.0
            for k in range(n):
                row[k] += weight * fibre[k]
                dot += fibre[k] * x[k]
            form[p] = dot


@kernel
def partial_sums_c(
    a: Array, u: Array, v: Array, dots: Array, sums: Array, negatives: bool | None
) -> int:
    """Set dots = a v and sums = u a for one row of A, and count the entries of one sign."""
    outer, inner = a.shape
    quarter = outer // 4
    count = 0
    for q in range(inner):  # a slice's assignment takes far longer to compile
        sums[q] = 0.0
    for p in range(quarter):
        p1, p2, p3 = p + quarter, p + 2 * quarter, p + 3 * quarter
        a0, a1, a2, a3 = a[p], a[p1], a[p2], a[p3]
        u0, u1, u2, u3 = u[p], u[p1], u[p2], u[p3]
        s0 = s1 = s2 = s3 = 0.0
        for q in range(inner):
            e0, e1, e2, e3 = a0[q], a1[q], a2[q], a3[q]
            s0 += e0 * v[q]
            s1 += e1 * v[q]
            s2 += e2 * v[q]
            s3 += e3 * v[q]
            sums[q] += e0 * u0 + e1 * u1 + e2 * u2 + e3 * u3
            count += _count_of_four(e0, e1, e2, e3, negatives)
        dots[p], dots[p1], dots[p2], dots[p3] = s0, s1, s2, s3
    for p in range(4 * quarter, outer):
        a0, u0, s0 = a[p], u[p], 0.0
        for q in range(inner):
            s0 += a0[q] * v[q]
            sums[q] += a0[q] * u0
            count += counted(a0[q], negatives)
        dots[p] = s0
    return count


@kernel
def linearize_c(
    a: Array,
    x: Array,
    powers: Array,
    modes: tuple[int, int],
    value: Array,
    jacobian: Array,
    negatives: bool | None,
) -> int:
    """Fill the value and the Jacobian, and count the entries of one sign."""
    rows, outer, inner = a.shape
    u = powers[modes[0], :outer]
    v = powers[modes[1], :inner]
    dots = np.empty(outer)
    sums = np.empty(inner)
    count = 0
    for i in range(rows):
        count += partial_sums_c(a[i], u, v, dots, sums, negatives)
        value[i] = blocked_dot(dots, u)
        for k in range(x.size):
            jacobian[i, k] = 0.0
        _add_gradient(dots, modes[0], x, powers, jacobian[i])
        _add_gradient(sums, modes[1], x, powers, jacobian[i])
    return count


@ordered_kernel
def _add_scaled(target: Array, weight: float, source: Array) -> None:
    for i in range(target.size):
        target[i] += weight * source[i]


@ordered_kernel
def contract_f(a: Array, x: Array, weights: Array, start: int, stop: int) -> Array:
    """Return the part of the value that comes from a[:, start:stop]."""
    n = x.size
    value = np.zeros(n)
    slab = np.empty(n)
    fibre = np.empty(n)
    quarter = n // 4
    for o in range(a.shape[0]):
        slab[:] = 0.0
        for p in range(start, stop):
            fibre[:] = 0.0
            for q in range(quarter):
                q1, q2, q3 = q + quarter, q + 2 * quarter, q + 3 * quarter
                a0, a1, a2, a3 = a[o, p, q], a[o, p, q1], a[o, p, q2], a[o, p, q3]
                x0, x1, x2, x3 = x[q], x[q1], x[q2], x[q3]
                for i in range(n):
                    fibre[i] += a0[i] * x0 + a1[i] * x1 + a2[i] * x2 + a3[i] * x3
            for q in range(4 * quarter, n):
                _add_scaled(fibre, x[q], a[o, p, q])
            _add_scaled(slab, x[p], fibre)
        _add_scaled(value, weights[o], slab)
    return value


@ordered_kernel
def partial_sums_f(
    a: Array, u: Array, v: Array, value: Array, dots: Array, sums: Array, negatives: bool | None
) -> int:
    """Do what `partial_sums_c` does for every row i of a[p, q, i], and add to the outputs."""
    outer, inner, rows = a.shape
    fibres = np.empty((4, rows))
    f0, f1, f2, f3 = fibres[0], fibres[1], fibres[2], fibres[3]
    count = 0
    for p in range(0, outer - 3, 4):
        fibres[:] = 0.0
        u0, u1, u2, u3 = u[p], u[p + 1], u[p + 2], u[p + 3]
        for q in range(inner):
            a0, a1, a2, a3, vq, row = a[p, q], a[p + 1, q], a[p + 2, q], a[p + 3, q], v[q], sums[q]
            for i in range(rows):
                e0, e1, e2, e3 = a0[i], a1[i], a2[i], a3[i]
                f0[i] += e0 * vq
                f1[i] += e1 * vq
                f2[i] += e2 * vq
                f3[i] += e3 * vq
                row[i] += e0 * u0 + e1 * u1 + e2 * u2 + e3 * u3
                count += _count_of_four(e0, e1, e2, e3, negatives)
        for k in range(4):
            _add_scaled(dots[p + k], 1.0, fibres[k])
        for i in range(rows):
            value[i] += f0[i] * u0 + f1[i] * u1 + f2[i] * u2 + f3[i] * u3
    for p in range(outer - outer % 4, outer):
        f0[:] = 0.0
        for q in range(inner):
            a0, u0, vq, row = a[p, q], u[p], v[q], sums[q]
            for i in range(rows):
                f0[i] += a0[i] * vq
                row[i] += a0[i] * u0
                count += counted(a0[i], negatives)
        _add_scaled(dots[p], 1.0, f0)
        _add_scaled(value, u[p], f0)
    return count


@ordered_kernel
def linearize_f(
    a: Array, x: Array, weights: Array, modes: int, start: int, stop: int, negatives: bool | None
) -> tuple[Array, Array, int]:
    """Return what a share adds to the value, the transposed Jacobian and the sign count.

    The share is a[start:stop], or at order 3, where there is one slab, a[0, start:stop].
    """
    n = x.size
    value = np.zeros(n)
    jt = np.zeros((n, n))
    if modes == 0:
        part = a[0][start:stop]
        u = x[start:stop]
        return value, jt, partial_sums_f(part, u, x, value, jt[start:stop], jt, negatives)
    slab = np.empty(n)
    slab_jt = np.empty((n, n))
    count = 0
    for o in range(start, stop):
        slab[:] = 0.0
        slab_jt[:] = 0.0
        count += partial_sums_f(a[o], x, x, slab, slab_jt, slab_jt, negatives)
        _add_scaled(value, weights[o], slab)
        _add_scaled(jt.reshape(n * n), weights[o], slab_jt.reshape(n * n))
        for mode in range(modes):
            others = 1.0
            for other in range(modes):
                if other != mode:
                    others *= x[o // n**other % n]
            _add_scaled(jt[o // n**mode % n], others, slab)
    return value, jt, count
