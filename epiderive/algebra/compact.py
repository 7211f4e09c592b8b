"""Writing a rational function as a person would: factored, grouped, and with recurring parts named."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sympy import Add, Expr, Mul, S, Symbol

from epiderive.algebra.ring import (
    Fraction,
    Memo,
    Polynomial,
    Ring,
    coefficient_sign,
    coefficients,
    involves,
    rational,
    signed_parts,
    variables,
)

_SEARCHED_TERMS = 16  # past this, only a few ways to group a polynomial are tried
_SEARCHED_VARIABLES = 2


class _Form(NamedTuple):
    """A polynomial as a sum of products, before any SymPy object is made of it."""

    size: float  # roughly, the names on the page
    parts: tuple[Polynomial, ...] = ()  # to be added; each is factored in turn
    name: Expr | None = None


class Compactor:
    """Writes the fractions of one ring, using the names that it has been given."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._named: list[tuple[Polynomial, Expr, float]] = []
        self._forms: Memo[_Form] = Memo()
        self._written: Memo[Expr] = Memo()
        self.shares: set[int] = set()  # variables q for which 1 - q is as natural as q
        self.weights: dict[Expr, float] = {}  # of the symbols that are typically large, and so lead a difference

    def name(self, symbol: Expr, meaning: Fraction, size: float = 1.0) -> None:
        """Write `symbol` for the polynomial `meaning`. `size` is what that costs a reader."""
        number, factors = self.ring.factor(meaning.numerator)
        if meaning.denominator.is_one() and len(factors) == 1 and factors[0][1] == 1 and len(factors[0][0]) > 1:
            self._named.append((factors[0][0], symbol / rational(number), size))
            self._forms, self._written = Memo(), Memo()
            self.weights[symbol] = self._typical(self.ring.expression(meaning.numerator))

    def __call__(self, fraction: Fraction) -> Expr:
        above, below = self._factors(fraction.numerator), self._factors(fraction.denominator)
        return self._signed(*self._oriented([*above, *((base, -power) for base, power in below)]))

    def spread(self, fraction: Fraction) -> Expr:
        """As a sum of fractions, where parts of the numerator cancel against the denominator."""
        if fraction.denominator.is_one() or not 1 < len(fraction.numerator) <= _SEARCHED_TERMS:
            return self(fraction)
        own = [v for v in variables(fraction.numerator) if not involves(fraction.denominator, v)]
        splits = [(part, fraction - part) for v in own if (part := fraction.substitute(v, self.ring.zero))]
        best = min(splits, key=lambda parts: sum(map(self.size, parts)), default=None)
        if best is None or sum(map(self.size, best)) >= self.size(fraction):
            return self(fraction)
        return Add(*map(self.spread, best))

    def with_scales(self, fraction: Fraction, varying: Collection[Expr]) -> Expr:
        """With each constant that divides the whole moved to the terms that it scales: 1 - N/K, not (K - N)/K."""
        ring, scales = self.ring, {}
        for variable in variables(fraction.denominator.term_content()):
            if (symbol := ring.symbols[variable]) not in varying:
                fraction, scales[symbol] = fraction.substitute(variable, ring.variable(variable) ** -1), 1 / symbol
        return self(fraction).xreplace(scales)

    def polynomial(self, polynomial: Polynomial) -> Expr:
        number, kept = self._oriented(self._factors(polynomial))
        return Mul(number, *[base**power for base, power in kept])

    def leans_negative(self, polynomial: Polynomial) -> bool:
        return self._typical(self.ring.expression(polynomial)) < 0

    def size(self, fraction: Fraction) -> float:
        return self._size(fraction.numerator) + self._size(fraction.denominator)

    def _factors(self, polynomial: Polynomial) -> list[tuple[Expr, int]]:
        number, factors = self.ring.factor(polynomial)
        return [
            (rational(number), 1),
            *((self._written.get(factor, self._irreducible), power) for factor, power in factors),
        ]

    def _irreducible(self, polynomial: Polynomial) -> Expr:
        form = self._form(polynomial)
        if form.name is not None:
            return form.name
        return Add(*map(self.polynomial, form.parts)) if form.parts else self.ring.expression(polynomial)

    def _oriented(self, factors: list[tuple[Expr, int]]) -> tuple[Expr, list[tuple[Expr, int]]]:
        """A number, and the factors with each sum turned so that it is typically positive."""
        number, kept = S.One, []
        for base, power in factors:
            coefficient, base = base.as_coeff_Mul()
            number *= coefficient**power
            if base.is_Add and self._typical(base) < 0:
                base, number = -base, number * (-1) ** abs(power)
            kept += [(base, power)] * (base is not S.One)
        return number, kept

    def _signed(self, number: Expr, factors: list[tuple[Expr, int]]) -> Expr:
        """The product, with a leading minus taken up by a difference if there is one: mu*(1 - R0), not -mu*(R0 - 1)."""
        differences = [i for i, (base, power) in enumerate(factors) if power % 2 and _has_difference(base)]
        if number < 0 and differences:
            chosen = max(
                differences, key=lambda i: (factors[i][1] > 0, max(map(self._weight, factors[i][0].free_symbols)))
            )
            terms = (term.as_coeff_Mul() for term in factors[chosen][0].args)
            negated = Add(*[self._signed(-c, [(f, 1) for f in Mul.make_args(rest)]) for c, rest in terms])
            factors[chosen], number = (negated, factors[chosen][1]), -number
        return Mul(number, *[base**power for base, power in factors])

    def _weight(self, symbol: Expr) -> float:
        return self.weights.get(symbol, 0.45)

    def _typical(self, part: Expr) -> float:
        """The value with the weighted symbols large and the others below one half, so that 1 - p - q > 0."""
        if part.is_Number:
            return float(part)
        if part.is_Add or part.is_Mul:
            return (sum if part.is_Add else math.prod)(map(self._typical, part.args))
        return (
            self._typical(part.base) ** int(part.exp)
            if part.is_Pow and part.exp.is_Integer and part.exp > 0
            else self._weight(part)
        )

    def _size(self, polynomial: Polynomial) -> float:
        if len(polynomial) == 1:
            return float(len(variables(polynomial)))
        return sum(self._form(factor).size for factor in self.ring.factors(polynomial))

    def _form(self, polynomial: Polynomial) -> _Form:
        return self._forms.get(polynomial, self._search)

    def _search(self, polynomial: Polynomial) -> _Form:
        """The shortest way found to write an irreducible polynomial."""
        form = self._plain(polynomial)
        groupings = list(self._groupings(polynomial)) if form.name is None and len(polynomial) > 1 else []
        if not groupings:
            return form
        parts = min(groupings, key=lambda parts: sum(map(self._rough_size, parts)))
        size = sum(self._size(part) or 1 for part in parts) - 0.1
        return _Form(size, tuple(parts)) if size < form.size else form

    def _plain(self, polynomial: Polynomial) -> _Form:
        for meaning, name, size in self._named:
            if meaning == polynomial:
                return _Form(size, name=name)
        names = sum(len(polynomial.derivative(variable)) for variable in variables(polynomial))
        return _Form(names + (polynomial.total_degree() > 0 and _has_constant(polynomial)))

    def _rough_size(self, polynomial: Polynomial) -> float:
        """The size once factored, but not yet grouped."""
        if len(polynomial) == 1:
            return len(variables(polynomial)) or 1
        return sum(self._plain(factor).size for factor in self.ring.factors(polynomial))

    def _groupings(self, polynomial: Polynomial) -> Iterator[list[Polynomial]]:
        """Ways to split a polynomial into parts that may factor."""
        counts = {variable: len(polynomial.derivative(variable)) for variable in variables(polynomial)}
        shared = sorted((v for v in counts if counts[v] > 1), key=lambda variable: -counts[variable])
        for variable in shared[: _SEARCHED_VARIABLES * (3 if len(polynomial) <= _SEARCHED_TERMS else 1)]:
            generator = self.ring.generator(variable)
            yield [
                c * generator**power for power, c in enumerate(coefficients(polynomial, variable)) if not c.is_zero()
            ]
        for variable in self.shares.intersection(shared):
            generator, parts = self.ring.generator(variable), coefficients(polynomial, variable)
            if len(parts) == 2 and coefficient_sign(parts[1]) != coefficient_sign(parts[0]) is not None:
                yield [parts[0] * (1 - generator), (parts[0] + parts[1]) * generator]
        if coefficient_sign(polynomial) is None and len(polynomial) > 2:
            positive, negative = signed_parts(polynomial)
            yield [positive, -negative]
        for meaning, _, _ in self._named:
            fits = len(meaning) < len(polynomial) and counts.keys() >= set(variables(meaning))
            if fits and (multiple := _largest_multiple(polynomial, meaning)):
                yield [multiple, polynomial - multiple]


