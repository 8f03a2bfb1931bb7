"""From one `Jump` or `Contact`, with its edits made, to rows for the roles of one moment."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.model.contacts.layers import layers_of
from mesa_viralsir.model.declaration import EVERYONE, OWN, Declared, listed
from mesa_viralsir.model.distributions import Distribution, Gamma
from mesa_viralsir.model.formula import Formula, blaming
from mesa_viralsir.model.jumps import Contact, CoursePart, Jump
from mesa_viralsir.model.roles import Picked
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, switch_days
from mesa_viralsir.transitions.multipliers import Multipliers, pair_weights
from mesa_viralsir.transitions.transition import (
    NO_TRAITS_YET,
    STAGGERED,
    Density,
    Rate,
    RuleId,
    Supply,
    Transition,
    Wait,
)


class RowMaker:
    """`isolates_to` gives the isolated form of each compartment that can be infectious."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.multipliers = rules, Multipliers(rules)
        targets = []
        for compartment in rules.compartments:
            with blaming(compartment.title):
                targets.append(rules.index(compartment.isolates_to or "H2"))
        members = [rules.roles.members("infectious", day) for day in (0, *rules.roles.switch_days)]
        infectious = np.unique(rules.subgroups.compartment[np.any(members, axis=0)])
        self.isolates_to = {k: targets[k] for k in infectious.tolist()}

    def rows(self, declared: Declared, time: float) -> list[Transition]:
        rule, rules = declared.item, self.rules
        strata = rules.subgroups.matching(rule.where) & rules.subgroups.matching(declared.within)
        column = rules.column_of(rule.name, rule.column)
        shared: dict[str, Any] = {
            "rule": RuleId(rule.name, 0),
            "origins": (declared.origin,),
            "window": Window.of(rule),
            "trigger": declared.trigger,
            "probability": rules.number_of(rule.probability),
            "load": None if rule.load is None else self.rules.number_of(rule.load),
            "column": rules.counters.index(column) if column else NOBODY,
        }
        make = self._contact if isinstance(rule, Contact) else self._jump
        return [Transition(**shared, **own) for own in make(rule, strata, time)]

    def switch_days(self, rule: Jump | Contact) -> list[float]:
        """Those on which the rule's rows can change, though nothing edits it."""
        days = list(self.rules.roles.switch_days)
        if isinstance(rule, Jump) and rule.density is not None:
            factors, matrices = self.multipliers.on_density(rule.name)
            days += switch_days(one.window for one in (*factors, *matrices))  # type: ignore[attr-defined]
        return days

    def _jump(self, rule: Jump, strata: np.ndarray, time: float) -> list[dict[str, Any]]:
        rules, subgroups = self.rules, self.rules.subgroups
        isolates = listed(rule.target) == ["isolated"] and "isolated" not in rules.names
        infected, compartment = subgroups.infected, self._compartments_reached(rule, isolates, time)
        infects = infected[compartment] & ~infected
        stratum = subgroups.stratum
        if subgroups.inherited:
            stratum = np.where(infects, subgroups.becoming(subgroups.wild_type)[stratum], stratum)
        picked = None if rule.source is None else rules.roles.living(rule.source, time)
        by_name = picked is not None and picked.by_name
        target = rules.roles.forms.reached(
            stratum, subgroups.compartment, compartment, rule.becomes, by_name
        )
        weight = np.zeros(subgroups.count + 1)
        if picked is None:
            self._check_arrivals(rule, strata, compartment[0])
            weight[-1] = 1
        else:
            is_named = rule.target is not None and not isolates
            members = self._movers(picked, compartment if is_named else None)
            if is_named and rule.load is None and not rule.becomes:
                members &= target != np.arange(subgroups.count)  # they are there already
            if rule.unless_apart:
                members = members & ~(rules.isolated | rules.quarantined)
            weight[:-1] = members & strata[subgroups.stratum]
        if rule.after_isolation and weight[~np.append(subgroups.isolated, False)].any():
            raise InputError("after_isolation is for a rule whose sources are all isolated.")
        pace = self._pace(rule)
        counts_others = rule.density is not None and listed(rule.density) != [OWN]
        if picked is not None and not counts_others and (infects & picked.members).any():
            weight[:-1] *= np.where(infects, rules.roles.protection(picked, None, time)[0], 1)
        parts = {pace: weight}
        if isinstance(pace, Rate) and rule.density is not None:
            infects = np.append(infects, infected[compartment[0]])
            counts = self._densities(rule, picked, weight, infects, time)
            parts = {}
            for density, own in counts if counts_others else _own_densities(rules, weight):
                paced = Rate(pace.per_day, density)
                parts[paced] = parts.get(paced, 0) + own
            parts = parts or {Rate(pace.per_day, Density((0.0,) * subgroups.count)): weight}
        shared = {"target": target, "switch": self.rules.number_of(rule.switch)}
        shared["after_isolation"] = bool(rule.after_isolation)
        shared["unless_apart"] = bool(rule.unless_apart)
        shared["is_route"] = rule.density is not None and rule.name in rules.routes
        return [
            shared | {"pace": pace, "weight": weight, "actors": weight[:-1] > 0}
            for pace, weight in parts.items()
        ]

    def _densities(
        self,
        rule: Jump,
        movers: Picked | None,
        weight: np.ndarray,
        infects: np.ndarray,
        time: float,
    ) -> Iterator[tuple[Density, np.ndarray]]:
        """Each, with the weights of those who count it. Arrivals come last, with no `movers`.

        A density stands for meeting those counted, so it is weighed as a contact with them is.
        """
        subgroups, roles = self.rules.subgroups, self.rules.roles
        factors, matrices = self.multipliers.on_density(rule.name)
        for is_infection in (False, True):
            picked = (roles.infecting if is_infection else roles.living)(rule.density or (), time)
            weighed = picked.as_infectious & is_infection
            counts = np.where(weighed, roles.infectiousness(time), 1) * picked.members
            own = np.flatnonzero(weight * (infects == is_infection))
            counted = np.flatnonzero(counts)
            pairs = np.ones((len(own), len(counted)))
            if movers is not None and is_infection:
                pairs *= roles.protection(movers, counted, time)[:, own].T
                in_force = [one for one in matrices if one.window.holds(time)]
                by_stratum, _ = pair_weights(subgroups, in_force, counted, {})
                pairs *= by_stratum[:, subgroups.stratum[own]].T
            scales: list[Any] = [one for one in factors if one.window.holds(time)]
            for one in sorted(scales, key=lambda one: one.by):
                pairs[np.ix_(one.actors[own], one.partners[counted])] *= one.by
            # People who differ only by a factor count one density, at different weights.
            highest = pairs.max(1, initial=0)
            top = highest[:, np.newaxis]
            relative = np.divide(pairs, top, out=np.ones_like(pairs), where=top > 0)
            kinds, kind = np.unique(relative, axis=0, return_inverse=True)
            for number, by_counted in enumerate(kinds):
                weights, sharing = counts.copy(), np.zeros(len(weight))
                weights[counted] *= by_counted
                sharing[own] = weight[own] * highest * (kind.ravel() == number)
                yield Density(tuple(weights.tolist())), sharing

    def _movers(self, picked: Picked, entered: np.ndarray | int | None) -> np.ndarray:
        """A rule from S to one of its forms passes over those in another that does not last."""
        forms, subgroups = self.rules.roles.forms, self.rules.subgroups
        members = picked.members & forms.real
        if entered is None or not forms.all:
            return members
        lasts = subgroups.of([form.compartment for form in forms.lasting])
        within = forms.root[entered] == forms.root[subgroups.compartment]
        return members & ~(picked.as_form & within & ~lasts)

    def _compartments_reached(self, rule: Jump, isolates: bool, time: float) -> np.ndarray:
        """For each subgroup. Arrivals count as coming from S."""
        rules, own = self.rules, self.rules.subgroups.compartment
        reached = np.arange(len(rules.names))
        if isolates:
            reached[[*self.isolates_to]] = [*self.isolates_to.values()]
            return np.where(rules.roles.members("infectious", time), reached[own], own)
        if rule.target is not None:
            sources = [0] if rule.source is None else rules.pick(rule.source)
            targets = [rules.index(name) for name in listed(rule.target)]
            if len(targets) not in (1, len(sources)):
                raise InputError(f"it has {len(sources)} sources and {len(targets)} targets.")
            reached[sources] = targets
            is_source = {*sources}
            for form, base, _ in rules.roles.forms.all:
                if base in is_source and form not in is_source:
                    reached[form] = reached[base]
                    is_source.add(form)
        return reached[own]

    def _check_arrivals(self, rule: Jump, strata: np.ndarray, target: int) -> None:
        if rule.target is None or rule.switch != 1 or listed(rule.density) == [OWN]:
            raise InputError("arrivals need a target, and have no switch or own density.")
        if not strata.all():
            raise InputError(NO_TRAITS_YET)
        if target >= len(self.rules.living):
            raise InputError("arrivals must be alive.")

    def _pace(self, rule: Jump) -> Rate | Wait | Supply:
        if rule.wait is not None:
            return Wait(rule.wait, STAGGERED, 0) if rule.staggered else _wait(rule.wait)
        if rule.per_day is not None:
            first = (tuple(self.rules.subgroups.matching(where).tolist()) for where in rule.first)
            doses = self.rules.number_of(rule.per_day)
            return Supply(doses, rule.start, tuple(first), name=rule.supply)
        return Rate(self.rules.number_of(rule.frequency or 0.0))

    def _contact(self, rule: Contact, strata: np.ndarray, time: float) -> list[dict[str, Any]]:
        rules, subgroups, roles = self.rules, self.rules.subgroups, self.rules.roles
        if len(listed(rule.target)) != 1:
            raise InputError(f"a contact has one target, not {shown(rule.target)}.")
        reached = rules.index(listed(rule.target)[0])
        is_infected, alive = rules.compartments[reached].infected, subgroups.alive
        if rule.source is None and not is_infected:
            raise InputError(f"its target {rule.target!r} must be declared with infected=True.")
        infects = is_infected & ~subgroups.infected  # for each partner

        met = rules.roles.living(EVERYONE if rule.meets is None else rule.meets, time)
        partners = self._movers(met, reached) & subgroups.having(rule.other)
        if rule.meets is None:
            partners &= roles.can_catch(time)

        infectiousness = roles.infectiousness(time)
        # An actor's weight for those whom they infect, and for anyone else.
        for_infections = for_others = infectiousness * alive
        if rule.source is not None:
            picked = rules.roles.infecting(rule.source, time)
            for_infections = np.where(picked.as_infectious, infectiousness, 1) * picked.members
            for_others = rules.roles.living(rule.source, time).members * 1.0
        if infects[partners].all():
            for_others = for_infections
        elif not infects[partners].any():
            for_infections = for_others
        for_all = np.where(for_others > 0, for_others, for_infections)
        weight = for_all * strata[subgroups.stratum] * roles.forms.real

        actors = np.flatnonzero(weight)
        if rule.meets is None:
            meeting = roles.susceptibility_against(actors, time)
        else:
            meeting = np.where(infects, roles.protection(met, actors, time), 1)
        by_actor = ((one[actors] / weight[actors])[:, None] for one in (for_infections, for_others))
        meeting *= np.where(infects, *by_actor) * partners
        target = roles.forms.reached(
            subgroups.stratum, subgroups.compartment, reached, rule.becomes, met.by_name
        )
        shared = {
            "pace": Rate(self.rules.number_of(rule.frequency)),
            "weight": np.append(weight, 0),
            "actors": weight > 0,
            "partners": partners,
            "meeting": meeting,
            "target": target,
            "switch": 1.0,
            "inherits": bool(subgroups.inherited) and is_infected,
        }
        layers = layers_of(rules.layers, rule.layer)
        return [shared | {"layer": name, "share": rules.layers[name]} for name in layers]


