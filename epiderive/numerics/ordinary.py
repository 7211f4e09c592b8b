"""Ordinary differential equations, by LSODA with the analytic Jacobian. It turns implicit where a model is stiff."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from epiderive.numerics.breakpoints import RESOLUTION, breakpoints
from epiderive.numerics.generated import Array
from epiderive.numerics.stepping import STEPS_WHEN_FORCED, Attempt, Step, clipped, scales, step_of, supervised

# Between epidemics the infected can fall by many orders of magnitude and return, so the error that matters is relative.
_ATTEMPTS = (
    Attempt("LSODA", 1e-30, most_steps=2e5),
    Attempt("LSODA", 1e-14, clipped=True),
    Attempt("Radau", 1e-11, clipped=True),
)


def ordinary_steps(module: ModuleType, p: Any, start: Array, end: float, rtol: float) -> Iterator[Step]:
    from scipy import integrate

    rhs, margin = module.rhs, RESOLUTION * end / 4
    longest = np.inf if module.AUTONOMOUS else end / STEPS_WHEN_FORCED

    def advance(attempt: Attempt, origin: float, state: Array, stop: float) -> Iterator[Step]:
        earliest, latest = origin + margin, stop - margin

        def rates(elapsed: float, y: Array) -> Array:
            return rhs(min(max(origin + elapsed, earliest), latest), y, p)

        def jacobian(elapsed: float, y: Array) -> Array:
            matrix = module.jacobian(min(max(origin + elapsed, earliest), latest), y, p)
            return np.where(np.isfinite(matrix), matrix, 0)  # it only steers Newton's method

        atol = attempt.floor * scales(start)
        function = clipped(rates, atol) if attempt.clipped else rates
        if not np.isfinite(function(0.0, state)).all():
            return
        method = getattr(integrate, attempt.method)
        solver = method(function, 0.0, state, stop - origin, rtol=rtol, atol=atol, jac=jacobian, max_step=longest)
        while solver.status == "running" and take_step(solver):
            yield step_of(solver, origin, stop)

    stops = breakpoints(module, p, end)[0].tolist()
    return supervised(advance, _ATTEMPTS, lambda t, y: rhs(t, y, p), start, stops, module.STATES)


def take_step(solver: Any) -> bool:
    """Whether the solver moved on."""
    try:
        solver.step()
    except (ValueError, UserWarning):  # nan in an implicit method's linear system; LSODA's warnings, if they are errors
        return False
    return solver.status != "failed" and solver.t > solver.t_old


def quietly() -> warnings.catch_warnings:
    """A context without the solvers' own warnings: a failure is raised instead, with its time."""
    return warnings.catch_warnings(action="ignore")
