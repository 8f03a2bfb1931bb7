"""A load that rises and falls along a curve of each case's own.

The curve is followed by the waits of the rules `rise` and `fall`: how much of the wait is left says
where on the curve someone is. So whatever speeds or pauses a wait does the same to the load.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.distributions import read_distribution
from mesa_viralsir.model.formula import (
    FULL_LOG10,
    USUAL_CT,
    CtScale,
    Formula,
    as_function,
    blaming,
    traits_read_by,
)
from mesa_viralsir.model.jumps import CoursePart, Jump
from mesa_viralsir.model.load_functions import Tabulated, read_load_function
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.variables import Draws

MOST_STAGES, LONGEST_STAGE = 50, 36_500
_ALLOWED = (Setting("", maximum=LONGEST_STAGE), Setting("", maximum=FULL_LOG10))
_CT = Setting("", minimum=0.01, maximum=200)
RULES = (
    Jump("rise", ("I1", "H1"), ("I2", "H2"), wait=CoursePart.RISE),
    Jump("fall", ("I2", "H2"), "R", wait=CoursePart.FALL),
)


class Stage(NamedTuple):
    days: Any
    log10: Any  # at its end


@dataclasses.dataclass(frozen=True)
class Course(Declaration):
    """Each case's load follows a curve of its own, in place of the paper's jumps.

    It starts at 0 and runs in straight lines on a log scale. A case is in I1 up to its highest
    point, and then in I2. It recovers, with no load, as the last stage ends.

    Args:
        stages: For each, its length in days, and the log10 of copies per ml at its end. Either is
            a number, a distribution, or a function of traits and variables that gives one of
            these. Draws are cut off at 0, and a log10 at 12.
        infectiousness: Multiplies a case's contacts that infect. A function of `log10`, `ct` or
            `v`, or a form such as {"form": "log-proportional", "above": 6}. By default it is 1
            throughout, as in the paper.
        ct: The Ct at a log10 of 0, and the cycles by which it falls for each tenfold rise.

    >>> from mesa_viralsir import Uniform, analyse
    >>> stages = [(3, 3), (2, Uniform(7, 11)), (Uniform(4, 9), 6), (6, 3)]
    >>> course = Course(stages, infectiousness=lambda log10: max(log10 - 6, 0))
    >>> round(analyse("uncontrolled", r0=2.5, behaviours=[course])["generation_interval"], 1)
    6.9
    """

    is_measure = False
    name: ClassVar[str] = "course"  # type: ignore[misc]
    stages: Sequence[Any]
    infectiousness: Any = None
    ct: Sequence[float] = USUAL_CT

    def _check(self) -> None:
        if not _is_list(self.stages) or not 0 < len(self.stages) <= MOST_STAGES:
            raise InputError(f"stages is a list of 1 to {MOST_STAGES} pairs: days and log10.")
        stages = (_read_stage(number, one) for number, one in enumerate(self.stages, 1))
        object.__setattr__(self, "stages", tuple(stages))
        if self.infectiousness is not None:
            function = read_load_function("infectiousness", self.infectiousness)
            object.__setattr__(self, "infectiousness", function)
        if not _is_list(self.ct) or len(self.ct) != 2:
            raise InputError(f"ct is two numbers, such as (49.6, 3.61), not {shown(self.ct)}.")
        object.__setattr__(self, "ct", CtScale(*(_CT.read("ct", one) for one in self.ct)))

    @property
    def title(self) -> str:
        return "Course"

    @property
    def reads(self) -> list[str]:
        """The traits and variables that its stages are functions of."""
        parts = (part for stage in self.stages for part in stage)
        return [*dict.fromkeys(name for part in parts for name in traits_read_by(part))]

    @property
    def weight(self) -> Tabulated | None:
        """Its infectiousness, as the engines read it."""
        what = "The course's infectiousness"
        return self.infectiousness and Tabulated(self.infectiousness, CtScale(*self.ct), what)


def _is_list(given: object) -> bool:
    return isinstance(given, list | tuple | np.ndarray)


def _read_stage(number: int, given: Any) -> Stage:
    if isinstance(given, dict):
        given = [named("part of a stage", given, Stage._fields).get(one) for one in Stage._fields]
    if not _is_list(given) or len(given) != 2:
        raise InputError(f"stage {number} must be its days and its log10, not {shown(given)}.")
    parts = zip(Stage._fields, given, _ALLOWED, strict=True)
    return Stage(*(_read_part(f"the {name} of stage {number}", *rest) for name, *rest in parts))


def _read_part(what: str, given: Any, allowed: Setting) -> Any:
    if (distribution := read_distribution(given)) is not None:
        allowed.read(f"the median of {what}", float(distribution.ppf(0.5)))
        return distribution
    if not callable(given := as_function(given)):
        return allowed.read(what, given)
    if not (formula := Formula.of(given)).variables and (formula.arguments or not formula.traits):
        raise InputError(f"{what} can be a function of traits and variables alone.")
    return given


class Courses:
    """A course with its traits read. Each stratum has one of the `kinds`, which are its stages."""

    def __init__(self, course: Course, subgroups: Subgroups) -> None:
        self.course, self.kind_of = course, np.zeros(subgroups.strata, int)
        kinds: dict[tuple[Stage, ...], int] = {}
        with blaming(course.title):
            for values in subgroups.combinations(course.reads):
                given = subgroups.as_read(values)
                own = ([_for_traits(one, given) for one in stage] for stage in course.stages)
                stages = tuple(_read_stage(*one) for one in enumerate(own, 1))
                self.kind_of[subgroups.matching(values)] = kinds.setdefault(stages, len(kinds))
        self.kinds = list(kinds)
        self.variables = {*course.reads} & {*subgroups.variables}


def _for_traits(value: Any, traits: dict[str, Any]) -> Any:
    return Formula.of(value).for_traits(traits) if callable(value) else value


def draw_part(draws: Draws, number: int, part: int, value: Any) -> np.ndarray:
    """Everyone's days of a stage, as its `part` 0, or else their load from 0 to 1 at its end."""
    found = draws.of(value, "stage", number, part)
    if np.isnan(found).any():
        raise InputError(f"Course: the {Stage._fields[part]} of stage {number + 1} is no number.")
    return found.clip(0, _ALLOWED[part].maximum) / (FULL_LOG10 if part else 1)


def draw_curves(draws: Draws, stages: Sequence[Stage]) -> tuple[np.ndarray, np.ndarray]:
    """People × stages: the day since infection on which each ends, and the load then."""
    days, loads = (
        np.column_stack([draw_part(draws, k, part, one[part]) for k, one in enumerate(stages)])
        for part in (0, 1)
    )
    return days.cumsum(1), loads
