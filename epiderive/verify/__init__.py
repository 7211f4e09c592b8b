"""Checking what a manuscript claims about a model: each claim is confirmed, refuted or open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from os import PathLike

from epiderive.analysis.worker import STEP_SECONDS, run_guarded
from epiderive.verify.findings import Review
from epiderive.verify.judge import review_job
from epiderive.verify.reader import read_claims


def verify(path: str | PathLike[str], budget: float = 1.0, progress: Callable[[str], None] | None = None) -> Review:
    """Judge each claim in a claims file. `budget` multiplies every step's limits, past which a claim is left open."""
    return run_guarded(partial(review_job, read_claims(path), budget), STEP_SECONDS * max(budget, 1), progress)
