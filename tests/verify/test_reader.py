import pytest
from reference import case
from sympy import I, Rational

from epiderive.model import ModelError
from epiderive.verify.reader import read_claims


@pytest.mark.parametrize(
    ("claim", "message", "remedy"),
    [
        ("{R0: betta/nu}", "`betta`", "Did you mean `beta`?"),
        ("{R0: zzz/nu}", "`zzz`", "Define it under `let`"),
        ("{R0: S_0*beta/nu}", "`S_0` is not declared", "Define it under `let`"),
        ("{at: {I: 0}, stabel_if: True}", "`stabel_if` is not a key", "Did you mean `stable_if`?"),
        ("{stable_if: True}", "needs `at`", "at: {I: positive}"),
        ("{at: {X: 0}, stable_if: True}", "`X` is not a state", "S, I, R"),
        ("{at: endemic, stable_if: True}", "lists states", "positive"),
        ("{at: {I: 0}, stable_if: beta/nu}", "where a condition should", "comparison"),
        ("{at: {I: 0}, R0: 2}", "no meaning", "Remove it"),
        ("{R0: 2, at: {I: 0}, stable_if: True}", "`R0`, `stable_if`", "Make a claim of each"),
        ("{label: nothing}", "says nothing", "exists_if"),
        ("{scenario: defualt, R0: 2}", "no scenario `defualt`", "Did you mean `default`?"),
        ("{jacobian: [[1, 2], [3, 4]]}", "3 rows of 3", "S, I, R"),
        ("{at: {I: 0}, eigenvalues: []}", "no eigenvalue", "Write them like"),
        ("{at: {I: 0}, critical_delay: 3}", "no delay", "I(t - tau)"),
        ("{scenario: default, R0: 2,5}", "decimal comma", "2.5"),
        ("R0 is 2", "`key: value`", "Write it like"),
    ],
)
def test_a_mistake_is_located_and_has_a_remedy(reviewed, claims_file, claim, message, remedy):
    path = claims_file("sirs_closed", "{R0: beta*N/nu}", claim)
    with pytest.raises(ModelError) as caught:
        reviewed(path)
    assert f"{path}:4: error:" in str(caught.value)
    assert message in str(caught.value) and remedy in str(caught.value)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("let: {beta: 2}", "already a name in the model"),
        ("let: {a: b, b: a}", "circular"),
        ("let: {a: zzz}", "`zzz`.*\n.*\n.*under `let`"),
        ("assume: [S > 1]", "in the parameters"),
        ("assume: [beta > nu or beta > gamma]", "without `or`"),
        ("assume: [beta > nu, nu > 2*beta]", "contradict"),
        ("assume: [beta < 0]", "contradict"),
    ],
)
def test_a_mistake_above_the_claims(reviewed, claims_file, header, message):
    with pytest.raises(ModelError, match=f":2: error: .*{message}"):
        reviewed(claims_file("sirs_closed", "R0: 2", header=header))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("claims: [{R0: 1}]", "no model is named"),
        ("model: elsewhere.yaml", "no model file"),
        (f"model: '{case('sir_closed')}'", "no claims"),
        (case("sir_closed").read_text(), "this is a model"),
    ],
)
def test_a_file_that_is_no_claims_file(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(ModelError, match=message):
        read_claims(tmp_path / "a.yaml")


def test_labels_are_distinct(claims_file):
    with pytest.raises(ModelError, match="also that of line 3"):
        read_claims(claims_file("sir_closed", "{label: a, R0: 1}", "{label: a, R0: 2}"))


def test_all_mistakes_are_reported_at_once(claims_file):
    with pytest.raises(ModelError, match="3 errors"):
        read_claims(claims_file("sir_closed", "R0: x", "{at: {I: y}, stable_if: z > 1}"))


@pytest.mark.parametrize("text", ["-0.5 ± 0.25i", "-0.5+0.25j, -0.5-0.25j", "−0.5 +/- 0.25*sqrt(-1)", "-0.5 +- 0.25 i"])
def test_a_complex_pair_keeps_its_printed_digits(claims_file, text):
    (claim,) = read_claims(claims_file("sir_closed", f"{{at: {{I: 0}}, eigenvalues: [{text}]}}")).claims
    assert [stated.value for stated in claim.values] == [Rational(-1, 2) + I / 4, Rational(-1, 2) - I / 4]
    assert {stated.unit for stated in claim.values} == {Rational(1, 10) + I / 100}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_way_a_file_was_saved_does_not_matter(claims_file, encoding):
    path = claims_file("sir_closed", "{label: Sätz 1, R0: β/γ}", "{scenario: default, R0: '2.50'}")
    before = read_claims(path).claims
    path.write_text(path.read_text(encoding="utf-8").replace("'2.50'", "2.50"), encoding=encoding, newline="\r\n")
    assert read_claims(path).claims == before
