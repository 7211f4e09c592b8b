"""The quadratic term of the flow on the centre manifold at R0 = 1 (Castillo-Chavez and Song 2004, theorem 4.1).

With v and w the left and right null vectors of the Jacobian at the disease-free equilibrium, not negative on the
infected states, it is a = sum of v_k w_i w_j d2f_k/dx_i dx_j. The bifurcation is backward where a > 0,
and forward where a < 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr, Piecewise, S

from epiderive.algebra import matrices
from epiderive.algebra.calculus import Differentiator
from epiderive.algebra.ring import Fraction, TooLarge, Undefined
from epiderive.analysis.regimes import Studied
from epiderive.analysis.reproduction import Basic
from epiderive.analysis.thresholds import Condition

_HIGHEST_DEGREE = 6


@dataclass(frozen=True)
class CentreManifold:
    """Where `needed` holds, R0 = 1 exactly where `critical` vanishes and `dominant` holds, and zero is then simple."""

    coefficient: Fraction
    critical: Fraction
    dominant: Condition
    needed: Condition  # for R0 to be a threshold, and the equilibrium to be feasible and stable without infection


def centre_manifold(free: Studied, basic: Basic) -> CentreManifold | None:
    """None where several strains can each be the first to invade."""
    setting = free.steady.setting
    growth = [[gain - loss for gain, loss in zip(*rows)] for rows in zip(basic.F, basic.V)]
    spreading = [block for block in matrices.blocks(growth) if any(basic.F[i][j] for i in block for j in block)]
    if len(spreading) != 1:
        return None
    entry = next(i for i in spreading[0] if any(basic.F[i]))
    right, dominant = _null_vector(growth, entry)
    left, _ = _null_vector([list(column) for column in zip(*growth)], entry)
    losses = [-loss for i, row in enumerate(basic.V) for j, loss in enumerate(row) if i != j]
    threshold = [
        *matrices.solve_linear(basic.V, [[] for _ in basic.V])[1],
        *losses,
        *(f for row in basic.F for f in row),
    ]
    needed = [*(free.exists.condition or []), *_stable_without_infection(free)]
    return CentreManifold(
        coefficient=_Expansion(free).quadratic_term(left, right),
        critical=setting.ring.sum(rate * part for rate, part in zip(growth[entry], right)),
        dominant=dominant,
        needed=needed if basic.proved else [*needed, *filter(None, threshold)],
    )


def _null_vector(matrix: list[list[Fraction]], entry: int) -> tuple[list[Fraction], Condition]:
    """The vector, 1 at `entry`, that every other row sends to zero, and that the rest of the matrix is stable."""
    rest = [i for i in range(len(matrix)) if i != entry]
    negative = [[-matrix[i][j] for j in rest] for i in rest]
    solution, pivots = matrices.solve_linear(negative, [[matrix[i][entry]] for i in rest])
    vector = [row[0] for row in solution]
    vector.insert(entry, matrix[entry][entry].ring.one)
    return vector, pivots


def _stable_without_infection(free: Studied) -> Iterator[Fraction]:
    steady, setting = free.steady, free.steady.setting
    assert free.linear is not None
    for factor in free.linear.factors:
        if set(factor.states) <= set(setting.infected):
            continue
        if not set(factor.states).isdisjoint(setting.infected):
            raise Undefined
        if factor.degree > _HIGHEST_DEGREE:
            raise TooLarge
        polynomial = factor.coefficients or matrices.characteristic_polynomial(factor.matrix, setting.ring.one)
        yield from matrices.lienard_chipart([setting.exact(steady.value(steady.in_states(c))) for c in polynomial])


class _Expansion:
    """The field's derivatives at the disease-free equilibrium."""

    def __init__(self, free: Studied) -> None:
        self._steady, self._setting = free.steady, free.steady.setting
        self._field, self._ring = self._setting.field, self._setting.ring
        self._read = self._field.reader({self._ring.symbols[state]: S.Zero for state in free.steady.zeros})

    def quadratic_term(self, left: list[Fraction], right: list[Fraction]) -> Fraction:
        """Given the infected parts of v and w. Infection once absent stays so: only its columns are needed."""
        ring, field, infected = self._ring, self._field, self._setting.infected
        direction = dict(zip(infected, right))
        direction |= self._response(direction)
        gradient = Differentiator(field.system.states, field.meanings)
        return ring.sum(
            weight
            * ring.sum(
                self._value(second)
                * direction[i]
                * direction[ring.index(state)]
                * (1 if ring.index(state) in infected else 2)
                for i in infected
                for state, second in gradient(field.jacobian[k, i]).items()
            )
            for k, weight in zip(infected, left)
            if weight
        )

    def _response(self, infected: dict[int, Fraction]) -> dict[int, Fraction]:
        """The rest of w: how the other states shift, at fixed conserved totals."""
        field = self._field
        healthy = [state for state in field.states if state not in infected]
        laws = {law.eliminated: law for law in self._setting.laws}
        if not laws.keys().isdisjoint(infected):
            raise Undefined
        rows = [
            [laws[i].weight(j) if i in laws else self._value(field.jacobian[i, j]) for j in field.states]
            for i in healthy
        ]
        forcing = [[-self._ring.sum(row[j] * part for j, part in infected.items())] for row in rows]
        # A state that does not decay alone may still do so once the totals are used, so those rows go first.
        order = sorted(range(len(healthy)), key=lambda k: not rows[k][healthy[k]])
        matrix = [[rows[k][healthy[j]] for j in order] for k in order]
        solution = matrices.solve_linear(matrix, [forcing[k] for k in order])[0]
        return {healthy[k]: row[0] for k, row in zip(order, solution)}

    def _value(self, expression: Expr) -> Fraction:
        if expression == 0:
            return self._ring.zero
        value = self._setting.exact(self._steady.value(self._field.plain(self._read(expression))))
        if self._field.varies(value) or any(self._ring.symbols[v].has(Piecewise) for v in value.variables):
            raise Undefined
        return value
