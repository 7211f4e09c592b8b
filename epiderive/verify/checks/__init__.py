"""One check for each kind of claim."""

from epiderive.verify.checks.base import Check
from epiderive.verify.checks.critical_delay import CriticalDelay
from epiderive.verify.checks.eigenvalues import Eigenvalues
from epiderive.verify.checks.equilibrium import Equilibrium
from epiderive.verify.checks.existence import Existence
from epiderive.verify.checks.jacobian import Jacobian
from epiderive.verify.checks.reproduction import Reproduction
from epiderive.verify.checks.stability import Stability

CHECKS: dict[str, type[Check]] = {
    "R0": Reproduction,
    "equilibrium": Equilibrium,
    "jacobian": Jacobian,
    "eigenvalues": Eigenvalues,
    "critical_delay": CriticalDelay,
    **dict.fromkeys(("exists_if", "absent_if"), Existence),
    **dict.fromkeys(("stable_if", "unstable_if", "stable_iff"), Stability),
}
