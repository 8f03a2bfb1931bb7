"""The lessons, which `viralsir lessons` writes out as notebooks, and the check that they call."""

from mesa_viralsir.lessons.checking import check

__all__ = ["check"]
