"""What every kind of claim can be asked: whether it holds at given values, for a proof, and where it may fail."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar, TypeVar

import numpy as np
from sympy import Basic, Rational

from epiderive.algebra.compact import length
from epiderive.algebra.regions import Region
from epiderive.algebra.ring import Undefined, rational
from epiderive.analysis.counterexamples import Examples, scenario_of
from epiderive.analysis.results import ScenarioResult
from epiderive.analysis.search import Score
from epiderive.analysis.steady import Steady
from epiderive.model.model import Scenario
from epiderive.verify.claims import Claim
from epiderive.verify.findings import Basis, Correction, Outcome, Sentence
from epiderive.verify.places import Match, Places
from epiderive.verify.study import Study

T = TypeVar("T")

_RECHECKS = 6  # of the candidates from one search
_SPELT_OUT = 100  # characters; a longer formula keeps its abbreviations
_UNITS = 10  # of work, for one proof or one region


class Check(ABC):
    """The exact checks run in high precision, which the caller provides."""

    basis: ClassVar[Basis] = "identity"

    def __init__(self, study: Study, claim: Claim) -> None:
        self.study, self.claim, self.setting, self.algebra = study, claim, study.setting, study.algebra
        self.tried = 0
        self.convention = False

    @abstractmethod
    def at(self, scenario: Scenario) -> Outcome:
        """Whether the claim holds at these values."""

    @abstractmethod
    def proof(self) -> Sentence | None:
        """Why it holds for all admissible parameters, if that can be proved."""

    def prepare(self) -> None:
        """Run the stages that a proof needs. They have allowances of their own."""
        _ = self.study.equilibria

    def harder_proof(self) -> Sentence | None:
        """One that is worth trying only once no counterexample has been found."""
        return None

    def candidates(self) -> Iterator[Scenario]:
        """Values at which the claim seems to fail. A false identity fails wherever its equilibrium is feasible."""
        for match in self.matches:
            steady = match.studied.steady
            if steady.isolated and (region := self.attempt(lambda steady=steady: steady.feasible)):  # type: ignore[misc]
                yield from self.search(region, anywhere, steady, effort=0.1)

    def corrections(self) -> Iterable[Correction]:
        """What holds in general, in place of a refuted claim."""
        return ()

    def advice(self) -> Sentence | None:
        """The same, where it takes a sentence."""
        return None

    @cached_property
    def places(self) -> Places:
        return Places(self.study, self.claim.at)

    @cached_property
    def matches(self) -> list[Match]:
        return self.places.matches()

    def attempt(self, work: Callable[[], T]) -> T | None:
        return self.study.work.attempt("claim", _UNITS, work, self.claim.label)

    def numbers(self, scenario: Scenario, delayed: bool = False) -> ScenarioResult:
        if (result := self.study.numbers(scenario, delayed)) is None:
            raise Undefined
        return result

    def missing(self, result: ScenarioResult) -> Outcome:
        """For a claim on the numbers at an equilibrium that was not found. In general, that is no counterexample."""
        if self.claim.scenario is not None and result.exhaustive and not result.continuum:
            return Outcome(False, Sentence("No feasible equilibrium matches `at`.") + feasible_points(result))
        return Outcome(None, Sentence("No isolated equilibrium that matches `at` was found."))

    def search(
        self, region: Region, score: Score, steady: Steady | None = None, effort: float = 2
    ) -> Iterator[Scenario]:
        examples = Examples(self.setting, region, steady)
        found = list(islice(examples.scenarios(score, effort * self.setting.budget), _RECHECKS))
        self.tried += examples.tried if score is not anywhere else 0
        return iter(found)

    def scattered(self, region: Region, count: int) -> Iterator[Scenario]:
        """Points of a region of parameters in two digits, across more and more orders of magnitude."""
        ring, setting = self.setting.ring, self.setting
        symbols = [*setting.field.parameters, *setting.initial_constants]
        for decades in (0.7, 1.5, 3):
            for point in islice(region.points(seed=round(10 * decades), decades=decades), -(-count // 3)):
                values = {s: Rational(f"{float(rational(point[ring.index(s)])):.2g}") for s in symbols}
                yield scenario_of(setting, values)

    def defined(self, corrections: list[Correction], more: dict | None = None) -> list[Correction]:
        """With each abbreviation written out, or where that is long, defined after them."""
        names, found, known = self.study.names | (more or {}), [], {correction.name for correction in corrections}
        pending = list(corrections)
        while pending:
            correction = pending.pop(0)
            value: Any = correction.value
            while isinstance(value, Basic) and not value.free_symbols.isdisjoint(inner := names.keys() - known):
                longer = value.xreplace({name: names[name] for name in inner})
                if length(longer) > max(_SPELT_OUT, length(value) if value.is_Symbol else 0) and not value.is_Symbol:
                    new = sorted(value.free_symbols & inner, key=str)
                    pending += [Correction(name, names[name]) for name in new]
                    known.update(new)
                    break
                value = longer
            found.append(Correction(correction.name, value, correction.claimed))
        return found


def anywhere(values: dict) -> Any:
    return np.float64(1)


def feasible_points(result: ScenarioResult) -> Sentence:
    points = [point.point for point in result.equilibria]
    if not points:
        return Sentence("There is none at all.")
    return Sentence("The only one is {}." if len(points) == 1 else "The feasible ones are {}.", points)
