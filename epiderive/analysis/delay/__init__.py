"""The effect of delays: characteristic equations and theorems in general, and roots and switches per scenario."""

from epiderive.analysis.delay.scenarios import at_delay
from epiderive.analysis.delay.stage import delay_theorems

__all__ = ["at_delay", "delay_theorems"]
