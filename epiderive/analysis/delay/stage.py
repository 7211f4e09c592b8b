"""The symbolic stage for delay models: each equilibrium's characteristic equation, and its theorems."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from sympy import Dummy, true

from epiderive.analysis.delay.branch import symbols_in_rates
from epiderive.analysis.delay.equation import EquationWriter, Notation
from epiderive.analysis.delay.linearisation import DelayedLinearisation
from epiderive.analysis.delay.theorems import DelayProver
from epiderive.analysis.derivation import Derivation
from epiderive.analysis.regimes import Studied
from epiderive.analysis.results import OpenQuestion


def delay_theorems(work: Derivation) -> None:
    """Follows the statements of the local analysis, on which its theorems build."""
    notation = work.attempt("delay", 1, partial(_notation, work)) if work.system.delayed else None
    if notation is None:
        return
    for studied in work.statements:
        if studied.linear is not None and studied.steady.isolated:
            work.attempt("delay", 12, partial(_study, work, studied, notation), studied.steady.name)


def _notation(work: Derivation) -> Notation:
    names, ring = work.setting.names, work.setting.ring
    delays = {ring.index(Dummy("z")): delay for delay in work.system.delay_jacobians}
    return Notation(names.fresh("lambda", "xi", "zeta", "lambda_"), names.fresh("omega", "nu", "Omega", "w"), delays)


def _study(work: Derivation, studied: Studied, notation: Notation) -> None:
    statement, model = work.statements[studied], work.system.model
    linear = DelayedLinearisation(studied.steady, {delay: z for z, delay in notation.delays.items()})
    factors = linear.quasipolynomials()
    in_delays = set().union(*(model.written_out(delay).free_symbols for delay in notation.delays.values()))
    in_rates = not in_delays.isdisjoint(symbols_in_rates(work.system))
    delayed = [factor for factor in factors if factor.exponentials]
    single = len(delayed) == 1 and delayed[0].is_binomial and not (in_rates or linear.in_transit)
    writer = EquationWriter(statement.shown, notation)
    equation = writer.equation(factors, delayed[0] if single else None)
    statement.record = replace(statement.record, delay_equation=equation)
    if linear.in_transit:
        work.open_questions.append(OpenQuestion("delay_stability", studied.steady.name))
        return
    prover = DelayProver(work, studied, linear, factors, writer, in_rates)
    found = list(prover.theorems(equation))
    work.theorems += found
    for theorem in (theorem for theorem in found if theorem.kind == "delay_hopf"):
        statement.record = replace(statement.record, delay_equation=replace(equation, **theorem.details))
    if not (prover.is_settled(equation) or any((t.kind, t.condition) == ("delay_instability", true) for t in found)):
        work.open_questions.append(OpenQuestion("delay_stability", studied.steady.name))
