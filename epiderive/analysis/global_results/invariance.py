"""Non-negativity and the invariant region, by the direction of the field on each face (Nagumo's theorem)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Add, Expr, Mul

from epiderive.algebra.ring import Fraction, Undefined
from epiderive.analysis.global_results.domain import Bound, Domain
from epiderive.analysis.global_results.dynamics import Dynamics
from epiderive.analysis.global_results.statements import theorem
from epiderive.analysis.results import Theorem

_MOST_FORMS = 6  # of one derivative, among which the shortest is shown


@dataclass(frozen=True)
class Face:
    """Where `wall` vanishes, its derivative is `flux`."""

    wall: Fraction
    flux: Fraction
    inward: bool  # the flux is not negative, however large the states are


def faces(space: Domain) -> list[Face] | None:
    """None unless the state space is a polyhedron of non-negative states, on whose faces the rates are defined."""
    dynamics, ring = space.dynamics, space.dynamics.ring
    signed = [ring.variable(state) for state in dynamics.states if not dynamics.setting.is_positive(state)]
    if dynamics.system.to_compartments and not all(map(dynamics.is_affine, dynamics.walls)):
        return None
    if signed and (dynamics.past or not all(map(space.nonnegative, signed))):
        return None
    try:
        fluxes = [_flux(dynamics, wall) for wall in dynamics.walls]
    except Undefined:
        return None
    return [
        Face(wall, flux, space.nonnegative(flux, face=wall if len(wall.numerator) > 1 else None))
        for wall, flux in zip(dynamics.walls, fluxes)
    ]


def _flux(dynamics: Dynamics, wall: Fraction) -> Fraction:
    ring, state = dynamics.ring, dynamics.varying(wall)[0]
    if wall != ring.variable(state):
        return _on_face(dynamics, dynamics.derivative(wall), wall)
    if all(ring.symbols[v].is_Symbol for v in dynamics.rhs[state].variables):
        flux = dynamics.rhs[state].substitute(state, ring.zero)
    else:
        flux = dynamics.without([ring.symbols[state]])(dynamics.system.rhs[state])
        choices = [(v, ring.symbols[v]) for v in flux.variables if not ring.symbols[v].is_Symbol]
        flux = flux.after((v, ring.fraction(dynamics.decided(part))) for v, part in choices)
    return flux if dynamics.evidently_nonnegative(flux) else dynamics.field.at(flux, [state])


def _on_face(dynamics: Dynamics, fraction: Fraction, wall: Fraction) -> Fraction:
    """A function where `wall` vanishes, in its shortest form."""
    ring, weights = dynamics.ring, list(dynamics.weights(wall).items())[:_MOST_FORMS]
    return min((fraction.substitute(s, ring.variable(s) - wall / weight) for s, weight in weights), key=len)


def non_negativity(domain: Domain, walls: list[Face]) -> Theorem:
    """On a domain where no flux is negative."""
    dynamics = domain.dynamics
    walls_are_states = not dynamics.system.to_compartments
    fluxes = {
        dynamics.system.states[k] if walls_are_states else dynamics.write(face.wall): _written_flux(dynamics, k, face)
        for k, face in enumerate(walls)
    }
    bounds = tuple(bound.written(dynamics) for bound in domain.bounds)
    return theorem(domain, "non_negativity", None, "boundary_flux", {"fluxes": fluxes, "bounds": bounds})


def _written_flux(dynamics: Dynamics, position: int, face: Face) -> Expr:
    """In the model's own terms, if nothing is subtracted in them."""
    system = dynamics.system
    if face.flux and not system.to_compartments:
        state = system.states[position]
        terms = [term for term in Add.make_args(system.rhs[position]) if state not in Mul.make_args(term)]
        if not any(term.has(state) or term.as_coeff_Mul()[0] < 0 for term in terms) and face.inward:
            return Add(*terms)
    return dynamics.write(face.flux)


def invariant_region(domain: Domain, walls: list[Face]) -> Iterator[Theorem]:
    """Nothing if the walls alone bound the states."""
    dynamics = domain.dynamics

    def is_initial(bound: Bound) -> bool:
        return bound.written(dynamics).rhs in dynamics.setting.initial_constants

    if domain.bounds:
        details = {
            "bounds": tuple(bound.written(dynamics) for bound in domain.bounds),
            "derivatives": tuple(dynamics.write(_rate_at_cap(dynamics, bound)) for bound in domain.bounds),
            "attracting": attracts(domain, walls) and not all(map(is_initial, domain.bounds)),
        }
        yield theorem(domain, "invariant_region", None, "boundary_flux", details)


def _rate_at_cap(dynamics: Dynamics, bound: Bound) -> Fraction:
    if bound.equal or bound.converges:
        return dynamics.ring.zero
    change = dynamics.derivative(bound.members)
    named = len(bound.cap) == 2 and dynamics.write(bound.cap) in dynamics.setting.write.abbreviations
    return change if named else _on_face(dynamics, change, bound.room)


def attracts(domain: Domain, walls: list[Face]) -> bool:
    """Whether every non-negative solution stays so, is bounded, and has its limit set in the domain."""
    return all(face.inward for face in walls) and all(bound.attracting for bound in domain.bounds)