def _has_constant(polynomial: Polynomial) -> bool:
    return not any(polynomial.monomial(len(polynomial) - 1))


def _largest_multiple(polynomial: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """The terms of `polynomial` that make up whole multiples of `divisor`, if some do and some do not."""
    quotient = polynomial // divisor
    if quotient.is_zero() or len(quotient) > _SEARCHED_TERMS:
        return None
    rest, context = polynomial, polynomial.context()
    for powers, coefficient in quotient.terms():
        reduced = rest - context.from_dict({powers: coefficient}) * divisor
        if len(reduced) < len(rest) - len(divisor) // 2:
            rest = reduced
    return None if rest == polynomial or rest.is_zero() else polynomial - rest


def _is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _has_difference(part: Expr) -> bool:
    return part.is_Add and any(_is_negative(term) or any(map(_has_difference, term.args)) for term in part.args)


def length(expression: Expr) -> int:
    """About as many characters as `expression` takes to write."""
    if isinstance(expression, Symbol):
        return len(expression.name)
    if not expression.args:
        return len(str(expression)) if expression.is_Rational and abs(expression.p) + expression.q > 9 else 1
    joints = 1 if expression.is_Mul or expression.is_Pow else 3
    return sum(map(length, expression.args)) + joints * (len(expression.args) - 1) + 2 * (not expression.is_Mul)
