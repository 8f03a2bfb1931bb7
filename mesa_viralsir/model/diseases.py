"""Values from real data. docs/fitting.md has their sources and limits."""

from __future__ import annotations

from typing import NamedTuple

from mesa_viralsir.model.course import Course
from mesa_viralsir.model.distributions import Gamma, Uniform
from mesa_viralsir.model.formula import FULL_LOG10, USUAL_CT, CtScale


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
