"""Mesa's model of segregation, with a virus. Try: viralsir serve examples/schelling.py"""

from mesa.examples.basic.schelling.model import Schelling
from shipped import seeded

from mesa_viralsir import Epidemic, Scale


def neighbours(agent):
    return agent.cell.neighborhood.agents


def model(seed=None, homophily=0.6):
    city = seeded(Schelling, seed, width=30, height=30, homophily=homophily)
    masks = Scale("infection", 0.4, other={"type": 1})  # which only one of the two groups wears
    return Epidemic(city, days=150, traits=["type"], contacts=neighbours, behaviours=[masks])
