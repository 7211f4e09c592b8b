"""Which compartments are infected, and which terms are new infections."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from sympy import Add, Expr, Mul, S, Symbol

from epiderive.analysis.results import System
from epiderive.analysis.transfers import Transfers
from epiderive.analysis.variables import ChangeOfVariables
from epiderive.model.model import Flow, Model


@dataclass(frozen=True)
class Infection:
    """The infection in a system's own states."""

    infected: tuple[Symbol, ...]
    inferred: bool
    new_infections: tuple[Expr, ...]  # into each infected state
    susceptible: tuple[Symbol, ...]  # the compartments on which new infections draw


def find_infection(system: System, transfers: Transfers) -> Infection | None:
    """None for a model in which nothing spreads."""
    model = system.model
    infected = _infer(transfers) if model.infected is None else model.infected
    new = [index for index in range(len(transfers.flows)) if _is_new_infection(transfers, index, infected)]
    if not new:
        return None if system.from_compartments else _in_proportions(transfers)
    drawn = {transfers.origin(i) for i in new if transfers.origin(i) is not None}
    drawn |= {s for i in new if transfers.origin(i) is None for s in Mul.make_args(transfers.rates[i])}
    susceptible = tuple(c for c in model.compartments if c in drawn and c not in infected)
    flows = [transfers.flows[index] for index in new]
    gains = {c: Add(*[flow.rate for flow in flows if flow.target == c]) for c in model.compartments}
    for flow in transfers.flows:
        if _is_delayed_arrival(model, flow, infected):
            gains[flow.source] -= flow.rate
            if flow.target is not None:
                gains[flow.target] += flow.rate
    if not system.from_compartments:
        return Infection(infected, model.infected is None, tuple(gains[c] for c in infected), susceptible)
    for index, flow in zip(new, flows):
        if (origin := transfers.origin(index)) is not None:
            gains[origin] -= flow.rate
    transformed = dict(zip(system.states, ChangeOfVariables(model).transform(gains)))
    healthy = dict.fromkeys(infected, S.Zero)
    states = tuple(state for state, value in system.from_compartments.items() if value.xreplace(healthy) == 0)
    if len(states) != len(infected):
        return None
    return Infection(states, model.infected is None, tuple(transformed[state] for state in states), susceptible)


def _in_proportions(transfers: Transfers) -> Infection | None:
    """A model with no susceptible compartment, whose contacts hold a factor such as 1 - x for those not infected."""
    model = transfers.model
    infected = model.infected or model.compartments
    gains = {
        state: [term for term in Add.make_args(model.odes[state]) if _draws_on_remainder(transfers, term, state)]
        for state in infected
    }
    # Logistic growth has such a factor too, but there no other compartment drives it.
    crossed = any(transfers.states(transfers.plain(term)) - {state} for state in infected for term in gains[state])
    if not any(gains.values()) or (model.infected is None and not crossed):
        return None
    return Infection(infected, model.infected is None, tuple(Add(*terms) for terms in gains.values()), ())


def _draws_on_remainder(transfers: Transfers, term: Expr, state: Symbol) -> bool:
    rate = transfers.plain(term)
    remainders = [
        f for f in Mul.make_args(rate) if f.is_Add and -state in f.args and not _vanishes(f, transfers.states(f))
    ]
    return bool(remainders) and rate.as_coeff_Mul()[0] > 0 and _vanishes(rate, transfers.states(rate))


def _is_new_infection(transfers: Transfers, index: int, infected: tuple[Symbol, ...]) -> bool:
    flow, rate = transfers.flows[index], transfers.rates[index]
    if flow.target not in infected or flow.infection is not None:
        return bool(flow.infection) and flow.target in infected
    if flow.source is not None:
        return flow.source not in infected
    if not transfers.model.flows:
        if any(state not in infected for state in transfers.losing(rate)):
            return True
        if transfers.origin(index) in infected:
            return False
    return not transfers.states(rate) <= set(infected)


