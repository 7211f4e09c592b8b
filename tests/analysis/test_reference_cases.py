"""The general formulas and the scenarios' numbers against results from Singular and NumPy."""

import mpmath
import numpy as np
import pytest
import sympy
from reference import analysis_of, expected, names

from epiderive.model.printing import formula

CORE, LITERATURE = names("core"), names("literature")
ALWAYS_STABLE = [*CORE, "cholera_water", "host_vector", "seir_equations", "seirs_fatal", "virus_immunity"]


def value_of(expression, values, formulas):
    """By SymPy's own substitution, so that the test shares no evaluator with the product."""
    for symbol in expression.free_symbols - values.keys():
        values[symbol] = value_of(formulas[symbol], values, formulas)
    return expression.xreplace(values)


def instances(analysis, values):
    for equilibrium in analysis.equilibria:
        formulas = {**analysis.formulas, **equilibrium.abbreviations, **equilibrium.coordinates}
        choices = [dict(values)]
        for root in equilibrium.roots:
            coefficients = [value_of(c, dict(values), formulas) for c in root.coefficients]
            zeros = mpmath.polyroots([mpmath.mpf(str(c)) for c in coefficients], maxsteps=500, extraprec=300)
            choices = [values | {root.symbol: sympy.Float(x.real, 40)} for x in zeros if abs(x.imag) < 1e-20]
        for known in choices:
            if value_of(equilibrium.exists, known, formulas):
                yield equilibrium, lambda part, known=known, formulas=formulas: value_of(part, known, formulas)


def samples(name):
    analysis, reference = analysis_of(name), expected(name)
    initial = {sympy.Symbol(key): sympy.Float(value, 40) for key, value in reference["initial"].items()}
    constants = {symbol: total.xreplace(initial) for symbol, total in analysis.initial_constants.items()}
    for sample in reference["samples"]:
        yield (
            sample,
            constants | {sympy.Symbol(key): sympy.Float(str(v), 40) for key, v in sample["parameters"].items()},
        )


@pytest.mark.parametrize("name", [*CORE, *LITERATURE, *names("delay")])
def test_general_formulas(name):
    analysis = analysis_of(name)
    for sample, values in samples(name):
        if sample["R0"] is not None:
            assert float(value_of(analysis.R0, dict(values), analysis.formulas)) == pytest.approx(sample["R0"])
        if sample["equilibria"] is None or not expected(name)["algebraic"]:
            continue
        with mpmath.workdps(40):
            found = [([float(at(s)) for s in analysis.system.states], e, at) for e, at in instances(analysis, values)]
        assert len(found) == len(sample["equilibria"])
        for target in sample["equilibria"]:
            ((equilibrium, at),) = [(e, at) for point, e, at in found if np.allclose(point, target["point"], atol=1e-9)]
            roots = [np.roots([float(at(c)) for c in factor]) for factor in equilibrium.characteristic_factors]
            assert np.concatenate(roots).real.max() == pytest.approx(target["abscissa"], rel=1e-4)
            assert bool(at(equilibrium.stable)) == (target["abscissa"] < 0)


@pytest.mark.parametrize("name", [*CORE, *LITERATURE])
def test_scenarios(name):
    for result in analysis_of(name).scenarios:
        reference = expected(name)["scenarios"][result.name]
        assert pytest.approx(reference["R0"]) == result.R0
        assert result.continuum == (reference["equilibria"] is None)
        found = sorted(result.equilibria, key=lambda point: np.round(list(point.point.values()), 6).tolist())
        targets = sorted(reference["equilibria"] or [], key=lambda target: np.round(target["point"], 6).tolist())
        for point, target in zip(found, targets, strict=True):
            assert list(point.point.values()) == pytest.approx(target["point"], abs=1e-9)
            assert point.eigenvalues[0].real == pytest.approx(target["abscissa"], rel=1e-5)
            assert point.stability == ("stable" if target["abscissa"] < 0 else "unstable")
            assert point.certified == expected(name)["algebraic"]
            assert point.name is not None


@pytest.mark.parametrize("name", [*CORE, *LITERATURE])
def test_regimes_are_right_and_cover_the_papers_models(name):
    analysis = analysis_of(name)
    for sample, values in samples(name):
        rows = [row for row in analysis.regimes if value_of(row.when, values, analysis.formulas)]
        assert len(rows) == 1 if name in CORE else len(rows) <= 1
        for row in rows:
            assert len(row.feasible) == len(sample["equilibria"])
            assert len(row.stable) == sum(target["abscissa"] < 0 for target in sample["equilibria"])


@pytest.mark.parametrize("name", [*CORE, *LITERATURE])
def test_nothing_is_incomplete_or_long(name):
    analysis = analysis_of(name)
    assert analysis.incomplete == ()
    assert analysis.points_checked >= 3
    parts = [*analysis.formulas.values(), *(row.when for row in analysis.regimes)]
    for e in analysis.equilibria:
        parts += [e.exists, e.stable, *e.coordinates.values(), *e.abbreviations.values()]
        parts += [c for factor in (*e.characteristic_factors, *(root.coefficients for root in e.roots)) for c in factor]
    assert max(len(formula(part, analysis.model)) for part in parts) <= (300 if name in CORE else 600)


@pytest.mark.parametrize("name", ALWAYS_STABLE)
def test_the_endemic_state_is_proved_stable_wherever_it_exists(name):
    analysis = analysis_of(name)
    (theorem,) = [
        t for t in analysis.theorems if (t.kind, t.subject) == ("local_stability", analysis.equilibria[-1].name)
    ]
    assert theorem.condition is sympy.true
    assert formula(theorem.hypothesis) == ("b > r" if name == "sirs_logistic" else "True")


@pytest.mark.parametrize("name", ["siqr_hopf", "sis_leaky_vaccine", "tb_reinfection"])
def test_an_endemic_state_that_can_be_unstable_is_not_called_stable(name):
    analysis = analysis_of(name)
    about = [t for t in analysis.theorems if t.subject == analysis.equilibria[-1].name and t.kind == "local_stability"]
    assert analysis.equilibria[-1].stable is not sympy.true
    assert all(theorem.condition is not sympy.true for theorem in about)


@pytest.mark.parametrize("name", ["sirs_closed", "sirs_logistic", "sveis_newborn", "host_vector", "seir_equations"])
def test_a_reader_can_recheck_the_certificates(name):
    analysis, chance = analysis_of(name), np.random.default_rng(0)
    endemic = analysis.equilibria[-1]
    (theorem,) = [t for t in analysis.theorems if (t.kind, t.subject) == ("local_stability", endemic.name)]
    assert theorem.certificates
    for certificate in theorem.certificates:
        for steps in certificate.cases:
            symbols = {p.symbol for p in analysis.model.parameters} | {
                *analysis.system.states,
                *analysis.initial_constants,
            }
            symbols = sorted(symbols.union(*(value.free_symbols for _, value in steps)), key=str)
            values = {symbol: sympy.Rational(int(chance.integers(1, 999)), 100) for symbol in symbols}
            for symbol, value in reversed(steps):
                values[symbol] = value.xreplace(values)
            # The substitutions must lead to an equilibrium, at which the quantity is positive.
            formulas = {**analysis.formulas, **endemic.abbreviations, **analysis.system.definitions}
            assert all(value_of(derivative, values, formulas) == 0 for derivative in analysis.system.rhs)
            assert value_of(certificate.quantity, values, formulas) > 0
