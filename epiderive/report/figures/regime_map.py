"""The rows of the regime table, as regions in the plane of the two parameters that shows most of them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import Patch
from sympy import And, Not, Or, Symbol

from epiderive.algebra.evaluation import Evaluator
from epiderive.analysis.results import Analysis, Regime, ScenarioResult
from epiderive.model.model import Parameter
from epiderive.report.figures.labels import Labels, equilibrium, extent
from epiderive.report.figures.sheet import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    YELLOW,
    Array,
    Drawing,
    Sheet,
    label_axes,
)
from epiderive.report.figures.transmission import admissible, known_values, transmission_parameters

_COARSE, _FINE = 20, 170
_MOST_CANDIDATES = 14  # parameters
_MOST_PAIRS = 36
_FILLS = (SKY, ORANGE, GREEN, PURPLE, YELLOW, BLUE, VERMILION, GREY)


class _Range(NamedTuple):
    symbol: Symbol
    low: float
    high: float


def regime_map(analysis: Analysis, labels: Labels, result: ScenarioResult) -> Drawing | None:
    if len(analysis.regimes) < 2 or len(result.constants) < len(analysis.initial_constants):
        return None
    merits = {window: _merit(analysis, result, window) for window in _windows(analysis, result)}
    if not merits:
        return None
    window = next(window for window, merit in merits.items() if merit >= 0.94 * max(merits.values()))
    x, y, value = _grid(analysis, result, window, _FINE)
    allowed = functools.reduce(np.minimum, (_margin(a, value) for a in analysis.model.assumptions), np.ones(x.shape))
    margins = {row: np.minimum(_margin(regime.when, value), allowed) for row, regime in enumerate(analysis.regimes)}
    margins = {row: margin for row, margin in margins.items() if (margin > 0).mean() > 1e-3}
    if len(margins) < 2:
        return None

    # Rows with the same outcome share a colour.
    outcomes = {row: _outcome(analysis.regimes[row]) for row in margins}
    fills = dict(zip(dict.fromkeys(outcomes.values()), itertools.cycle(_FILLS)))
    entries: dict[str, Any] = {}
    for outcome, colour in fills.items():
        rows = ", ".join(str(row + 1) for row in margins if outcomes[row] == outcome)
        entries[f"{rows}: {outcome}"] = Patch(facecolor=_pale(colour), edgecolor=GREY, linewidth=0.5)
    blank = np.max(list(margins.values()), axis=0) < 0
    reasons = {"excluded": allowed < 0, "not settled": blank & (allowed > 0)}
    if name := " or ".join(reason for reason, where in reasons.items() if where.mean() > 5e-3).capitalize():
        entries[name] = Patch(facecolor="white", edgecolor=GREY, linewidth=0.5)
    right = 0.6 + max(65, *(extent(name)[0] for name in entries)) / 72
    sheet = Sheet(3.9 + right, 3.3)
    axes = sheet.panel(right=right, top=0.12)
    for row, margin in margins.items():
        region = axes.contourf(x, y, margin, [0, 2], colors=[_pale(fills[outcomes[row]])])
        region.set(edgecolor=GREY, linewidth=0.5, antialiased=True)
    own = [float(result.parameters[side.symbol]) for side in window]
    (entries["This scenario"],) = axes.plot(*own, "o", color="black", markersize=4.5, clip_on=False)
    for row, margin in margins.items():
        _number_region(axes, row + 1, x, y, margin > 0, own)
    axes.set(xlim=window[0][1:], ylim=window[1][1:])
    label_axes(axes, *(labels(side.symbol) for side in window))
    axes.legend(entries.values(), entries, loc="center left", bbox_to_anchor=(1.02, 0.5))
    return Drawing(sheet, {"parameters": tuple(side.symbol for side in window)})


def _outcome(regime: Regime) -> str:
    stable = ", ".join(map(equilibrium, regime.stable))
    return f"{stable} stable" if stable else "none stable"


def _pale(colour: str) -> str:
    red, green, blue = (0.5 + 0.5 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def _windows(analysis: Analysis, result: ScenarioResult) -> Iterator[tuple[_Range, _Range]]:
    """Pairs that start with a transmission parameter come first, and each has a near and a far range."""
    used = set().union(*(analysis.written_out(regime.when).free_symbols for regime in analysis.regimes))
    rates = transmission_parameters(analysis)[:2]
    candidates = sorted((p for p in analysis.model.parameters if p.symbol in used), key=lambda p: p.symbol not in rates)
    pairs = list(itertools.combinations(candidates[:_MOST_CANDIDATES], 2))[:_MOST_PAIRS]
    for (across, up), reach in itertools.product(pairs, (2.5, 8)):
        yield _range(across, result, reach), _range(up, result, reach)


def _range(parameter: Parameter, result: ScenarioResult, reach: float) -> _Range:
    own, critical = float(result.parameters[parameter.symbol]), result.critical_values.get(parameter.symbol, 0)
    size = reach * (max(abs(own), min(abs(critical) / 1.5, 4 * abs(own))) or 0.4)
    return _Range(parameter.symbol, max(float(parameter.lower), -size), min(float(parameter.upper), size))


def _grid(
    analysis: Analysis, result: ScenarioResult, window: Sequence[_Range], size: int
) -> tuple[Array, Array, Evaluator]:
    shares = np.linspace(1e-6, 1 - 1e-6, size)
    x, y = np.meshgrid(*(side.low + shares * (side.high - side.low) for side in window))
    return x, y, Evaluator(known_values(result) | {window[0].symbol: x, window[1].symbol: y}, analysis.formulas)


def _merit(analysis: Analysis, result: ScenarioResult, window: tuple[_Range, _Range]) -> float:
    """High where many regimes get a fair share of the window, and their borders depend on both parameters."""
    x, _, value = _grid(analysis, result, window, _COARSE)
    inside = admissible(analysis, value) & np.ones(x.shape, bool)
    regions = [value(regime.when) & inside for regime in analysis.regimes]
    slanted = all(any(np.diff(region, axis=axis).any() for region in regions) for axis in (0, 1))
    return round(
        sum(region.mean() ** 0.25 for region in regions) + 0.3 * np.sum(regions, axis=0).mean() + 0.5 * slanted, 6
    )


def _margin(condition: Any, value: Evaluator) -> Any:
    """Between -1 and 1, positive just where the condition holds, and continuous, so that its zero contour is smooth."""
    if isinstance(condition, And | Or):
        parts = (_margin(part, value) for part in condition.args)
        return functools.reduce(np.minimum if isinstance(condition, And) else np.maximum, parts)
    if isinstance(condition, Not) or not condition.is_Relational or condition.rel_op in ("==", "!="):
        return np.where(value(condition), 1.0, -1.0)
    excess = np.nan_to_num(value(condition.gts) - value(condition.lts), nan=-1)
    return np.arctan(excess / (np.median(abs(excess)) or 1)) * 2 / np.pi


def _number_region(axes: Axes, number: int, x: Array, y: Array, inside: Array, avoid: Sequence[float]) -> None:
    """At its point farthest from any border, if there is room."""
    core = np.pad(inside & (np.hypot((x - avoid[0]) / np.ptp(x), (y - avoid[1]) / np.ptp(y)) > 0.02), 1)
    depth = 0
    while (inner := core & np.all([np.roll(core, by, axis) for by in (1, -1) for axis in (0, 1)], axis=0)).any():
        core, depth = inner, depth + 1
    spots = np.argwhere(core[1:-1, 1:-1])
    if depth > 0:
        spot = tuple(spots[len(spots) // 2])
        backing = None if depth > 3 else {"boxstyle": "circle,pad=0.12", "facecolor": "white", "linewidth": 0.4}
        axes.text(x[spot], y[spot], str(number), ha="center", va="center", bbox=backing)
