"""The seven laws of docs/language.md. Each takes a generator's seed, and raises if it is broken."""

from __future__ import annotations

import itertools
import random
from typing import Any

import numpy as np

from mesa_viralsir import analyse, run
from mesa_viralsir.results.runner import Runner
from validation.generated.drafts import Call, Code, Draft, call
from validation.generated.generator import generate
from validation.generated.sameness import (
    OUTCOMES,
    Broken,
    calls,
    mentions,
    rewritten,
    same,
    same_series,
    same_stories,
    suitable,
)
from validation.generated.statistics import paired_z

RULES = ("Jump", "Contact")
# These hold a Replace, so their order counts.
REPLACING = ("Replace", "Latent", "Variant", "ImperfectIsolation", "LoadDependentPeak")
REPLACING += ("LoadDependentRecovery",)  # type: ignore[assignment]


def spelling(seed: int) -> None:
    def other_way(names: Any) -> Any:
        if isinstance(names, list):
            return names[0] if len(names) == 1 else tuple(names)
        return names and [{"*": "alive", "alive": "*"}.get(names, names)]

    def respelt(one: Call) -> Call:
        arguments, fields = list(one.arguments), dict(one.fields)
        for name in fields.keys() & {"source", "meets", "density", "layer"}:
            fields[name] = other_way(fields[name])
        for name in fields.keys() & {"where", "other", "against"}:
            fields[name] = {trait: other_way(values) for trait, values in fields[name].items()}
        if one.kind == "Replace" and "during" in fields:
            fields["start"], fields["end"] = fields.pop("during")
        elif one.kind == "Replace":
            fields["during"] = fields.pop("start", 0), fields.pop("end", None)
        elif one.kind in (*RULES, "Scale", "Mixing", "Trigger"):
            fields.setdefault("start", 0)
        if one.kind == "Jump" and arguments[1]:
            arguments[1] = other_way(arguments[1])
            if isinstance(fields.get("frequency"), float) and "density" not in fields:
                fields["wait"] = call("Gamma", 1 / fields.pop("frequency"), 1)
        return Call(one.kind, tuple(arguments), fields)

    draft = generate(seed)
    same(draft, draft.having(rewritten(draft.behaviours, respelt)), seed)


def names_and_order(seed: int) -> None:
    draft, rng = generate(seed), random.Random(seed)
    in_order = (one for one in draft.behaviours if one.kind in REPLACING)
    shuffled = rng.sample(draft.behaviours, len(draft.behaviours))
    shuffled = [next(in_order) if one.kind in REPLACING else one for one in shuffled]
    overruled = [
        call("Replace", "fall", frequency=f) for f in (5, draft.settings["load_update_rate"])
    ]
    overruled = [] if mentions(draft, "Course(") else overruled  # it sets the pace of its own rules
    same_stories(draft, draft.having([*overruled, *shuffled]), seed)

    own = [one.name for one in calls(shuffled) if one.kind in RULES and one.name != "isolation"]
    new = {name: f"rule {-place}" for place, name in enumerate(sorted(own), -len(own))}

    def renamed(one: Call) -> Call:
        routes = [new.get(name, name) for name in one.fields.get("routes", ())]
        one = one.but(routes=routes) if routes else one
        is_named = isinstance(one.name, str) and one.name in new
        return Call(one.kind, (new[one.name], *one.arguments[1:]), one.fields) if is_named else one

    same_series(draft, draft.having([*overruled, *rewritten(shuffled, renamed)]), renamed=new)


