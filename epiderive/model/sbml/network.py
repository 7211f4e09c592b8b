"""What an SBML model says, as SymPy expressions: quantities, rules, reactions and events."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sympy import Expr, S, Symbol

from epiderive.model.problems import Mistake, Problems, quoted
from epiderive.model.sbml.document import label
from epiderive.model.sbml.mathml import MathReader, as_number, as_truth, number
from epiderive.model.tokens import is_name


@dataclass(frozen=True)
class Reaction:
    name: str
    rate: Expr
    changes: dict[Symbol, Expr]  # of each species' amount, per unit of the rate; a catalyst cancels
    reversible: bool


@dataclass(frozen=True)
class Event:
    label: str
    line: int
    trigger: Any
    assignments: dict[Symbol, Expr]
    delay: Expr
    priority: Expr
    true_before_start: bool
    persistent: bool
    values_from_trigger: bool


class Network:
    """A species' symbol means what its id does in SBML: a concentration, unless it has only substance units."""

    def __init__(self, model: Any, problems: Problems) -> None:
        self.problems = problems
        self.symbols: dict[str, Symbol] = {}
        self.lines: dict[Symbol, int] = {}
        self.descriptions: dict[Symbol, str] = {}
        self.start: dict[Symbol, Expr | None] = {}  # the value at time 0, where no assignment rule gives it
        self.rules: dict[Symbol, Expr] = {}
        self.rate_rules: dict[Symbol, Expr] = {}
        self.volumes: dict[Symbol, Symbol] = {}  # the compartment of each concentration that is not held constant
        self.reactions: list[Reaction] = []
        self.events: list[Event] = []
        self._model = model
        self._declare_all()
        self.containers = {self.symbols[c.getId()] for c in model.getListOfCompartments()}
        self._math = MathReader(model, self.symbols)
        local_parameters = [p for r in model.getListOfReactions() for p in _local_parameters(r)]
        self._local_uses = Counter(parameter.getId() for parameter in local_parameters)
        for elements, read in (
            (model.getListOfCompartments(), self._compartment),
            (model.getListOfSpecies(), self._species),
            (model.getListOfParameters(), self._parameter),
            (model.getListOfReactions(), self._reaction),
            (model.getListOfInitialAssignments(), self._initial_assignment),
            (model.getListOfRules(), self._rule),
            (model.getListOfEvents(), self._event),
        ):
            for element in elements:
                with problems.at(element.getLine()):
                    read(element)
        if self._math.incomplete:
            problems.warn(model.getLine(), "a piecewise has no `otherwise`, so it is 0 where none of its pieces apply")
        problems.raise_errors()

    def fresh(self, name: str, line: int) -> Symbol:
        """A new symbol, named `name` if that is free."""
        name = name[:180]
        while not is_name(name) or Symbol(name) in self.lines or name in self._ids:
            name += "_"
        self.lines[Symbol(name)] = line
        return Symbol(name)

    def _declare_all(self) -> None:
        model = self._model
        references = [r for reaction in model.getListOfReactions() for r, _ in _references(reaction) if r.isSetId()]
        elements = [*model.getListOfSpecies(), *model.getListOfParameters(), *model.getListOfCompartments()]
        self._ids = {element.getId() for element in (*elements, *model.getListOfReactions(), *references)}
        for element in (*elements, *model.getListOfReactions(), *references):
            name, line = element.getId(), element.getLine()
            if name in self.symbols or not name.isascii() or not name.isidentifier():
                raise self.problems.fatal(line, f"the id {quoted(name)} is not valid, or is used twice", "Rename it.")
            self.symbols[name] = symbol = Symbol(name) if is_name(name) else self.fresh(name, line)
            self.lines[symbol] = line
            if symbol.name != name:
                self.problems.warn(
                    line, f"{quoted(name)} cannot be a name in a model file, so it is now {quoted(symbol)}"
                )
            self.descriptions[symbol] = _description(element)

    def _symbol(self, name: str) -> Symbol:
        if name not in self.symbols:
            raise Mistake(f"{quoted(name)} is used but never declared", "Declare it in the SBML file.")
        return self.symbols[name]

    def _formula(self, element: Any, local: Mapping[str, Symbol] | None = None) -> Expr:
        return as_number(self._math.read(element.getMath(), local))

    def _compartment(self, compartment: Any) -> None:
        size = self._given(compartment, compartment.getSize()) if compartment.isSetSize() else None
        self.start[self.symbols[compartment.getId()]] = S.One if size is None else size

    def _species(self, species: Any) -> None:
        symbol, volume = self.symbols[species.getId()], self._symbol(species.getCompartment())
        container = self._model.getCompartment(species.getCompartment())
        is_amount = species.getHasOnlySubstanceUnits() or (container and container.getSpatialDimensionsAsDouble() == 0)
        value, scale = None, volume if is_amount else S.One
        if species.isSetInitialAmount():
            value, scale = self._given(species, species.getInitialAmount()), scale / volume
        elif species.isSetInitialConcentration():
            value = self._given(species, species.getInitialConcentration())
        self.start[symbol] = None if value is None else value * scale
        if not is_amount and not species.getConstant():
            self.volumes[symbol] = volume

    def _parameter(self, parameter: Any, symbol: Symbol | None = None) -> None:
        value = self._given(parameter, parameter.getValue()) if parameter.isSetValue() else None
        self.start[symbol or self.symbols[parameter.getId()]] = value

    def _given(self, element: Any, value: float) -> Expr | None:
        """A stated value. Tools write NaN for none, and whatever they last computed where a formula overrides it."""
        name = element.getId()
        overridden = self._model.getAssignmentRule(name) or self._model.getInitialAssignment(name)
        return None if math.isnan(value) or (overridden and math.isinf(value)) else number(value)

    def _reaction(self, reaction: Any) -> None:
        local = {}
        for parameter in _local_parameters(reaction):
            name = parameter.getId()
            unique = self._local_uses[name] == 1 and name not in self._ids and name != "pi"
            local[name] = self.fresh(name if unique else f"{name}_{reaction.getId()}", parameter.getLine())
            self._parameter(parameter, local[name])
        changes: dict[Symbol, Expr] = {}
        for reference, sign in _references(reaction):
            symbol, species = self._symbol(reference.getSpecies()), self._model.getSpecies(reference.getSpecies())
            stoichiometry = self._stoichiometry(reference)
            if species is None:
                raise Mistake(f"`{symbol}` takes part in the reaction {label(reaction)}, but is not a species")
            if not species.getBoundaryCondition() and not species.getConstant():
                factor = species.getConversionFactor() or self._model.getConversionFactor()
                changes[symbol] = changes.get(symbol, 0) + sign * stoichiometry * (
                    self._symbol(factor) if factor else 1
                )
        symbol = self.symbols[reaction.getId()]
        self.rules[symbol] = rate = self._formula(reaction.getKineticLaw(), local)  # its id may stand for its rate
        changes = {species: change for species, change in changes.items() if change != 0}
        self.reactions.append(Reaction(symbol.name, rate, changes, reaction.getReversible()))

    def _stoichiometry(self, reference: Any) -> Expr:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath())
        given = reference.getLevel() < 3 or reference.isSetStoichiometry()
        value = number(reference.getStoichiometry()) / reference.getDenominator() if given else S.One
        if not reference.isSetId():
            return value
        self.start[self.symbols[reference.getId()]] = value
        name, model = reference.getId(), self._model
        changed = any(event.getEventAssignment(name) for event in model.getListOfEvents())
        return self.symbols[name] if changed or model.getRule(name) or model.getInitialAssignment(name) else value

    def _initial_assignment(self, assignment: Any) -> None:
        if assignment.isSetMath():
            self.start[self._symbol(assignment.getSymbol())] = self._formula(assignment)

    def _rule(self, rule: Any) -> None:
        symbol = self._symbol(rule.getVariable())
        if symbol in self.rules or symbol in self.rate_rules or any(symbol in r.changes for r in self.reactions):
            raise Mistake(f"`{symbol}` is set by this rule, and also by a reaction or another rule", "Keep one.")
        if rule.isSetMath():
            (self.rate_rules if rule.isRate() else self.rules)[symbol] = self._formula(rule)
            self.lines[symbol] = rule.getLine()

    def _event(self, event: Any) -> None:
        def optional(part: Any) -> Expr:
            return self._formula(part) if part is not None and part.isSetMath() else S.Zero

        trigger = event.getTrigger()
        if trigger is None or not trigger.isSetMath():
            return  # SBML says that such an event never fires
        assignments = [assignment for assignment in event.getListOfEventAssignments() if assignment.isSetMath()]
        self.events.append(
            Event(
                label(event),
                event.getLine(),
                as_truth(self._math.read(trigger.getMath())),
                {self._symbol(assignment.getVariable()): self._formula(assignment) for assignment in assignments},
                optional(event.getDelay()),
                optional(event.getPriority()),
                true_before_start=event.getLevel() < 3 or trigger.getInitialValue(),
                persistent=event.getLevel() < 3 or trigger.getPersistent(),
                values_from_trigger=event.getUseValuesFromTriggerTime(),
            )
        )


def _references(reaction: Any) -> list[tuple[Any, int]]:
    return [(r, -1) for r in reaction.getListOfReactants()] + [(r, 1) for r in reaction.getListOfProducts()]


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def _description(element: Any) -> str:
    """An element's name, where that says more than its id."""
    name = " ".join(element.getName().replace("_", " ").split())
    return "" if name.replace(" ", "").lower() == element.getId().replace("_", "").lower() else name
