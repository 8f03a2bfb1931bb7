"""A town whose people choose. Try: viralsir serve examples/town.py"""

import mesa
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid

from mesa_viralsir import Crowd, Epidemic, Layer, Places, Scale
from mesa_viralsir.behaviours import Symptoms, Vaccination

TIMETABLE = ("home", "work", "shop")  # eight hours each


def cellmates(resident):
    return resident.cell.agents


class Resident(CellAgent):
    def __init__(self, model, home, work):
        super().__init__(model)
        self.cells = {"home": home, "work": work, "shop": model.shop}
        self.place, self.cell, self.masked = "home", home, False
        self.risk = self.random.random()  # how much they have to fear

    def decide(self):
        town, health = self.model, self.model.epidemic[self]
        street = [one for cell in self.cells["home"].neighborhood for one in cell.agents]
        fear = self.risk * town.share_who_feel_ill * 100
        seen = sum(one.masked for one in street) / max(len(street), 1)
        self.masked = health.luck("mask", town.steps).random() < town.copying * seen + fear / 20
        if fear > town.vaccine_doubt:
            health.vaccinate()
        if health.symptomatic and not health.kept_apart and self.risk < town.staying_home:
            health.isolate("felt ill", days=5, open=["home"])

    def go(self, place):
        health = self.model.epidemic[self]
        has_no_errand = place == "shop" and health.luck("shop", self.model.steps).random() > 0.2
        self.place = "home" if health.kept_apart or has_no_errand else place
        self.cell = self.cells[self.place]


class Town(mesa.Model):
    def __init__(self, seed=None, residents=400, staying_home=0.7, copying=0.8, vaccine_doubt=3.0):
        super().__init__(rng=seed)
        self.staying_home, self.copying, self.vaccine_doubt = staying_home, copying, vaccine_doubt
        self.share_who_feel_ill = 0
        self.grid = OrthogonalMooreGrid((14, 13), random=self.random)
        homes = [self.grid[x, y] for x in range(14) for y in range(10)]
        workplaces, self.shop = [self.grid[x, 12] for x in range(12)], self.grid[13, 12]
        for _ in range(residents):
            Resident(self, self.random.choice(homes), self.random.choice(workplaces))
        places = {"home": Layer(cellmates, times=0.5), "work": cellmates, "shop": Crowd(None, 80)}
        self.epidemic = Epidemic(
            self,
            "uncontrolled",
            disease="covid-2020",
            r0=4,
            infected=5,
            days=120,
            days_per_step=1 / len(TIMETABLE),
            contacts=Places(places, at="place"),
            traits=["masked"],
            behaviours=[
                Symptoms(share=0.6),
                Vaccination(doses_per_day=0, efficacy=0.8),
                Scale("infection", 0.5, where={"masked": True}, layer=["work", "shop"]),
            ],
        )
        self.datacollector = mesa.DataCollector({"cases": lambda m: m.epidemic.count("infected")})

    def step(self):
        place = TIMETABLE[(self.steps - 1) % len(TIMETABLE)]
        self.agents.do("go", place)
        if place == "home":
            feel_ill = [case for case in self.epidemic.people("infected") if case.symptomatic]
            self.share_who_feel_ill = len(feel_ill) / len(self.agents)
            self.agents.do("decide")
        self.datacollector.collect(self)


model = Town
