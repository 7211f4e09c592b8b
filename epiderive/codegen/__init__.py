"""From a system and its analysis to Python source."""

from epiderive.codegen.module import generate_module

__all__ = ["generate_module"]
