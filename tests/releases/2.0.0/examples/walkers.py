"""People walk on a Mesa grid and infect those nearby. Try: viralsir serve examples/walkers.py"""

import math

from mesa.discrete_space import CellAgent, OrthogonalMooreGrid

from mesa_viralsir import Behaviour, Person, Scenario


class Walker(Person, CellAgent):
    def step(self):
        if not self.is_in("isolated"):
            self.cell = self.random.choice(self.cell.neighborhood.cells)


class Town(Behaviour):
    """Puts everyone on a grid, about two to a cell."""

    def setup(self, model):
        side = max(3, math.isqrt(model.count() // 2))
        model.grid = OrthogonalMooreGrid((side, side), torus=True, random=model.random)
        for person in model.agents:
            person.cell = model.grid.all_cells.select_random_cell()


def nearby(person):
    return person.cell.get_neighborhood(include_center=True).agents


scenario = Scenario(
    population=1500, infected=2, days=150, person_class=Walker, behaviours=[Town()], contacts=nearby
)
