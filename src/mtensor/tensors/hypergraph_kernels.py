"""Contract a hypergraph's adjacency tensor, after Aksoy, Amburg and Young.

Take an edge of s nodes in a tensor of order r = s + m. Let phi_u(t) = (exp(x_u t) - 1) / (x_u t),
P the product of all phi_u, and X that of all x_u; a subscript leaves factors out. With c from
`scales`, and [k] for the coefficient of t^k, the edge adds

    to row v:      c X_v  ([m] P_v + x_v [m-1] P)
    to J[v, v]:    c X_v  ([m-1] P_v + x_v [m-2] P)
    to J[v, u]:    c X_uv ([m] P_uv + x_u [m-1] P_v + x_v [m-1] P_u + x_u x_v [m-2] P)

Nothing is subtracted. The x of an edge are first divided by their largest, so that no order
overflows. The power of that largest x comes back last, with the edge's weight and the row's unit.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from mtensor.compiled import kernel, ordered_kernel, two_sum
from mtensor.validation import Array

# (r - 1)! and its inverse stay far inside the range of float64.
MAX_SIZE = 100
# What a row is divided by: nothing, its own x^(r-1), or a power of two.
PLAIN = 0
RELATIVE = 1
IN_UNITS = 2
# A term is a number of at most about 1, times a factor. If the factor exceeds the weight by more
# than this, the term is given as infinite, since that number's underflow would matter.
LARGEST_FACTOR = 2.0**930


@functools.cache
def scales(order: int) -> Array:
    """Return s (r - 1)! / alpha for each size s. alpha counts the maps of r modes onto s nodes."""

    def onto(s: int) -> int:
        return sum((-1) ** k * math.comb(s, k) * (s - k) ** order for k in range(s + 1))

    sizes = range(1, order + 1)
    return np.array(
        [0.0, *(float(Fraction(s * math.factorial(order - 1), onto(s))) for s in sizes)]
    )


def roundings(sizes: Array, order: int) -> Array:
    """Return the most roundings that one term of an edge's share meets, in any order.

    Dividing the x and multiplying back take 2 r; a coefficient of phi 3 m; each of s products of
    series m + 2; X and the scale s + 6; and for `relative` the power of x_v another r.
    """
    spare = order - sizes
    return 3 * order + 3 * spare + sizes * (spare + 3) + 6


def work(sizes: Array, order: int) -> Array:
    """Count the multiplications for each edge's share of the Jacobian."""
    return (2 + sizes * sizes / 2.0) * (order - sizes + 2.0) ** 2 / 2


@kernel
def _coefficient(a: Array, i: int, b: Array, j: int, k: int) -> float:
    """Return the coefficient of t^k in the product of the series a[i] and b[j]."""
    total = 0.0
    for q in range(k + 1):
        total += a[i, np.uint64(q)] * b[j, np.uint64(k - q)]
    return total


@kernel
def _expand(nodes: Array, x: Array, m: int, series: Array, scalars: Array) -> float:
    """Fill z, phi and their products before and from each place. Return the largest x."""
    s = nodes.size
    top = 0.0
    phi = series[0]
    before = series[1]
    after = series[2]
    for k in range(s):
        scalars[0, k] = x[nodes[k]]
        top = max(top, abs(scalars[0, k]))
    top = top if top > 0 else 1.0
    scalars[1, 0] = scalars[2, s] = 1.0
    for k in range(s):
        z = scalars[0, k] = scalars[0, k] / top
        scalars[1, k + 1] = scalars[1, k] * z
        phi[k, 0] = 1.0
        for q in range(1, m + 1):
            phi[k, q] = phi[k, q - 1] * (z * scalars[3, q + 1])
    for k in range(s - 1, 0, -1):
        scalars[2, k] = scalars[2, k + 1] * scalars[0, k]
    for q in range(m + 1):
        before[0, q] = after[s, q] = q == 0
        before[1, q] = phi[0, q]
        after[s - 1, q] = phi[s - 1, q]
    for k in range(1, s - 1):
        for q in range(m + 1):
            before[k + 1, q] = _coefficient(before, k, phi, k, q)
            after[s - 1 - k, q] = _coefficient(after, s - k, phi, s - 1 - k, q)
    return top


@ordered_kernel
def _factor_in_units(weight: float, top: float, degree: int, unit: int) -> float:
    """Return weight * top^degree / 2^unit."""
    top_fraction, top_exponent = math.frexp(top)
    fraction, exponent = math.frexp(weight)
    factor = math.ldexp(fraction * top_fraction**degree, exponent + degree * top_exponent - unit)
    return factor if abs(factor) < LARGEST_FACTOR else np.inf * weight


