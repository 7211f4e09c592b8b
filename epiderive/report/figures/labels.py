"""Labels in the report's own notation, in the part of LaTeX that Matplotlib can set."""

from __future__ import annotations

import re
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from sympy import Expr, Piecewise

from epiderive.analysis.results import Analysis
from epiderive.model.printing import formula
from epiderive.report.figures.sheet import FONT_SIZE
from epiderive.report.latex import Typesetter
from epiderive.report.names import equilibrium_name
from epiderive.report.numbers import typeset_float

_EQUIVALENTS = {"allowbreak": "", "bigl": "", "bigr": "", "lvert": "|", "rvert": "|", "frac": r"\dfrac"}
_EQUIVALENTS |= {"le": r"\leq", "ge": r"\geq", "ne": r"\neq", "textit": r"\mathit", "textrm": r"\mathrm"}


class Labels:
    def __init__(self, analysis: Analysis) -> None:
        self._model = model = analysis.model
        self._thresholds = [threshold.symbol for threshold in analysis.thresholds]
        self._typesetter = Typesetter(model, self._thresholds)
        self._names = [*model.compartments, *model.definitions, *(parameter.symbol for parameter in model.parameters)]

    def __call__(self, expression: Expr, mark: str = "", inline: bool = False) -> str:
        """Set as mathematics or, where Matplotlib cannot do that, as the model file would have it."""
        typesetter = self._typesetter.marked(mark)
        if not expression.has(Piecewise):
            tex = (typesetter.inline() if inline else typesetter).math(expression)
            label = "$" + re.sub(r"\\([A-Za-z]+)", lambda command: _EQUIVALENTS.get(command[1], command[0]), tex) + "$"
            try:
                extent(label)
                return label
            except ValueError:
                pass
        return (formula(expression, self._model) + mark.replace(r"\ast", "*")).replace("$", r"\$")

    @property
    def R0(self) -> str:
        return self(self._thresholds[0])

    def unused_letter(self) -> str:
        """In LaTeX, for naming flows."""
        taken = {symbol.name.partition("_")[0].rstrip("0123456789") for symbol in self._names}
        return next((letter for letter in "fgjuw" if letter not in taken), r"\mathcal{F}")

    def equal_to(self, expression: Expr, value: float) -> str:
        return f"{self(expression, inline=True)} = {number(value)}"


def number(value: float) -> str:
    return f"${typeset_float(value, 4)}$"


def equilibrium(name: str) -> str:
    return f"${equilibrium_name(name)}$"


@cache
def extent(label: str) -> tuple[float, float]:
    """Its width and height in points, in the house style."""
    is_math = label.count("$") > label.count(r"\$")
    width, height, _ = text_to_path.get_text_width_height_descent(label, FontProperties(size=FONT_SIZE), is_math)
    return float(width), float(height)
