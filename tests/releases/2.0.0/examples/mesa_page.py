"""The views on Mesa's own page. Try: solara run examples/mesa_page.py"""

from mesa.visualization import Slider, SolaraViz

from mesa_viralsir import ViralSIR
from mesa_viralsir.dashboard import view

page = SolaraViz(
    ViralSIR(population=1000, rng=1),
    components=[view("people"), view("loads"), view("curves"), view("person")],
    model_params={"population": 1000, "contact_rate": Slider("Contacts a day", 1.0, 0.0, 3.0, 0.1)},
    name="Viral-load SIR",
)
