"""That under a condition every feasible equilibrium of a kind is locally stable, or unstable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from sympy import Or, Rational

from epiderive.algebra.evaluation import Evaluator
from epiderive.algebra.regions import Region
from epiderive.analysis.continuation import Face, growth
from epiderive.analysis.regimes import Studied
from epiderive.analysis.results import Point
from epiderive.analysis.search import Array, Values
from epiderive.analysis.thresholds import Condition
from epiderive.model.model import Scenario
from epiderive.verify.checks.conditional import NOT_JUDGED, NOT_MET, Conditional
from epiderive.verify.conditions import Case, certainly, margin
from epiderive.verify.findings import Outcome, Sentence
from epiderive.verify.places import Match


class Stability(Conditional):
    def prepare(self) -> None:
        _ = self.study.delay_theorems if self.study.system.delayed else self.study.examined

    @property
    def _parts(self) -> list[tuple[Case, bool]]:
        """Each case that the claim covers, and whether the equilibrium is said to be stable there."""
        kind = self.claim.kind
        parts = [(case, kind != "unstable_if") for case in self.holding]
        return parts + [(case, False) for case in self.failing if kind == "stable_iff"]

    def at(self, scenario: Scenario) -> Outcome:
        result, outcomes = self.numbers(scenario, delayed=True), []
        for point, value in self.places.points(scenario, result):
            if certainly(self.holding, value):
                outcomes.append(self._judged(point, "holds", self.claim.kind != "unstable_if"))
            elif certainly(self.failing, value):
                outcomes.append(self._judged(point, "fails", False) if self.claim.kind == "stable_iff" else NOT_MET)
            else:
                outcomes.append(NOT_JUDGED)
        outcomes.sort(key=lambda outcome: ((False, None, True).index(outcome.holds), outcome is NOT_MET))
        if outcomes and not outcomes[0].holds:
            return outcomes[0]
        if not result.exhaustive or (result.continuum and not self._only_isolated()):
            seen = outcomes[0].reason if outcomes else Sentence("No such equilibrium was found.")
            return Outcome(None, seen + Sentence("There may be others that match `at`."))
        return (
            outcomes[0]
            if outcomes
            else Outcome(
                True, Sentence("No feasible equilibrium matches `at`, so the claim says nothing."), vacuous=True
            )
        )

    def _only_isolated(self) -> bool:
        return self.places.complete and all(match.studied.steady.isolated for match in self.matches)

    def _judged(self, point: Point, condition: str, stable: bool) -> Outcome:
        if point.stability == "marginal":
            return Outcome(None, Sentence("At {} an eigenvalue lies on the imaginary axis.", point.point))
        holds, root = (point.stability == "stable") == stable, "root" if self.study.system.delayed else "eigenvalue"
        opening = (
            "The equilibrium"
            if self.claim.condition == True
            else f"The condition {condition}, {'and' if holds else 'but'}"
        )
        reason = Sentence(f"{opening} {{}} is {point.stability}", point.point)
        rightmost = Sentence(f"(rightmost {root} {{}}).", point.eigenvalues[0]) if point.eigenvalues else Sentence(".")
        return Outcome(holds, reason + rightmost, point.certified)

    def proof(self) -> Sentence | None:
        return self._proved() if self._is_provable and all(self._holds_in(*part) for part in self._parts) else None

    def harder_proof(self) -> Sentence | None:
        proved = (
            self.attempt(partial(self._holds_in, case, stable))
            or self.proof_where(f"{'' if stable else 'un'}stable_if", case)
            for case, stable in self._parts
        )
        return self._proved() if self._is_provable and all(proved) else None

    @property
    def _is_provable(self) -> bool:
        """A claim about no equilibrium at all is left open: its `at` is probably not what was meant."""
        return bool(self._parts and self.matches) and self.places.complete

    def _proved(self) -> Sentence:
        delay = " for every delay" * bool(self.study.system.delayed)
        if self.claim.kind == "stable_iff":
            return Sentence(f"Wherever it is feasible, it is stable{delay} under the condition and unstable otherwise.")
        verdict = "stable" if self.claim.kind == "stable_if" else "unstable"
        return Sentence(
            f"It is {verdict}{delay} wherever it is feasible{' and the condition holds' * (self.holding != [()])}."
        )

    def _holds_in(self, case: Case, stable: bool) -> bool:
        return all(self._holds_for(match, case, stable) for match in self.matches)

    def _holds_for(self, match: Match, case: Case, stable: bool) -> bool:
        studied, verdict = match.studied, match.studied.verdict
        if self.study.system.delayed:
            theorems = self.theorems(match, "delay_stability" if stable else "delay_instability")
            return self.implies(match, case, Or(*(theorem.condition for theorem in theorems)))
        for given in self.study.constraints(case, studied.steady):
            overlap = self.overlap(studied, given)
            if verdict is None or (stable and (verdict.unstable or verdict.undecided)):
                proved = overlap.excludes([])
            elif stable:
                proved = all(overlap.excludes([-part]) for part in self._needed(studied))
            else:
                proved = verdict.unstable or overlap.excludes(self._needed(studied))
            if not proved:
                return False
        return True

    def _needed(self, studied: Studied) -> Condition:
        """What must be positive for stability. Where one is negative the point is unstable."""
        verdict, interval = studied.verdict, studied.exists.interval
        if verdict is None or verdict.unstable:
            return []
        needed = [*verdict.condition, *verdict.local, *(self.study.below_threshold if verdict.below_threshold else [])]
        if verdict.stable_slope and interval is not None:
            needed.append(studied.steady.in_states(interval.slope) * verdict.stable_slope)
        return needed

    def candidates(self) -> Iterator[Scenario]:
        for case, stable in self._parts:
            for match in self.matches:
                steady = match.studied.steady
                if not steady.isolated or self.attempt(partial(self._holds_for, match, case, stable)):
                    continue
                face = Face(self.setting, steady.zeros)
                regions = self.attempt(lambda m=match, c=case, s=stable: list(self._suspect(m.studied, c, s)))  # type: ignore[misc]
                for region in regions if regions is not None else [steady.feasible]:
                    for scenario in self.search(region, partial(_score, face, case, stable), steady):
                        yield from self._at_other_delays(scenario) if self.study.system.delayed else [scenario]
                    if stable and self.study.system.delayed:
                        for scenario in self.search(region, partial(_delay_score, face, case), steady, effort=0.3):
                            yield from self._at_other_delays(scenario)

    def _suspect(self, studied: Studied, case: Case, stable: bool) -> Iterator[Region]:
        """Where what is proved already speaks against the claim, and then the whole case."""
        needed, within = self._needed(studied), self.study.within
        for given in self.study.constraints(case, studied.steady):
            region = within(studied.steady.feasible, given)
            yield from (
                within(region, parts) for parts in ([[-part] for part in needed] if stable else [needed]) if parts
            )
            yield region

    def _at_other_delays(self, scenario: Scenario) -> Iterator[Scenario]:
        """The scenario, and then a short delay in each stretch between its switches of stability."""
        yield scenario
        result = self.study.numbers(scenario, delayed=True)
        for point, _ in self.places.points(scenario, result) if result else ():
            ends = [0, *(switch.delay for switch in point.switches[:3])]
            for low, high in (
                pairwise([*ends, 1.5 * ends[-1]]) if point.varied in scenario.parameters and ends[1:] else ()
            ):
                short = (Rational(f"{(low + high) / 2:.{digits}g}") for digits in range(1, 12))
                delay = next((value for value in short if low < value < high), None)
                if delay is not None:
                    yield replace(scenario, parameters={**scenario.parameters, point.varied: delay})

    def advice(self) -> Sentence | None:
        if len(self.matches) != 1 or self.study.system.delayed or (verdict := self.matches[0].studied.verdict) is None:
            return None
        if verdict.unstable or verdict.always_stable:
            return Sentence(f"It is {'unstable' if verdict.unstable else 'stable'} wherever it is feasible.")
        if not verdict.settled or verdict.stable_slope:
            return None
        exists, region = self.matches[0].studied.exists, self.study.region
        where = region.where(exists.condition or []) if exists.unique else region
        return self.exactly_when("Where it is feasible, it is stable", verdict.condition, where)


def _score(face: Face, case: Case, stable: bool, values: Values) -> Array:
    return np.minimum(margin(case, Evaluator(values)), growth(face.spectrum(values)) * (1 if stable else -1))


def _delay_score(face: Face, case: Case, values: Values) -> Array:
    return np.minimum(margin(case, Evaluator(values)), np.tanh(np.log(face.delayed_gain(values))))
