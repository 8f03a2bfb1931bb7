"""Named starting points: the presets, and diseases with values from real data.

The presets are the paper's three modes of isolation, and an invented town for teaching.
docs/fitting.md has the diseases' sources and limits.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from macro import Parameters
from macro.parameters import PRESETS as PAPERS
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.distributions import Gamma, Uniform
from mesa_viralsir.model.formula import FULL_LOG10, USUAL_CT, CtScale

CLASSROOM = "classroom"
PRESETS = (*PAPERS, CLASSROOM)
_TOWN = Parameters(
    contact_rate=2,
    # This gives R0 = 3. It is written out so that no run has to solve for it.
    transmission_probability=0.21673540026,
    load_update_rate=1,
    birth_rate=0,
    death_rate=0,
    disease_death_rate=0.01,
)


class _Unsaid(int):
    """A default that can be told from the same number given."""


USUAL_DAYS = _Unsaid(365)


def parameters_of(preset: str) -> Parameters:
    return _TOWN if preset == CLASSROOM else Parameters.preset(preset)


def days_of(preset: str) -> int:
    """The paper follows a year, and the town's outbreak is over long before that."""
    return 150 if str(preset).lower() == CLASSROOM else int(USUAL_DAYS)


def town_of(preset: str, isolation: str, behaviours: Iterable[Any]) -> str:
    """Such as "Constant isolation", to begin a title."""
    mode = "no" if isolation == "none" else isolation
    if preset != CLASSROOM and mode == "no" and any(one.is_measure for one in behaviours):
        return "With measures"  # which may well isolate people
    if preset != CLASSROOM:
        return f"{mode.capitalize()} isolation"
    return "Classroom town" if isolation == "none" else f"Classroom town with {mode} isolation"


class Disease(NamedTuple):
    """`values` are keywords of a scenario. `ct_scale` is the Ct at no load, and its span."""

    values: dict[str, float]
    ct_scale: tuple[float, float] | None = None
    course: Course | None = None


DISEASES = {
    # 763 boys at a boarding school: BMJ 1978;1:578.
    "influenza-1978": Disease(
        {"r0": 3.05, "load_update_rate": 3.58, "contact_rate": 2},
    ),
    # The mean curve is that of Hay et al., Science 373:eabh0635. How it varies between people, the
    # infectiousness and the R0 are those of Larremore et al., Sci Adv 7:eabd5393.
    "covid-2020": Disease(
        {"r0": 2.5},
        (USUAL_CT.zero, USUAL_CT.per_log10 * FULL_LOG10),
        Course(
            [
                (Uniform(2.5, 3.5), 3),
                (Gamma(2, 4), Uniform(6, 10)),
                (Uniform(6.9, 11.9), 4.6),
                (Gamma(9.1, 1), 4.6),
            ],
            infectiousness={"form": "log-proportional", "above": 6},
        ),
    ),
    # The paper's jumps, fitted to 46 people's Ct values: Kissler et al., PLoS Biol 19:e3001333.
    # The R0 is the paper's.
    "covid-2020-jumps": Disease(
        {"r0": 4, "load_update_rate": 0.649, "load_rise": 0.369, "load_decay": 0.166},
        ct_scale=(48.6, 35.9),
    ),
}


def ct_scale_of(disease: str | None) -> CtScale:
    scale = DISEASES[disease].ct_scale if disease else None
    return CtScale(scale[0], scale[1] / FULL_LOG10) if scale else USUAL_CT