def idle_edits(seed: int) -> None:
    draft, rng = next(suitable(seed, lambda draft: draft.traits)), random.Random(seed)
    rate = draft.settings["load_update_rate"]
    chance = draft.settings["transmission_probability"]
    rules = [one for one in calls(draft.behaviours) if one.kind in RULES]
    if not mentions(draft, "Course("):
        rules.append(call("Jump", "fall", "I2", frequency=rate))
        rules.append(call("Jump", "rise", "I1", frequency=rate))
    rules += [call("Contact", "infection", probability=chance)] * ("changes" not in draft.settings)
    edits = []
    for rule in rules:
        fields = {"probability": 1} | rule.fields
        for field in sorted(fields.keys() & {"frequency", "wait", "per_day", "probability"}):
            # With `where`, per_day makes a second supply, as the page says.
            whole = field == "per_day" or rule.arguments[1:2] == (None,)
            where, during = None if whole else _some(draft, rng), rng.choice([None, (0.6, 2.3)])
            repaced = any(
                one.kind == "Replace"
                and one.name == rule.name
                and {"wait", "frequency"} & {*one.fields}
                for one in draft.behaviours
            )
            limits = {"where": where, "during": None if repaced else during}
            limits["other"] = _some(draft, rng) if rule.kind == "Contact" else None
            if isinstance(fields[field], Code):  # written out twice, it is two functions
                limits["other"] = None
            edits.append(call("Replace", rule.name, **limits, **{field: fields[field]}))
        edits.append(call("Scale", rule.name, 1, start=1.3, end=3))
    if not mentions(draft, "susceptibility="):
        edits.append(call("Replace", "S", susceptibility=1, where=_some(draft, rng), start=1.1))
    # They come first, so that the scenario's own edits still win.
    same(draft, draft.having([*edits, *draft.behaviours]), seed)


def no_strength(seed: int) -> None:
    draft = generate(seed)
    idle = [
        call("LoadDependentPeak", strength=0),
        call("Seasons", amplitude=0),
        call("ImperfectIsolation", leak=0),
        call("ImportedCases", per_day=0),
        call("Jump", "no doses", "*", "R", per_day=0),
        call("Contact", "harmless", target="I1", frequency=1, probability=0, load=0.25),
        call("Trigger", "never", Code("lambda day: False"), rules=[call("Scale", "infection", 0)]),
    ]
    idle = idle[1:] if mentions(draft, "Course(") else idle
    idle = [one for one in idle if not mentions(draft, f"{one.kind}(") or one.arguments]
    same(draft, draft.having([*idle, *draft.behaviours]), seed)

    def vaccinated(efficacy: float, *more: Call) -> Draft:
        doses = call("Vaccination", Code("0.3 * N"), efficacy)
        return draft.having([*draft.behaviours, doses, *more])

    draft = next(suitable(seed, lambda draft: draft.tabular and not mentions(draft, "Vaccination")))
    same_series(draft, vaccinated(0), OUTCOMES)
    by_hand = call("Scale", "susceptibility", 0.4, where={"vaccinated": True})
    same_series(vaccinated(0.6), vaccinated(0, by_hand), OUTCOMES)


def roles(seed: int) -> None:
    def has_plain_roles(draft: Draft) -> bool:
        edited = ("Compartment", "infectiousness", "susceptibility", "Vaccination", "Variant")
        return draft.tabular and bool(draft.traits) and not mentions(draft, *edited, "Imperfect")

    draft, rng = next(suitable(seed, has_plain_roles)), random.Random(seed)
    some, cases = {"where": _some(draft, rng), "start": 0.5, "end": 2.5}, ["I1", "I2"]
    crowd = 1 + 365 * draft.settings["birth_rate"]
    edits = [
        call("Replace", "S", susceptibility=0.3, **some),
        call("Replace", "I1", infectiousness=0, **some),
        call("Replace", "I2", infectiousness=2),
    ]
    meeting = {"target": "I2", "frequency": crowd / 2, "load": 0.5}
    by_role = [
        call("Jump", "x", "susceptible", "I1", frequency=0.2, load=0.5),
        call("Jump", "y", "infectious", "R", frequency=0.3),
        call("Contact", "z", source="infectious", meets="susceptible", **meeting),
    ]
    by_name = [
        call("Jump", "x", "S", "I1", frequency=0.2, load=0.5),
        call("Scale", "x", 0.3, **some),
        call("Jump", "y", cases, "R", frequency=0.3),
        call("Scale", "y", 0, source="I1", **some),
        call("Contact", "z", source=cases, meets="S", **meeting),
        call("Scale", "z", 0, source="I1", **some),
        call("Scale", "z", 2, source="I2"),
        call("Scale", "z", 0.3, other=some["where"], start=0.5, end=2.5),
    ]
    edited = [*draft.behaviours, *edits]
    same_series(draft.having([*edited, *by_role]), draft.having([*edited, *by_name]))


