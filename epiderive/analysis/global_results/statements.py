"""The records of the global theorems."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sympy import And, true
from sympy.logic.boolalg import Boolean

from epiderive.algebra.charts import Chart
from epiderive.algebra.positivity import surplus
from epiderive.algebra.ring import Fraction, coefficient_sign
from epiderive.analysis.equilibria.theorems import certificate
from epiderive.analysis.global_results.domain import Domain
from epiderive.analysis.results import Certificate, Theorem

_MOST_CERTIFICATES = 4
_LONGEST = 30  # terms in a function whose certificate a reader would check


def theorem(
    domain: Domain,
    kind: str,
    subject: str | None,
    method: str,
    details: dict[str, Any],
    condition: Boolean = true,
    positive: Iterable[Fraction] = (),
) -> Theorem:
    """A theorem under `condition` and the domain's own, whose proof needs the functions `positive` to be so."""
    setting = domain.dynamics.setting
    own = domain.thresholds.fewest(list(domain.condition), setting.region)
    doubtful = [part for part in positive if len(part) <= _LONGEST and not domain.dynamics.evidently_nonnegative(part)]
    certificates = (_certificate(domain, part) for part in doubtful[:_MOST_CERTIFICATES])
    return Theorem(
        kind,
        subject,
        And(condition, *map(setting.write.inequality, own)),
        method,
        setting.hypothesis,
        details,
        tuple(filter(None, certificates)),
    )


def _certificate(domain: Domain, fraction: Fraction) -> Certificate | None:
    """The substitutions that make the sign evident, where one chart does."""
    dynamics, plain = domain.dynamics, domain.fixed(fraction)
    charts = domain.region(plain).charts
    if len(charts) != 1 or charts[0].pending or dynamics.rational(plain) != plain:
        return None
    used, steps = set(plain.variables), []
    for variable, value in charts[0].steps:
        if variable in used:
            steps.append((variable, value))
            used.update(value.variables)
    chart = Chart(tuple(steps))
    image = chart.image(plain)
    if not image or coefficient_sign(image.denominator) != 1 or not surplus(image.numerator):
        return None
    return certificate(dynamics.setting, dynamics.write(plain), [(chart, image)])
