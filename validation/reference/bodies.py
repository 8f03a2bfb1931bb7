"""What each person draws for themselves: their variables, and the curve of each infection."""

from __future__ import annotations

import functools
import math
import random
from typing import Any

import numpy as np
from scipy import stats

from mesa_viralsir.model.course import Course
from mesa_viralsir.model.distributions import Gamma, LogNormal, Normal, Uniform
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.variables import Variable
from validation.reference.functions import Function, for_people
from validation.reference.people import Person


@functools.lru_cache(maxsize=1000)
def in_scipy(distribution: Any) -> Any:
    """One of ours as scipy has it. Anything else is left as it is."""
    match distribution:
        case Gamma(mean, shape):
            return stats.gamma(shape, scale=mean / shape)
        case Uniform(low, high):
            return stats.uniform(low, high - low)
        case Normal(mean, sd):
            return stats.norm(mean, sd)
        case LogNormal(mean, sd):
            spread = 1 + (sd / mean) ** 2
            return stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
    return distribution


def draw(value: Any, person: Person, rng: random.Random) -> float:
    value = for_people(value, person.stratum)
    if isinstance(value, Function):
        value = value.call(**{name: person.variables[name] for name in value.names})
    return float(in_scipy(value).ppf(rng.random()) if hasattr(value, "ppf") else value)


def draw_variables(variables: list[Variable], person: Person, rng: random.Random) -> None:
    """Those that they lack, and from their second infection on those that are for each."""
    for one in variables:
        if one.name not in person.variables or (one.each == "infection" and person.infections > 1):
            person.variables[one.name] = draw(one.distribution, person, rng)


def draw_curve(course: Course, person: Person, rng: random.Random) -> list[tuple[float, float]]:
    """Its corners: the days since it began, and the load from 0 to 1."""
    corners = [(0.0, 0.0)]
    for days, log10 in course.stages:
        day = corners[-1][0] + max(draw(days, person, rng), 0)
        corners.append((day, min(max(draw(log10, person, rng), 0), 12) / 12))
    return corners


def span_of(part: CoursePart, person: Person) -> tuple[float, float]:
    """The days of their curve on which that part begins and ends."""
    peak, _ = max(person.curve[1:], key=lambda corner: corner[1])
    return (0, peak) if part is CoursePart.RISE else (peak, person.curve[-1][0])


def load_on(part: CoursePart, share: float, person: Person) -> float:
    """When that share of the part has run."""
    start, end = span_of(part, person)
    days, loads = zip(*person.curve, strict=True)
    return float(np.interp(start + share * (end - start), days, loads))
