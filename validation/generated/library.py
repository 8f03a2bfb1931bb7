"""Random settings for each of the library's behaviours."""

from __future__ import annotations

import math
from typing import Any

from validation.generated.choices import Choices
from validation.generated.drafts import Code, call

REACTING = ("Screening", "ContactTracing", "Distancing")
# The traits that each adds.
TRAITS = {
    "Groups": {"group": ["child", "adult"]},
    "Travel": {"place": ["town", "village"]},
    "Variant": {"variant": ["wild", "new"]},
    "RandomScreening": {
        "screened": ["no", "yes"],
        "result": ["none", "pending", "isolated in error"],
    },
    "MassTesting": {"test": ["none", "positive", "isolated in error"]},
    "Vaccination": {"vaccinated": ["False", "True"]},
    "Superspreading": {"spreader": ["lowest", "lower", "low", "high", "higher", "highest"]},
}


def behaviour(c: Choices) -> None:
    settings = _settings(c)
    kinds = [kind for kind in settings if not (c.tabular and kind in REACTING)]
    kind = c.one(*kinds, "Latent", "Vaccination", *REACTING[:2] * 2 * (not c.tabular))
    traits = TRAITS.get(kind, {})
    strata = math.prod(map(len, traits.values()))
    if kind == "ImperfectIsolation" and not c.once("leak"):  # only cases can be infectious
        return
    if kind == "Vaccination" and not c.once("lasting"):  # the reference has one lasting form
        return
    # Both kinds of screening give one cause to their events, so a replay could not tell them apart.
    if not (c.has_room(strata) and c.once(kind.removeprefix("Random"))):
        return
    fields = c.add(kind, **settings[kind]).fields
    if kind in ("Groups", "Travel", "Variant"):
        c.traits |= traits
    else:  # they take room, but are not for other rules to pick by
        c.hidden_strata *= strata
    if kind == "SevereIllness":
        c.kept.add("disease death")
    if kind == "Latent":
        c.cases.append("E")
        wait = call("Gamma", 1, fields["shape"]) if fields["shape"] > 1 else None
        c.rules["onset"] = call("Jump", "onset", wait=wait, frequency=None if wait else 1)
    if kind == "Vaccination":
        c.others.append("V")
        c.rules["vaccination"] = call("Jump", "vaccination", per_day=1, end=fields.get("end"))


def _settings(c: Choices) -> dict[str, dict[str, Any]]:
    timed = c.window()
    contacts = [name for name, rule in c.rules.items() if rule.kind == "Contact"]
    routes = {"routes": contacts if contacts and c.maybe(0.6 if contacts[1:] else 0.1) else None}
    c.kept.update(routes["routes"] or ())
    # These read the infector, so they would refuse a density that is added later.
    contacts_only = {"routes": routes["routes"] or ["infection"]}
    tests = {"every": c.one(0.7, 1.3), "participation": c.one(0.5, 0.75, 1), **timed}
    tests |= c.one({"limit_of_detection": c.one(0, 0.37)}, {"limit_ct": 30, "ct_scale": (38, 21)})
    return {
        "Seasons": {"amplitude": 0.8, "peak_day": c.one(0, 1), "period": 3, **timed, **routes},
        "DailySeries": {
            "values": [c.one(0, 0.4, 2) for _ in range(8)],
            "first_day": c.sometimes(0.3, -1),
            "rule": c.one(None, "infection", "rise"),
            "strength": c.one(0.7, 1),
            **timed,
        },
        "SevereIllness": {
            "risk": c.one(0.5, 1.5),
            "beds_per_1000": c.one(60, 190),
            "mean_days": 1.5,
            "without_bed": 3,
        },
        "Waning": {"mean_days": c.one(0.7, 2), **timed},
        "Latent": {"mean_days": c.one(0.7, 1.5), "shape": c.one(1, 2, 3), **routes},
        "LoadDependentPeak": {"strength": c.one(0.5, 1)},
        "LoadDependentRecovery": {"strength": c.one(0.5, 1)},
        "LoadDependentTransmission": {
            "exponent": c.one(1, 2),
            "boost": 3,
            **timed,
            **contacts_only,
        },
        "FaceMasks": {"reduction": c.one(0.5, 1), **timed, **routes},
        "FewerMeetings": {"reduction": c.one(0.3, 0.8), **timed, **routes},
        "ImperfectIsolation": {"leak": c.one(0.4, 1), **timed},
        "ImportedCases": {"per_day": Code("0.15 * N"), **timed},
        "Variant": {
            "start": c.one(0, 1, 1.5),
            "cases": Code("N // 8"),
            "transmissibility": 2,
            "cross_immunity": c.one(0.2, 0.7, 1),
            **contacts_only,
        },
        "Distancing": {"halving_prevalence": 0.2, **timed, **routes},
        "DailyDistancing": {"halving_prevalence": 0.2, **timed, **routes},
        "Lockdown": {
            "above": c.one(0.21, 0.31),
            "below": 0.19,
            "reduction": 0.8,
            "watches": c.one("infectious", "isolated", "infected"),
            "start": c.sometimes(0.3, 1),
            "end": c.sometimes(0.3, 3),
            **routes,
        },
        "Groups": {
            "names": TRAITS["Groups"]["group"],
            "shares": [0.25, 0.75],
            "contacts": c.sometimes(0.7, [[1.2, 0.2], [0.1, 0.6]]),
            "susceptibility": [1.5, 0.5],
            "risk": [0.2, 2],
            **routes,
        },
        "Travel": {
            "places": TRAITS["Travel"]["place"],
            "shares": [0.75, 0.25],
            "rate": c.one(0.4, 1),
            "apart": c.one(0, 0.7, 1),
        },
        "Screening": {**tests, "delay": c.one(0, 0.43)},
        "RandomScreening": {**tests, "delay": c.one(0, 0.43)},
        "MassTesting": {
            "tests_per_day": Code(f"{c.one(0.2, 0.45)} * N"),
            "specificity": c.one(0.5, 0.8, 1),
            "limit_of_detection": c.one(0, 0.37),
            "delay": c.one(0, 0.43),
            "isolation_days": 1.21,
            **timed,
        },
        "Superspreading": {"dispersion": c.one(0.5, 2), **routes},
        "ContactTracing": {
            "coverage": c.one(0.6, 1),
            "delay": c.one(0.11, 0.37),
            "quarantine_days": 1.21,
            "layers": c.sometimes(0.4, *([name] for name in c.layers)),
            **timed,
        },
        "Vaccination": {
            "doses_per_day": Code(f"{c.one(0.07, 0.2)} * N"),
            "efficacy": c.one(0.4, 0.8),
            "priority": c.where(),
            **timed,
        },
    }
