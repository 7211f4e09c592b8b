"""Straight-line code: the assignments that some expressions need, in order, with nothing computed twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from copy import copy

from sympy import Basic, Expr, Symbol

from epiderive.codegen.graph import Graph, Node
from epiderive.codegen.names import Namespace


class Block:
    """The body of one function.

    A symbol in `definitions` is assigned before its first use; any other is an input. With `share`, an operation
    that is needed twice gets a variable too, named after `labels` where it is listed there.
    """

    def __init__(
        self,
        graph: Graph,
        names: Namespace,
        definitions: Mapping[Symbol, Expr],
        share: bool = False,
        labels: Mapping[Node, str] | None = None,
    ) -> None:
        self._graph = graph
        self._names = names
        self._definitions = definitions
        self._share = share
        self._labels = labels or {}
        self._uses: Counter[Node] = Counter()
        self._variables: dict[Node, str] = {}
        self._defined: dict[Node, Symbol] = {}
        self._lines: list[str] = []
        self._unnamed = 0
        self.inputs: set[Symbol] = set()
        self.functions: set[str] = set()

    def write(self, expressions: Iterable[Basic]) -> tuple[list[str], list[str]]:
        """The further assignments that `expressions` need, and then the source of each."""
        nodes = [self._graph.node(expression) for expression in expressions]
        for node in nodes:
            self._count(node)
        self._lines = []
        return self._lines, [self._source(node) for node in nodes]

    def inner(self) -> Block:
        """A block for a nested function: it sees what is assigned so far, and keeps its own assignments to itself."""
        nested = copy(self)
        nested._uses, nested._variables = self._uses.copy(), self._variables.copy()
        return nested

    def _count(self, node: Node) -> None:
        self._uses[node] += 1
        if self._uses[node] > 1:
            return
        if node.function:
            self.functions.add(node.function)
        if node.symbol in self._definitions:
            definition = self._graph.node(self._definitions[node.symbol])
            self._defined.setdefault(definition, node.symbol)
            self._count(definition)
        elif node.symbol is not None:
            self.inputs.add(node.symbol)
        for operand in node.operands:
            self._count(operand)

    def _source(self, node: Node) -> str:
        if node in self._variables:
            return self._variables[node]
        if node.symbol is not None:
            name = self._names[node.symbol.name]
            if node.symbol in self._definitions:
                value = self._source(self._graph.node(self._definitions[node.symbol]))
                if value != name:
                    self._lines.append(f"{name} = {value}")
            self._variables[node] = name
            return name
        operands = []
        for operand, need in zip(node.operands, node.needs):
            text = self._source(operand)
            operands.append(text if operand.binding >= need or operand in self._variables else f"({text})")
        simple_power = node.form == "{} ** {}" and operands[0].isidentifier()
        text = "**".join(operands) if simple_power else node.form.format(*operands)
        if not (self._share and node.operands and self._uses[node] > 1) or node.form == "-{}":
            return text
        name = self._variables[node] = self._name_for(node)
        self._lines.append(f"{name} = {text}")
        return name

    def _name_for(self, node: Node) -> str:
        if node in self._defined:
            return self._names[self._defined[node].name]
        self._unnamed += node not in self._labels
        return self._names.temporary(self._labels.get(node, f"term_{self._unnamed}"))
