"""Tests, symptoms and time apart, added to a scenario that is otherwise finished."""

from __future__ import annotations

from validation.generated.choices import Choices
from validation.generated.drafts import Call, Code, call


def add_measures(c: Choices) -> None:
    if c.maybe(0.3) and c.has_room(2):
        _stays_home(c)
    elif c.maybe(0.15):
        test, pace = _test(c, "door", delay=0), c.one(0.7, 1.5)
        c.add("Jump", "at the door", "*", "isolated", frequency=pace, switch=test, **c.window())
    else:
        _policies(c)


def _test(c: Choices, name: str, delay: float | None = None) -> Call:
    # The steps are away from the loads that the paper's jumps lead to.
    sensitivity = c.one(0.8, Code("lambda log10: 0.9 * (log10 >= 4.44)"), Code("lambda v: v"))
    delay = c.one(0, 0.23) if delay is None else delay
    limit = c.one(0.37, None) if sensitivity == 0.8 else None
    return call("Test", name, sensitivity, c.one(0.8, 1), delay, limit_of_detection=limit)


def _stays_home(c: Choices) -> None:
    """A user's own quarantine, which every engine can run."""
    # Among people with traits, only agents can be seeded by id.
    c.tabular &= not any("ids" in one.fields for one in c.settings.get("seeds", ()))
    home, out = {"stays": "in"}, {"stays": "out"}
    c.add("Trait", "stays", {"out": 0.75, "in": 0.25}, apart="in")
    c.add("Jump", "goes in", "*", frequency=0.5, becomes=home, unless_apart=True)
    c.add("Jump", "goes out", "*", frequency=1, where=home, becomes=out)


def _policies(c: Choices) -> None:
    if c.maybe(0.1):
        c.add("Scale", "infection", 0.7, cost="contacts")
    c.tabular, opened = False, c.sometimes(0.5, *([name] for name in c.layers))
    has_symptoms = c.maybe(0.7) and c.has_room(2)
    if has_symptoms:
        onset = c.one("after_peak", "after_infection")
        c.add("Symptoms", 0.7, **{onset: c.one(0.13, call("Uniform", 0, 1))})
    if c.maybe(0.3):
        test = _test(c, "own")
        c.add("Jump", "rota", "*", wait=0.83, staggered=True, switch=test, unless_apart=True)
    if c.maybe(0.3):
        c.add("Jump", "jab", "S", "R", wait=1.7, staggered=True, unless_apart=c.maybe(0.5))
    if c.maybe(0.6) and c.once("Screening"):
        kind = c.one("Screening", "Screening", "RandomScreening" if c.has_room(6) else "Screening")
        c.add(kind, 0.9, participation=c.one(0.6, 1), test=_test(c, "rapid"))
    elif c.maybe(0.3) and c.has_room(3) and c.once("MassTesting"):
        c.add("MassTesting", Code("0.3 * N"), test=_test(c, "mass"), isolation_days=1.21)
    # It is refused beside an ImperfectIsolation, and may be beside a rule for the isolated.
    sources = [one.fields.get("source", *one.arguments[1:2] or [None]) for one in c.behaviours]
    if c.maybe(0.8) and "isolated" not in sources and c.once("leak"):
        release = c.sometimes(0.4, _test(c, "exit"))
        c.add(
            "Isolation",
            c.one("both", "positive", "symptoms" if has_symptoms else "both"),
            c.one(0.47, 1.21 if release else 1),
            release=release,
            at_most=release and c.sometimes(0.5, 2.6),
            adherence=c.one(0.6, 1),
            delay=c.sometimes(0.3, 0.17, call("Gamma", 0.3, 2)),
            open=opened,
            **c.window(),
        )
    if c.maybe(0.6) and c.once("ContactTracing"):
        then = c.one("quarantine", "test", "watch" if has_symptoms else "quarantine")
        by_layer = {name: c.one(0.4, 1) for name in c.layers}
        c.add(
            "ContactTracing",
            c.one(0.8, by_layer or 1),
            0.11,
            1.53,
            then=then,
            test=_test(c, "daily") if then == "test" else None,
            capacity=c.sometimes(0.3, 3),
            open=opened,
        )
