"""From a compartment model to its equilibria, thresholds, stability theorems, report and NumPy code."""

from importlib import import_module
from typing import Any

from epiderive.errors import EpideriveError
from epiderive.version import __version__

__all__ = ["EpideriveError", "__version__"]

# Imported on first use, so that `epiderive --help` does not wait for SymPy.
_HOMES = {
    "load": "epiderive.model",
    "analyse": "epiderive.analysis",
    "build": "epiderive.pipeline",
    "sweep": "epiderive.numerics.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiderive' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
