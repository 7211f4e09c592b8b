"""SBML in and out, through python-libsbml."""

from importlib.util import find_spec

from epiderive.model.problems import ModelError

if find_spec("libsbml") is None:
    raise ModelError("SBML needs the package python-libsbml.\n  Install it with: pip install 'epiderive[sbml]'")

from epiderive.model.sbml.exporter import exported
from epiderive.model.sbml.importer import imported

__all__ = ["exported", "imported"]
