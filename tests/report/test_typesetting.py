import re

import pytest
from sympy import Add, ImmutableMatrix, Rational, exp, symbols

from epiderive.model import loads
from epiderive.report.arranged import Factored, Polynomial
from epiderive.report.latex import Typesetter
from epiderive.report.layout import LINE, display, named_matrix
from epiderive.report.names import equilibrium_name, typeset_name
from epiderive.report.numbers import plain_number, typeset_eigenvalue, typeset_float
from epiderive.report.widths import width

MODEL = """
compartments: [S, I]
parameters:
  Lambda: 1
  mu: 1
  beta: 1
  gamma: {value: 1, latex: '\\hat{\\gamma}'}
  N0: 1
  N_0: 2
flows:
  - -> S: Lambda*N0/N_0
  - S -> I: beta*S*I
  - S ->: mu*S
  - I ->: (gamma + mu)*I
"""
S, I, mu, beta, gamma, R0, x = symbols("S I mu beta gamma R0 x")


@pytest.fixture(scope="module")
def typesetter():
    return Typesetter(loads(MODEL))


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("beta", r"\beta"),
        ("Lambda_h", r"\Lambda_{h}"),
        ("beta1", r"\beta_{1}"),
        ("betaH", r"\beta_{H}"),
        ("beta_hv", r"\beta_{hv}"),
        ("k_max", r"k_{\mathrm{max}}"),
        ("death", r"\mathit{death}"),
        ("c_1_2", "c_{1,2}"),
        ("x_hat", r"\hat{x}"),
        ("S_star", r"S^{\ast}"),
        ("μ_h", r"\mu_{h}"),
        ("a__b", r"\mathit{a}\_\_\mathit{b}"),
    ],
)
def test_names(name, tex):
    assert typeset_name(name) == tex


def test_an_equilibrium_does_not_look_like_a_compartment():
    assert equilibrium_name("E_1") == r"\mathcal{E}_{1}" != typeset_name("E_1")


def test_names_that_would_look_alike_are_kept_apart(typesetter):
    assert typesetter.symbol("N0") != typesetter.symbol("N_0")


def test_terms_keep_the_users_order_and_notation(typesetter):
    assert typesetter.math(I * S * beta - I * (mu + gamma)) == r"\beta S I - (\hat{\gamma} + \mu) I"


def test_a_leading_minus_is_avoided(typesetter):
    assert typesetter.math(-mu * (1 - R0) / beta) == r"\frac{\mu (\mathcal{R}_{0} - 1)}{\beta}"


def test_only_states_are_starred(typesetter):
    assert typesetter.marked("*").math(beta * S * I**2) == r"\beta S^{*} (I^{*})^{2}"


def test_running_text_has_no_stacked_fractions(typesetter):
    assert typesetter.inline().math(beta / (mu * S)) == r"\beta/(\mu S)"
    assert typesetter.math(exp(-beta * I)) == r"e^{-\beta I}"


def test_polynomials_fall_in_degree_and_repeated_factors_become_powers(typesetter):
    one = Rational(1)
    linear, quadratic = Polynomial((one, mu), "z"), Polynomial((one, -beta, mu * beta), "z")
    assert typesetter.math(Factored((linear, linear, quadratic))) == r"(z + \mu)^{2} (z^{2} - \beta z + \mu \beta)"


@pytest.mark.parametrize(
    ("value", "tex", "plain"),
    [
        (0.0382659141, "0.0382659", "0.0382659"),
        (10991681.4, r"10\,991\,681", "10991681"),
        (1.5e-9, r"1.5 \times 10^{-9}", "1.5e-9"),
        (-0.0, "0", "0"),
    ],
)
def test_numbers(value, tex, plain):
    assert (typeset_float(value), plain_number(value)) == (tex, plain)


def test_a_complex_eigenvalue_stands_for_its_pair():
    assert typeset_eigenvalue(complex(-0.5, -2)) == r"-0.5 \pm 2\,\mathrm{i}"


@pytest.mark.parametrize("shape", [lambda total: total, lambda total: total / (1 + total), lambda total: total**0.5])
def test_a_long_equation_is_broken_and_loses_nothing(typesetter, shape):
    names = symbols("a1:30")
    value = shape(Add(*(name * beta for name in names)))
    lines = display(typesetter, [(x, value)])
    assert len(lines) > 1
    assert max(map(width, lines)) <= LINE
    assert sorted(re.findall(r"a_\{\d+\}", " ".join(lines))) == sorted(re.findall(r"a_\{\d+\}", typesetter.math(value)))


def test_only_the_entries_that_do_not_fit_get_names(typesetter):
    wide = Add(*symbols("a1:20"))
    shown = named_matrix(typesetter, ImmutableMatrix([[mu, wide], [0, beta]]), "J")
    assert shown.tex == r"\begin{pmatrix} \mu & J_{12} \\ 0 & \beta \end{pmatrix}"
    assert shown.entries == [("J_{12}", wide)]
