import codecs
import re
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import expected, model_of, names

from epiderive.model import ModelError, load, loads
from epiderive.model.writer import dumps

SIR = """\
title: Épidémie
compartments: [S, I, R]
parameters:
  beta: 0.5
  gamma_1: 0.001
definitions:
  N: S + I + R
flows:
  - S -> I: beta*S*I/N
  - I -> R: gamma_1*I^2
initial: {S: 999, I: 1, R: 0}
time: 120
"""
FLOWS = SIR[SIR.index("flows:") : SIR.index("initial:")]
S, I, R, N, beta, gamma, tau, t = sp.symbols("S I R N beta gamma_1 tau t")
Q = sp.Rational


def edited(*pairs):
    text = SIR
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text
        text = text.replace(old, new)
    return text


def substance(model):
    return model.title, model.compartments, model.parameters, model.odes, model.definitions, model.scenarios


def error_of(text):
    with pytest.raises(ModelError) as caught:
        loads(text, "sir.yaml")
    return str(caught.value)


def test_a_clean_file():
    model = loads(SIR, "folder/sir.yaml")
    assert model.name == "sir"
    assert model.odes == {S: -beta * S * I / N, I: beta * S * I / N - gamma * I**2, R: gamma * I**2}
    (default,) = model.scenarios
    assert (default.parameters, default.time) == ({beta: Q(1, 2), gamma: Q(1, 1000)}, 120)
    assert default.initial == {S: 999, I: 1, R: 0}
    assert model.warnings == ()


@pytest.mark.parametrize("name", names("core", "delay", "literature"))
def test_reference_cases_load_without_remarks_and_survive_writing(name):
    model = model_of(name)
    assert model.warnings == ()
    assert [scenario.name for scenario in model.scenarios] == list(expected(name)["scenarios"])
    for scenario in model.scenarios:
        wanted = expected(name)["scenarios"][scenario.name]["parameters"]
        assert scenario.parameters == {sp.Symbol(key): Q(str(value)) for key, value in wanted.items()}

    def unplaced(model):
        return replace(model, path="", flows=[replace(flow, line=None) for flow in model.flows])

    assert unplaced(loads(dumps(model))) == unplaced(model)


