import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epiderive.analysis.results import spectral_radius
from epiderive.model.model import Flow, Model, Parameter
from epiderive.model.printing import formula

mu, xi, sigma, beta, gamma, q, a, K = PARAMETERS = sp.symbols("mu xi sigma beta gamma q a K")
S, I, N, R0, x, k_2, k_10 = sp.symbols("S I N R0 x k_2 k_10")
RATES = {beta * S * I / (1 + a * I): "beta*S*I/(1 + a*I)", (1 - q) * gamma * I: "(1 - q)*gamma*I", mu * S: "mu*S"}
MODEL = Model(
    "m",
    (S, I),
    tuple(map(Parameter, PARAMETERS)),
    flows=tuple(Flow(*ends, rate) for ends, rate in zip([(S, I), (I, S), (S, None)], RATES)),
    definitions={N: S + I},
    written=RATES,
)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (beta * S * I / N, "beta*S*I/N"),
        (mu * (R0 - 1) / beta, "mu*(R0 - 1)/beta"),
        (-mu * (R0 - 1), "mu*(1 - R0)"),
        (sigma * beta * K / ((mu + xi + sigma) * (mu + gamma)), "sigma*beta*K/((mu + xi + sigma)*(mu + gamma))"),
        (-beta / (a * q - mu - gamma), "beta/(mu + gamma - q*a)"),
        (-(q - 1) * gamma * I, "(1 - q)*gamma*I"),
        (I * (-mu - gamma), "-(mu + gamma)*I"),
        (MODEL.odes[S], "(1 - q)*gamma*I - beta*S*I/(1 + a*I) - mu*S"),
        (k_10 * k_2, "k_2*k_10"),
        (sp.sqrt(beta / mu) / 2, "sqrt(beta/mu)/2"),
        (1 / sp.sqrt(I), "1/sqrt(I)"),
        (I ** (q + 1) * S ** sp.Rational(1, 3), "S^(1/3)*I^(1 + q)"),
        (sp.Rational("0.37") * I + sp.Rational("1e-9"), "1e-9 + 0.37*I"),
        (sp.exp(-mu * a) * beta, "beta*exp(-mu*a)"),
        (sp.Max(beta, mu) + abs(x), "abs(x) + max(mu, beta)"),
        (spectral_radius(sp.Tuple((0, beta), (mu, 0))), "spectral_radius([[0, beta], [mu, 0]])"),
        (sp.And(x > 0, sp.Lt(1, R0)), "R0 > 1 and x > 0"),
        (sp.And(R0 > 1, sp.Or(x > 0, mu > beta)), "R0 > 1 and (x > 0 or mu > beta)"),
        (sp.true, "True"),
        (3, "3"),
    ],
)
def test_formulas_read_as_a_person_writes_them(expression, text):
    assert formula(expression, MODEL) == text


def combine(children):
    return st.one_of(
        st.builds(lambda left, right: left + right, children, children),
        st.builds(lambda left, right: left - right, children, children),
        st.builds(lambda left, right: left * right, children, children),
        st.builds(lambda left, right: -left / right if right != 0 else left, children, children),
        st.builds(lambda base, power: base**power if base != 0 else base, children, POWERS),
    )


POWERS = st.sampled_from([2, 3, -1, -2, sp.S.Half, -sp.S.Half, sp.Rational(2, 3), q, -q])
LEAVES = st.sampled_from([mu, q, gamma, S, I, 1 - q, q - 1, sp.S.One, sp.Rational(3, 2), sp.Rational("0.37")])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.recursive(LEAVES, combine, max_leaves=8))
def test_printing_keeps_the_value(expression):
    values = {mu: "0.31", q: "0.73", gamma: "1.9", S: "2.3", I: "0.057"}
    values = {symbol: sp.Rational(value) for symbol, value in values.items()}
    names = {symbol.name: value for symbol, value in values.items()}
    printed = sp.sympify(formula(expression, MODEL), locals=names, rational=True)
    assert complex(printed) == pytest.approx(complex(expression.xreplace(values)), rel=1e-9)
