"""Random compartments, jumps, contacts and triggers."""

from __future__ import annotations

from typing import Any

from validation.generated.choices import Choices
from validation.generated.drafts import Code, call


def compartment(c: Choices) -> None:
    """A new compartment, with a way in and often a way out."""
    name = c.one("A", "P", "P", "Q", "W", "X")
    if not c.once(name):
        return
    if name == "A":
        isolates_to = c.sometimes(0.4, "H1", "H2")
        c.add("Compartment", "A", "no symptoms", infectiousness=0.4, isolates_to=isolates_to)
        c.rule("Jump", "hides", c.one("I1", "I2"), "A", frequency=c.rate(0.6), where=c.where())
        c.rule("Jump", "shows", "A", c.one("I1", "R"), **_pace(c))
        c.cases.append("A")
    elif name == "P":
        relative_to = c.sometimes(0.6, "S")
        lasts = relative_to and c.has_room(2) and c.maybe(0.5) and c.once("lasting")
        numbers = {"susceptibility": c.one(0.25, 0.5, 2), "relative_to": relative_to}
        c.add("Compartment", "P", **numbers, trait="shielded" if lasts else None)
        c.hidden_strata *= 2 if lasts else 1
        c.rule("Jump", "protected", "S", "P", **_pace(c), where=c.where())
        c.others.append("P")
    elif name == "Q":
        isolates = c.maybe(0.5) and c.once("leak") and c.once("quarantine")
        c.add("Compartment", "Q", **{"isolated" if isolates else "recovered": True})
        c.rule("Jump", "withdraws", c.one("S", ["S", "R"]), "Q", frequency=c.rate(0.2))
        c.rule("Jump", "returns", "Q", "S", **_pace(c))
        c.others.append("Q")
    elif name == "W":
        c.add("Compartment", "W", infected=True, isolated=True)
        c.rule("Jump", "admitted", c.one("infected", ["I2", "H1", "H2"]), "W", **_pace(c))
        if c.maybe(0.3):
            c.rule("Jump", "worsens", "W", "D_disease", frequency=0.4, after_isolation=True)
            del c.rules[c.behaviours[-1].name]  # few edits would suit it
        c.cases.append("W")
    else:
        c.add("Compartment", "X", alive=False, disease_death=c.one(None, True, False))
        c.rule("Jump", "leaves", c.one("*", "infected", "I1", "S"), "X", frequency=0.1)


def _pace(c: Choices, kind: str | None = None) -> dict[str, Any]:
    kind = kind or c.one("frequency", "wait", "per_day")
    if kind == "wait" and len([rule for rule in c.rules.values() if "wait" in rule.fields]) < 2:
        return {"wait": c.wait()}  # the stages of several multiply
    if kind == "per_day":
        groups = [where for _ in range(2) if (where := c.where())]
        return {"per_day": c.doses(), "first": groups or None}
    return {"frequency": c.rate(0.4)}


def jump(c: Choices, pace: str | None = None) -> None:
    source, target = c.one(
        (c.people(), c.one(*c.cases, *c.others)),
        (c.people(), c.one("isolated", "R", "S")),
        (c.one("*", "infectious", "infected", ["I1", "S"]), "isolated"),
        (c.one("susceptible", ["susceptible", "R"], "S"), c.one("I1", "I2")),
        (["I1", "H2", "R"], ["I2", "H1", "S"]),
        (c.people(), None),
    )
    fields = _pace(c, pace or "frequency")
    becomes = c.becomes(0.9 if target is None else 0.2)
    load = c.load() if c.maybe(0.3) or not (target or becomes) else None
    if "frequency" in fields and c.maybe(0.35):
        density = c.one("own", "infectious", "infectious", c.people())
        fields = {"frequency": c.rate(1.5 * c.crowd), "density": density}
    supply = "per_day" in fields
    switch = c.sometimes(
        0.2, 0.5, c.function(supply=supply), *[c.chance(1, supply=supply)] * (not c.tabular)
    )
    fields |= {"probability": c.chance(supply=supply), "switch": switch}
    fields |= c.window()
    c.rule("Jump", "jump", source, target, load=load, where=c.where(), becomes=becomes, **fields)


def wait(c: Choices) -> None:
    jump(c, "wait")


def supplies(c: Choices) -> None:
    if c.maybe(0.25):
        return _shared_supply(c)
    for _ in range(c.one(1, 1, 2)):
        jump(c, "per_day")
    return None