def reported_numbers(seed: int) -> None:
    """Transmission is scaled to put R near 1, where an error in R gives the wrong sign."""
    target = 0.8 if seed % 2 else 1.25
    for draft in suitable(seed, _is_steady):
        # Few cases among many leave everyone else as they would be without the disease.
        vital = draft.settings["birth_rate"]
        settings = {"infected": 10_000, "seeds": [], "days": 30, "changes": [], "death_rate": vital}
        draft = draft.having(draft.behaviours, engine="kinetic", **settings).times(2 * 10**8)
        found = analyse(draft.scenario())
        if found["r_control"] is None and not found["notes"]:
            raise Broken(f"r_control is absent, with no reason, in\n{draft}")
        if not 0.05 < (found["r_control"] or 0) < 50:
            continue
        scale = call("Scale", "infection", target / found["r_control"])
        draft = draft.having([*draft.behaviours, scale])
        found, result = analyse(draft.scenario()), run(draft.scenario())
        last, before = result.new_cases[30], result.new_cases[25]
        if before < 1e-2 or result.summary["infections"] > 1e-3 * draft.population:
            continue  # the cases are lost in the solver's error, or are no longer few
        numbers = {"r_control": found["r_control"], "r_effective": result.r_effective[27]}
        if not result.series.isolations.any():
            numbers["overall_r0"] = found["overall_r0"]
        judged = {name: r for name, r in numbers.items() if r is not None and abs(r - 1) > 0.1}
        for name, r in judged.items():
            if (r > 1) != (last > before):
                change = f"new cases go from {before:.4g} to {last:.4g}"
                raise Broken(f"{name} is {r:.3g}, but {change}, in\n{draft}")
        if judged:
            return


def _is_steady(draft: Draft) -> bool:
    """Whether its rules stay as they are, and nobody comes or goes but by births and deaths."""
    by_day = (
        "start=",
        "end=",
        "during=",
        "day:",
        "day,",
        "Trigger",
        "Lockdown",
        "Seasons",
        "Daily",
    )
    moving = ("ImportedCases", "Variant", "'arrives", "'leaves", "per_day", "'natural death'")
    return (
        draft.tabular and "people" not in draft.settings and not mentions(draft, *by_day, *moving)
    )


def fair_draws(seed: int) -> None:
    """Each draw is uniform over those who are left, whatever their traits and their numbers."""
    draft = next(suitable(seed, lambda draft: draft.traits.keys() & {"age", "risk", "band"}))
    chosen = [one for one in draft.settings["seeds"] if {"where", "ids"} & one.fields.keys()]
    chosen = [one for one in chosen if "strain" not in repr(one)]
    doses = call("Jump", "drawn", "S", "R", per_day=Code("N // 4"))
    kept = [one for one in draft.behaviours if one.kind in ("Trait", "Groups", "Travel")]
    kept = [one for one in kept if "routes" not in one.fields]
    draft = draft.having([*kept, doses], seeds=chosen, days=1)
    scenario = draft.scenario()
    runner = Runner(scenario)
    excess: dict[tuple[str, str], list[float]] = {}
    traits = [name for name in draft.traits if name in scenario.rules.subgroups.values]
    for number in range(60):
        model = runner.start(1000 * seed + number).model
        everyone = model.people()
        groups = {
            "odd": {p for p in everyone if p.id % 2},
            "early": {*everyone[: len(everyone) // 2]},
        }
        for trait in traits:
            groups[trait] = {p for p in everyone if getattr(p, trait) == draft.traits[trait][0]}
        draws = {"first cases": ({*model.people("I1")}, {*model.people("S", "I1")})}
        for trait in {"age", "risk", "group", "place"} & groups.keys():
            draws[trait] = groups[trait], {*everyone}
        left = {*model.people("S")}
        model.run_until(1e-9)
        draws["doses"] = left & {*model.people("R")}, left
        for (draw, (drawn, among)), (name, group) in itertools.product(
            draws.items(), groups.items()
        ):
            if name != draw and (draw, name) != ("age", "job"):  # jobs are dealt by age
                due = len(drawn) * len(among & group) / len(among)
                excess.setdefault((draw, name), []).append(len(drawn & group) - due)
    for (draw, name), values in excess.items():
        if abs(z := paired_z(np.array(values), np.zeros(1))) > 4.5:
            raise Broken(f"The draw of {draw} depends on {name} (z = {z:.1f}) in\n{draft}")


def _some(draft: Draft, rng: random.Random) -> dict[str, str]:
    trait = rng.choice(list(draft.traits))
    return {trait: rng.choice(draft.traits[trait])}


LAWS = (spelling, names_and_order, idle_edits, no_strength, roles, reported_numbers, fair_draws)
