"""A condition as alternative cases, each a list of strict inequalities. Cases of equality are left out."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from sympy import Abs, Add, And, Expr, Max, Min, Not, Or, S, default_sort_key
from sympy.logic.boolalg import Boolean

from epiderive.algebra.evaluation import BallEvaluator, Evaluator
from epiderive.algebra.ring import TooLarge, Undefined

_MOST_CASES = 64


class Inequality(NamedTuple):
    larger: Expr
    smaller: Expr


Case = tuple[Inequality, ...]


def cases(condition: Boolean, resolved: Callable[[Expr], Expr], negated: bool = False) -> list[Case]:
    """The condition holds, or if `negated` fails, where all the inequalities of some case do."""
    if condition in (S.true, S.false):
        return [()] * (bool(condition) != negated)
    if isinstance(condition, Not):
        return cases(condition.args[0], resolved, not negated)
    if isinstance(condition, And | Or):
        parts = [cases(part, resolved, negated) for part in sorted(condition.args, key=default_sort_key)]
        return every(parts) if isinstance(condition, And) != negated else _any(parts)
    if not condition.is_Relational:
        raise Undefined
    left, right = resolved(condition.lhs), resolved(condition.rhs)
    if condition.rel_op in ("==", "!="):
        return _any([_exceeds(left, right), _exceeds(right, left)]) if (condition.rel_op == "==") == negated else []
    return _exceeds(left, right) if (">" in condition.rel_op) != negated else _exceeds(right, left)


def every(parts: Iterable[list[Case]]) -> list[Case]:
    """The cases of a conjunction."""
    found: list[Case] = [()]
    for part in parts:
        found = _any([[(*case, *other) for case in found for other in part]])
    return found


def _any(parts: Iterable[list[Case]]) -> list[Case]:
    if len(found := list(itertools.chain.from_iterable(parts))) > _MOST_CASES:
        raise TooLarge
    return found


def _exceeds(larger: Expr, smaller: Expr) -> list[Case]:
    """A maximum exceeds a number if any argument does, and is below it if all are."""
    if isinstance(larger, Max | Min | Abs):
        parts = [_exceeds(argument, smaller) for argument in _arguments(larger)]
        return every(parts) if isinstance(larger, Min) else _any(parts)
    if isinstance(smaller, Max | Min | Abs):
        parts = [_exceeds(larger, argument) for argument in _arguments(smaller)]
        return _any(parts) if isinstance(smaller, Min) else every(parts)
    return [(Inequality(larger, smaller),)]


def _arguments(extreme: Expr) -> tuple[Expr, ...]:
    return (extreme.args[0], -extreme.args[0]) if isinstance(extreme, Abs) else extreme.args


def certainly(alternatives: list[Case], value: BallEvaluator) -> bool:
    return any(all(value(larger) > value(smaller) for larger, smaller in case) for case in alternatives)


def margin(case: Case, value: Evaluator) -> Any:
    """The least difference of two sides, relative to their terms: at most 1, and positive where the case holds."""
    margins = (
        (value(larger) - value(smaller))
        / sum(abs(value(term)) for side in (larger, smaller) for term in Add.make_args(side))
        for larger, smaller in case
    )
    return functools.reduce(np.minimum, margins, 1.0)