def _shared_supply(c: Choices) -> None:
    """Its rules must be edited alike, so they are not among those that may be edited."""
    shared = {"per_day": Code(f"{c.one(0.125, 0.3)} * N"), "supply": c.new_name("doses")}
    shared |= {"first": [where] if (where := c.where()) else None, **c.window()}
    for source, target in (("infected", c.one("isolated", "R")), (["S", "R"], c.one("I2", "S"))):
        chance = c.one(0, 0.5, 1, c.function(supply=True))
        c.add("Jump", c.new_name("served"), source, target, probability=chance, **shared)


def caught(c: Choices) -> None:
    """Infection as a jump, where roles weigh."""
    source, density = c.one("susceptible", "S"), c.one("infectious", "infectious", ["I1", "I2"])
    frequency = c.rate(c.crowd)
    c.rule("Jump", "caught", source, "I1", frequency=frequency, density=density, load=0.25)
    name = c.behaviours[-1].name
    if c.maybe(0.5):
        c.add("Replace", "I1", infectiousness=c.one(0.2, 3), where=c.where())
    if c.maybe(0.5):
        c.add("Replace", "S", susceptibility=c.one(0.2, 3), where=c.where())
    if c.maybe(0.5):
        counted = {"other": c.where(0.7), "meets": c.sometimes(0.4, "I1"), **c.window()}
        c.add("Scale", name, c.one(0, 0.3, 2), where=c.where(), **counted)
        c.kept.add(name)


def arrivals(c: Choices) -> None:
    if not c.closed:
        target, fields = c.one("S", "I1", "R"), c.window()
        fields |= {"becomes": c.becomes(), "probability": c.sometimes(0.3, 0.5)}
        c.rule(
            "Jump",
            "arrives",
            None,
            target,
            frequency=c.rate(0.08, arrival=True),
            load=0.5,
            **fields,
        )


def contact(c: Choices) -> None:
    source, meets, target = c.one(
        (None, None, "I2"),
        (c.one("infectious", "infected", ["I1", "I2"]), c.one("susceptible", "S", None), "I1"),
        (None, c.one("recovered", ["susceptible", "R"]), "I1"),
        (c.one("S", "susceptible", "*"), c.one("infectious", "infected"), "H2"),
        (c.people(), c.people(), c.one("R", "S", "I1")),
    )
    c.rule(
        "Contact",
        "contact",
        source=source,
        meets=meets,
        target=target,
        frequency=c.rate(c.crowd),
        load=c.load(),
        probability=c.chance(contact=True),
        where=c.where(0.3),
        other=c.where(0.3),
        becomes=c.becomes(0.2),
        layer=c.layer(),
        **c.window(),
    )


def mixing(c: Choices) -> None:
    """Matrices for one trait or two. One trait may have two, for different days."""
    names = [name for name in ("age", "job", "risk", "band", "school") if name in c.traits]
    for name in c.rng.sample(names, min(len(names), c.one(1, 2))):
        if not c.once(f"mixing {name}"):
            continue
        values = c.traits[name]
        labels = c.rng.sample(values, len(values)) if name == "school" or c.maybe(0.3) else None
        limits = {"where": c.where(0.15), "layer": c.layer(0.3)}
        windows = c.one([c.window(0.3)], [c.window(0)], [{"end": 2}, {"start": 2}])
        for window in windows:
            c.add(
                "Mixing",
                name,
                [[c.one(0, 0.1, 0.5, 1.2) + 0.1 * (a == b) for b in values] for a in values],
                labels=labels and [c.one(label, label.upper()) for label in labels],
                reciprocal=c.sometimes(0.25, True),
                rule=c.sometimes(0.3, "infection", ["infection"]),
                **limits,
                **window,
            )


def trigger(c: Choices) -> None:
    """Its rules are any that the other functions here make."""
    column = c.one("infectious", "isolated", "infected", "infections", "new infections")
    level = Code(f"{c.one(0.11, 0.21, 0.31)} * N")
    above = {"column": column, "above": level} | ({"where": w} if (w := c.where(0.2)) else {})
    on = c.one(
        above, Code(f"lambda today: today[{column!r}] > {level}"), Code("lambda day: day % 2")
    )
    off = c.sometimes(0.5, {"column": column, "below": level}, Code("lambda day: day % 3 == 0"))
    before = len(c.behaviours)
    c.one(jump, wait, supplies, contact, lambda c: None)(c)
    inside, c.behaviours = c.behaviours[before:], c.behaviours[:before]
    if not inside or c.maybe(0.5):
        inside.append(call("Scale", c.one("infection", "rise"), c.one(0, 0.3, 2), where=c.where()))
    c.add(
        "Trigger",
        c.new_name("alarm"),
        on,
        off=off,
        rules=inside,
        lasts=c.sometimes(0.4, 1, 2),
        start=c.sometimes(0.2, 1, 2),
        end=c.sometimes(0.2, 3),
        where=c.where(0.2),
    )
