"""Which compartments are infected, and which terms are new infections."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Add, Expr, Mul, S, Symbol

from epiderive.analysis.groundwork.transfers import Transfers
from epiderive.analysis.reproduction.inference import infer_infected, vanishes
from epiderive.analysis.results import System
from epiderive.analysis.variables import ChangeOfVariables
from epiderive.model.model import Flow, Model


@dataclass(frozen=True)
class Infection:
    """The infection in a system's own states."""

    infected: tuple[Symbol, ...]
    inferred: bool
    new_infections: tuple[Expr, ...]  # into each infected state
    susceptible: tuple[Symbol, ...]  # the compartments on which new infections draw
    of_remainder: bool = False  # those not infected are no state, but a factor such as 1 - x


@dataclass(frozen=True)
class _Contact:
    """A term of one state's equation that draws on the uninfected remainder."""

    state: Symbol
    term: Expr
    remainder: Expr
    drivers: frozenset[Symbol]  # the states in its other factors


def find_infection(system: System, transfers: Transfers) -> Infection | None:
    """None for a model in which nothing spreads."""
    model = system.model
    infected = infer_infected(transfers) if model.infected is None else model.infected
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
    contacts = [
        _Contact(state, term, remainder, transfers.states(transfers.plain(term) / remainder))
        for state in model.infected or model.compartments
        for term in Add.make_args(model.odes[state])
        if (remainder := _remainder(transfers, term, state)) is not None
    ]
    if not contacts or (model.infected is None and all(_may_be_crowding(transfers, c) for c in contacts)):
        return None
    gains = {state: Add(*[c.term for c in contacts if c.state == state]) for state in model.compartments}
    infected = model.infected or _spreading(transfers, contacts, gains)
    return Infection(infected, model.infected is None, tuple(gains[state] for state in infected), (), True)


def _remainder(transfers: Transfers, term: Expr, state: Symbol) -> Expr | None:
    """The factor of a gain that is positive while all is empty, and falls in proportion as `state` fills."""
    rate = transfers.plain(term)
    if rate.as_coeff_Mul()[0] < 0 or not vanishes(rate, transfers.states(rate)):
        return None
    sums = (f for f in Mul.make_args(rate) if f.is_Add and not vanishes(f, transfers.states(f)))
    return next(
        (f for f in sums if (slope := f.diff(state)).as_coeff_Mul()[0] < 0 and not transfers.states(slope)), None
    )


def _may_be_crowding(transfers: Transfers, contact: _Contact) -> bool:
    """Logistic growth has such a factor too, but no other state drives it or shares its total, as in N - I - R."""
    members = {state for state in transfers.states(contact.remainder) if -state in contact.remainder.args}
    leaves = transfers.model.odes[contact.state] != contact.term
    return contact.drivers <= {contact.state} and not (leaves and members > {contact.state})


def _spreading(transfers: Transfers, contacts: list[_Contact], gains: dict[Symbol, Expr]) -> tuple[Symbol, ...]:
    """The states that contacts fill or that drive them, and those that lead to these."""
    model = transfers.model
    found: set[Symbol] = set()
    more = {state for contact in contacts for state in (contact.state, *contact.drivers)}
    while more:
        found |= more
        more = {
            s for state in more for s in transfers.states(transfers.plain(model.odes[state] - gains[state]))
        } - found
    return tuple(state for state in model.compartments if state in found)


def _is_new_infection(transfers: Transfers, index: int, infected: tuple[Symbol, ...]) -> bool:
    flow, rate = transfers.flows[index], transfers.rates[index]
    if flow.target not in infected or flow.infection is not None:
        return bool(flow.infection) and flow.target in infected
    if flow.source is not None:
        return flow.source not in infected
    if not transfers.model.flows and transfers.origin(index) in infected:
        return False
    return not transfers.states(rate) <= set(infected)


def _is_delayed_arrival(model: Model, flow: Flow, infected: tuple[Symbol, ...]) -> bool:
    """Whether a flow out of an infected compartment is an earlier incidence, now at the end of a fixed latency."""
    if flow.source not in infected or flow.infection is not None or (model.flows and flow.target not in infected):
        return False
    past = model.written_out(flow.rate).free_symbols
    return any(value.symbol in past and value.state not in infected for value in model.delayed)
