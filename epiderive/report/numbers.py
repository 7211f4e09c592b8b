"""Numbers in LaTeX and in plain text."""

from __future__ import annotations

import math
from decimal import Decimal

DIGITS = 6


def rounded(value: float, digits: int = DIGITS) -> Decimal:
    """`digits` significant digits, but every digit of a head count."""
    return Decimal(round(value)) if 10**digits <= abs(value) < 1e10 else Decimal(f"{value + 0.0:.{digits}g}")


def plain_number(value: float, digits: int = DIGITS) -> str:
    if not math.isfinite(value):
        return str(value)
    number = rounded(value, digits)
    return f"{number:f}" if _is_positional(number) else f"{number:e}"


def typeset_decimal(number: Decimal) -> str:
    if _is_positional(number):
        return f"{number:,f}".replace(",", r"\,") if abs(number) >= 10_000 else f"{number:f}"
    mantissa, exponent = f"{number:e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    power = f"10^{{{int(exponent)}}}"
    return mantissa[:-1] + power if mantissa in ("1", "-1") else rf"{mantissa} \times {power}"


def typeset_float(value: float, digits: int = DIGITS) -> str:
    if math.isfinite(value):
        return typeset_decimal(rounded(value, digits))
    return r"\mathrm{NaN}" if math.isnan(value) else "-" * (value < 0) + r"\infty"


def typeset_eigenvalue(value: complex, digits: int = 4) -> str:
    """A real number, or the conjugate pair that `value` belongs to."""
    real, imaginary = typeset_float(value.real, digits), typeset_float(abs(value.imag), digits)
    if not value.imag:
        return real
    return rf"{real if value.real else ''} \pm {imaginary}\,\mathrm{{i}}".lstrip()


def _is_positional(number: Decimal) -> bool:
    return not number or -5 < number.adjusted() < 10
