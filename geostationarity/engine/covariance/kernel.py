"""Sums and products of correlations, in any number of dimensions.

    C(h) = Σ_t sill_t Π_f ρ_tf(|h A_tf|)

for a lag h of d coordinates. The (d, k) matrix A of each factor picks out, turns and scales them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance.correlation import Correlation, read

# What a basis function of `Derivatives` changes.
SILL, SMOOTHNESS, AXES = range(3)
# Smaller entries of the Jacobian are the error of its finite differences.
_ROUNDING = 1e-4


class Factor(NamedTuple):
    """``lag @ axes`` is the distance in the units of the correlation's table."""

    correlation: Correlation
    axes: Floats


class Term(NamedTuple):
    sill: float
    factors: tuple[Factor, ...]


class PackedKernel(NamedTuple):
    """A kernel as compiled code takes it.

    Term t has the factors from ``factors[t]`` up to ``factors[t + 1]``, and factor f likewise the
    ``columns`` of ``axes``. ``tables`` is (factors, 2, pieces, 4).
    """

    sills: Floats
    factors: Ints
    columns: Ints
    axes: Floats
    tables: Floats


class Derivatives(NamedTuple):
    """∂C/∂θ_p is the sum over b of ``jacobian[p, b]`` times basis function b.

    A row of ``basis`` is a kind and a factor, and for `AXES` two columns i and j. The function is
    the derivative of the factor's term by the log of its sill, by the log of the smoothness, or by
    e where the squared distance grows by e uᵢ uⱼ.
    """

    basis: Ints
    jacobian: Floats


@dataclass(frozen=True, eq=False)
class Kernel:
    """Kernels are added with ``+``, and multiplied by each other or by a sill with ``*``."""

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, correlation: Correlation, axes: Floats) -> "Kernel":
        """With a sill of 1. The length of ``lag @ axes`` is the distance in ranges."""
        return cls((Term(1.0, (Factor(correlation, axes * correlation.scale),)),))

    def __add__(self, other: "Kernel") -> "Kernel":
        return Kernel(self.terms + other.terms)

    def __mul__(self, other: "Kernel | float") -> "Kernel":
        others = other.terms if isinstance(other, Kernel) else (Term(float(other), ()),)
        pairs = ((first, second) for first in self.terms for second in others)
        return Kernel(tuple(Term(a.sill * b.sill, a.factors + b.factors) for a, b in pairs))

    def packed(self) -> PackedKernel:
        factors = [factor for term in self.terms for factor in term.factors]
        return PackedKernel(
            np.array([term.sill for term in self.terms], dtype=float),
            np.cumsum([0, *(len(term.factors) for term in self.terms)], dtype=np.int64),
            np.cumsum([0, *(factor.axes.shape[1] for factor in factors)], dtype=np.int64),
            np.ascontiguousarray(np.hstack([factor.axes for factor in factors]), dtype=float),
            np.array([factor.correlation.tables for factor in factors]),
        )

    def between(self, first: Floats, second: Floats) -> Floats:
        """The (n, m) covariances of (n, d) places with (m, d) others."""
        kernel, origin = self.packed(), np.sum(first[:1], axis=0)
        turned = (np.ascontiguousarray(((at - origin) @ kernel.axes).T) for at in (first, second))
        return _fill(kernel, *turned)

    def derivatives(self, moved: Sequence["Kernel"], step: float) -> Derivatives:
        """``moved`` has this kernel after a small ``step`` in each parameter."""
        basis: list[tuple[int, int, int, int]] = []
        changes, number, column = [], 0, 0
        for at, term in enumerate(self.terms):
            basis.append((SILL, number, 0, 0))
            changes.append(np.array([each.terms[at].sill for each in moved]) / term.sill - 1)
            for place, (correlation, axes) in enumerate(term.factors):
                after = [each.terms[at].factors[place] for each in moved]
                smoothness = np.array([each.correlation.log_smoothness for each in after])
                basis.append((SMOOTHNESS, number, 0, 0))
                changes.append(smoothness - correlation.log_smoothness)
                maps = np.linalg.solve(axes.T @ axes, axes.T) @ np.array([a.axes for a in after])
                forms = maps @ maps.transpose(0, 2, 1)
                for i in range(axes.shape[1]):
                    for j in range(i + 1):
                        basis.append((AXES, number, column + i, column + j))
                        changes.append(forms[:, i, i] - 1 if i == j else 2 * forms[:, i, j])
                number += 1
                column += axes.shape[1]
        jacobian = np.array(changes) / step
        used = (np.abs(jacobian) > _ROUNDING).any(axis=1)
        return Derivatives(np.array(basis, np.int64)[used], np.ascontiguousarray(jacobian[used].T))


@compiled
def fill_row(
    kernel: PackedKernel, own: Floats, i: int, places: Floats, start: int, row: Floats, work: Floats
) -> None:
    """The covariances of ``own[:, i]`` with ``places[:, start:]``, both on the kernel's axes.

    They are added to ``row[start:]``. ``work`` is two rows of at least that length.
    """
    count = places.shape[1] - start
    row, squares, product = row[start:], work[0], work[1]
    for term in range(len(kernel.sills)):
        sill = kernel.sills[term]
        for j in range(count):
            product[j] = sill
        for factor in range(kernel.factors[term], kernel.factors[term + 1]):
            for j in range(count):
                squares[j] = 0.0
            for axis in range(kernel.columns[factor], kernel.columns[factor + 1]):
                here, others = own[axis, i], places[axis, start:]
                for j in range(count):
                    squares[j] += (others[j] - here) ** 2
            table = kernel.tables[factor, 0]
            for j in range(count):
                product[j] *= read(table, squares[j])
        for j in range(count):
            row[j] += product[j]


@compiled
def _fill(kernel: PackedKernel, first: Floats, second: Floats) -> Floats:
    matrix, work = np.zeros((first.shape[1], second.shape[1])), np.empty((2, second.shape[1]))
    for i in range(len(matrix)):
        fill_row(kernel, first, i, second, 0, matrix[i], work)
    return matrix
