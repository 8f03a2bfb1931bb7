"""Mesa's flock of birds, with a virus. Try: viralsir serve examples/boids.py"""

from mesa.examples.basic.boid_flockers.model import BoidFlockers
from shipped import seeded

from mesa_viralsir import Epidemic


def within_reach(bird):
    return bird.get_neighbors_in_radius(4)[0]


def model(seed=None, birds=200):
    flock = seeded(BoidFlockers, seed, population_size=birds)
    return Epidemic(flock, "uncontrolled", infected=3, days=100, contacts=within_reach)
