"""The steps of the global analysis, and what each adds to the theorems, the regime table and the open questions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from sympy import And
from sympy.logic.boolalg import Boolean

from epiderive.algebra.ring import Undefined
from epiderive.analysis.derivation import Derivation
from epiderive.analysis.equilibria.regimes import Row, Studied
from epiderive.analysis.global_results import invariance
from epiderive.analysis.global_results.bounds import BoundSearch
from epiderive.analysis.global_results.disease_free import DiseaseFreeProver
from epiderive.analysis.global_results.domain import Domain
from epiderive.analysis.global_results.dynamics import Dynamics
from epiderive.analysis.global_results.invariance import Face
from epiderive.analysis.global_results.limit_sets import smooth_on_limit_sets
from epiderive.analysis.global_results.monomial_form import MonomialForm
from epiderive.analysis.global_results.planar import Attraction, Plane
from epiderive.analysis.global_results.reduction import Reduction, cascade, leaves_behind, reductions
from epiderive.analysis.global_results.volterra import Volterra
from epiderive.analysis.groundwork.writing import greater
from epiderive.analysis.results import OpenQuestion, Theorem

_MOST_STATES = 16  # for a function of Volterra's type


@dataclass(frozen=True)
class _Trap:
    """A compact, positively invariant domain. It holds the limit set of every start that satisfies `bounds`."""

    domain: Domain
    faces: list[Face]
    bounds: tuple[Boolean, ...]


def global_results(work: Derivation) -> None:
    trap = work.attempt("invariant_region", 3, partial(_trap, work))
    proved = {theorem.kind for theorem in work.theorems}
    if "non_negativity" not in proved:
        work.open_questions.append(OpenQuestion("non_negativity"))
    elif trap is None:
        work.open_questions.append(OpenQuestion("boundedness"))
    if not work.system.autonomous:
        return  # the equilibria are those of the frozen system
    if trap is not None:
        fallback = work.attempt("global_stability", 2, partial(_disease_free, work, trap))
        work.attempt("dulac", 3, partial(_planar, work, trap))
        work.attempt("lyapunov", 2, partial(_volterra, work, trap))
        if fallback is not None and _is_open(work, work.disease_free):
            work.attempt("global_stability", 1, fallback)
    work.open_questions += [
        OpenQuestion("global_stability", e.steady.name) for e in work.equilibria if _is_open(work, e)
    ]


def _trap(work: Derivation) -> _Trap | None:
    space = Domain(Dynamics(work.setting), work.thresholds)
    faces = invariance.faces(space)
    if faces is None:
        return None
    doubtful = [face.flux for face in faces if not face.inward]
    if not doubtful:
        work.theorems.append(invariance.non_negativity(space, faces))
    domain = BoundSearch(space).run()
    if domain is None or (condition := domain.requirement(doubtful)) is None:
        return None
    domain = domain.provided(condition)
    if doubtful:
        work.theorems.append(invariance.non_negativity(domain, faces))
    work.theorems += invariance.invariant_region(domain, faces)
    starts = [] if invariance.attracts(domain, faces) else [bound for bound in domain.bounds if not bound.equal]
    return _Trap(domain, faces, tuple(bound.written(domain.dynamics) for bound in starts))


def _disease_free(work: Derivation, trap: _Trap) -> Callable[[], None] | None:
    """States a sharp theorem at once, and returns what states weaker ones: a planar argument may make them needless."""
    free, limit = work.disease_free, trap.domain.in_the_limit()
    if free is None or work.basic is None or not free.exists.unique or not smooth_on_limit_sets(limit):
        return None
    prover = DiseaseFreeProver(limit, free, work.basic)
    proofs = prover.proofs()

    def state() -> None:
        for proof in proofs:
            _record(work, prover.statement(proof, {"bounds": trap.bounds}), _covered(work, free, proof.domain))

    if proofs and proofs[0].sharp:
        state()
        return None
    return state


def _covered(work: Derivation, target: Studied, domain: Domain) -> list[int]:
    """The open regimes in which `target` is stable and the domain's condition holds."""
    return [k for k, row in _open_rows(work) if row.stable == (target,) and _implies(row, domain)]