def _is_delayed_arrival(model: Model, flow: Flow, infected: tuple[Symbol, ...]) -> bool:
    """Whether a flow out of an infected compartment is an earlier incidence, now at the end of a fixed latency."""
    if flow.source not in infected or flow.infection is not None or (model.flows and flow.target not in infected):
        return False
    past = model.written_out(flow.rate).free_symbols
    return any(value.symbol in past and value.state not in infected for value in model.delayed)


def _infer(transfers: Transfers) -> tuple[Symbol, ...]:
    """The compartments on a path from where a contact leads to those whose presence the contact needs."""
    gains = [index for index, flow in enumerate(transfers.flows) if flow.target is not None]
    origins = {index: transfers.origin(index) for index in gains}
    contacts = {i: needed for i in gains if origins[i] is not None and (needed := _infectors(transfers, i, origins[i]))}
    if not contacts:  # the susceptible are not used up, so any product of two states may be a contact
        contacts = {i: needed for i in gains if (needed := _infectors(transfers, i, None))}
    links = [
        (state, transfers.flows[index].target)
        for index in gains
        if index not in contacts
        for state in _drivers(transfers, index)
    ]
    downstream = _reached((transfers.flows[index].target for index in contacts), links)
    # A contact's origin is susceptible, unless contacts lead straight to it as well, as in reinfection.
    susceptible = {origins[index] for index in contacts} - {transfers.flows[index].target for index in contacts}
    needed = {state for states in contacts.values() for state in states} - susceptible
    upstream = _reached(needed, [(after, before) for before, after in links if before not in susceptible])
    return tuple(c for c in transfers.model.compartments if c in downstream & upstream)


def _vanishing_factors(transfers: Transfers, rate: Expr) -> list[frozenset[Symbol]]:
    """For each factor that is zero without them, its states."""
    return [
        states
        for factor in Mul.make_args(rate)
        if (states := transfers.states(factor)) and _vanishes(factor.base if factor.is_Pow else factor, states)
        if not (factor.is_Pow and factor.exp.as_coeff_Mul()[0] < 0)
    ]


def _vanishes(expression: Expr, states: Iterable[Symbol]) -> bool:
    try:
        return bool(expression.xreplace(dict.fromkeys(states, S.Zero)) in (0, S.NaN))
    except (TypeError, ValueError):  # SymPy refuses to compare 0/0
        return False


def _infectors(transfers: Transfers, index: int, origin: Symbol | None) -> frozenset[Symbol]:
    """The other states without which a flow stops, if it is a contact."""
    flow, rate = transfers.flows[index], transfers.rates[index]
    if flow.infection is False:
        return frozenset()
    if origin is None:
        factors = _vanishing_factors(transfers, rate)
        return frozenset().union(*factors) if len(factors) > 1 and all(len(f) == 1 for f in factors) else frozenset()
    found: set[Symbol] = set()
    for term in Add.make_args(rate):
        for factor in Mul.make_args(term):
            if factor.is_Pow and factor.exp.as_coeff_Mul()[0] < 0:
                continue
            for part in Add.make_args(factor):
                inner = _vanishing_factors(transfers, part)
                found.update(state for states in inner if origin not in states for state in states)
            if factor.is_Add and origin in factor.args:  # a total, which does not vanish while there are susceptibles
                found -= transfers.states(factor)
            elif not factor.is_Add or not found:
                found.update(*(states for states in _vanishing_factors(transfers, factor) if origin not in states))
    return frozenset(found)


def _drivers(transfers: Transfers, index: int) -> frozenset[Symbol]:
    """The states whose presence alone makes a flow run."""
    flow, rate = transfers.flows[index], transfers.rates[index]
    if flow.source is not None:
        return frozenset([flow.source])
    factors = [_vanishing_factors(transfers, term) for term in Add.make_args(rate)]
    return frozenset().union(*(states[0] for states in factors if len(states) == 1))


def _reached(starts: Iterable[Symbol], links: list[tuple[Symbol, Symbol]]) -> set[Symbol]:
    found = set(starts)
    while more := {after for before, after in links if before in found} - found:
        found |= more
    return found
