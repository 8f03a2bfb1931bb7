"""Results and people as pictures, with no import of Matplotlib until one is drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from mesa_viralsir import doors
from mesa_viralsir.agents.health import Health
from mesa_viralsir.inputs.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:
    Figure = object

MAX_PEOPLE = 200


class Plottable:
    """Shows as its summary, in plain text, and as its `plot` where pictures can be shown."""

    plot: Callable[..., Figure]

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()


def plot_loads(people: Health | Iterable[Health]) -> Figure:
    """These people's viral loads over time, coloured by compartment.

    Args:
        people: One `Person`, or up to 200.

    >>> from mesa_viralsir import run
    >>> figure = plot_loads(run(population=200, days=30, seed=1).model.people("R")[:3])
    """
    people = list(people) if isinstance(people, Iterable) else [people]
    if not 0 < len(people) <= MAX_PEOPLE or not all(isinstance(p, Health) for p in people):
        raise InputError(f"plot_loads takes 1 to {MAX_PEOPLE} people, such as model.person(7).")
    return doors.plot_people(people)
