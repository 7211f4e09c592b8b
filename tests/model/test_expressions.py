import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epiderive.analysis.results import spectral_radius
from epiderive.model.arithmetic import approximate
from epiderive.model.expressions import Scope, parse_condition, parse_expression
from epiderive.model.printing import formula
from epiderive.model.problems import Mistake

NAMES = "beta mu gamma lambda beta_1 beta_h S I E N t"
beta, mu, gamma, lambda_, beta_1, beta_h, S, I, E, N, t = SYMBOLS = sp.symbols(NAMES)
SCOPE = Scope({symbol.name: symbol for symbol in SYMBOLS})
Q = sp.Rational


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2", Q(3, 10)),
        ("1e-3", Q(1, 1000)),
        ("2.5E+3", 2500),
        (".5", Q(1, 2)),
        ("010", 10),
        ("1/(70*365)", Q(1, 25550)),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2**-1", Q(1, 2)),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("1/2*S", S / 2),
        ("S/-N", -S / N),
        ("S^-2*I", I / S**2),
        ("lambda*gamma*E*I", lambda_ * gamma * E * I),
        ("-(mu + gamma)*I", sp.Mul(-1, mu + gamma, I)),
        ("β·S×I² − µ", beta * S * I**2 - mu),
        ("β₁ + βₕ + β_1", 2 * beta_1 + beta_h),
        ("𝛽*𝑆 ÷ λ", beta * S / lambda_),
        ("2.5×10⁻³", Q(1, 400)),
        ("½*S", S / 2),
        ("sqrt(S) + ln(I) + abs(E)", sp.sqrt(S) + sp.log(I) + abs(E)),
        ("log10(1000)", sp.log(1000) / sp.log(10)),
        ("cos(2*pi*t)", sp.cos(2 * sp.pi * t)),
        ("piecewise(1, piecewise(S, t < 1, 0) > 2, 3)", sp.Piecewise((1, (t < 1) & (S > 2)), (3, True))),
        ("max(0, S, 1)", sp.Max(0, S, 1, evaluate=False)),
        ("piecewise(mu, t < 3, 2, t ≤ 5, 0)", sp.Piecewise((mu, t < 3), (2, t <= 5), (0, True))),
    ],
)
def test_formulas(text, expected):
    assert parse_expression(text, SCOPE) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 < mu <= 1", sp.And(sp.Lt(0, mu), mu <= 1)),
        ("S > 1 or I > 1 and not E > 1", sp.Or(S > 1, sp.And(I > 1, E <= 1))),
        ("(S > 1 or I != 1) and (E + 1)*2 == 3", sp.And(sp.Or(S > 1, sp.Ne(I, 1)), sp.Eq(2 * E + 2, 3))),
        ("True", sp.true),
    ],
)
def test_conditions(text, expected):
    assert parse_condition(text, SCOPE) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("beta S I", "`beta*S*I`"),
        ("betaSI", "`beta*S*I`"),
        ("βSI/N", "`beta*S*I/N`"),
        ("2S", "`2*S`"),
        ("2E", "`2*E`"),
        ("mu(S + I)", "`mu*(S + I)`"),
        ("(1 - mu)(S + I)", "`(1 - mu)*(S + I)`"),
        ("beta exp(-mu)S", "`beta*exp(-mu)*S`"),
        ("gama*I", "Did you mean `gamma`?"),
        ("Beta*I", "Did you mean `beta`?"),
        ("e^S", "`exp(x)`"),
        ("0,04*S", "decimal comma"),
        ("min(0,5, S)", "decimal comma"),
        ("1,000", "`1000` or `1.000`"),
        ("15.000.000", "`15000000`"),
        ("1 000", "`1000`"),
        ("1.000,5", "thousands separator"),
        ("1½", "½"),
        ("S⁻ᵃ", "ᵃ"),
        ("2.5×10−3", "`10^-3`"),
        ("5%", "0.05"),
        ("[S + I]*mu", "round brackets"),
        (r"\beta*S", "not LaTeX"),
        ("(S + I", "never closed"),
        ("S + I)", "closes no bracket"),
        ("S +", "stops after `+`"),
        ("S > 1", "piecewise"),
        ("piecewise(1, S > 1)", "last value"),
        ("piecewise(1, S, 2)", "comparison"),
        ("exp(S, I)", "one argument"),
        ("S/(1 - 1)", "divides by zero"),
        ("sqrt(-1)", "no real value"),
        ("log(-2)", "no real value"),
        ("(-8)^(1/3)", "no real value"),
        ("log(0)", "undefined"),
        ("__import__('os')", "unknown name"),
        ("S.__class__", "unknown name"),
        ("9^9^9^9", "too large"),
        ("1e999999999", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("(1 + S)^1000", "limit of 100"),
        ("(S^100)^100", "limit of 100"),
        ("2^(1e9 + S)", "limit of 100"),
        ("(" * 500 + "S" + ")" * 500, "nested"),
        ("S" + "^S" * 500, "nested"),
        ("S" + "+S" * 9000, "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_says_what_to_write(text, said):
    with pytest.raises(Mistake) as caught:
        parse_expression(text, SCOPE)
    assert said in f"{caught.value.message} {caught.value.remedy}"


def test_a_root_of_high_order_is_rounded_rather_than_factored():
    assert float(parse_expression("12^0.123456789", SCOPE)) == pytest.approx(12**0.123456789, rel=1e-15)


def test_a_comparison_that_sympy_cannot_orient():
    parsed = parse_expression("piecewise(1, mu - pi < t - mu, 2)", SCOPE)
    assert [approximate(parsed, {mu: 2.0, t: time}) for time in (0.8, 0.9)] == [2, 1]


def test_a_scope_may_add_functions_of_matrices_and_allow_complex_values():
    scope = Scope(SCOPE.names, functions={"spectral_radius": spectral_radius}, real=False)
    for text in ("spectral_radius([[S, I], [0, E]])", "sqrt(-1)*mu"):
        assert formula(parse_expression(text, scope)) == text


FRAGMENTS = [*NAMES.split(), *"+-*/^(),.<>=[] ²β", "**", "0", "1", "9", "99", "1e300", "0.37", " and ", " or ", "not "]
FRAGMENTS += ["exp(", "log(", "sqrt(", "min(", "abs(", "tan(", "floor(", "piecewise(", "pi", "True", ", "]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(FRAGMENTS), max_size=14).map("".join))
def test_any_text_is_a_formula_or_a_mistake(text):
    try:
        result = parse_expression(text, SCOPE)
    except Mistake as mistake:
        assert mistake.message
    else:
        assert result.free_symbols <= set(SYMBOLS)
        assert not result.has(sp.nan, sp.zoo, sp.oo, sp.I, sp.Float)


def _compound(parts):
    forms = ["{} + {}", "{} - {}", "{}*{}", "{}/{}", "({} - {})", "-{}*{}", "({})**2*{}", "max({}, {})", "abs({})/{}"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(["beta", "mu", "S", "3", "0.7", "1e-2"]), _compound, max_leaves=8))
def test_arithmetic_agrees_with_python_and_survives_printing(text):
    values = {"beta": 0.8317, "mu": 0.1931, "S": 2.7419}
    try:
        parsed, expected = parse_expression(text, SCOPE), eval(text, dict(values))
    except (Mistake, ZeroDivisionError):
        return
    point = {SCOPE.names[name]: value for name, value in values.items()}
    assert approximate(parsed, point) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert approximate(parse_expression(formula(parsed), SCOPE), point) == pytest.approx(expected, rel=1e-9, abs=1e-9)
