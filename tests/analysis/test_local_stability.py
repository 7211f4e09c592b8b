"""Local theorems for models beyond the Routh-Hurwitz criterion, attacked with NumPy's eigenvalues."""

from pathlib import Path

import pytest
from attacks import attack
from families import stages
from laboratory import Laboratory
from reference import analysed

from epiderive import load
from epiderive.model import loads
from epiderive.model.printing import formula

MODELS = Path(__file__).parent / "models"


def chain(*flows, incidence="beta*S*I", births="Lambda", extra=""):
    """S -> E -> F -> I -> R, with births and deaths."""
    states = [*"SEFIR", *extra]
    flows = [f"-> S: {births}", f"S -> E: {incidence}", "E -> F: a*E", "F -> I: b*F", "I -> R: c*I", *flows]
    flows += [f"{state} ->: mu*{state}" for state in states]
    names = [name for name in ("Lambda", "mu", "beta", *"abcpq") if name in " ".join(flows).replace("*", " ").split()]
    return loads(
        f"compartments: [{', '.join(states)}]\ninfected: [E, F, I]\nparameters: [{', '.join(names)}]\n"
        f"definitions: {{N: {' + '.join(states)}}}\nflows: [{', '.join(flows)}]"
    )


def by_depletion(analysis):
    return [theorem for theorem in analysis.theorems if theorem.method == "depletion"]


DAMPED = {
    "mass action": lambda: chain("I ->: p*I"),
    "saturating": lambda: chain(incidence="beta*S*I/(1 + p*I)"),
    "a total that converges": lambda: chain(incidence="beta*S*I/N"),
    "a conserved total": lambda: chain(incidence="beta*S*I/N", births="mu*N"),
    "recovery into S": lambda: chain("I -> S: p*I"),
    "relapse": lambda: chain("I -> E: p*I"),
    "a vaccine that wanes": lambda: chain("S -> V: p*S", "V -> S: q*V", extra="V"),
    "vectors": lambda: load(MODELS / "vector_and_contact.yaml"),
    "eight stages": lambda: loads(stages(8)),
}
FED_BACK = {
    "waning immunity": lambda: chain("R -> S: p*R"),
    "recovery before infectiousness": lambda: chain("E -> S: p*E"),
    "incidence that accelerates": lambda: chain(incidence="beta*S*I*(1 + p*I)"),
    "incidence that falls": lambda: chain(incidence="beta*S*I/(1 + p*I^2)"),
    "logistic births": lambda: chain(births="p*S*(1 - q*S)"),
    "quarantine outside the mixing": lambda: chain(incidence="beta*S*I/(S + I + R)"),
    "a leaky vaccine": lambda: chain("S -> V: p*S", "V -> E: q*V*I", extra="V"),
    "treatment that saturates": lambda: chain("I -> R: p*I/(1 + q*I)"),
}


@pytest.mark.parametrize("name", DAMPED)
def test_depleting_susceptibles_only_damps(name):
    analysis = analysed(DAMPED[name]())
    (theorem,) = by_depletion(analysis)
    assert formula(analysis.equilibria[-1].stable) == "True"
    assert attack(Laboratory(analysis), theorem) > 5


@pytest.mark.parametrize("name", FED_BACK)
def test_any_other_feedback_is_declined(name):
    analysis = analysed(FED_BACK[name]())
    assert any(e.kind == "endemic" for e in analysis.equilibria) and not by_depletion(analysis)


def test_carriers_who_could_sustain_themselves_add_a_condition_to_R0():
    analysis = analysed(load(MODELS / "carrier_births.yaml"))
    assert set(formula(analysis.equilibria[0].stable).split(" and ")) == {"R0 < 1", "nu < delta + mu"}
    theorem = next(theorem for theorem in analysis.theorems if theorem.kind == "local_stability")
    assert theorem.subject == "E_0" and attack(Laboratory(analysis), theorem) > 5


def test_an_exit_rate_of_shares_keeps_its_terms():
    analysis = analysed(
        loads(
            "compartments: [S, I, H, R]\n"
            "parameters: {beta: 1, g: 1, h: 2, k: 1, p: {value: 0.2, range: [0, 1]}, q: {value: 0.2, range: [0, 1]}}\n"
            "flows: [S -> I: beta*S*I, I -> H: h*p*I, I -> R: g*(1 - p)*(1 - q)*I, I -> R: k*(1 - p)*q*I]"
        )
    )
    assert {str(term) for term in analysis.written_out(analysis.R0).as_numer_denom()[1].args} == {
        "h*p",
        "g*(1 - p)*(1 - q)",
        "k*q*(1 - p)",
    }
