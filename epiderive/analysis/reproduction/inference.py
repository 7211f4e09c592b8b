"""Inferring the infected compartments of a model that does not list them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from sympy import Add, Expr, Mul, S, Symbol

from epiderive.analysis.groundwork.transfers import Transfers

States = frozenset[Symbol]


def infer_infected(transfers: Transfers) -> tuple[Symbol, ...]:
    """The compartments on a path from where a contact leads to those whose presence the contact needs."""
    flows = transfers.flows
    gains = [index for index, flow in enumerate(flows) if flow.target is not None]
    contacts = _contacts(transfers, [index for index in gains if flows[index].infection is not False])
    # A flow such as (k + p*lambda)*E is a contact, but also runs without one.
    plain = [i for i in gains if i not in contacts or not vanishes(transfers.rates[i], contacts[i])]
    # A contact's origin is susceptible, unless contacts lead straight to it as well, as in reinfection.
    susceptible = {transfers.origin(index) for index in contacts} - {flows[index].target for index in contacts}
    links = [(state, flows[i].target) for i in plain for state in _drivers(transfers, i) - susceptible]
    # An infection renews its own source. A campaign that moves the susceptible to safety does not.
    spread = [*links, *((state, flows[i].target) for i in contacts for state in contacts[i] - susceptible)]
    renewed = {i: (contacts[i] - susceptible) & _reached([flows[i].target], spread) for i in contacts}
    upstream = _reached(frozenset().union(*renewed.values()), [(after, before) for before, after in links])
    infected = _reached((flows[index].target for index in contacts if renewed[index]), links) & upstream
    return tuple(compartment for compartment in transfers.model.compartments if compartment in infected)


def vanishes(expression: Expr, states: Iterable[Symbol]) -> bool:
    try:
        return bool(expression.xreplace(dict.fromkeys(states, S.Zero)) in (0, S.NaN))
    except (TypeError, ValueError):  # SymPy refuses to compare 0/0
        return False


def _contacts(transfers: Transfers, candidates: list[int]) -> dict[int, States]:
    """The flows that look most like contacts, and for each the states that drive it."""
    origins = {i: origin for i in candidates if (origin := transfers.origin(i)) is not None}
    # An immune response or a predator also gains by a product that another state loses, but not the very same term.
    shapes = {transfers.shape(transfers.rates[i]) for i in origins if transfers.rates[i] in transfers.losses(i)}
    moves = [index for index in origins if transfers.shape(transfers.rates[index]) in shapes]
    for imported, flows in itertools.product((False, True), (moves, list(origins))):
        found = {i: _carriers(transfers, transfers.rates[i], origins[i], imported) for i in flows}
        if any(found.values()):
            return {index: states for index, states in found.items() if states}
    # The susceptible are not used up, so any product of two states may be a contact.
    factors = {index: _vanishing_factors(transfers, transfers.rates[index]) for index in candidates}
    return {i: frozenset().union(*each) for i, each in factors.items() if len(each) > 1 and max(map(len, each)) == 1}


def _carriers(transfers: Transfers, part: Expr, origin: Symbol, imported: bool) -> States:
    """The states other than `origin` without which part of a rate is zero or, if cases are `imported`, constant."""
    states = transfers.states(part)
    if not states or _divides(part) or (part.is_Add and origin in part.args):  # that sum is a total
        return frozenset()
    if part.is_Mul or (part.is_Add and (imported or all(map(transfers.states, part.args)))):
        inner = [_carriers(transfers, argument, origin, imported) for argument in part.args]
        return frozenset().union(*inner)
    return states - {origin} if vanishes(part.base if part.is_Pow else part, states - {origin}) else frozenset()


def _divides(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.as_coeff_Mul()[0] < 0)


def _vanishing_factors(transfers: Transfers, rate: Expr) -> list[States]:
    """For each factor that is zero without them, its states."""
    factors = (factor.base if factor.is_Pow else factor for factor in Mul.make_args(rate) if not _divides(factor))
    return [states for factor in factors if (states := transfers.states(factor)) and vanishes(factor, states)]


def _drivers(transfers: Transfers, index: int) -> States:
    """The states whose presence alone makes a flow run."""
    if (source := transfers.flows[index].source) is not None:
        return frozenset([source])
    factors = [_vanishing_factors(transfers, term) for term in Add.make_args(transfers.rates[index])]
    return frozenset().union(*(states[0] for states in factors if len(states) == 1))


def _reached(starts: Iterable[Symbol], links: list[tuple[Symbol, Symbol]]) -> set[Symbol]:
    found = set(starts)
    while more := {after for before, after in links if before in found} - found:
        found |= more
    return found
