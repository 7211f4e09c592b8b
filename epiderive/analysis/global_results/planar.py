"""Dulac's criterion and the Poincare-Bendixson theorem, on a compact convex region that no solution leaves.

Let one equilibrium be locally stable, and let every other lie on an invariant wall w = 0 at which w'/w is positive, so
that only solutions within that wall tend to it. A limit set that holds the stable point is that point. Any other is a
periodic orbit, which is excluded, or consists of equilibria and of orbits that tend to them, and so lies in those
walls. Two walls enclose nothing, so there the limit set is a single equilibrium, to which no interior solution tends.

Where each of the two states feeds the other, as in host and vector, no wall is invariant. If the origin is unstable,
a positive combination of the states grows near it, so no other solution tends to it and it is in no limit set.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sympy import Mul, Or
from sympy.logic.boolalg import Boolean

from epiderive.algebra.ring import Fraction, Undefined
from epiderive.analysis.equilibria.regimes import Row, Studied
from epiderive.analysis.global_results.domain import Domain
from epiderive.analysis.global_results.invariance import Face
from epiderive.analysis.global_results.reduction import Reduction, leaves_behind
from epiderive.analysis.global_results.statements import theorem
from epiderive.analysis.results import Theorem

_REFUTING_POINTS = 30  # a failed proof costs far more than these
_MOST_FACTORS = 6  # from which a multiplier is built


@dataclass(frozen=True)
class Multiplier:
    """Dulac's function, as a product of powers, and the divergence of its product with the field."""

    powers: tuple[tuple[Fraction, int], ...]
    divergence: Fraction
    sign: int


@dataclass(frozen=True)
class Attraction:
    """In one regime `target` attracts the interior."""

    target: Studied
    multiplier: Multiplier | None
    repelling: dict[Studied, Fraction]  # each other equilibrium, and the wall from which solutions depart there
    corners: tuple[Studied, ...]  # except those at which the states feed each other


