"""R0 as the spectral radius of the next-generation matrix F V^-1 (van den Driessche and Watmough 2002)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from sympy import Add, And, Expr, ImmutableMatrix, Max, Rational, S, Symbol, Tuple, false, sqrt

from epiderive.algebra import matrices
from epiderive.algebra.calculus import Differentiator
from epiderive.algebra.ring import Fraction, TooLarge, Undefined
from epiderive.analysis.groundwork.field import Field
from epiderive.analysis.groundwork.setting import Setting
from epiderive.analysis.groundwork.thresholds import Condition, Thresholds
from epiderive.analysis.reproduction.disease_free import DiseaseFree
from epiderive.analysis.reproduction.infection import Infection
from epiderive.analysis.results import Reproduction, Threshold, spectral_radius

Matrix = list[list[Fraction]]

_MOST_ROUTES = 4  # that are written out in full
_SHORT_R0 = 110  # characters; up to this, R0 is written in the parameters alone


@dataclass(frozen=True)
class Basic:
    """R0, with what the later steps need of it."""

    record: Reproduction
    symbol: Symbol
    dying_out: Condition | None  # that V is non-singular; None if an entry of F or V may have the wrong sign
    below_one: Condition | None  # None where R0 < 1 is no polynomial condition
    F: Matrix = field(repr=False)  # at the disease-free state, in exact form
    V: Matrix = field(repr=False)

    @property
    def proved(self) -> bool:
        """That V is a non-singular M-matrix and F is not negative, wherever the theorems hold."""
        return self.dying_out == []


@dataclass(frozen=True)
class _Radius:
    """The spectral radius of an irreducible block; `power` is its `order`th power, where that is rational."""

    formula: Expr
    power: Fraction | None = None
    order: int = 1
    proxy: Fraction | None = None  # rational, and on the same side of 1


def infection_jacobian(field: Field, infection: Infection) -> list[list[Expr]]:
    """The derivatives of the new infections by the infected states, at zero delay."""
    system = field.system
    present = {value.symbol: value.state for value in system.delayed}
    gradient = Differentiator(infection.infected, {**system.definitions, **present})
    return [[gradient(gain).get(state, S.Zero) for state in infection.infected] for gain in infection.new_infections]


def basic_reproduction(setting: Setting, thresholds: Thresholds, free: DiseaseFree) -> Basic:
    return _NextGeneration(setting, thresholds, free).basic()


class _NextGeneration:
    def __init__(self, setting: Setting, thresholds: Thresholds, free: DiseaseFree) -> None:
        assert setting.infection is not None
        self.setting, self.ring, self.thresholds, self.free = setting, setting.ring, thresholds, free
        self.infection = setting.infection
        self._stand_ins: dict[int, Fraction] = {}  # S_0 for a long coordinate, and its value
        self._clipped: list[int] = []
        self._coordinates = [(self.ring.index(s), self._coordinate(s, value)) for s, value in free.point.items()]
        field, infected = setting.field, setting.infected
        implicit = {s: setting.write.in_full(value) for s, value in free.point.items() if s in field.implicit}
        read = field.reader({state: S.Zero for state, value in free.point.items() if value == 0} | implicit)

        def at_point(entry: Expr) -> Fraction:
            return field.plain(read(entry)).after(self._coordinates) if entry != 0 else self.ring.zero

        self.F = [[at_point(entry) for entry in row] for row in infection_jacobian(field, self.infection)]
        self.V = [
            [gain - at_point(field.jacobian[i, j]) for j, gain in zip(infected, row)]
            for i, row in zip(infected, self.F)
        ]
        for position, state in enumerate(infected):
            self.V[position][position] = setting.abbreviated(state, self.V[position][position], self.ring.one)
        if any(field.varies(entry) for row in (*self.F, *self.V) for entry in row):
            raise Undefined

    def basic(self) -> Basic:
        setting, ring, infection = self.setting, self.ring, self.infection
        entries = [i for i, row in enumerate(self.F) if any(row)]
        unit = [[ring.number(int(i == entry)) for entry in entries] for i in range(len(self.F))]
        sojourn, pivots = matrices.solve_linear(self.V, unit)
        routes = [[[f * row[c] for f, row in zip(self.F[r], sojourn)] for c in range(len(entries))] for r in entries]
        K = [[ring.sum(terms) for terms in row] for row in routes]
        self._clipped = self._clip([entry for row in K for entry in row])
        self.thresholds.transmission = self._transmission()
        by_route = self._routes(entries, routes)
        written = (
            [[self._sum(by_route.values())]]
            if by_route
            else [[self._sum(self._terms(t)) for t in row] for row in routes]
        )
        radii = [
            (block, self._radius(matrices.submatrix(K, block), matrices.submatrix(written, block)))
            for block in matrices.blocks(K)
            if len(block) > 1 or K[block[0]][block[0]]
        ]
        symbol = setting.names.fresh("R0", "R_0", "R0_")
        self._register(symbol, [([infection.infected[entries[i]] for i in block], radius) for block, radius in radii])
        doubts = self._doubts(pivots)
        dying_out = doubts if not doubts or self._doubts([]) == [] else None
        record = Reproduction(
            infected=infection.infected,
            inferred=infection.inferred,
            new_infections=infection.new_infections,
            transitions=tuple(
                setting.neater(_without(-setting.system.rhs[s], new), setting.infected)
                for s, new in zip(setting.infected, infection.new_infections)
            ),
            at=None,
            point={state: self.free.point[state] for state in setting.system.states if state in self.free.point},
            all_susceptible=self.free.all_susceptible,
            F=self._matrix(self.F, written),
            V=self._matrix(self.V, written),
            next_generation_matrix=ImmutableMatrix(written) if entries else None,
            states_at_infection=tuple(infection.infected[entry] for entry in entries),
            routes=dict(
                zip(by_route, setting.write.alike([*map(setting.write.spelt_out, by_route.values())], written[0]))
            )
            if len(by_route) > 1
            else {},
            hypothesis=false if doubts is None else And(setting.hypothesis, *map(setting.write.inequality, doubts)),
            at_equilibrium=self.free.at_equilibrium,
        )
        excesses = [excess for _, radius in radii if (excess := self._excess(radius)) is not None]
        below_one = [-excess for excess in excesses] if len(excesses) == len(radii) else None
        F, V = ([[self._exact(entry) for entry in row] for row in matrix] for matrix in (self.F, self.V))
        return Basic(record, symbol, dying_out, below_one, F, V)

    def _coordinate(self, state: Symbol, value: Expr) -> Fraction:
        """The coordinate itself if it is one term, and otherwise a name such as S_0."""
        fraction = self.ring.fraction(self.setting.write.in_full(value))
        if len(fraction) <= 2 and all(self.ring.symbols[v].is_Symbol for v in fraction.variables):
            return fraction
        name = self.setting.write.abbreviations.add(self.setting.names.subscripted(state, 0), value)
        self._stand_ins[self.ring.index(name)] = fraction
        return self.ring.fraction(name)

    def _clip(self, entries: list[Fraction]) -> list[int]:
        """Make S_0 = max(0, ...) of a population that may die out, since R0 is then taken without it."""
        ring, write, clipped = self.ring, self.setting.write, []
        for variable, value in self._stand_ins.items():
            present = [entry for entry in entries if entry.involves(variable)]
            defined = all(entry.denominator.subs({variable: 0}) for entry in present)
            rational = not any(ring.symbols[v].is_Pow for v in value.variables)
            if present and defined and rational and self.setting.region.where([-value]).witnesses:
                name = ring.symbols[variable]
                write.abbreviations[name] = Max(0, write.abbreviations[name], evaluate=False)
                clipped.append(variable)
        return clipped

    def _in_parameters(self, fraction: Fraction) -> Fraction:
        return fraction.after(self._stand_ins.items())

    def _exact(self, fraction: Fraction) -> Fraction:
        return self.setting.exact(self._in_parameters(fraction))

    def _written(self, fraction: Fraction, short: int = 60) -> Expr:
        write = self.setting.write
        if not fraction:
            return S.Zero
        full = fraction if any(map(fraction.involves, self._clipped)) else self._in_parameters(fraction)
        if full != fraction and write.size(full) <= write.size(fraction) + 2:
            fraction = full
        return write(fraction, thresholds=False, short=short)

    def _matrix(self, matrix: Matrix, generation: list[list[Expr]]) -> ImmutableMatrix:
        entries = [self._written(entry) for row in matrix for entry in row]
        beside = [entry for row in generation for entry in row]
        return ImmutableMatrix(len(matrix), len(matrix), self.setting.write.alike(entries, beside))

    def _terms(self, routes: Sequence[Fraction]) -> list[Expr]:
        return [self._written(route, short=0) for route in routes if route]

    def _sum(self, terms: Iterable[Expr]) -> Expr:
        return self.setting.write.spelt_out(Add(*terms), _SHORT_R0)

    def _routes(self, entries: list[int], routes: list[list[list[Fraction]]]) -> dict[Symbol, Expr]:
        """R0's term for each state that transmits, where all new cases enter one state."""
        if len(entries) != 1:
            return {}
        (entry,), infected = entries, self.infection.infected
        transmitting = [k for k, route in enumerate(routes[0][0]) if route]
        if len(transmitting) <= _MOST_ROUTES or len(matrices.blocks(self.V)) < len(infected):
            return {infected[k]: self._written(routes[0][0][k], short=0) for k in transmitting}
        # Along a long chain each term repeats the one before, so name the time that a new case spends in each state.
        name, write = self.setting.names.family("TUW"), self.setting.write

        @cache
        def sojourn(k: int) -> Expr:
            arrivals = [self._written(-rate) * sojourn(j) for j, rate in enumerate(self.V[k]) if rate and j != k]
            time = Add(int(k == entry), *arrivals) / self._written(self.V[k][k])
            return write.abbreviations.add(name(str(k + 1)), time)

        return {infected[k]: self._written(self.F[entry][k]) * sojourn(k) for k in transmitting}

    def _transmission(self) -> list[int]:
        gains, losses = ({v for row in matrix for entry in row for v in entry.variables} for matrix in (self.F, self.V))
        elsewhere = {v for _, value in (*self._coordinates, *self._stand_ins.items()) for v in value.variables}
        elsewhere |= {v for rate in self.setting.field.exit_rates.values() for v in rate.variables}
        parameters = set(map(self.ring.index, self.setting.field.parameters))
        own = sorted((gains & parameters) - losses - elsewhere)
        return sorted(own, key=lambda v: -sum(entry.involves(v) for row in self.F for entry in row))

    def _radius(self, K: Matrix, written: list[list[Expr]]) -> _Radius:
        size, ring = len(K), self.ring
        if size == 1:
            return _Radius(written[0][0], K[0][0])
        try:
            with self.setting.allowing(1):
                if (
                    all(K[i][j] * K[0][0] == K[i][0] * K[0][j] for i in range(1, size) for j in range(1, size))
                    and K[0][0]
                ):
                    return _Radius(Add(*[written[i][i] for i in range(size)]), ring.sum(K[i][i] for i in range(size)))
                if not any(K[i][i] for i in range(size)):  # a cycle of hosts: the polynomial may be x^m (x^p - c)
                    polynomial = matrices.characteristic_polynomial(K, ring.one, most_minors=200)
                    if len(orders := [p for p, c in enumerate(polynomial) if p and c]) == 1:
                        power = -polynomial[orders[0]]
                        root = self._written(power, _SHORT_R0) ** Rational(1, orders[0])
                        return _Radius(root, power, orders[0])
        except TooLarge:
            pass
        named = self.setting.write.abbreviations.named
        if size == 2:
            proxy = None if K[0][0] and K[1][1] else K[0][0] + K[1][1] + K[0][1] * K[1][0]
            (a, b), (c, d) = ([named(entry, 20) for entry in row] for row in written)
            return _Radius((a + d + sqrt((a - d) ** 2 + 4 * b * c)) * Rational(1, 2), proxy=proxy)
        return _Radius(spectral_radius(Tuple(*[Tuple(*[named(entry, 4) for entry in row]) for row in written])))

    def _register(self, symbol: Symbol, radii: list[tuple[list[Symbol], _Radius]]) -> None:
        """Make R0 a threshold, and with several strains each strain's number too."""
        thresholds = self.thresholds
        if len(radii) == 1:
            self._add(Threshold(symbol, radii[0][1].formula, "basic"), radii[0][1])
            return
        for states, radius in radii:
            self._add(Threshold(thresholds.fresh_symbol(), radius.formula, "strain", invaders=tuple(states)), radius)
        largest = Max(*[record.symbol for record in thresholds.records], evaluate=False) if radii else S.Zero
        thresholds.records.insert(0, Threshold(symbol, largest, "basic"))

    def _excess(self, radius: _Radius) -> Fraction | None:
        """A rational function of the parameters with the sign of the radius minus 1."""
        if (value := radius.power or radius.proxy) is None:
            return None
        excess = self._exact(value) - 1
        radical = any(self.ring.symbols[v].is_Pow and self.ring.symbols[v].exp is S.Half for v in excess.variables)
        for variable in self._clipped:  # where the population dies out, both versions must be below 1
            extinct = self.setting.region.where([-self._stand_ins[variable]])
            without = self._exact(value.substitute(variable, self.ring.zero)) - 1
            if not (extinct.positive(-excess) and extinct.positive(-without)):
                return None
        return None if radical else excess

    def _add(self, record: Threshold, radius: _Radius) -> None:
        self.thresholds.add(record, self._excess(radius))
        if radius.power is not None:
            value = self._in_parameters(radius.power)
            for parameter in [p for p in self.thresholds.transmission if value.involves(p)][:1]:
                self.setting.write.use_threshold(
                    record.symbol**radius.order, value, parameter, anywhere=not self._clipped
                )

    def _doubts(self, pivots: Sequence[Fraction]) -> Condition | None:
        """What must hold, and is not proved, for V to be a non-singular M-matrix and F not negative."""
        setting = self.setting
        inhabited = [value for value in self._stand_ins.values() if setting.region.sign(value) is None]
        region = setting.region.where(inhabited)
        transfers = [-entry for i, row in enumerate(self.V) for j, entry in enumerate(row) if i != j]
        parts = [*pivots, *transfers, *(entry for row in self.F for entry in row)]
        return self.thresholds.simplified([self._exact(part) for part in parts if part], region)


def _without(losses: Expr, new_infections: Expr) -> Expr:
    return Add(*[term for part in (losses, new_infections) for term in Add.make_args(part)])


def parameter_samples(setting: Setting) -> list[Mapping[Symbol, Expr]]:
    """Values for the parameters and initial constants: those of the scenarios, and then some that are admissible."""
    ones = dict.fromkeys(setting.initial_constants, S.One)
    given = [ones | dict(scenario.parameters) for scenario in setting.model.scenarios]
    symbols = setting.field.parameters
    drawn = [
        ones | {symbol: Rational(str(point[setting.ring.index(symbol)])) for symbol in symbols}
        for point in setting.region.witnesses
    ]
    return [*given, *drawn]