def _own_densities(rules: Rules, weight: np.ndarray) -> Iterator[tuple[Density, np.ndarray]]:
    """A compartment and its protected forms count as one."""
    forms = rules.roles.forms
    for root in sorted({forms.root[form.base] for form in forms.all}):
        family = np.append(forms.root[rules.subgroups.compartment] == root, False)
        if weight[family].any():
            yield Density(tuple((family[:-1] * 1.0).tolist())), weight * family
            weight = weight * ~family
    yield Density(None), weight


def _wait(wait: Any) -> Rate | Wait:
    """An exponential wait is a rate, however it is given."""
    if isinstance(wait, float):
        return Wait(wait, None, 0)
    if isinstance(wait, Gamma):
        return Rate(1 / wait.mean) if wait.shape == 1 else Wait(wait.mean, wait.shape, wait.stages)
    if isinstance(wait, CoursePart):
        return Wait(1.0, wait.name, 0, own=wait)
    if callable(wait):
        own = Formula.of(wait)
        return Wait(1.0, (own.names, own.bound), 0, own=own)
    if isinstance(wait, Distribution):
        return Wait(1.0, wait, 0, wait)
    family = getattr(getattr(wait, "dist", None), "name", type(wait).__name__)
    if family == "expon" and wait.support()[0] == 0:
        return Rate(1 / float(wait.mean()))
    quantiles = np.asarray(wait.ppf([0.01, 0.25, 0.5, 0.75, 0.99])).tolist()
    return Wait(1.0, (family, *(f"{days:.9g}" for days in quantiles)), 0, wait)