def _planar(work: Derivation, trap: _Trap) -> None:
    bounds = tuple(bound.written(trap.domain.dynamics) for bound in trap.domain.bounds if not bound.equal)
    for reduced in reductions(trap.domain):
        plane = Plane(reduced, trap.faces)
        work.theorems += plane.no_cycles(bounds)
        _poincare_bendixson(work, trap, plane)
        if all(e.steady.zeros for row in work.rows for e in row.feasible):
            _without_regimes(work, trap, plane)


def _poincare_bendixson(work: Derivation, trap: _Trap, plane: Plane) -> None:
    groups: dict[tuple[Studied, int], dict[int, Attraction]] = {}
    for k, row in _open_rows(work):
        if _implies(row, plane.domain) and (found := plane.attraction(row)) is not None:
            groups.setdefault((found.target, id(found.multiplier)), {})[k] = found
    shared = set(And.make_args(work.setting.hypothesis))
    for group in groups.values():
        conditions = [And(*(set(And.make_args(work.regimes[k].when)) - shared)) for k in group]
        _record(work, plane.statement(list(group.values()), conditions, trap.bounds), list(group))


def _without_regimes(work: Derivation, trap: _Trap, plane: Plane) -> None:
    """Above the threshold, where the endemic states are not counted but each is known to be stable.

    Their basins are open and together fill the interior, which is connected. So there is exactly one.
    """
    basic, endemic = work.basic, [e for e in work.equilibria if not e.steady.zeros]
    if basic is None or not basic.proved or len(basic.below_one or ()) != 1 or len(endemic) != 1:
        return
    if not work.all_equilibria or not all(e.steady.isolated for e in work.equilibria) or not _is_open(work, *endemic):
        return
    above = [-part for part in basic.below_one or ()]
    row = Row(above, above, work.setting.region.where(above), tuple(work.equilibria), tuple(endemic))
    if _implies(row, plane.domain) and (found := plane.attraction(row)) is not None:
        proved = plane.statement([found], [greater(basic.symbol, 1)], trap.bounds)
        _record(work, replace(proved, details={**proved.details, "counted": False}), [])


def _volterra(work: Derivation, trap: _Trap) -> None:
    limit, dynamics = trap.domain.in_the_limit(), trap.domain.dynamics
    targets = [e for e in work.equilibria if e.exists.unique and _is_open(work, e)]
    if not targets or not dynamics.ordinary or len(dynamics.states) > _MOST_STATES or not smooth_on_limit_sets(limit):
        return
    try:
        form = MonomialForm(limit, cascade(Reduction(limit, tuple(dynamics.states), ()), fewest=1).kept)
    except Undefined:
        return
    for target in targets:
        function = Volterra(limit, form, target)
        if not leaves_behind(limit, target) and (condition := function.condition()) is not None:
            rows = _covered(work, target, limit.provided(condition))
            _record(work, function.statement(condition, trap.bounds), rows)


def _record(work: Derivation, theorem: Theorem, rows: list[int]) -> None:
    work.theorems.append(theorem)
    for k in rows:
        work.regimes[k] = replace(work.regimes[k], attracts_all=theorem.subject)


def _implies(row: Row, domain: Domain) -> bool:
    return all(part in row.condition or row.region.positive(part) for part in domain.condition)


def _open_rows(work: Derivation) -> list[tuple[int, Row]]:
    """The regimes with one stable equilibrium, which is not yet proved to attract."""
    return [(k, row) for k, row in enumerate(work.rows) if len(row.stable) == 1 and not work.regimes[k].attracts_all]


def _is_open(work: Derivation, equilibrium: Studied | None) -> bool:
    """Whether an equilibrium may attract all where that is not proved. With a delay, only the disease-free is tried."""
    if equilibrium is None or not equilibrium.steady.isolated:
        return False
    if work.system.delayed and equilibrium is not work.disease_free:
        return False
    if any(equilibrium in row.stable for row in work.rows):
        return any(row.stable == (equilibrium,) for _, row in _open_rows(work))
    name, verdict = equilibrium.steady.name, equilibrium.verdict
    proved = any(theorem.kind == "global_stability" and theorem.subject == name for theorem in work.theorems)
    return not proved and (equilibrium is work.disease_free or (verdict is not None and verdict.always_stable))