class Plane:
    def __init__(self, reduced: Reduction, faces: Sequence[Face]) -> None:
        self._reduced, self.domain, self._dynamics = reduced, reduced.domain, reduced.domain.dynamics
        own = (
            face for face in faces if set(self._dynamics.varying(reduced.restricted(face.wall))) <= set(reduced.kept)
        )
        self._faces = [face for face in own if self._dynamics.varying(reduced.restricted(face.wall))]

    @cached_property
    def multiplier(self) -> Multiplier | None:
        """One that serves for all parameters."""
        return self._dulac(self.domain) if len(self._reduced.kept) == 2 else None

    def attraction(self, row: Row) -> Attraction | None:
        target = row.stable[0]
        if row.feasible.count(target) > 1:
            return None
        repelling: dict[Studied, Fraction] = {}
        corners = tuple(other for other in row.feasible if other is not target and self._is_corner(other, row))
        for other in row.feasible:
            if other not in (target, *corners) and not leaves_behind(self.domain, other):
                walls = sorted(self._invariant_walls, key=lambda wall: wall not in repelling.values())
                wall = next((wall for wall in walls if self._repels(other, wall, row)), None)
                if wall is None:
                    return None
                repelling[other] = wall
        if sum(wall in repelling.values() for wall in self._invariant_walls) > 2:
            return None
        # A periodic orbit would surround an equilibrium inside the region.
        if len(self._reduced.kept) == 1 or any(face.wall not in target.steady.bounds for face in self._faces):
            return Attraction(target, None, repelling, corners)
        multiplier = self.multiplier or self._dulac(self.domain.provided(row.condition))
        return Attraction(target, multiplier, repelling, corners) if multiplier else None

    def no_cycles(self, bounds: tuple[Boolean, ...]) -> Iterator[Theorem]:
        if (found := self.multiplier) is not None:
            details = self._details(found) | {"bounds": bounds}
            yield theorem(self.domain, "no_cycles", None, "dulac", details, positive=[found.divergence * found.sign])

    def statement(self, found: Sequence[Attraction], conditions: Sequence[Boolean], bounds: tuple) -> Theorem:
        """For regimes with one target and one multiplier."""
        walls = {
            other.steady.name: self._dynamics.write(wall) for one in found for other, wall in one.repelling.items()
        }
        details = self._details(found[0].multiplier) | {
            "bounds": bounds,
            "repelling": tuple(sorted(walls)),
            "walls": walls,
            "corners": tuple(sorted({other.steady.name for one in found for other in one.corners})),
        }
        method = "poincare_bendixson" if len(self._reduced.kept) == 2 else "phase_line"
        anywhere = Domain(self._dynamics, self.domain.thresholds)  # the regimes imply the domain's condition
        return theorem(anywhere, "global_stability", found[0].target.steady.name, method, details, Or(*conditions))

    def _details(self, multiplier: Multiplier | None) -> dict[str, Any]:
        reduced, write, symbols = self._reduced, self._dynamics.write, self._dynamics.ring.symbols
        return {
            "plane": tuple(symbols[state] for state in reduced.kept),
            "reduction": reduced.kind,
            "eliminated": {symbols[s]: write(reduced.restricted(value)) for s, value in reduced.eliminated},
            "limits": tuple(total.written(self._dynamics) for total in reduced.totals),
            "dropped": tuple(symbols[state] for state in sorted(reduced.dropped)),
            "multiplier": multiplier and Mul(*[write(factor) ** power for factor, power in multiplier.powers]),
            "divergence": multiplier and self._dynamics.setting.write(multiplier.divergence, thresholds=False),
        }

    @cached_property
    def _invariant_walls(self) -> list[Fraction]:
        return [face.wall for face in self._faces if not face.flux]

    def _repels(self, equilibrium: Studied, wall: Fraction, row: Row) -> bool:
        dynamics, steady = self._dynamics, equilibrium.steady
        if wall in steady.bounds:
            return False
        try:
            if dynamics.field.implicit:
                state = wall.variables[0]
                read = dynamics.without(dynamics.ring.symbols[zero] for zero in steady.zeros)
                rate = read(dynamics.field.jacobian[state, state]) if len(wall.numerator) == 1 else dynamics.ring.zero
            else:
                rate = dynamics.derivative(wall) / wall
            rate = steady.in_states(rate)
            if steady.closed:
                return row.region.sign(dynamics.in_parameters(steady.value(rate))) == 1
            return steady.region(row.region).sign(dynamics.rational(rate)) == 1
        except Undefined:
            return False

    def _is_corner(self, equilibrium: Studied, row: Row) -> bool:
        """Whether both states vanish here, can arise only from each other, and together grow."""
        dynamics, steady, kept = self._dynamics, equilibrium.steady, self._reduced.kept
        if len(kept) != 2 or dynamics.field.implicit or not steady.closed or not set(kept) <= set(steady.zeros):
            return False
        try:
            rates = [dynamics.field.plain(dynamics.rhs[state]) for state in kept]
            if any(dynamics.field.at(rate, kept) for rate in rates):
                return False
            (a, b), (c, d) = (
                [dynamics.in_parameters(steady.value(steady.in_states(rate.derivative(state)))) for state in kept]
                for rate in rates
            )
        except Undefined:
            return False
        return all(map(row.region.positive, (b, c, b * c - a * d)))

    def _dulac(self, domain: Domain) -> Multiplier | None:
        """Tries the reciprocal of each product of walls, times each product of the field's denominators.

        For B, a product of powers of functions w, div(B f) = B (div f + the sum of each power times w'/w).
        """
        dynamics, ring, trace = self._dynamics, self._dynamics.ring, self._reduced.trace()
        region = domain.region(*map(ring.variable, self._reduced.kept))
        points = list(itertools.islice(region.points(), _REFUTING_POINTS))
        for count in range(len(self._factors) + 1 if points else 0):
            for chosen in itertools.combinations(self._factors, count):
                divergence = trace + ring.sum(growth * power for _, power, growth in chosen)
                rational = dynamics.rational(divergence)
                if len({rational.at(point) > 0 for point in points}) == 1 and (sign := region.sign(rational)):
                    powers = tuple((factor, power) for factor, power, _ in chosen)
                    return Multiplier(powers, divergence * ring.product(f**power for f, power in powers), sign)
        return None

    @cached_property
    def _factors(self) -> list[tuple[Fraction, int, Fraction]]:
        """Positive functions w, each with its power in a multiplier and with w'/w."""
        dynamics, ring, reduced = self._dynamics, self._dynamics.ring, self._reduced
        field = {state: reduced.restricted(dynamics.rhs[state]) for state in reduced.kept}
        powers = [(reduced.restricted(face.wall), -1) for face in sorted(self._faces, key=lambda face: bool(face.flux))]
        for factor in (ring.whole(f) for equation in field.values() for f in ring.factors(equation.denominator)):
            rational = set(dynamics.varying(factor)) <= set(field)
            if dynamics.varying(factor) and rational and (sign := self.domain.region(factor).sign(factor)):
                powers += [(factor * sign, 1)] * ((factor * sign, 1) not in powers)
        return [
            (factor, power, ring.sum(factor.derivative(state) * field[state] for state in field) / factor)
            for factor, power in powers[:_MOST_FACTORS]
        ]
