"""Rules as the engines read them: one channel for each compartment that a rule acts on."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from macro.inputs import InputError, shown
from macro.table import NOBODY
from mesa_viralsir.rules.declarations import EVERYONE, OWN, Contact, Jump, Names, Scale, Value
from mesa_viralsir.rules.formula import Formula, failure, in_unit_range
from mesa_viralsir.rules.rulebook import Rules


@dataclasses.dataclass(frozen=True)
class Channel:
    """A rule for one `actor` compartment, at `frequency` times the density of `partner`.

    In a `contact` it is the partner who jumps. Channels that differ only in frequency are equal.
    """

    rule: str
    actor: int
    partner: int
    contact: bool
    target: int
    probability: float | Formula
    factors: tuple[Formula, ...]
    load: float | Formula | None
    switch: float | Formula
    frequency: float = dataclasses.field(compare=False)
    # A probability that reads nothing is kept here, so that it costs no rejected events.
    certainty: float = dataclasses.field(compare=False)

    @property
    def rate(self) -> float:
        """How often `chance` is consulted."""
        return self.frequency * self.certainty

    @property
    def formulas(self) -> list[Formula]:
        values = (self.probability, *self.factors, self.load, self.switch)
        return [value for value in values if isinstance(value, Formula)]

    def chance(self, v: float, *context: Any) -> float:
        """The probability, scaled, at load `v`. `context` is the person, other and model."""
        chance = _evaluate("probability", self.probability, v, context)
        for factor in self.factors:
            scale = factor(v, *context)
            if scale is None or not 0 <= scale < math.inf:
                raise InputError(f"a Scale of it is {shown(scale)} at load {v:.4g}.")
            chance *= scale
        return in_unit_range("scaled probability", chance, v)

    def new_load(self, v: float, *context: Any) -> float:
        return v if self.load is None else _evaluate("new load", self.load, v, context)

    def switch_chance(self, new_load: float, *context: Any) -> float:
        return _evaluate("switch probability", self.switch, new_load, context)


def _evaluate(what: str, value: float | Formula, v: float, context: tuple[Any, ...]) -> float:
    return in_unit_range(what, value(v, *context), v) if isinstance(value, Formula) else value


def channels_of(rules: Rules, day: float) -> list[Channel]:
    """The channels in force on `day`. Every rule is checked, in force or not."""
    channels: list[Channel] = []
    for rule in rules.all:
        try:
            channels += _channels_of_rule(rules, rule, day)
        except InputError as error:
            raise failure(f"Rule {rule.name!r}", error) from None
    return [channel for channel in channels if channel.rate > 0]


def _channels_of_rule(rules: Rules, rule: Jump | Contact, day: float) -> Iterator[Channel]:
    scales = [
        (_formula(scale.by), _living(rules, scale.source), scale)
        for scale in rules.scales
        if scale.name == rule.name
    ]
    chance = _formula(rule.probability)
    load = None if rule.load is None else _formula(rule.load)
    switch = _formula(rule.switch) if isinstance(rule, Jump) else 1.0
    routes = _routes(rules, rule) if isinstance(rule, Jump) else _meetings(rules, rule)
    for actor, partner, target, weight in routes:
        applied = [
            by
            for by, sources, scale in scales
            if _in_force(scale, day) and (scale.source == EVERYONE or actor in sources)
        ]
        factors = tuple(by for by in applied if isinstance(by, Formula))
        weight *= math.prod(by for by in applied if not isinstance(by, Formula))
        fixed = chance if not factors and not isinstance(chance, Formula) else None
        yield Channel(
            rule=rule.name,
            actor=actor,
            partner=partner,
            contact=isinstance(rule, Contact),
            target=target,
            probability=chance if fixed is None else 1.0,
            factors=factors,
            load=load,
            switch=switch,
            frequency=rule.frequency * weight * _in_force(rule, day),
            certainty=1.0 if fixed is None else fixed,
        )


def _in_force(item: Jump | Contact | Scale, day: float) -> bool:
    return item.start <= day and (item.end is None or day < item.end)


def _formula(value: Value) -> float | Formula:
    return Formula.of(value) if callable(value) else value


def _listed(names: Names) -> list[str]:
    if isinstance(names, list | tuple):
        return list(names)
    if not isinstance(names, str):
        raise InputError(f"{shown(names)} is not a compartment's name, nor a list of them.")
    return [names]


def _living(rules: Rules, names: Names) -> list[int]:
    indices = [rules.index(name) for name in _listed(rules.living if names == EVERYONE else names)]
    if any(index >= len(rules.living) for index in indices):
        raise InputError("the dead take no part in rules.")
    if len(set(indices)) < len(indices):
        raise InputError(f"a compartment is listed twice in {shown(names)}.")
    return indices


def _routes(rules: Rules, rule: Jump) -> Iterator[tuple[int, int, int, float]]:
    sources = [NOBODY] if rule.source is None else _living(rules, rule.source)
    if rule.source is None and (rule.target is None or rule.switch != 1 or rule.density == OWN):
        raise InputError("arrivals need a target, and have no switch or own density.")
    targets = sources if rule.target is None else [rules.index(n) for n in _listed(rule.target)]
    if rule.source is None and targets[0] >= len(rules.living):
        raise InputError("arrivals must be alive.")
    if len(targets) not in (1, len(sources)):
        raise InputError(f"it has {len(sources)} sources and {len(targets)} targets.")
    for source, target in zip(sources, targets * len(sources), strict=False):
        if rule.density in (None, OWN):
            yield source, NOBODY if rule.density is None else source, target, 1.0
        else:
            yield from ((source, partner, target, 1.0) for partner in _living(rules, rule.density))


def _meetings(rules: Rules, rule: Contact) -> Iterator[tuple[int, int, int, float]]:
    def weights(names: Names | None, trait: str) -> dict[int, float]:
        if names is not None:
            return dict.fromkeys(_living(rules, names), 1.0)
        return {k: getattr(rules.compartments[k], trait) for k in _living(rules, EVERYONE)}

    target = rules.index(rule.target)
    if rule.source is None and not rules.compartments[target].infected:
        raise InputError(f"its target {rule.target!r} must be declared with infected=True.")
    met = weights(rule.meets, "susceptibility")
    for source, infectiousness in weights(rule.source, "infectiousness").items():
        for partner, susceptibility in met.items():
            if infectiousness * susceptibility:
                yield source, partner, target, infectiousness * susceptibility
