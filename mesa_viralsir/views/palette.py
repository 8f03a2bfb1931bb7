"""One colour-blind-safe palette for plots and the page, from Okabe and Ito's and from Tol's."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from mesa_viralsir.behaviours.severity import IN_BED, WAITING
from mesa_viralsir.model.compartments import DISEASE_DEATH, NATURAL_DEATH

INK, MUTED, GRID = "#1b2430", "#5b6675", "#e4e8ee"
COLOURS = {
    "S": "#56B4E9",
    "I1": "#E69F00",
    "I2": "#D55E00",
    "H1": "#CC79A7",
    "H2": "#332288",
    "R": "#009E73",
    NATURAL_DEATH: "#888888",
    DISEASE_DEATH: "#000000",
}
_LIBRARY = {WAITING: "#C1121F", IN_BED: "#882255"}
SPARE = ("#999933", "#0072B2", "#882255", "#44AA99", "#AA4499", "#DDCC77")
_TYPICAL = {"susceptible": "S", "infectious": "I2", "isolated": "H2", "recovered": "R"}
ROLES = {role: COLOURS[name] for role, name in _TYPICAL.items()}
FATES = {
    "never infected": "#d5dbe3",
    "spared": "#009E73",
    "harmed": "#D55E00",
    "infected in both": "#7d8794",
}
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#56B4E9", "#000000")


def colours_of(compartments: Iterable[str]) -> dict[str, str]:
    """The paper's compartments keep their colours, and added ones take the spare in turn."""
    spare = itertools.cycle(SPARE)
    return {name: (COLOURS | _LIBRARY).get(name) or next(spare) for name in compartments}
