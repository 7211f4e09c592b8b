"""What the five papers report, with their mistakes corrected independently."""

import pytest
import sympy
from reference import analysis_of

from epiderive.model.printing import formula


def written(text):
    names = {name: sympy.Symbol(name) for name in ("beta", "gamma", "Lambda", "N", "I", "S", "E")}
    return sympy.parse_expr(text.replace("^", "**"), names)


def assert_same(analysis, found, text):
    assert sympy.cancel(analysis.model.written_out(analysis.written_out(found) - written(text))) == 0


def scenario(name, label="default"):
    return next(result for result in analysis_of(name).scenarios if result.name == label)


def point(name, kind, label="default"):
    (found,) = [point for point in scenario(name, label).equilibria if point.kind == kind]
    return found


def equilibrium(name, kind):
    (found,) = [equilibrium for equilibrium in analysis_of(name).equilibria if equilibrium.kind == kind]
    return found


def threshold(analysis, name):
    return analysis.formulas[sympy.Symbol(name)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sirs_closed", "beta*N_0/nu"),
        ("sirs_logistic", "beta/(b + alpha + gamma - a*r)"),
        ("sirs_media_delay", "b*beta_1/(d*(d + mu + delta))"),
        ("sis_logistic_frequency", "beta/(a + gamma + alpha_0 - chi*r)"),
        ("sis_logistic_mass_action", "beta*K/(a + gamma + alpha_0 - chi*r)"),
        ("sis_migration", "beta/(rho_2 + gamma - rho_1)"),
        ("sveis_newborn", "beta*sigma*S_0/((mu + xi + sigma)*(mu + gamma))"),
    ],
)
def test_R0_reads_as_the_papers_print_it(name, text):
    assert formula(analysis_of(name).R0, analysis_of(name).model) == text


def test_padilah_in_general():
    analysis = analysis_of("sirs_logistic")
    assert_same(analysis, analysis.totals[0].derivative, "r*(1 - N/K)*N - alpha*I")
    assert_same(analysis, analysis.system.rhs[2], "v*(r*(1 - v) - alpha*y)")
    assert_same(analysis, analysis.system.jacobian[1, 0], "gamma + alpha*z")
    assert_same(analysis, threshold(analysis, "R1"), "beta/(gamma + alpha + b)")
    assert [e.kind for e in analysis.equilibria] == ["disease_free", "trivial", "extinction", "endemic"]
    assert [len(root.coefficients) for e in analysis.equilibria for root in e.roots] == [3, 3]
    stated = {(t.kind, t.subject): formula(t.condition) for t in analysis.theorems}
    assert stated["local_stability", "E_0"] == "R0 < 1"
    assert stated["instability", "E_1"] == "True"
    assert stated["existence", "E_2"] == "R1 > 1"


def test_padilahs_first_example_has_R0_above_one_and_no_endemic_state():
    result = scenario("sirs_logistic", "extinction")
    assert pytest.approx(1.154, abs=5e-4) == result.R0
    assert result.thresholds[sympy.Symbol("R1")] == pytest.approx(1.152737752, abs=1e-9)
    assert "endemic" not in [found.kind for found in result.equilibria]
    extinction = point("sirs_logistic", "extinction", "extinction")
    assert list(extinction.point.values()) == pytest.approx([0.02291881, 0.11473792, 0], abs=1e-8)
    assert extinction.stability == "stable"
    assert result.warnings == ()


def test_padilahs_second_example_makes_flows_run_backwards():
    result, endemic = scenario("sirs_logistic"), point("sirs_logistic", "endemic")
    assert pytest.approx(1.442307692, abs=1e-9) == result.R0
    assert list(endemic.point.values()) == pytest.approx([0.038265914, 0.272652521, 0.957482318], abs=1e-9)
    assert endemic.compartments[sympy.Symbol("I")] == pytest.approx(10_991_681, abs=1)
    assert {warning.kind for warning in result.warnings} == {"hypothesis", "negative_flow"}
    assert result.regime is None


