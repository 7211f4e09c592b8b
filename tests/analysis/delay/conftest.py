from functools import cache
from pathlib import Path

import pytest
from reference import analysis_of

from epiderive.analysis import analyse
from epiderive.model import load

MODELS = Path(__file__).parent / "models"


@cache
def _studied(name):
    path = MODELS / f"{name}.yaml"
    return analyse(load(path)) if path.exists() else analysis_of(name)


@pytest.fixture
def studied():
    """The analysis of a model in this folder, or of a reference case."""
    return _studied
