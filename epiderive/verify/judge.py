"""From claims to findings. A general claim is confirmed only by proof, and refuted only by a rechecked counterexample."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from sympy import And

from epiderive.algebra.evaluation import BallEvaluator
from epiderive.algebra.ring import TooLarge, Undefined
from epiderive.algebra.roots import high_precision
from epiderive.analysis.derivation import Steps
from epiderive.analysis.system import derive_system
from epiderive.analysis.worker import Announce, Step
from epiderive.errors import EpideriveError
from epiderive.model.model import Scenario
from epiderive.verify.checks import CHECKS, Check
from epiderive.verify.claims import Claim, Manuscript
from epiderive.verify.findings import Finding, Outcome, Review, Sentence
from epiderive.verify.reader import UNDECLARED
from epiderive.verify.study import Study

_OWN_SCENARIOS = 8  # of the model's, which make the best counterexamples and so are tried first
_SCATTERED = 24  # points checked exactly once the searches have found nothing
_STOPPED = {
    "failed": "It met a fault in epiderive. Please report it, with these files.",
    "unsupported": "A formula in it has no value here, or is of a kind that cannot be judged.",
}
_TOO_LARGE = "A step reached its limits; a larger --budget may get further."


def review_job(manuscript: Manuscript, budget: float, announce: Announce, stopped: Collection[Step]) -> Review:
    return review(manuscript, budget, Steps(announce, stopped, forgiving=True))


def review(manuscript: Manuscript, budget: float, steps: Steps) -> Review:
    study = steps.run("system", partial(Study, derive_system(manuscript.model), budget, steps, manuscript.aliases))
    if study is None:
        raise EpideriveError(f"{manuscript.model.path}: the model is too large to verify. Try a larger --budget.")
    _check_against(manuscript, study)
    # A scenario's R0 may follow the convention of a general claim, so those come first.
    ordered = sorted(manuscript.claims, key=lambda claim: claim.scenario is not None)
    with high_precision(), np.errstate(all="ignore"):
        found = {claim.label: _Judge(study, claim).finding() for claim in ordered}
    findings = tuple(found[claim.label] for claim in manuscript.claims)
    return Review(
        manuscript.model, manuscript.assumptions, findings, (*manuscript.model.warnings, *manuscript.problems.warnings)
    )


def _check_against(manuscript: Manuscript, study: Study) -> None:
    """The mistakes in a claims file that take some analysis to see."""
    problems, setting = manuscript.problems, study.setting
    if not manuscript.constants.keys() <= setting.initial_constants.keys():
        _ = study.basic  # it names the totals that fix a continuum of disease-free states
    for name, line in manuscript.constants.items():
        if name not in setting.initial_constants:
            problems.error(line, f"`{name}` is not declared", UNDECLARED)
    for assumption in manuscript.assumptions:
        difference = setting.field.read(assumption.lhs - assumption.rhs) * (-1 if "<" in assumption.rel_op else 1)
        if assumption.rel_op[0] in "<>" and study.region.sign(difference) != 1 and _contradict(study):
            message = "these assumptions contradict one another, or the model's ranges and assumptions"
            problems.error(manuscript.assumptions_line, message, "Correct or remove one.")
    problems.raise_errors()


def _contradict(study: Study) -> bool:
    strict = (a for a in study.model.assumptions if a.rel_op[0] in "<>")
    read = study.setting.field.read
    return study.region.where([read(a.lhs - a.rhs) * (-1 if "<" in a.rel_op else 1) for a in strict]).empty


class _Judge:
    def __init__(self, study: Study, claim: Claim) -> None:
        self._study, self._claim, self._steps = study, claim, study.work.steps
        self._check: Check = CHECKS[claim.kind](study, claim)
        self._checked = 0  # parameter sets at which the claim was tested exactly
        self._undecided: Sentence | None = None

    def finding(self) -> Finding:
        claim = self._claim
        found = self._steps.run(
            "verdict", self._in_general if claim.scenario is None else self._in_scenario, claim.label
        )
        return found or Finding(claim, "open", Sentence(_STOPPED.get(self._steps.gaps[-1].reason, _TOO_LARGE)))

    def _in_scenario(self) -> Finding:
        claim, scenario = self._claim, self._claim.scenario
        assert scenario is not None
        outcome = self._check.at(scenario)
        if outcome.holds is not None:
            return self._from(outcome)
        if self._is_admissible(scenario) and (proof := self._proof(self._check)) is not None:
            return Finding(claim, "confirmed", proof, self._check.basis)
        return Finding(claim, "open", outcome.reason)

    def _in_general(self) -> Finding:
        claim, check, before = self._claim, self._check, len(self._steps.gaps)
        if refuted := self._refutation(self._study.model.scenarios[:_OWN_SCENARIOS]):
            return refuted
        proof = self._proof(check)
        if proof is None and (refuted := self._refutation(self._candidates())):
            return refuted
        if proof := proof or self._steps.run("proof", check.harder_proof, claim.label):
            corrections = check.attempt(lambda: tuple(check.corrections())) if check.convention else None
            return Finding(claim, "confirmed", proof, check.basis, corrections or (), convention=check.convention)
        if refuted := self._refutation(check.scattered(self._study.region, round(_SCATTERED * check.setting.budget))):
            return refuted
        tried = check.tried + self._checked
        reason = Sentence(f"No proof was found, and no counterexample among {tried:,} sets of parameter values.")
        limited = any(gap.reason in ("budget", "time") for gap in self._steps.gaps[before:])
        for more in (
            self._undecided if not self._checked else None,
            self._under_hypothesis(),
            limited and Sentence(_TOO_LARGE),
        ):
            reason += more or Sentence("")
        return Finding(claim, "open", reason, points_tried=tried)

    def _proof(self, check: Check) -> Sentence | None:
        check.prepare()
        return check.attempt(check.proof)

    def _candidates(self) -> Iterator[Scenario]:
        try:
            with self._study.setting.allowing(60):
                yield from self._check.candidates()
        except (TooLarge, Undefined):
            return

    def _refutation(self, scenarios: Iterable[Scenario]) -> Finding | None:
        check = self._check
        for scenario in filter(self._is_admissible, scenarios):
            try:
                outcome = check.at(scenario)
            except Undefined:
                continue
            self._checked += outcome.holds is not None
            self._undecided = outcome.reason if outcome.holds is None else self._undecided
            if outcome.holds is False:
                break
        else:
            return None
        getattr(scenarios, "close", list)()  # so that what follows is not held to the search's allowance
        finding = replace(self._from(outcome), counterexample=scenario)
        check.prepare()
        corrections = self._steps.run("correction", lambda: tuple(check.corrections()), self._claim.label)
        value = BallEvaluator(scenario.parameters)
        advice = self._under_hypothesis() if not all(map(value, self._study.hypothesis)) else None
        advice = advice or check.attempt(check.advice) or self._in_a_scenario()
        reason = finding.reason + advice if advice else finding.reason
        return replace(finding, reason=reason, corrections=corrections or ())

    def _from(self, outcome: Outcome) -> Finding:
        return Finding(
            self._claim,
            "confirmed" if outcome.holds else "refuted",
            outcome.reason,
            "exact" if outcome.exact else "numerical",
            outcome.corrections,
            convention=outcome.convention,
            vacuous=outcome.vacuous,
        )

    def _under_hypothesis(self) -> Sentence | None:
        """A claim may be true wherever no flow runs backwards, which its authors took for granted."""
        study = self._study.assuming(self._study.hypothesis) if self._study.hypothesis else None
        if study is None or self._proof(CHECKS[self._claim.kind](study, self._claim)) is None:
            return None
        return Sentence(
            "The claim is proved if also {}; add that to `assume` if it is meant.", And(*self._study.hypothesis)
        )

    def _in_a_scenario(self) -> Sentence | None:
        """Printed numbers without a `scenario` are probably those of one."""
        claim = self._claim
        if any(stated and stated.unit for stated in (*claim.values, *claim.at.values())):
            for scenario in self._study.model.scenarios[:_OWN_SCENARIOS]:
                check = CHECKS[claim.kind](self._study, replace(claim, scenario=scenario))
                if (outcome := check.attempt(partial(check.at, scenario))) and outcome.holds:
                    return Sentence(
                        "The claim holds in the scenario {}; add `scenario` if that is meant.", scenario.name
                    )
        return None

    def _is_admissible(self, scenario: Scenario) -> bool:
        """Strictly inside the ranges, and within the assumptions."""
        model, values = self._study.model, scenario.parameters
        value = BallEvaluator(values)
        return all(p.lower < values[p.symbol] < p.upper for p in model.parameters) and all(
            (a.lhs - a.rhs).xreplace(values) == 0 if a.rel_op == "==" else value(a) for a in model.assumptions
        )
