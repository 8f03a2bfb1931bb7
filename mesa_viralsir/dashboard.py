"""The live page: `Dashboard` for Jupyter and `viralsir serve`, and `view` for Mesa's SolaraViz."""

from mesa_viralsir.views.dashboard.widget import Dashboard, view

__all__ = ["Dashboard", "view"]
