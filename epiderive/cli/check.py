"""`epiderive check`: validate a model file and show how it was read."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from epiderive.cli.output import say, warn
from epiderive.resources import SCHEMA

if TYPE_CHECKING:
    from epiderive.model import Model


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="the model file, or an SBML file")
    parser.epilog = f"For completion in an editor, the JSON Schema of a model file is {SCHEMA}".replace("%", "%%")


def run(arguments: Namespace) -> int:
    from epiderive.model import load

    model = load(arguments.model)
    warn(model.warnings)
    say("\n".join(_account(model)))
    return 0


def _account(model: Model) -> Iterator[str]:
    from epiderive.model.printing import formula

    def section(heading: str, rows: dict[str, str]) -> Iterator[str]:
        if rows:
            width = max(map(len, rows))
            yield from ("", heading, *(f"  {left:<{width}} = {right}" for left, right in rows.items()))

    yield f"{model.name}: {model.title}" if model.title else model.name
    yield from section("Equations", {f"d{c}/dt": formula(ode, model) for c, ode in model.odes.items()})
    yield from section("where", {s.name: formula(value, model) for s, value in model.definitions.items()})
    if model.variables:
        from epiderive.analysis.system import derive_system

        system = derive_system(model)
        yield from section("Variables", {s.name: formula(value, model) for s, value in model.variables.items()})
        equations = {f"d{state}/dt": formula(rhs, model) for state, rhs in zip(system.states, system.rhs)}
        yield from section("Equations in these variables, which are the ones analysed", equations)
        yield from section("where", {s.name: formula(value, model) for s, value in system.definitions.items()})
    values = {p.symbol.name: formula(p.value) for p in model.parameters if p.value is not None}
    yield from section("Values", values | {f"{c}(0)": formula(v, model) for c, v in (model.initial or {}).items()})
    scenarios = ", ".join(scenario.name for scenario in model.scenarios)
    count = len(model.warnings)
    yield ""
    yield f"Scenarios: {scenarios}." if scenarios else "No scenario has all its values, so the analysis is symbolic."
    yield f"No errors, {count or 'no'} warning{'s' * (count != 1)}."
