"""Simulating many parameter sets."""

from epiderive.numerics.sweep.run import Sweep, sweep

__all__ = ["Sweep", "sweep"]
