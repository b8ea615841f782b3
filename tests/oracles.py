"""References that share no code with the package: einsum, mpmath and fractions."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import mtensor


def contract(A, x):
    return np.einsum(A, range(A.ndim), *itertools.chain(*((x, [k]) for k in range(1, A.ndim))), [0])


def jacobian(A, x):
    def term(free):
        others = itertools.chain(*((x, [k]) for k in range(1, A.ndim) if k != free))
        return np.einsum(A, range(A.ndim), *others, [0, free])

    return sum(term(free) for free in range(1, A.ndim))


def with_diagonal(B, diagonal):
    """The Z-tensor with this diagonal and -B elsewhere."""
    A = -np.array(B, dtype=float)
    np.fill_diagonal(A, diagonal)
    return A


def m_tensor(n, order, seed=0, gap=1.0, density=1.0, triangular=False):
    """Unsymmetric, with A v^(l-1) = gap * (the off-diagonal part) at a v far from all ones."""
    generator = np.random.default_rng(seed)
    B = generator.random((n,) * order) * (generator.random((n,) * order) < density)
    if triangular:
        indices = np.indices(B.shape)
        B[(indices[1:] > indices[0]).any(axis=0)] = 0
    np.fill_diagonal(B, 0)
    v = generator.uniform(0.5, 2, n)
    sums = contract(B, v) / v ** (order - 1)
    return with_diagonal(B, np.where(sums > 0, (1 + gap) * sums, 1))


def dominant(n, order, seed, density=0.6):
    """Diagonally dominant, so that any mixture of such tensors' rows is strong."""
    B = with_diagonal(m_tensor(n, order, seed, density=density), 0)
    return with_diagonal(B, 0.1 + 1.3 * contract(B, np.ones(n)))


def operator(A, **extras):
    diagonal = A[(np.arange(len(A)),) * A.ndim]
    return mtensor.Operator(lambda x: contract(A, x), A.ndim, len(A), diagonal, **extras)


def stored(A, storage):
    if storage == "operator":
        return operator(A)
    if storage == "fortran":
        return mtensor.as_tensor(np.asfortranarray(A))
    return mtensor.as_tensor(A, storage)


def true_error(A, b, x):
    """max |x / x* - 1|, with x* from Newton's method in 60 digits, started at x.

    A may be a list of terms.
    """
    n, terms = len(b), A if isinstance(A, list) else [A]
    entries = [(index, float(T[index])) for T in terms for index in zip(*T.nonzero(), strict=True)]
    with mpmath.workdps(60):
        exact = [mpmath.mpf(float(value)) for value in x]
        for _ in range(60):
            residual, J = -mpmath.matrix(list(map(float, b))), mpmath.zeros(n)
            for (i, *trailing), a in entries:
                term = a * mpmath.fprod(exact[j] for j in trailing)
                residual[int(i)] += term
                for j in trailing:
                    J[int(i), int(j)] += term
            for i in range(n):
                residual[i] /= (pivot := abs(J[i, i]))
                J[i, :] /= pivot
            change = mpmath.lu_solve(J, residual)
            exact = [value * (1 - change[i]) for i, value in enumerate(exact)]
            if mpmath.norm(change) < 1e-35:
                assert min(exact) > 0
                return float(max(abs(float(a) / e - 1) for a, e in zip(x, exact, strict=True)))
    raise AssertionError("the reference did not converge")


def exact_contract(A, x):
    """In rational arithmetic."""
    x, value = [Fraction(v) for v in x], [Fraction(0)] * len(x)
    for i, row in enumerate(A):
        for trailing in zip(*np.nonzero(row), strict=True):
            value[i] += math.prod((x[j] for j in trailing), start=Fraction(row[trailing].item()))
    return value


def lifted(M, order):
    """The tensor with A x^(l-1) = x^[l-2] * (M x)."""
    M = scipy.sparse.coo_array(M)
    return mtensor.SparseTensor(
        np.column_stack([M.row] * (order - 1) + [M.col]), M.data, M.shape[0]
    )


def powered(M, order):
    """The tensor with A x^(l-1) = M x^[l-1]."""
    M = scipy.sparse.coo_array(M)
    return mtensor.SparseTensor(
        np.column_stack([M.row] + [M.col] * (order - 1)), M.data, M.shape[0]
    )


def linear_solution(M, b):
    """Without pivoting the substitutions subtract nothing, so every entry is accurate."""
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return scipy.sparse.linalg.splu(M.tocsc(), "MMD_AT_PLUS_A", **options).solve(b)
