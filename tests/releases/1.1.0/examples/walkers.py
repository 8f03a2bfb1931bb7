"""People walk on a Mesa grid and infect those nearby. Try: viralsir serve examples/walkers.py"""

import math

from mesa.discrete_space import OrthogonalMooreGrid
from mesa.discrete_space.cell_agent import HasCell

from mesa_viralsir import Behaviour, Person, Scenario


class Walker(Person, HasCell):
    def step(self):
        if self.compartment not in ("H1", "H2"):  # the isolated stay at home
            self.cell = self.random.choice(self.cell.neighborhood.cells)


class Town(Behaviour):
    """Puts everyone on a grid, about two to a cell."""

    def setup(self, model):
        side = max(3, math.isqrt(model.count() // 2))
        model.grid = OrthogonalMooreGrid((side, side), torus=True, random=model.random)
        for person in model.agents:
            self.on_born(person)

    def on_born(self, person):
        person.cell = person.model.grid.all_cells.select_random_cell()


def nearby(person):
    return person.cell.get_neighborhood(include_center=True).agents


scenario = Scenario(
    population=1500, infected=2, days=150, person_class=Walker, behaviours=[Town()], contacts=nearby
)
