"""Random edits of the rules and compartments that a scenario has."""

from __future__ import annotations

from typing import Any

from validation.generated.choices import Choices
from validation.generated.drafts import Call, Code


def _a_rule(c: Choices) -> Call:
    """Waits and supplies are picked most, since a split of them has most to get wrong."""
    rules = list(c.rules.values())
    weights = [4 if rule.fields.keys() & {"wait", "per_day"} else 1 for rule in rules]
    weights = [w + 2 * (rule.kind == "Contact") for rule, w in zip(rules, weights, strict=True)]
    return c.rng.choices(rules, weights)[0]


def _arrives(rule: Call) -> bool:
    return rule.arguments[1:2] == (None,)


def scale(c: Choices) -> None:
    rule = _a_rule(c)
    is_contact = rule.kind == "Contact"
    function = c.function(is_contact, _arrives(rule), "per_day" in rule.fields)
    for_all = _arrives(rule) or "per_day" in rule.fields
    by = c.one(0, 0.3, 2.5, c.daily(1), function, (not for_all and c.of_a_trait(2)) or function)
    fields = c.window(0.5)
    if by is function:
        fields["at_most"] = c.sometimes(0.5, 1)
    if not _arrives(rule) and (by is function or "per_day" not in rule.fields):
        fields |= {"where": c.where(), "source": c.sometimes(0.3, c.people())}
    if is_contact:
        fields["layer"] = c.layer()
    if is_contact and not (c.tabular and by is function):
        fields |= {"meets": c.sometimes(0.3, c.people()), "other": c.where()}
    c.add("Scale", rule.name, by, **fields)


def protect(c: Choices) -> None:
    by = c.one(0, 0.3, 2, c.of_a_trait(1) or 0.3)
    c.add("Scale", "susceptibility", by, where=c.where(0.7), **c.window())


def replace_rule(c: Choices) -> None:
    """Often twice, so that the order of two edits of one field matters."""
    rule = _a_rule(c)
    field = c.one("pace", "pace", "pace", "probability", "probability", "other")
    for _ in range(c.one(1, 2)):
        limits = c.one({}, {}, c.window(1), {"during": c.days()}) | {"where": c.where(0.6)}
        if rule.kind == "Contact":
            limits |= {"other": c.where(0.4), "layer": c.layer(0.4)}
        if _arrives(rule):
            limits["where"] = None
        if field == "pace":
            fields = _new_pace(c, rule, limits)
        elif field == "probability":
            chance = c.chance(1, rule.kind == "Contact", "per_day" in rule.fields)
            fields = {"probability": 0.2 if _arrives(rule) else c.one(0.1, 1, chance)}
        else:
            fields = _other_field(c, rule, limits)
        if any(value is not None for value in fields.values()):
            c.add("Replace", rule.name, **limits, **fields)


def _new_pace(c: Choices, rule: Call, limits: dict[str, Any]) -> dict[str, Any]:
    """A wait's shape or the kind of pace cannot change on a day, so such an edit stands alone."""
    if rule.name in c.repaced:
        return {}
    first_edit, wait = c.once(f"pace of {rule.name}"), rule.fields.get("wait")
    can_wait = rule.kind == "Jump" and not (rule.fields.keys() & {"density", "per_day"})
    if first_edit and can_wait and not _arrives(rule) and (isinstance(wait, Code) or c.maybe(0.25)):
        c.repaced.add(rule.name)
        limits |= dict.fromkeys(("during", "start", "end"))
        return {"frequency": 0.8} if wait and c.maybe(0.4) else {"wait": c.wait()}
    if wait:
        return {"wait": c.wait(like=wait)}
    if "per_day" in rule.fields:
        return {"per_day": c.doses()}
    diluted = rule.kind == "Contact" or "density" in rule.fields
    return {
        "frequency": c.rate(
            0.1 if _arrives(rule) else c.one(0.3, 2) * c.crowd**diluted, _arrives(rule)
        )
    }


def _other_field(c: Choices, rule: Call, limits: dict[str, Any]) -> dict[str, Any]:
    options: list[dict[str, Any]] = [{"load": c.one(0, 0.75)}, {"becomes": c.becomes(1)}]
    if rule.kind == "Contact":
        options += [{"new_other": c.where(1)}, {"target": "I2"}, *[{"new_layer": c.layer(1)}] * 4]
        options += [{"meets": c.one("S", "susceptible", ["S", "R"])}, {"source": "infectious"}]
    elif not _arrives(rule):
        options += [{"switch": c.one(0.2, 0.9)}, {"target": "R"}]
        if rule.name == "disease death":
            options += [{"after_isolation": False}]
        if rule.name == "isolation" and "pace of isolation" not in c.used:
            options += [{"source": c.one("I2", ["I2", "I1"])}] * 3
    start, end = min(1.5, rule.fields.get("end", 9)), max(2, rule.fields.get("start", 0))
    if "per_day" not in rule.fields:
        options += [{"new_start": start}, {"new_end": end}]
    elif not any(limits.values()):
        options += [{"new_start": start}, {"first": [w] if (w := c.where(1)) else None}]
    return c.one(*options)


def replace_compartment(c: Choices) -> None:
    field = c.one("infectiousness", "susceptibility")
    for _ in range(c.one(1, 1, 2)):
        limits = c.one({}, c.window(1), {"during": c.days()}) | {"where": c.where(0.6)}
        if field == "infectiousness":
            isolated = "H1" if "quarantine" in c.used else "isolated"  # only cases can infect
            name = c.one("I1", "I2", isolated, "infectious", "infected", *c.cases[4:])
        else:
            name = c.one("S", "S", "R", "susceptible", "recovered", *c.others[2:])
            limits["against"] = c.where(0.3)
        if name in ("R", "recovered", "H1") and c.maybe(0.4):
            limits["relative_to"] = "I1" if name == "H1" else "S"
        c.add("Replace", name, **{field: c.one(0, 0.3, 0.6, 2)}, **limits)
    if c.maybe(0.1):
        c.add("Replace", "I1", isolates_to="H2")


def remove(c: Choices) -> None:
    rule, where = _a_rule(c), c.where(0.7)
    if _arrives(rule) or not c.once(f"remove {rule.name}"):
        return
    if where:
        c.add("Remove", rule.name, where=where)
    elif rule.name == "isolation" and c.once("pace of isolation"):
        c.add("Remove", rule.name)
        c.rules[rule.name] = c.add("Jump", rule.name, "infectious", "isolated", frequency=0.7)
    elif rule.name not in ("infection", *c.kept):
        c.add("Remove", rule.name)
        del c.rules[rule.name]
