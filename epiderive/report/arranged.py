"""Expressions in a fixed arrangement, which SymPy would not keep. A string in one is LaTeX."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Expr


@dataclass(frozen=True)
class Polynomial:
    """A sum that is set by falling powers of `variable`."""

    coefficients: tuple[Expr, ...]
    variable: Expr | str


@dataclass(frozen=True)
class Summed:
    """A sum whose parts are set in the order given."""

    parts: tuple[Expr | Polynomial | Factored, ...]


@dataclass(frozen=True)
class Factored:
    """A product that is set in the order given. A factor that recurs becomes a power."""

    factors: tuple[Expr | Polynomial | Summed | str, ...]


@dataclass(frozen=True)
class Raised:
    """A power whose base SymPy cannot hold."""

    base: Expr | Polynomial | Summed | str
    exponent: Expr
