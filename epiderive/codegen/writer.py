"""What every generated function starts from: one system's names, and blocks of code in them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateError
from sympy import Basic, Expr, Symbol

from epiderive.analysis.results import System
from epiderive.codegen.block import Block
from epiderive.codegen.graph import Graph
from epiderive.codegen.layout import code, prose, quoted
from epiderive.codegen.names import RESERVED, Namespace
from epiderive.errors import EpideriveError
from epiderive.model.model import TIME
from epiderive.model.ordering import ordering_of
from epiderive.resources import TEMPLATES


@dataclass(frozen=True)
class Body:
    """A function's statements, the source of each of its results, and the NumPy functions that it calls."""

    lines: list[str]
    values: list[str]
    functions: set[str]


class Writer:
    """Writes function bodies for one system."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.model = model = system.model
        self.parameters = [parameter.symbol for parameter in model.parameters]
        declared = [*system.states, *self.parameters, *model.compartments, *system.definitions]
        self.names = Namespace([symbol.name for symbol in declared], RESERVED - {TIME.name})
        self.fields = Namespace(symbol.name for symbol in self.parameters)
        for value in system.delayed:
            several = sum(other.state == value.state for other in system.delayed) > 1
            suffix = value.delay.name if several and value.delay.is_Symbol else "past"
            self.names.alias(value.symbol.name, f"{value.state.name}_{suffix}")
        self.ordering = ordering_of(model)
        self._graph = Graph(self.ordering, "np")

    def block(self, definitions: Mapping[Symbol, Expr], share: bool = False) -> Block:
        """A block that computes with NumPy arrays."""
        return Block(self._graph, self.names, definitions, share)

    def unpack(self, symbols: Sequence[Symbol], used: set[Symbol], source: str) -> list[str]:
        """The statement that takes `symbols` out of the sequence `source`, or none if none is used."""
        if used.isdisjoint(symbols):
            return []
        targets = [self.names[symbol.name] if symbol in used else "_" for symbol in symbols]
        if len(targets) == 1:
            return [f"({targets[0]},) = {source}"]
        if len(targets) > 12 and 3 * targets.count("_") > 2 * len(targets) and source.isidentifier():
            return [f"{name} = {source}[{i}]" for i, name in enumerate(targets) if name != "_"]
        return [f"{', '.join(targets)} = {source}"]

    def take_parameters(self, used: set[Symbol]) -> list[str]:
        """Statements that take the parameters in `used` out of `p`, as arrays, so that 1/0 is inf and no exception."""
        names = [symbol.name for symbol in self.parameters if symbol in used]
        if 2 * len(names) > len(self.parameters):
            return self.unpack(self.parameters, used, "_arrays(p)")
        return [f"{self.names[name]} = _array(p.{self.fields[name]})" for name in names]

    def body(
        self, expressions: Iterable[Basic], definitions: Mapping[Symbol, Expr], states: Sequence[Symbol] = ()
    ) -> Body:
        """Code for `expressions` in the parameters `p` and, if there are `states`, the array `state`."""
        block = self.block({s: value for s, value in definitions.items() if s not in states})
        lines, values = block.write(expressions)
        inputs = self.unpack(states, block.inputs, "_array(state)")
        return Body([*inputs, *self.take_parameters(block.inputs), *lines], values, block.functions)


def as_tuple(items: Iterable[str]) -> str:
    """The source of a tuple."""
    parts = list(items)
    return f"({', '.join(parts)}{',' * (len(parts) == 1)})"


def _environment(*folders: str | Path) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(folders, encoding="utf-8-sig"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(code=code, prose=prose, as_tuple=as_tuple, quoted=quoted)
    return environment


@cache
def _default_environment() -> Environment:
    return _environment(TEMPLATES)


def render(name: str, context: Mapping[str, Any], templates: str | Path | None = None) -> str:
    """Fill in a template. One with the same relative name in the folder `templates` takes its place."""
    environment = _environment(templates, TEMPLATES) if templates else _default_environment()
    try:
        return environment.get_template(name).render(context)
    except (TemplateError, UnicodeDecodeError) as error:
        place = getattr(error, "filename", None) or Path(templates or TEMPLATES, name)
        line = f":{error.lineno}" if hasattr(error, "lineno") else ""
        raise EpideriveError(f"{place}{line}: {error}. Mend the template, or remove it to use the default.") from None
