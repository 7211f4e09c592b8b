"""A quick order of terms and factors, for the thousands of entries of a large Jacobian."""

from __future__ import annotations

from sympy import Add, Expr, Mul, Pow, S

from epiderive.model.model import Model
from epiderive.model.ordering import Ordering, Product, is_negative


class QuickOrdering(Ordering):
    """Positive terms first, and in each term the parameters first. The rest keeps SymPy's own order."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        symbols = [*(parameter.symbol for parameter in model.parameters), *model.variables, *model.compartments]
        self._places = {symbol: place for place, symbol in enumerate(symbols)}

    def terms(self, expression: Expr) -> list[Product]:
        return sorted(map(self.product, Add.make_args(expression)), key=lambda product: product.negative)

    def product(self, term: Expr, leading: bool = False) -> Product:
        coefficient, above, below = S.One, [], []
        for factor in sorted(Mul.make_args(term), key=lambda factor: self._places.get(factor, len(self._places))):
            if factor.is_Number:
                coefficient = factor if coefficient is S.One else coefficient * factor
            elif factor.is_Pow and is_negative(factor.exp):
                below.append(factor.base if factor.exp is S.NegativeOne else Pow(factor.base, -factor.exp))
            else:
                above.append(factor)
        negative = is_negative(coefficient)
        return Product(negative, -coefficient if negative else coefficient, tuple(above), tuple(below))
