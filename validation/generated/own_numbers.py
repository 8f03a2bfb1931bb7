"""Variables and a course, added to a scenario that is otherwise finished."""

from __future__ import annotations

from typing import Any

from validation.generated.choices import Choices
from validation.generated.drafts import Call, Code, call

_OF_JUMPS = ("LoadDependentPeak", "LoadDependentRecovery")


def add_own_numbers(c: Choices) -> None:
    has_course = c.maybe(0.65)
    if has_course:
        c.behaviours = [kept for one in c.behaviours if (kept := _without_loads(one))]
        c.rules = {n: one for n, one in c.rules.items() if n not in ("rise", "fall", "clearance")}
        c.settings["seeds"] = [*map(_at_the_foot, c.settings["seeds"])]
    names = [_variable(c, name) for name in ("x", "y")[: c.one(1, 2) - has_course]]
    for name in names:
        for _ in range(c.one(1, 2)):
            _read(c, name)
    if c.maybe(0.2) and _has_only_contacts(c) and c.once("Superspreading"):
        c.add("Superspreading", dispersion=0.7, each=c.one("person", "infection"))
    if has_course:
        _course(c, names)
    c.tabular = False


def _variable(c: Choices, name: str) -> str:
    """All are from 0 up, with a mean near 1."""
    distribution = c.one(
        call("Uniform", 0.2, 2),
        call("Gamma", 1, c.one(0.7, 3)),
        call("LogNormal", 1, 0.6),
        Code("stats.uniform(0.5, 1)"),
    )
    c.add("Variable", name, distribution, each=c.sometimes(0.5, "infection"))
    return name


def _read(c: Choices, name: str) -> None:
    number = c.one(
        name, Code(f"lambda {name}: 2 * {name}"), c.of_a_trait(2, f"{name}: {name}") or name
    )
    chance = Code(f"lambda {name}: 1 / (1 + 2 * {name})")
    both = Code(f"lambda {name}, v: (1 + v) / (2 + {name})")
    limits = {"where": c.where(), **c.window()}
    # No two waits end at once, since each person's variable is their own.
    pace = c.one(
        {"frequency": number}, {"wait": Code(f"lambda {name}: 0.1 + {name} / {c.made + 1}")}
    )
    way = c.one("infection", "infection", "infection", "protection", "jump", "jump")
    if way == "infection":
        c.add("Scale", "infection", c.one(number, number, chance, both), **limits)
    elif way == "protection":
        c.add("Scale", "susceptibility", chance, **limits)
    else:
        source, target = c.one(("R", "S"), ("infectious", "isolated"), ("susceptible", "I1"))
        c.rule("Jump", "own", source, target, **pace, probability=c.sometimes(0.5, chance, both))


def _course(c: Choices, variables: list[str]) -> None:
    peaks = [call("Uniform", 7, 11), call("Normal", 9, 2), c.of_a_trait(10) or 9]
    peaks += [Code(f"lambda {name}: Normal(7 + {name}, 1)") for name in variables]
    stages = [
        (call("Uniform", 0.1, 0.5), c.one(3, call("Uniform", 2, 9))),
        (c.one(0.31, call("Gamma", 0.5, 4), *variables), c.one(*peaks)),
        (c.one(call("LogNormal", 1, 0.5), call("Uniform", 0.5, 2)), c.one(0, 1.9)),
    ]
    form = {"form": "saturating", "above": 6, "exponent": 0.5, "times": 2}
    forms = [Code("lambda log10: max(log10 - 4, 0) / 2"), Code("lambda ct: 2 * (ct < 28)"), form]
    infectiousness = c.sometimes(0.9 * _has_only_contacts(c), *forms)
    c.add("Course", stages, infectiousness=infectiousness, ct=c.sometimes(0.3, (45, 3)))
    if c.maybe(0.4):
        speed = c.one(0, 0.5, 2, c.daily(1))
        c.add("Scale", c.one("rise", "fall"), speed, where=c.where(), **c.window(0.7))


def _has_only_contacts(c: Choices) -> bool:
    """Whether all infection is sure to be by the contacts of cases, and so has an infector."""
    rules = [one for one in _flat(c.behaviours) if one.kind in ("Jump", "Contact")]
    return not any(one.fields.keys() & {"density", "source"} for one in rules)


def _flat(behaviours: list[Call]) -> list[Call]:
    return [each for one in behaviours for each in [one, *one.fields.get("rules", ())]]


def _without_loads(one: Call) -> Call | None:
    """A course leaves no room for a rule that moves a case's load in another way."""
    if one.kind in _OF_JUMPS or one.name == "clearance":
        return None
    if one.name in ("rise", "fall") and (one.kind != "Scale" or isinstance(one.arguments[1], Code)):
        return None
    fields: dict[str, Any] = {
        n: v for n, v in one.fields.items() if n != "load" or one.kind == "Contact"
    }
    if "rules" in fields:
        fields["rules"] = [kept for rule in fields["rules"] if (kept := _without_loads(rule))]
    is_void = one.kind == "Replace" and "load" in one.fields
    return None if is_void else Call(one.kind, one.arguments, fields)


def _at_the_foot(seeds: Call) -> Call:
    def rising(value: Any) -> Any:
        return {"I2": "I1", "H2": "H1"}.get(value, value) if isinstance(value, str) else value

    fields = {name: rising(value) for name, value in seeds.fields.items() if name != "load"}
    return Call(seeds.kind, tuple(map(rising, seeds.arguments)), fields)
