"""A model's terms as flows, also where it was typed as equations, and the populations that they connect."""

from __future__ import annotations

from sympy import Add, Expr, Mul, S, Symbol
from sympy.utilities.iterables import connected_components

from epiderive.model.model import TIME, Flow, Model


class Transfers:
    """`flows` have their definitions written out, their delays removed and their time frozen at 0."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._compartments = frozenset(model.compartments)
        self._present = {TIME: S.Zero} | {value.symbol: value.state for value in model.delayed}
        self.flows = list(model.flows) or [
            Flow(state, None, -term) if term.as_coeff_Mul()[0] < 0 else Flow(None, state, term)
            for state, derivative in model.odes.items()
            for term in self._terms(derivative)
        ]
        self.rates = [self.plain(flow.rate) for flow in self.flows]
        self._losers: dict[Expr, list[tuple[Symbol, Expr]]] = {}
        for flow, rate in zip(self.flows, self.rates):
            if flow.source is not None:
                for term in dict.fromkeys([rate, *self._terms(rate)]):
                    self._losers.setdefault(self.shape(term), []).append((flow.source, term))

    def plain(self, expression: Expr) -> Expr:
        return self.model.written_out(expression).xreplace(self._present)

    def states(self, expression: Expr) -> frozenset[Symbol]:
        return self._compartments & expression.free_symbols

    def shape(self, rate: Expr) -> Expr:
        """A rate without its constant factors."""
        return Mul(*[factor for factor in Mul.make_args(rate) if self.states(factor)])

    def origin(self, index: int) -> Symbol | None:
        """Where a flow comes from: its source, or else a compartment that loses a like term in proportion to itself."""
        flow, rate = self.flows[index], self.rates[index]
        if flow.source is not None:
            return flow.source
        losers = self._losers.get(self.shape(rate), [])
        return next((s for s, _ in losers if s != flow.target and s in Mul.make_args(rate)), None)

    def losses(self, index: int) -> list[Expr]:
        """The terms of a flow's shape that its origin loses."""
        origin = self.origin(index)
        return [term for state, term in self._losers.get(self.shape(self.rates[index]), []) if state == origin]

    def populations(self) -> list[list[Symbol]]:
        """The groups of compartments between which individuals move."""
        links = []
        for index, (flow, rate) in enumerate(zip(self.flows, self.rates)):
            origin = self.origin(index)
            if flow.target is None or origin is None:
                continue
            # A gain and a loss of like shape are one movement only if they share a rate constant.
            losses = self.losses(index)
            alike = any(rate.free_symbols & loss.free_symbols - self._compartments for loss in losses)
            if flow.source is not None or rate in losses or (alike and not self.model.flows):
                links.append((origin, flow.target))
        order = self.model.compartments
        return [sorted(group, key=order.index) for group in connected_components((order, links))]

    def _terms(self, expression: Expr) -> list[Expr]:
        """The terms once sums of states are multiplied out. Constant sums and denominators stay whole."""
        if expression in self.model.definitions:
            inner = self.model.definitions[expression]
            hides_terms = any(term.as_coeff_Mul()[0] < 0 for term in self._terms(inner))
            return self._terms(inner) if hides_terms else [expression]
        if not self.states(self.plain(expression)):
            return [expression]
        if expression.is_Add:
            return [term for part in expression.args for term in self._terms(part)]
        if expression.is_Mul:
            products = [S.One]
            for factor in expression.args:
                terms = self._terms(factor)
                products = [
                    p * t for p in products for t in (terms if len(products) * len(terms) < 500 else [Add(*terms)])
                ]
            return products
        return [expression]
