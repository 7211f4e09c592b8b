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
    infected = model.infected or model.compartments
    gains = {
        state: [term for term in Add.make_args(model.odes[state]) if _draws_on_remainder(transfers, term, state)]
        for state in infected
    }
    # Logistic growth has such a factor too, but there no other compartment drives it.
    crossed = any(transfers.states(transfers.plain(term)) - {state} for state in infected for term in gains[state])
    if not any(gains.values()) or (model.infected is None and not crossed):
        return None
    return Infection(infected, model.infected is None, tuple(Add(*terms) for terms in gains.values()), (), True)


def _draws_on_remainder(transfers: Transfers, term: Expr, state: Symbol) -> bool:
    rate = transfers.plain(term)
    remainders = [
        f for f in Mul.make_args(rate) if f.is_Add and -state in f.args and not vanishes(f, transfers.states(f))
    ]
    return bool(remainders) and rate.as_coeff_Mul()[0] > 0 and vanishes(rate, transfers.states(rate))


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
