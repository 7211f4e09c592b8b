"""Gradients of SymPy expressions, without the queries on assumptions that make `diff` slow on large systems."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sympy import Abs, Add, Dummy, Expr, Max, Min, Mul, Piecewise, S, Symbol, ceiling, floor, log, powsimp

Gradient = dict[Symbol, Expr]


class Differentiator:
    """Differentiates by `symbols`, through `definitions` by the chain rule, leaving their names in the result."""

    def __init__(self, symbols: Iterable[Symbol], definitions: Mapping[Symbol, Expr] | None = None) -> None:
        self._definitions = definitions or {}
        self._gradients: dict[Expr, Gradient] = {symbol: {symbol: S.One} for symbol in symbols}

    def __call__(self, expression: Expr) -> Gradient:
        """The partial derivatives that are not zero."""
        if expression not in self._gradients:
            self._gradients[expression] = self._gradient(expression)
        return self._gradients[expression]

    def _gradient(self, expression: Expr) -> Gradient:
        if expression in self._definitions:
            return self(self._definitions[expression])
        if isinstance(expression, Piecewise):
            pieces = [(self(value), condition) for value, condition in expression.args]
            symbols = dict.fromkeys(symbol for gradient, _ in pieces for symbol in gradient)
            return {s: Piecewise(*[(gradient.get(s, S.Zero), when) for gradient, when in pieces]) for s in symbols}
        terms: dict[Symbol, list[Expr]] = {}
        for position, argument in enumerate(expression.args):
            if gradient := self(argument):
                outer = _partial(expression, position)
                for symbol, inner in gradient.items():
                    terms.setdefault(symbol, []).append(_product(outer, inner))
        return {symbol: total for symbol, parts in terms.items() if (total := Add(*parts)) != 0}


def _product(outer: Expr, inner: Expr) -> Expr:
    """With x*x^(n - 1) as x^n, which has a value at x = 0."""
    product = outer * inner
    symbolic = any(factor.is_Pow and not factor.exp.is_Number for factor in Mul.make_args(product))
    return powsimp(product, combine="exp") if symbolic else product


def _partial(expression: Expr, position: int) -> Expr:
    """The derivative by one argument."""
    arguments = expression.args
    mine, others = arguments[position], arguments[:position] + arguments[position + 1 :]
    if expression.is_Add:
        return S.One
    if expression.is_Mul:
        return Mul(*others)
    if expression.is_Pow:
        base, exponent = arguments
        return exponent * base ** (exponent - 1) if position == 0 else expression * log(base)
    if isinstance(expression, Min):
        return Piecewise((1, mine < Min(*others)), (0, True))
    if isinstance(expression, Max):
        return Piecewise((1, mine > Max(*others)), (0, True))
    if isinstance(expression, Abs):
        return Piecewise((-1, mine < 0), (1, True))
    if isinstance(expression, floor | ceiling):
        return S.Zero
    inner = Dummy(real=True)
    return expression.func(*arguments[:position], inner, *arguments[position + 1 :]).diff(inner).xreplace({inner: mine})
