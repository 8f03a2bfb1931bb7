"""The lessons, which `viralsir lessons` writes out as notebooks, and what those call."""

from mesa_viralsir.lessons.checking import check
from mesa_viralsir.lessons.later_exercises import reported_cases

__all__ = ["check", "reported_cases"]
