"""Every number that the paper prints, beside ours."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import macro
from mesa_viralsir import analyse, run
from validation.checks import Section

MILLION: dict[str, Any] = {"population": 1_000_000, "infected": 1, "seed": 0}
SLOW = 0.01  # the paper's λμ and λd
# A converged solver peaks up to 0.18 days earlier and 0.13% higher than the paper's fixed steps.
PEAK_SHARE, PEAK_DAYS = 0.002, 0.2


def printed_numbers(full: bool) -> Section:
    section = Section(
        "The paper's numbers",
        "The tolerance is half of the last printed digit. The two controlled peaks get 0.2% and"
        " 0.2 days instead: a converged solver puts them a little earlier and higher than the paper"
        " does, and we do not tune that away.",
    )

    def printed(name: str, ours: float, text: str, tolerance: float = 0) -> None:
        half_digit = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
        section.near(name, ours, float(text), tolerance or half_digit)

    p = macro.Parameters.preset("viral-load")
    printed("Birth probability b", p.birth_rate * p.resident_share, "2.58e-5")
    printed("Natural death probability μ", p.death_rate / SLOW, "2.79e-3")
    printed("Transmission probability νβ", p.transmission_probability, "0.29")
    printed("Disease death probability d", p.disease_death_rate / SLOW, "0.10")
    printed("Disease death rate λd·d", p.disease_death_rate, "9.997e-4")
    printed("R0", macro.r0(p), "4.00")
    printed("R0 / (λβ·νβ)", macro.r0(p) / p.transmission_rate, "13.83")
    printed("Highest R0 of the contours", r0_at(1 / 14, 1 / 25), "10.39")
    printed("Lowest R0 of the contours", r0_at(1 / 2, 1 / 5), "1.87")
    free = run("uncontrolled", engine="closure", **MILLION)
    printed("Uncontrolled: peak", free.summary["peak"], "531e3")
    printed("Uncontrolled: day of the peak", free.summary["peak_day"], "61")
    printed("Uncontrolled: susceptible after a year", free.series.S.iloc[-1], "217e2")
    table = {
        ("S1", "viral-load"): ("8.20e4", "55.08", "7.87e5", "5.14e5", "6.33e3", "289.35"),
        ("S2", "constant"): ("15.60e4", "90.62", "7.70e5", "5.13e5", "6.34e3", "75.92"),
    }
    summaries = []
    for (name, preset), (peak, day, infections, isolations, deaths, endemic) in table.items():
        summaries.append(ours := run(preset, engine="closure", **MILLION).summary)
        printed(f"{name}: peak", ours["peak"], peak, PEAK_SHARE * float(peak))
        printed(f"{name}: day of the peak", ours["peak_day"], day, PEAK_DAYS)
        printed(f"{name}: infections, CI", ours["infections"], infections)
        printed(f"{name}: isolations, CH", ours["isolations"], isolations)
        printed(f"{name}: disease deaths, CD", ours["disease_deaths"], deaths)
        printed(
            f"{name}: endemic prevalence", analyse(preset, **MILLION)["endemic_prevalence"], endemic
        )
    first, second = summaries
    percent = {name: 100 * (first[name] / second[name] - 1) for name in list(first)[:5]}
    printed("S1's peak over S2's, “almost halved”", first["peak"] / second["peak"], "0.5")
    printed("Days by which S1 peaks earlier", second["peak_day"] - first["peak_day"], "36")
    printed("S1's CI over S2's, %", percent["infections"], "2")
    printed("S1's CH over S2's, %", percent["isolations"], "0.2")
    # From the paper's rounded 6.33 and 6.34, each of which may be 0.08% off.
    printed("S1's CD over S2's, % (from rounded values)", percent["disease_deaths"], "-0.2", 0.16)
    return section


def r0_at(peaking: float, recovering: float) -> float:
    """R0 at these λγ·ν1 and λγ·ν2."""
    p = macro.Parameters()
    rate = p.load_update_rate
    return macro.r0(p.replace(load_rise=peaking / rate, load_decay=recovering / rate))
