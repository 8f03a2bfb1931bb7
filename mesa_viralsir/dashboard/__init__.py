"""The live page: `Dashboard` for Jupyter and `viralsir serve`, and `view` for Mesa's SolaraViz.

`web` holds the TypeScript, which builds on `replay/web`, and `built` what `npm run build` makes.
"""

from mesa_viralsir.dashboard.components import view
from mesa_viralsir.dashboard.widget import Dashboard

__all__ = ["Dashboard", "view"]
