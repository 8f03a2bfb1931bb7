"""Deer on a map, with mesa-geo. Try: pip install mesa-geo && viralsir serve examples/herd.py"""

import mesa
import mesa_geo
from shapely import Point

from mesa_viralsir import Epidemic

METRES = "epsg:3857"


class Deer(mesa_geo.GeoAgent):
    def step(self):
        east, north = self.rng.normal(0, 40, 2)
        self.geometry = Point(self.geometry.x + east, self.geometry.y + north)

    def remove(self):
        super().remove()
        self.model.space.remove_agent(self)

    def near(self):
        return self.model.space.get_neighbors_within_distance(self, 150)


class Forest(mesa.Model):
    def __init__(self, seed=None, deer=200):
        super().__init__(rng=seed)
        self.space = mesa_geo.GeoSpace(METRES, warn_crs_conversion=False)
        places = self.rng.uniform(0, 2000, (deer, 2))
        self.space.add_agents([Deer(self, Point(place), METRES) for place in places])
        self.epidemic = Epidemic(self, "uncontrolled", infected=3, days=100, contacts=Deer.near)

    def step(self):
        herd = list(self.agents)
        self.agents.shuffle_do("step")
        for deer in herd:  # mesa-geo finds neighbours by where they were when they were added
            self.space.remove_agent(deer)
        self.space.add_agents(herd)


model = Forest
