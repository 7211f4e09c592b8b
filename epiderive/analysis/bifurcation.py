"""Bifurcations: the direction of the one at R0 = 1, and the folds and Hopf points that a failed proof hints at."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sympy import And, true

from epiderive.algebra.regions import Region
from epiderive.algebra.ring import Fraction, TooLarge
from epiderive.analysis.centre_manifold import CentreManifold, centre_manifold
from epiderive.analysis.derivation import Derivation
from epiderive.analysis.instability import Instability
from epiderive.analysis.regimes import Studied
from epiderive.analysis.results import Bifurcation, Certificate, Gap, OpenQuestion, Theorem
from epiderive.analysis.setting import Setting
from epiderive.analysis.theorems import certificate
from epiderive.analysis.thresholds import Condition
from epiderive.analysis.writing import greater

_MOST_STATES = 16
_LONGEST = 400  # terms in a coefficient that is worth stating
_CHARTS = 3


def bifurcations(work: Derivation) -> None:
    if len(work.system.states) > _MOST_STATES * work.setting.budget:
        work.steps.gaps += [Gap("bifurcation", "budget")] * (work.disease_free is not None)
        return
    if work.basic is not None and work.disease_free is not None and work.disease_free.linear is not None:
        work.attempt("bifurcation", 4, partial(_at_threshold, work))
    for studied in work.statements:
        if studied.steady.isolated and not work.system.delayed:  # an example would not hold at the model's delay
            work.attempt("counterexample", 6, partial(_instabilities, work, studied), studied.steady.name)


def _at_threshold(work: Derivation) -> None:
    setting, free = work.setting, work.disease_free
    assert work.basic is not None and free is not None
    manifold = centre_manifold(free, work.basic)
    needed = None if manifold is None else work.thresholds.simplified(manifold.needed, setting.region)
    if manifold is None or needed is None:
        return
    around = setting.region.where(needed)
    at_one = around.where(manifold.dominant, [manifold.critical])
    if at_one.empty:
        return
    forms = list(_forms(work, manifold, around))
    coefficient = min(filter(around.sign, forms), key=len, default=forms[0])
    if not coefficient:  # the terms of higher order decide
        work.open_questions.append(OpenQuestion("bifurcation"))
        return
    if len(coefficient) > _LONGEST:
        raise TooLarge
    others = (around.where(manifold.dominant, [manifold.critical], variant) for variant in range(1, _CHARTS))
    sign, region = _sign(coefficient, around, at_one, others)
    if sign is None:
        coefficient = _open_part(coefficient, around)
    shorten = setting.write.abbreviations.shortened
    written = shorten(setting.write(coefficient, thresholds=False))
    record = Bifurcation("transcritical", free.steady.name, "forward", R0=1.0)
    if sign == 1:
        record = replace(record, direction="backward", condition=true)
    elif sign is None:
        condition = setting.write.inequality(coefficient) if len(coefficient) < 16 else greater(written)
        both = _takes_both_signs(setting, coefficient, at_one)
        record = replace(record, direction="either" if both else None, condition=shorten(condition))
    hypothesis = And(setting.hypothesis, *(shorten(setting.write.inequality(part)) for part in needed))
    details = {"direction": record.direction, "coefficient": written}
    when = true if record.condition is None else record.condition
    theorem = Theorem("bifurcation", free.steady.name, when, "centre_manifold", hypothesis, details)
    if sign and region is not None:
        theorem = replace(theorem, certificates=_certificates(setting, coefficient * sign, written * sign, region))
    work.theorems.append(theorem)
    work.bifurcations.append(record)
    if sign != -1:
        _show_backward(work, [*needed, *([] if sign else [coefficient])])


def _forms(work: Derivation, manifold: CentreManifold, region: Region) -> Iterator[Fraction]:
    """The coefficient with a rate of transmission at its critical value, and as it is."""
    ring, critical = region.ring, region.ring.whole(manifold.critical.numerator)
    for parameter in work.thresholds.transmission[:2]:
        slope = critical.derivative(parameter)
        if slope and not slope.involves(parameter) and region.sign(slope):
            yield manifold.coefficient.substitute(parameter, -critical.substitute(parameter, ring.zero) / slope)
    yield manifold.coefficient


def _sign(
    coefficient: Fraction, around: Region, at_one: Region, others: Iterator[Region]
) -> tuple[int | None, Region | None]:
    """The sign at R0 = 1, if it has one, and the region on which that was proved."""
    if len({coefficient.at(point) > 0 for point in at_one.witnesses}) > 1:
        return None, None
    regions = (region for group in ((around, at_one), others) for region in group)
    return next(((sign, region) for region in regions if (sign := region.sign(coefficient))), (None, None))


def _open_part(coefficient: Fraction, region: Region) -> Fraction:
    """The factors whose sign is not known, with the sign of the others."""
    ring = region.ring
    for polynomial, exponent in ((coefficient.numerator, -1), (coefficient.denominator, 1)):
        for factor, power in ring.factor(polynomial)[1]:
            if sign := region.sign(ring.whole(factor)):
                coefficient *= (ring.whole(factor) * sign) ** (exponent * power)
    return coefficient / ring.number(abs(ring.factor(coefficient.numerator)[0]))


def _takes_both_signs(setting: Setting, coefficient: Fraction, region: Region) -> bool:
    """Shown at exact points, which count only if every generator is a quantity that can be chosen freely."""
    if setting.field.too_wide or not all(setting.ring.symbols[v].is_Symbol for v in coefficient.variables):
        return False
    signs = set()
    for point in region.points(decades=3):
        signs.add(coefficient.at(point) > 0)
        if len(signs) == 2:
            return True
    return bool(signs) and bool(region.where([-coefficient if signs.pop() else coefficient]).witnesses)


def _certificates(setting: Setting, positive: Fraction, written: object, region: Region) -> tuple[Certificate, ...]:
    """A certificate, where the sign is evident on each chart without further cases."""
    images = [(chart, chart.image(positive)) for chart in region.charts]
    evident = all(min(image.numerator.coeffs() + image.denominator.coeffs(), default=0) > 0 for _, image in images)
    return (certificate(setting, written, images),) if evident else ()


def _show_backward(work: Derivation, backward: Condition) -> None:
    """Add to the last record an example with a stable endemic state below R0 = 1, and the fold that ends it."""
    record, tried = work.bifurcations[-1], 0
    for studied in work.statements if not work.system.delayed else ():
        if studied.steady.isolated and not set(work.setting.infected) <= set(studied.steady.zeros):
            search = Instability(work, studied)
            example = search.bistability(backward)
            tried += search.tried
            if example is not None:
                work.bifurcations[-1] = replace(record, example=example)
                work.bifurcations += filter(None, [search.fold(example)])
                return
    if record.direction is None:
        work.open_questions.append(OpenQuestion("bifurcation", None, tried))


def _instabilities(work: Derivation, studied: Studied) -> None:
    """Where stability is not proved, look for values that make the equilibrium unstable."""
    verdict, name = studied.verdict, studied.steady.name
    if len(studied.steady.zeros) == len(work.system.states) or (verdict is not None and verdict.unstable):
        return
    undecided = verdict is None or bool(verdict.undecided)
    search, found = Instability(work, studied), []
    folded = any(record.kind == "fold" and record.subject == name for record in work.bifurcations)
    if not folded and not studied.exists.unique and (undecided or (verdict and verdict.stable_slope)):
        found.append(search.fold())
        folded = found[-1] is not None
    before = search.tried
    hopf = search.hopf() if undecided or (verdict and verdict.may_oscillate) else None
    work.bifurcations += filter(None, [*found, hopf])
    if (question := OpenQuestion("local_stability", name)) in work.open_questions:
        place = work.open_questions.index(question)
        if hopf is not None:
            del work.open_questions[place]
        elif folded or search.unstable:
            work.open_questions[place] = OpenQuestion("oscillation", name, search.tried - before)
        else:
            work.open_questions[place] = replace(question, points_tried=search.tried)
