"""Sensitivity indices and critical values, against SymPy's derivatives of R0 as the papers give it."""

import pytest
from reference import analysis_of
from sympy import Max, sqrt, symbols

from epiderive import analyse
from epiderive.model import loads

Lambda, mu, theta, omega, beta, sigma, xi, gamma = symbols("Lambda mu theta omega beta sigma xi gamma")
Lambda_h, Lambda_v, mu_h, mu_v, beta_h, beta_v = symbols("Lambda_h Lambda_v mu_h mu_v beta_h beta_v")
b, beta_1, beta_2, gamma_1, gamma_2, rho_1, rho_2 = symbols("b beta_1 beta_2 gamma_1 gamma_2 rho_1 rho_2")
R0 = {
    "sveis_newborn": sigma * beta * Lambda * theta / (mu * (theta + mu + omega) * (mu + xi + sigma) * (mu + gamma)),
    "host_vector": sqrt(beta_h * beta_v * Lambda_v * mu_h / (mu_v**2 * Lambda_h * (gamma + mu_h))),
    "sis_migration": beta / (gamma + rho_2 - rho_1),
    "two_strains": Max(beta_1 / (b + gamma_1), beta_2 / (b + gamma_2)),
}


@pytest.mark.parametrize("name", R0)
def test_the_numbers_of_each_scenario(name):
    for scenario in analysis_of(name).scenarios:
        values = scenario.parameters
        wanted = {p: float((p * R0[name].diff(p) / R0[name]).subs(values)) for p in R0[name].free_symbols}
        assert scenario.sensitivity == pytest.approx(wanted, abs=1e-8)
        assert scenario.critical_values
        for parameter, value in scenario.critical_values.items():
            assert value >= 0 and float(R0[name].subs({**values, parameter: value})) == pytest.approx(1)


@pytest.mark.parametrize("name", ["sveis_newborn", "host_vector", "sis_migration"])
def test_the_formulas(name):
    analysis = analysis_of(name)
    assert {record.parameter for record in analysis.sensitivities} == R0[name].free_symbols
    for record in analysis.sensitivities:
        p = record.parameter
        assert (analysis.written_out(record.index) - p * R0[name].diff(p) / R0[name]).cancel() == 0
        if record.critical_value is not None:
            assert (R0[name] ** 2).subs(p, analysis.written_out(record.critical_value)).cancel() == 1
    assert sum(record.critical_value is None for record in analysis.sensitivities) <= 1


def test_a_critical_value_is_found_wherever_there_is_one():
    scenario = analysis_of("sis_migration").scenarios[0]
    assert scenario.critical_values == {rho_1: 4, rho_2: 14, beta: 4, gamma: 12}
    # The weaker strain cannot bring the maximum down.
    assert beta_1 not in analysis_of("two_strains").scenarios[0].critical_values


VACCINE = """
compartments: [S, I]
parameters: {beta: %s, mu: 0.1, m: 0.5, tau: 2, p: {value: 0, range: [0, 0.5]}}
flows:
  - -> S: (1 - p)*mu
  - S -> I: beta*exp(-m*tau)*S*I
  - S ->: mu*S
  - I ->: mu*I
"""


def test_an_exponential_and_a_range():
    m, tau, p = symbols("m tau p")
    analysis = analyse(loads(VACCINE % 0.4))
    assert {record.parameter: record.index for record in analysis.sensitivities}[tau] == -m * tau
    assert analysis.scenarios[0].sensitivity == pytest.approx({beta: 1, mu: -1, m: -1, tau: -1, p: 0})
    assert analysis.scenarios[0].critical_values[p] == pytest.approx(1 - 2.718281828459 / 4)
    assert p not in analyse(loads(VACCINE % 4)).scenarios[0].critical_values


def test_a_spectral_radius_has_numbers_but_no_formulas():
    groups = range(3)
    model = {
        "compartments": [f"I_{k}" for k in groups],
        "infected": [f"I_{k}" for k in groups],
        "parameters": {"beta": 0.5, "gamma": 1} | {f"c_{k}": k + 1 for k in groups},
        "flows": [
            {"to": f"I_{k}", "rate": f"beta*(c_{k}*I_{k} + I_{(k + 1) % 3})*(1 - I_{k})", "infection": "true"}
            for k in groups
        ]
        + [{"from": f"I_{k}", "rate": f"gamma*I_{k}"} for k in groups],
    }
    analysis = analyse(loads(str(model)))
    scenario = analysis.scenarios[0]
    assert all(record.index is None for record in analysis.sensitivities)
    assert (scenario.sensitivity[beta], scenario.sensitivity[gamma]) == pytest.approx((1, -1))
    # The largest root of (x - 1)(x - 2)(x - 3) = 1 is 2 plus the plastic number.
    assert scenario.critical_values[beta] == pytest.approx(1 / 3.324717957244746)
