"""Sparse matrices of rational functions or SymPy expressions, as lists of rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from flint import fmpq_mat
from sympy.utilities.iterables import strongly_connected_components

from epiderive.algebra.ring import Fraction, TooLarge, Undefined

Matrix = Sequence[Sequence[Any]]


def blocks(matrix: Matrix) -> list[list[int]]:
    """The indices of each diagonal block of the matrix's block-triangular form."""
    indices = list(range(len(matrix)))
    edges = [(i, j) for i in indices for j in indices if i != j and matrix[i][j] != 0]
    return sorted(sorted(block) for block in strongly_connected_components((indices, edges)))


def submatrix(matrix: Matrix, indices: Sequence[int]) -> list[list[Any]]:
    return [[matrix[i][j] for j in indices] for i in indices]


def solve_linear(matrix: Matrix, right: Matrix) -> tuple[list[list[Fraction]], list[Fraction]]:
    """X with matrix X = right, and the pivots, which are the ratios of successive leading principal minors."""
    size = len(matrix)
    rows = [[*row, *extra] for row, extra in zip(matrix, right)]
    for k, pivot_row in enumerate(rows):
        if not pivot_row[k]:
            raise Undefined
        for row in rows[k + 1 :]:
            if row[k]:
                multiple = row[k] / pivot_row[k]
                row[k:] = [own - multiple * other if other else own for own, other in zip(row[k:], pivot_row[k:])]
    solution: list[list[Fraction]] = [[] for _ in rows]
    for k in reversed(range(size)):
        known = [j for j in range(k + 1, size) if rows[k][j]]
        for column, value in enumerate(rows[k][size:]):
            solution[k].append((value - sum(rows[k][j] * solution[j][column] for j in known)) / rows[k][k])
    return solution, [rows[k][k] for k in range(size)]


def characteristic_polynomial(
    matrix: Matrix, one: Any, keep: Callable[[Any], Any] = lambda value: value, most_minors: int = 2000
) -> list[Any]:
    """The coefficients of det(x - matrix), highest power first, by expansion in minors, without division.

    Each coefficient of each minor passes through `keep`, which may replace a long one by a name.
    """
    size, zero = len(matrix), one - one
    minors: dict[int, list[Any]] = {0: [one]}  # by the set of columns; coefficients lowest power first
    for i, row in enumerate(matrix):
        # A column that no later row can take must be taken by now.
        spent = sum(1 << j for j in range(i + 1) if all(later[j] == 0 for later in matrix[i + 1 :]))
        larger: dict[int, list[Any]] = {}
        for columns, minor in minors.items():
            for j, entry in enumerate(row):
                if columns >> j & 1 or (entry == 0 and i != j) or spent & ~(columns | 1 << j):
                    continue
                odd = (columns >> j).bit_count() % 2
                total = larger.setdefault(columns | 1 << j, [zero] * (i + 2))
                for power, coefficient in enumerate(minor):
                    total[power] += coefficient * (entry if odd else -entry)
                    if i == j:
                        total[power + 1] += -coefficient if odd else coefficient
        most_minors -= len(larger) * (i + 1)
        if most_minors < 0:
            raise TooLarge
        minors = {columns: [keep(c) for c in minor] if i + 1 < size else minor for columns, minor in larger.items()}
    return minors[(1 << size) - 1][::-1]


def lienard_chipart(coefficients: Sequence[Any]) -> list[Any]:
    """What must be positive for a monic polynomial of degree at most 6 to have every root left of the imaginary axis.

    The criterion asks for every other coefficient from the last, and every other Hurwitz determinant from the last
    but one (Gantmacher, The Theory of Matrices, chapter XV, section 13).
    """
    degree = len(coefficients) - 1
    kept = sorted({1, *range(degree, 0, -2)})
    return [coefficients[k] for k in kept] + [hurwitz_determinant(coefficients, k) for k in range(degree - 1, 1, -2)]


def hurwitz_determinant(coefficients: Sequence[Any], order: int) -> Any:
    """The leading minor of the Hurwitz matrix of a monic polynomial, up to order 5."""
    padded: list[Any] = [*coefficients, *[0] * (7 - len(coefficients))]
    _, a1, a2, a3, a4, a5, a6 = padded
    second = a1 * a2 - a3
    if order == 2:
        return second
    cross = a1 * a4 - a5
    third = a3 * second - a1 * cross
    if order == 3:
        return third
    fourth = second * (a3 * a4 - a2 * a5 + a1 * a6) - cross * cross
    return fourth if order == 4 else a5 * fourth - a6 * (a3 * third - a1 * (a5 * second - a1 * a1 * a6))


def routh_column(coefficients: Sequence[Any], keep: Callable[[Any], Any] = lambda value: value) -> list[Any]:
    """The first column of Routh's array below its leading entry: all positive exactly when every root is stable."""
    upper, lower, column = list(coefficients[0::2]), list(coefficients[1::2]), []
    while lower:
        column.append(lower[0])
        following = [keep(u - upper[0] * v / lower[0]) for u, v in zip(upper[1:], lower[1:])]
        upper, lower = lower, following + upper[len(lower) :]
    return column


def row_reduced(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """The non-zero rows of the reduced echelon form of a matrix of exact numbers."""
    reduced, rank = fmpq_mat([list(row) for row in rows]).rref()
    return list(reduced.tolist()[:rank])


def null_space(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """A basis, in reduced echelon form, of the vectors that a matrix of exact numbers sends to zero."""
    width = len(rows[0])
    pivots = {next(j for j, entry in enumerate(row) if entry): row for row in row_reduced(rows)}
    basis = [
        [-pivots[j][free] if j in pivots else int(j == free) for j in range(width)]
        for free in range(width)
        if free not in pivots
    ]
    return row_reduced(basis) if basis else []
