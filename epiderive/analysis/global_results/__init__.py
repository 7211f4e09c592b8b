"""Global results: non-negativity, an invariant region, and the equilibrium that attracts every interior solution."""

from epiderive.analysis.global_results.stage import global_results

__all__ = ["global_results"]
