"""From a model to its analysis: one folder for each question. `stages.py` lists them in order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epiderive.analysis.results import Analysis
    from epiderive.model.model import Model


def analyse(model: Model, budget: float = 1.0, progress: Callable[[str], None] | None = None) -> Analysis:
    """Derive a model's equilibria, thresholds and theorems, and the numbers for each of its scenarios.

    `budget` multiplies every step's limits on work and time. A step that exceeds them is listed in the result's
    `incomplete`, and the rest is delivered. `progress` is called with each step's name as it starts.
    """
    # Imported here, so that simulating a model does not load the algebra.
    from epiderive.analysis.stages import analysis_job
    from epiderive.analysis.worker import STEP_SECONDS, run_guarded

    analysis = run_guarded(partial(analysis_job, model, budget), STEP_SECONDS * max(budget, 1), progress)
    return replace(analysis, model=model, system=replace(analysis.system, model=model))