@kernel
def edge_terms(
    pointers: Array,
    members: Array,
    weights: Array,
    scales: Array,
    x: Array,
    form: int,
    units: Array,
    terms: Array,
    starts: Array,
    partials: Array,
) -> None:
    """Fill each incidence's term and, unless `partials` is empty, its s derivatives.

    Those begin at `starts`.

    IN_UNITS, row v is divided by 2^units[v], and each derivative is multiplied by its x.
    """
    order = scales.size - 1
    series = np.empty((4, order + 1, order + 1))
    scalars = np.empty((7, order + 2))
    phi = series[0]
    before = series[1]
    after = series[2]
    between = series[3]
    z = scalars[0]
    left = scalars[1]
    right = scalars[2]
    lower = scalars[4]
    row = scalars[5]
    column = scalars[6]
    for q in range(1, order + 2):
        scalars[3, q] = 1 / q
    for e in range(weights.size):
        first = np.int64(pointers[e])
        s = np.int64(pointers[e + 1] - pointers[e])
        nodes = members[first : first + s]
        m = order - s
        scale = scales[s]
        top = _expand(nodes, x, m, series, scalars)
        whole = _coefficient(before, 1, after, 1, m - 1)
        # Each row's factor: the weight times top^(r-1), divided as the form asks.
        if form == PLAIN:
            plain = weights[e] * top ** (order - 1)
            for v in range(s):
                row[v] = plain
        elif form == RELATIVE:
            for v in range(s):
                power = z[v] ** (order - 1)
                row[v] = weights[e] / power if power * LARGEST_FACTOR > 1 else np.inf * weights[e]
        else:
            zeros = 0
            for v in range(s):
                zeros += x[nodes[v]] == 0
            for v in range(s):
                row[v] = _factor_in_units(weights[e], top, order - 1, units[nodes[v]])
                if zeros > (x[nodes[v]] == 0):
                    row[v] = 0.0  # another node is 0, and so is the term, whatever its factor
        for v in range(s):
            share = scale * (_coefficient(before, v, after, v + 1, m) + z[v] * whole)
            terms[first + v] = _chain(share, left[v] * right[v + 1], 1.0, row[v])
        if not partials.size:
            continue
        lowest = _coefficient(before, 1, after, 1, m - 2)
        inverse = 1 / top
        for v in range(s):
            column[v] = z[v] if form == IN_UNITS else inverse
            lower[v] = _coefficient(before, v, after, v + 1, m - 1)
            share = scale * (lower[v] + z[v] * lowest)
            others = left[v] * right[v + 1]
            partials[starts[first + v] + v] = _chain(share, others, column[v], row[v])
        for u in range(s - 1):
            passed = left[u]
            for q in range(m + 1):
                between[0, q] = before[u, q]
            for v in range(u + 1, s):
                share = _coefficient(between, 0, after, v + 1, m) + z[u] * z[v] * lowest
                share = scale * (share + z[u] * lower[v] + z[v] * lower[u])
                others = passed * right[v + 1]
                partials[starts[first + v] + u] = _chain(share, others, column[u], row[v])
                partials[starts[first + u] + v] = _chain(share, others, column[v], row[u])
                passed *= z[v]
                for q in range(m if v < s - 1 else 0, 0, -1):
                    between[0, q] = _coefficient(between, 0, phi, v, q)


@ordered_kernel
def _chain(share: float, others: float, column: float, row: float) -> float:
    """Multiply in this order, so that what underflows is small beside the row's factor."""
    return share * others * column * row


@ordered_kernel
def node_sums(pointers: Array, incidences: Array, terms: Array, sums: Array) -> None:
    """Sum each node's terms with compensation, which takes 3 roundings at any degree."""
    for i in range(sums.size):
        total = lost = 0.0
        for k in range(pointers[i], pointers[i + 1]):
            total, lost = two_sum(total, lost, terms[incidences[k]])
        sums[i] = total + lost if lost == lost else total


@ordered_kernel
def jacobian_columns(pointers: Array, members: Array, starts: Array, columns: Array) -> None:
    for e in range(pointers.size - 1):
        for k in range(pointers[e], pointers[e + 1]):
            for q in range(pointers[e + 1] - pointers[e]):
                columns[starts[k] + q] = members[pointers[e] + q]
