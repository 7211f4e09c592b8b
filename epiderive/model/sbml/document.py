"""An SBML document, parsed, with everything that cannot be imported refused by name."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

import libsbml

from epiderive.model import limits
from epiderive.model.problems import Mistake, Problems, quoted

NAMESPACE = "urn:epiderive:model-file"  # of the annotation in which an export keeps what SBML cannot say

_DESCRIPTIVE_PACKAGES = ("layout", "render", "groups")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")
# Faults in these leave the mathematics as it is.
_COSMETIC = re.compile(r"notes|annotation|xhtml|sbo|metaid|\bunits?\b|rdf|layout|render|ordering|empty", re.IGNORECASE)


def parsed(text: str, problems: Problems) -> tuple[Any, str]:
    """The libSBML document, and the model file that it carries if epiderive wrote it."""
    # The text is already decoded, whatever encoding it declares.
    body = re.sub(r"\A(\s*)(?:<\?xml[^>\n]*\?>)?", r"\1", text)
    embedded = _Scan(problems).run(body)
    problems.raise_errors()
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _COSMETIC.search(error.getShortMessage()):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            problems.error(error.getLine() or 1, f"this is not valid SBML: {error.getShortMessage()}", detail[:300])
    if document.getModel() is None:
        raise problems.fatal(1, "this SBML file holds no model")
    _refuse_unsupported(document.getModel(), problems)
    problems.raise_errors()
    return document, embedded


def label(element: Any) -> str:
    return quoted(element.getId() or element.getName() or f"on line {element.getLine()}")


def _refuse_unsupported(model: Any, problems: Problems) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            remedy = "Solve it for one quantity, and make that an assignment rule."
            problems.error(rule.getLine(), "an algebraic rule cannot be imported", remedy)
    for constraint in model.getListOfConstraints():
        remedy = "Remove it. A hypothesis on the parameters can go under `assume` in the model file."
        problems.error(constraint.getLine(), "a constraint cannot be imported", remedy)
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            message = f"the fast reaction {label(reaction)} cannot be imported"
            problems.error(reaction.getLine(), message, 'Give it a large rate constant and `fast="false"`.')
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            problems.error(reaction.getLine(), f"the reaction {label(reaction)} has no kinetic law", "Give it a rate.")


class _Scan:
    """A first pass over the XML, since libSBML expands entities and recurses without a bound."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda name: self.open.pop()
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._entity
        self.open: list[str] = []
        self.embedded: list[str] = []
        self.packages: set[str] = set(_DESCRIPTIVE_PACKAGES)

    def run(self, text: str) -> str:
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            raise self.problems.fatal(error.lineno, message, "Save or download the SBML file again.") from None
        except Mistake as mistake:
            raise self.problems.fatal(self.parser.CurrentLineNumber, mistake.message, mistake.remedy) from None
        return "".join(self.embedded)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if not self.open and tag != "sbml":
            raise Mistake(f"this is not SBML: its first element is {quoted(tag)}", "Export the model as SBML.")
        self.open.append(name)
        if len(self.open) > limits.XML_NESTING:
            raise Mistake(f"elements are nested more deeply than the limit of {limits.XML_NESTING}")
        if (package := _PACKAGE.fullmatch(namespace)) and package[1] not in self.packages:
            self.packages.add(package[1])
            remedy = "Flatten the model first." if package[1] == "comp" else "Only core SBML can."
            message = f"the SBML package `{package[1]}` cannot be imported"
            self.problems.error(self.parser.CurrentLineNumber, message, remedy)

    def _text(self, text: str) -> None:
        if self.open[-1].startswith(NAMESPACE):
            self.embedded.append(text)

    def _entity(self, *declaration: Any) -> None:
        raise Mistake("XML entity declarations are not allowed", "Remove the DOCTYPE.")