def test_sinuhaji():
    name = "sirs_media_delay"
    assert_same(analysis_of(name), equilibrium(name, "disease_free").coordinates[sympy.Symbol("S")], "b/d")
    assert 0.6896 < scenario(name, "disease_free").R0 < 0.6897
    assert 6.8965 < scenario(name).R0 < 6.8966
    assert list(point(name, "endemic").point.values()) == pytest.approx([154.4719, 57.7663, 69.3196], abs=1e-4)
    switching = point(name, "endemic", "switching")
    assert list(switching.point.values()) == pytest.approx([178.7543, 41.9016, 69.8360], abs=1e-4)


def test_wiraningsih_thresholds():
    analysis = analysis_of("sis_logistic_frequency")
    assert_same(analysis, threshold(analysis, "R1"), "beta/(gamma + a + alpha_0)")
    share = equilibrium("sis_logistic_frequency", "extinction").coordinates[sympy.Symbol("I")]
    assert_same(analysis, share, "(beta - (gamma + a + alpha_0))/(beta - (a*f + alpha_0))")
    phi = analysis.model.written_out(written("r/((a*f + alpha_0)*(1 - (gamma + b + alpha_0)/beta))"))
    ours = analysis.written_out(threshold(analysis, "R2"))
    at_one = sympy.solve(phi - 1, sympy.Symbol("beta"))
    assert sympy.cancel(ours.subs(sympy.Symbol("beta"), *at_one)) == 1
    assert len(analysis.thresholds) == 3


@pytest.mark.parametrize(
    ("name", "label", "kind"),
    [
        ("sis_logistic_frequency", "dies_out", "disease_free"),
        ("sis_logistic_frequency", "weakly_endemic", "endemic"),
        ("sis_logistic_frequency", "default", "endemic"),
        ("sis_logistic_frequency", "extinction", "extinction"),
        ("sis_logistic_mass_action", "dies_out", "disease_free"),
        ("sis_logistic_mass_action", "default", "endemic"),
    ],
)
def test_wiraningsih_table(name, label, kind):
    row = analysis_of(name).regimes[scenario(name, label).regime]
    assert row.attracts_all == equilibrium(name, kind).name


def test_soleh_and_siregar():
    analysis, q = analysis_of("sis_migration"), "(a + rho_1 - rho_2)"
    assert_same(analysis, analysis.totals[0].solution, f"{q}*N_0*exp({q}*t)/({q} - b*N_0 + b*N_0*exp({q}*t))")
    assert_same(analysis, equilibrium("sis_migration", "disease_free").coordinates[sympy.Symbol("S")], f"{q}/b")
    S, I = equilibrium("sis_migration", "endemic").coordinates.values()
    assert_same(analysis, S / (S + I), "(gamma + rho_2 - rho_1)/beta")
    assert point("sis_migration", "disease_free", "disease_free").eigenvalues == pytest.approx([-9, -22])
    assert point("sis_migration", "endemic").eigenvalues == pytest.approx([-6, -22])


def test_a_ratio_is_a_threshold_only_where_its_denominator_is_positive():
    analysis = analysis_of("sis_migration")
    assert formula(analysis.reproduction.hypothesis, analysis.model) == "rho_1 < rho_2 + gamma"
    assert formula(analysis.equilibria[0].stable, analysis.model) == "rho_1 + beta < rho_2 + gamma"


def test_soleh_et_al():
    name = "sveis_newborn"
    analysis, free = analysis_of(name), equilibrium(name, "disease_free")
    S, V, _, _ = free.coordinates.values()
    assert_same(analysis, S, "Lambda*theta/(mu*(theta + mu + omega))")
    assert_same(analysis, V, "Lambda*(mu + omega)/(mu*(theta + mu + omega))")
    linear = {factor[1] for factor in free.characteristic_factors if len(factor) == 2}
    assert {analysis.written_out(rate) for rate in linear} == {written("mu"), written("mu + omega + theta")}
    assert pytest.approx(0.23198, abs=1e-5) == scenario(name, "disease_free").R0
    assert pytest.approx(2.31983, abs=1e-5) == scenario(name).R0
    assert list(point(name, "endemic").point.values()) == pytest.approx(
        [7.407034, 8.411439, 1.448503, 2.733024], abs=1e-6
    )
    (root,) = equilibrium(name, "endemic").roots
    assert (root.meaning, len(root.coefficients)) == (sympy.Symbol("I"), 3)
