"""Functions of time whose changes of sign are the moments at which a rate jumps or has a kink."""

from __future__ import annotations

from itertools import combinations

from sympy import Abs, Basic, Expr, Max, Min, Mod, ceiling, floor, pi, sin
from sympy.core.relational import Relational

from epiderive.analysis.results import System
from epiderive.model.model import TIME


def switches(system: System) -> list[Expr]:
    """Those that depend on the time and the parameters alone. A switch on a state is left to the error control."""
    if system.autonomous:
        return []
    expanded: dict[Basic, Expr] = {}
    for symbol, value in system.definitions.items():
        if symbol not in system.states:
            expanded[symbol] = value.xreplace(expanded)
    known = {TIME, *(parameter.symbol for parameter in system.model.parameters)}
    found = set()
    for expression in (*system.rhs, *system.definitions.values()):
        for part in expression.atoms(Relational, Min, Max, Abs, floor, ceiling, Mod):
            for switch in _switches_of(part):
                switch = switch.xreplace(expanded)
                if TIME in switch.free_symbols and switch.free_symbols <= known:
                    found.add(switch)
    return sorted(found, key=str)


def is_linear_in_time(switch: Expr) -> bool:
    return bool(switch.is_polynomial(TIME)) and TIME not in switch.diff(TIME).free_symbols


def _switches_of(part: Basic) -> list[Expr]:
    if isinstance(part, Relational | Min | Max):
        return [a - b for a, b in combinations(part.args, 2)]
    if isinstance(part, Abs):
        return [part.args[0]]
    whole = part.args[0] / part.args[1] if isinstance(part, Mod) else part.args[0]
    return [sin(pi * whole, evaluate=False)]  # changes sign at each whole number
