"""Mesa's model of wealth. The isolated stop trading. Try: viralsir serve examples/wealth.py"""

from mesa.examples.basic.boltzmann_wealth_model.model import BoltzmannWealth
from shipped import seeded

from mesa_viralsir import Epidemic


class Market(BoltzmannWealth):
    def step(self):
        at_home = [(person.agent, person.cell) for person in self.epidemic.people("isolated")]
        for agent, _ in at_home:
            agent.cell = None  # so that nobody can pay them either
        self.agents.select(lambda agent: agent.cell is not None).shuffle_do("step")
        for agent, cell in at_home:
            agent.cell = cell


def model(seed=None, traders=500):
    market = seeded(Market, seed, n=traders, width=15, height=15)
    market.epidemic = Epidemic(market, "constant", days=150, contacts=lambda one: one.cell.agents)
    return market