@pytest.mark.parametrize(
    "content",
    [
        SIR.encode("utf-8-sig"),
        SIR.encode("utf-16"),
        codecs.BOM_UTF16_BE + SIR.encode("utf-16-be"),
        SIR.encode("utf-16-le"),
        SIR.encode("utf-32"),
        edited("beta*S*I", "beta·S×I", "^2", "²", ": 0.5", ":\xa00.5").encode("cp1252"),
        SIR.replace("\n", "\r\n").encode(),
        SIR.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf-16", "utf-16-be", "utf-16 unmarked", "utf-32", "windows-1252", "crlf", "cr"],
)
def test_however_it_was_saved(content, tmp_path):
    (tmp_path / "sir.yaml").write_bytes(content)
    assert substance(load(tmp_path / "sir.yaml")) == substance(loads(SIR))


@pytest.mark.parametrize(
    "edit",
    [
        ("\n  ", "\n\t"),
        ("\n  beta:", "\n\tbeta:", "\n  gamma_1:", "\n    gamma_1:"),
        (": ", ":\t"),
        (" ", "\xa0"),
        ("beta:", "be\u200bta:"),
        ("flows", "Flows", "parameters", "PARAMETERS", "beta: 0.5", "beta: {Value: 0.5}"),
        ("0.001", "1e-3", "0.5", "7/14", "120", "'120'"),
        ("0.001", "1/(10*100)"),
        ("0.001", "1×10⁻³"),
        ("beta", "β", "gamma_1", "γ₁"),
        ("beta*S*I", "β·S×I", "^2", "²", "->", "→"),
        ("S + I", "S − −I", "->", "-->"),
        ("[S, I, R]", "S, I, R"),
        ("[S, I, R]", "\n  - S\n  - I\n  - R"),
        ("[S, I, R]", "{S, I, R}"),
        ("{S: 999, I: 1, R: 0}", "{S:999,I:1,R:0}"),
        ("{S: 999, I: 1, R: 0}", "{S(0): 999, I(0): 1, R(0): 0}"),
        ("  - ", "  "),
        ("beta*S*I", "beta*S(t)*I(t)"),
        ("beta*S*I/N", "beta*S\n      *I/N  # mass action"),
        ("I -> R: gamma_1*I^2", "{From: I, TO: R, rate: gamma_1*I^2}"),
        (FLOWS, "equations:\n  dS/dt: −beta*S*I/N\n  I': beta*S*I/N − gamma_1*I^2\n  R’: gamma_1*I^2\n"),
        ("title", "```yaml\ntitle", "120\n", "120\n```\n"),
        ("title", "---\ntitle", "120\n", "120\n...\n"),
        ("beta: 0.5", "<<: {beta: &half 0.5}"),
    ],
    ids=str,
)
def test_however_it_was_typed(edit):
    assert substance(loads(edited(*edit))) == substance(loads(SIR))


def test_words_that_yaml_once_read_as_truth_stay_names():
    model = loads("compartments: [N, y]\nparameters: {no: 1, on: 2, null: 3}\nflows: [N -> y: no*on*null*N]")
    assert model.odes[sp.Symbol("y")] == sp.prod(sp.symbols("no on null N"))


def test_commas_inside_braces():
    model = loads(edited("\n  N: S + I + R", " {N: max(S, I), M: 2}", "0.5", "{description: rate, daily, value: 1}"))
    assert set(model.definitions[N].args) == {S, I}
    assert model.descriptions[beta] == "rate, daily"


@pytest.mark.parametrize("item", ["  - ", "  "])
def test_two_flows_with_the_same_arrow_both_count(item):
    model = loads(edited("I^2\n", "I^2\n  - I -> R: beta*I\n").replace("  - ", item))
    assert model.odes[R] == gamma * I**2 + beta * I


@pytest.mark.parametrize(
    ("edit", "line", "said"),
    [
        (("0.5", "0,04"), 4, "decimal comma"),
        (("\n  beta: 0.5\n  gamma_1: 0.001", " {beta: 0,04, gamma_1: 1}"), 3, "Write `0.04`"),
        (("\n  beta: 0.5\n  gamma_1: 0.001", " [beta: 0,04, gamma_1: 1]"), 3, "Write `0.04`"),
        (("0.5", "{value: 0,04}"), 4, "Write `0.04`"),
        (("0.5", "{value: 0, 04}"), 4, "decimal comma"),
        (("0.5", "{value: 0.1, range: [0, 0,5]}"), 4, "decimal comma"),
        (("999", "1,000"), 11, "thousands separator"),
        (("999", "15.000.000"), 11, "`15000000`"),
        (("0.5", "0.5 per day"), 4, "without units"),
        (("0.5", "2*gamma_1"), 4, "`definitions`"),
        (("0.5", "-0.5"), 4, "range: [-inf, inf]"),
        (("0.5", "{value: 2, range: [0, 1]}"), 4, "outside its range"),
        (("0.5", "{valeu: 2}"), 4, "Did you mean `value`?"),
        (("0.5", "[1, 2]"), 4, "expected a number"),
        (("0.5", "!!python/name:os.system"), 4, "tag"),
        (("gamma_1: 0.001", "gamma_1: 0.001\n  β: 1"), 6, "given twice, here and on line 4"),
        (("gamma_1: 0.001", "gamma_1: 0.001\n  R: 1"), 6, "already declared on line 2"),
        (("gamma_1: 0.001", "gamma_1: 0.001\n  t: 1"), 6, "`t` is time"),
        (("gamma_1: 0.001", "gamma_1: 0.001\n  birth rate: 1"), 6, "`birth_rate`"),
        (("beta: 0.5", "beta = 0.5"), 4, "colon in place of `=`"),
        (("gamma_1: 0.001", "gamma_1:0.001"), 5, "space after the colon"),
        (("Épidémie", "SIR: a model"), 1, "quotes"),
        (("[S, I, R]", "[S, I, R"), 2, "Close each ["),
        (("parameters", "paramters"), 3, "Did you mean `parameters`?"),
        (("time: 120", "time: 120\ntime: 5"), 13, "given twice"),
        (("time: 120", "time: 0"), 12, "positive"),
        (("S + I + R", "S + M\n  M: 2*N"), 7, "N -> M -> N"),
        (("S + I + R", "0"), 9, "divides by zero"),
        (("S -> I", "S - I"), 9, "no arrow"),
        (("S -> I", "I <- S"), 9, "Write `S -> I`"),
        (("S -> I", "S -> I -> R"), 9, "one arrow"),
        (("S -> I", "S + I -> 2 I"), 9, "one compartment"),
        (("S -> I", "S -> S"), 9, "ends where it starts"),
        (("S -> I", "s -> I"), 9, "Did you mean `S`?"),
        (("S -> I:", "S -> I"), 9, "colon"),
        ((" beta*S*I/N", ""), 9, "no rate"),
        (("beta*S*I/N", "beta S I"), 9, "`beta*S*I`"),
        (("beta*S*I/N", "beta(S + I)"), 9, "`beta*(S + I)`"),
        (("beta*S*I/N", "S(1 - beta)"), 9, "`S*(1 - beta)`"),
        (("beta*S*I/N", "S*I(t + 2)"), 9, "is negative"),
        (("beta*S*I/N", "S*I(t + beta)"), 9, "is negative"),
        (("beta*S*I/N", "S*I(t - gamma_1 + beta)"), 9, "negative in the scenario `default`"),
        (("beta*S*I/N", "S*I(t - beta*S)"), 9, "depends on `S`"),
        (("beta*S*I/N", "S*I(t - N)"), 9, "depends on `I`, `R`, `S`"),
        (("beta*S*I/N", "S*I(t/2)"), 9, "depends on `t`"),
        (("beta*S*I/N", "S*beta^beta^beta", "0.5", "99"), 9, "exponent"),
        (("R: 0", "Q: 0"), 11, "not a compartment"),
        (("999", "N - 1"), 11, "changes with time"),
        (("time: 120", "assume: [beta > S]"), 12, "changes with time"),
        (("time: 120", "assume: [beta > 0,5]"), 12, "decimal comma"),
        (("time: 120", "assume: [beta]"), 12, "comparison"),
        (("time: 120", "infected: [J]"), 12, "not a compartment"),
        (("time: 120", "scenarios: {a: {parameters: {betta: 1}}}"), 12, "Did you mean `beta`?"),
        (("time: 120", "scenarios: {a: {beta: 1}}"), 12, "under `parameters`"),
        (("time: 120", "scenarios: {../a: {time: 1}}"), 12, "cannot name a scenario"),
        (("time: 120", "scenarios: {default: {time: 1}}"), 12, "already a scenario"),
        (("time: 120", "name: ../../x"), 12, "cannot be a path"),
        (("time: 120", "equations: {S: 0, I: 0, R: 0}"), 12, "both"),
        ((FLOWS, "equations: {S: -S, I: S}\n"), 8, "no equation for `R`"),
        (("\n  beta: 0.5\n  gamma_1: 0.001", "\n    beta:\n\tvalue: 0.5\n    gamma_1: 1"), 5, "ambiguous"),
    ],
    ids=str,
)
def test_one_mistake_gives_one_error_with_its_line_and_a_remedy(edit, line, said):
    text = edited(*edit)
    message = error_of(text)
    assert re.findall(r"sir\.yaml:(\d+): error", message) == [str(line)]
    assert f"{line} | {text.splitlines()[line - 1].strip()}" in message
    assert said in message


def test_all_errors_are_reported_at_once():
    message = error_of(edited("0.5", "0,5", "+ R", "+ Q", "S -> I", "S -> J", "gamma_1*I", "gamma_1 I", "time", "tiem"))
    assert re.findall(r"sir\.yaml:(\d+): error", message) == ["4", "7", "9", "10", "12"]


@pytest.mark.parametrize(
    ("edit", "line", "said"),
    [
        (("  beta:", "  mu: 1\n  beta:"), 4, "`mu` is never used"),
        (("gamma_1*I^2", "gamma_1"), 10, "`I` can go negative"),
        ((FLOWS, "equations:\n  S: -beta*I\n  I: beta*I\n  R: gamma_1*I\n"), 9, "`S` can go negative"),
        (("I -> R", "I ->"), 2, "no flow enters or leaves `R`"),
        ((", R: 0", ""), 11, "no initial value for `R`"),
        (("999", "15.000"), 11, "write `15000`"),
        ((" 0.5", ""), 3, "no value for `beta`"),
        (("gamma_1*I^2", "gamma_1*pi*I"), 10, "3.14159"),
    ],
    ids=str,
)
def test_warnings(edit, line, said):
    (warning,) = loads(edited(*edit), "sir.yaml").warnings
    assert warning.startswith(f"sir.yaml:{line}: warning:")
    assert said in warning


def test_scenarios_inherit_and_may_break_an_assumption_or_use_zero():
    extra = "assume: [0 < gamma_1 < beta]\nscenarios:\n  none: {parameters: {beta: 0}, initial: {I: 1/beta}}\n"
    model = loads(SIR + extra)
    assert set(model.assumptions) == {sp.Lt(0, gamma), gamma < beta}
    assert model.scenarios[1].parameters == {beta: 0, gamma: Q(1, 1000)}
    assert (model.scenarios[1].initial, model.scenarios[1].time) == ({S: 999, I: 1 / beta, R: 0}, 120)


def test_a_model_without_values_is_symbolic():
    model = loads("compartments: [S]\nparameters: [beta]\nequations: {S: -beta*S}")
    assert (model.scenarios, model.warnings, model.parameters[0].value) == ((), (), None)


def test_definitions_may_come_in_any_order():
    assert [s.name for s in loads(edited("N: S + I + R", "N: M + R\n  M: S + I")).definitions] == ["M", "N"]


def test_a_delayed_definition_is_written_out_and_delays_add_up():
    model = loads(edited("beta: 0.5", "beta: 1\n  tau: 2", "S + I + R", "t*S + I(t - 1)", "/N", "/N(t - tau) + S*N"))
    past = {(value.state, value.delay): value.symbol for value in model.delayed}
    assert set(past) == {(I, 1), (S, tau), (I, tau + 1)}
    assert past[S, tau].name == "S(t - tau)"
    assert model.flows[0].rate == beta * S * I / ((t - tau) * past[S, tau] + past[I, tau + 1]) + S * N


@pytest.mark.parametrize(
    ("given_name", "name"),
    [("my model", "my_model"), ("2 strains", "model_2_strains"), ("numpy", "numpy_model"), ("math", "math_model"),
     ("class", "class_model"), ("NUL", "NUL_model"), ("__init__", "init_model"), ("x;import os", "x_import_os")],
)  # fmt: skip
def test_the_name_is_safe_for_a_module(given_name, name):
    assert loads(f"{SIR}name: {given_name}").name == loads(SIR, f"{given_name}.yaml").name == name


def _chain(first, step, length):
    return "".join([f"  d0: {first}\n", *(f"  d{i + 1}: {step.replace('x', f'd{i}')}\n" for i in range(length))])


@pytest.mark.parametrize(
    "text",
    [
        SIR + "#" * 600_000,
        "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40)),
        "a: &a 1\nb: [" + "*a, " * 1001 + "]",
        "a: " + "[" * 5000,
        edited("[S, I, R]", f"[{', '.join(f'x{i}' for i in range(501))}]"),
        edited("0.5", "9^9^9^9"),
        edited("  N:", _chain("S", "x*(x + 1)", 60) + "  N:"),
        edited("  N:", _chain("S", "sin(x)", 150) + "  N:"),
        edited("  N:", _chain("9", "x^x", 5) + "  N:"),
        edited("  N:", _chain("S", "x^99", 5) + "  N:"),
        edited("  N:", _chain("1 + S", "(1 + x)^99", 5) + "  N:"),
    ],
    ids=[
        "size",
        "alias bomb",
        "aliases",
        "nesting",
        "states",
        "tower",
        "doubling",
        "depth",
        "numbers",
        "x^n",
        "degree",
    ],
)
def test_limits(text):
    assert "limit" in error_of(text)


@pytest.mark.parametrize("latex", [r"\beta_{h}^{*}", r"\hat{S}'", r"\mathcal{R}_0", r"k_\mathrm{on}", r"\frac{1}{D}"])
def test_latex_admits_mathematics(latex):
    assert loads(edited("0.5", f"\n    value: 1\n    latex: ${latex}$")).latex == {beta: latex}


@pytest.mark.parametrize(
    "latex",
    [r"\input{x}", r"\def\a{b}", "^^5cinput", "a$b", "a%", "<b>", "a}{", "{a", "a_", "a_1_2", r"\hat", r"\text{\beta}"],
)
def test_latex_admits_nothing_else(latex):
    assert "sir.yaml:4: error" in error_of(edited("0.5", f"{{value: 1, latex: '{latex}'}}"))


@pytest.mark.parametrize(
    ("content", "said"), [(b"", "empty"), (b"PK\x03\x04\x00\x81", "not a text file"), (b"hi", "not a model")]
)
def test_files_of_other_kinds(content, said, tmp_path):
    (tmp_path / "m.yaml").write_bytes(content)
    with pytest.raises(ModelError, match=said):
        load(tmp_path / "m.yaml")


SCRAPS = [*"\n\t :,-[]{}()'\"#&*!|>?%\\.0St", ": ", "- ", "\n  ", "~", "<<", "->", "(t - 1)", "value: ", "\x01", "é"]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, len(SIR)), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=3))
def test_any_damage_gives_a_model_or_a_located_error(changes):
    text = SIR
    for place, removed, scrap in changes:
        text = text[:place] + scrap + text[place + removed :]
    try:
        assert set(loads(text).odes) == set(loads(text).compartments)
    except ModelError as error:
        assert re.match(r"model\.yaml:\d+: error: ", str(error))
