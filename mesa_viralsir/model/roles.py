"""What people are at each moment: how infectious and susceptible, and so which roles they have."""

from __future__ import annotations

import bisect
import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.model.compartments import Compartment, is_role, pick
from mesa_viralsir.model.declaration import EVERYONE, Names, Where
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import Window, intervals, switch_days


class Form(NamedTuple):
    """A compartment that is `relative_to` another. With a `trait`, its protection lasts."""

    compartment: int
    base: int
    trait: str | None


class Forms:
    """`all` has each form after its base, and `root` the base of each compartment's bases.

    A lasting form is just its base for those who have its trait. So some subgroups, such as the
    vaccinated in S, are not `real`: whoever would enter one is put where they belong.
    """

    def __init__(self, subgroups: Subgroups) -> None:
        self._subgroups, self.all = subgroups, _in_order(subgroups.compartments)
        self.lasting = [form for form in self.all if form.trait]
        self.root = np.arange(len(subgroups.compartments))
        for form in self.all:
            self.root[form.compartment] = self.root[form.base]
        home = subgroups.compartment
        for form in reversed(self.lasting):
            home = np.where((home == form.compartment) & ~self.marked(form), form.base, home)
        for form in self.lasting:
            home = np.where((home == form.base) & self.marked(form), form.compartment, home)
        self.real = home == subgroups.compartment
        self.newcomers = self.real & (subgroups.compartment == 0)  # what an arrival counts as
        self._home = subgroups.stratum * len(self.root) + home

    def marked(self, form: Form) -> np.ndarray:
        """For each subgroup, whether it has the trait of a lasting form."""
        return self._subgroups.having({str(form.trait): True})

    def family(self, compartments: Sequence[int]) -> list[int]:
        """These, and all their forms."""
        found = dict.fromkeys(compartments)
        for form in (form for form in self.all if form.base in found):
            found[form.compartment] = None
        return list(found)

    def reached(
        self, stratum: Any, left: Any, entered: Any, becomes: Where, by_name: Any = True
    ) -> Any:
        """The subgroups that people end in, who go from one compartment to another.

        Going from a lasting form to its base ends the protection, if the form was picked `by_name`.
        """
        becoming = self._subgroups.becoming
        for form, base, trait in self.lasting:
            gains = (entered == form) & (left != form)
            loses = (left == form) & (entered == base) & by_name
            for changes, value in ((gains, True), (loses, False)):
                stratum = np.where(changes, becoming({str(trait): value})[stratum], stratum)
        if becomes:
            stratum = becoming(becomes)[stratum]
        return self._home[stratum * len(self.root) + entered]

    def filled(self, members: np.ndarray) -> np.ndarray:
        """Each subgroup that is not real goes with the real one like it, so that S is just S."""
        subgroups = self._subgroups
        for form, base, trait in self.lasting:
            for compartment, value in ((form, True), (base, False)):
                alike = subgroups.becoming({str(trait): value})[subgroups.stratum]
                stands_in = members[alike * len(self.root) + compartment]
                members = np.where(subgroups.compartment == compartment, stands_in, members)
        return members


def _in_order(compartments: Sequence[Compartment]) -> list[Form]:
    index = {one.name: number for number, one in enumerate(compartments)}

    def depth(one: Compartment, seen: tuple[str, ...] = ()) -> int:
        if one.relative_to is None:
            return 0
        if one.relative_to not in index:
            raise InputError(f"{one.title}: {unknown('compartment', one.relative_to, index)}")
        if one.name in seen:
            raise InputError(f"{one.title}: following relative_to leads back to it.")
        return 1 + depth(compartments[index[one.relative_to]], (*seen, one.name))

    ordered = sorted((one for one in compartments if one.relative_to), key=depth)
    return [Form(index[one.name], index[one.relative_to or ""], one.trait) for one in ordered]


# The roles that rest on a number, and that number.
WEIGHTS = {"susceptible": "susceptibility", "infectious": "infectiousness"}


class Override(NamedTuple):
    """A compartment's infectiousness or susceptibility, replaced for some people or days."""

    name: str  # a compartment or a role
    number: str
    value: float
    where: Where
    against: Where  # the traits of the actors against whom a susceptibility holds
    window: Window
    origin: str
    base: int | None = None  # the compartment whose number `value` multiplies
    is_scale: bool = False  # whether it multiplies what people have, however a rule picks them


class Picked(NamedTuple):
    """For each subgroup, whether it is picked, and whether by each of the roles that weigh."""

    members: np.ndarray
    as_susceptible: np.ndarray
    as_infectious: np.ndarray
    by_name: np.ndarray  # that of its own compartment
    as_form: np.ndarray  # only because the compartment that it is a form of is named


class Roles:
    """The compartments' numbers with their `overrides`.

    An edit that picks by a role is judged by `named`, which has only the edits that name
    compartments. `editors` says, for each compartment, who has set its numbers for everyone.
    """

    def __init__(
        self,
        subgroups: Subgroups,
        overrides: Sequence[Override],
        named: Roles | None = None,
        editors: Mapping[str, list[str]] | None = None,
    ) -> None:
        self.subgroups, self.overrides = subgroups, overrides
        self.named, self.editors = named, editors or {}
        self.switch_days = switch_days(one.window for one in overrides)
        self.forms = Forms(subgroups)
        self._known: dict[Any, Any] = {}

    def interval(self, time: float) -> int:
        """A number that is the same for as long as everyone's roles are."""
        return bisect.bisect_right(self.switch_days, time)

    def infectiousness(self, time: float) -> np.ndarray:
        """For each subgroup."""
        return self._for_all("infectiousness", time)

    def susceptibility(self, time: float) -> np.ndarray:
        """For each subgroup, to an infection that has no infector."""
        return self._for_all("susceptibility", time)

    def susceptibility_against(self, actors: np.ndarray, time: float) -> np.ndarray:
        """With a row for each of the subgroups `actors`."""
        return self._numbers("susceptibility", time, self.subgroups.stratum[actors])

    def protection(self, picked: Picked, actors: np.ndarray | None, time: float) -> np.ndarray:
        """What multiplies the chance of being infected, for those picked by a rule that infects.

        There is a row for each of the subgroups `actors`, or else one. Those picked as susceptible
        have their susceptibility. Anyone else has only its protections, less those that come with
        a compartment that the rule names.
        """
        strata = None if actors is None else self.subgroups.stratum[actors]
        own, _ = self._own_numbers("susceptibility", time, strata)
        found = self._carried(own, time)
        for form in self.forms.all:
            within = self.subgroups.of(self.forms.family([form.compartment])) & ~picked.by_name
            found *= np.where(within, self._of_compartment(own, form.compartment), 1)
        return np.where(picked.as_susceptible, self._numbers("susceptibility", time, strata), found)

    def can_catch(self, time: float) -> np.ndarray:
        """For each subgroup, whether its susceptibility is above 0 against anyone."""
        found = self.susceptibility(time) > 0
        if any(one.against for one in self.overrides):
            everyone = np.arange(self.subgroups.strata)
            found |= self._numbers("susceptibility", time, everyone).any(0)
        return found

    def members(self, role: str, time: float) -> np.ndarray:
        """For each subgroup, whether it has the role then."""
        key = (role, self.interval(time) if role in WEIGHTS else 0)
        if key not in self._known:
            flag = self.subgroups.attribute
            if role == "infectious":
                found = (self.infectiousness(time) > 0) & ~flag("isolated")
            elif role == "susceptible":
                found = self.can_catch(time) & ~(flag("infected") | flag("recovered"))
            else:
                found = flag("alive" if role == EVERYONE else role)
            self._known[key] = found & flag("alive")
        return self._known[key]

    def varies(self, role: str) -> bool:
        """Whether people of one compartment differ in having it, or have it only on some days."""
        if role not in WEIGHTS or not self.overrides:
            return False
        table = self._by_compartment(role)
        return bool((table != table[0]).any())

    def compartments(self, names: Names) -> list[int]:
        """Those in which `names` can ever pick someone, in the order given."""
        compartments, found = self.subgroups.compartments, []
        plain = pick(compartments, names)  # which also checks them
        if not (self.overrides or self.forms.all) or not self.follows_numbers(names):
            return plain
        for name in _flat(names):
            if self.follows_numbers(name):
                found += np.flatnonzero(self._by_compartment(name).any(0)).tolist()
            else:
                found += pick(compartments, name)
        return list(dict.fromkeys(found))

    def pick(self, names: Names, time: float) -> Picked:
        """Someone who is picked both by name and by role is not weighed."""
        subgroups, parts = self.subgroups, _flat(names)
        plain = [name for name in parts if not self.follows_numbers(name)]
        named = [n for n in plain if n != EVERYONE and not is_role(subgroups.compartments, n)]
        by_name = subgroups.of(pick(subgroups.compartments, named))
        unweighed = subgroups.of(pick(subgroups.compartments, plain))
        for function in filter(callable, parts):
            unweighed = unweighed | self._chosen_by(function, time)
        susceptible, infectious = (
            self.members(role, time) & ~unweighed
            if role in parts and self._weighs(role)
            else np.zeros_like(unweighed)
            for role in WEIGHTS
        )
        forms = subgroups.of(self.forms.family(pick(subgroups.compartments, named)))
        directly = unweighed | susceptible | infectious
        weighed = susceptible & ~forms, infectious & ~forms
        return Picked(directly | forms, *weighed, by_name, forms & ~directly)

    def living(self, names: Names, time: float) -> Picked:
        if not all(self.subgroups.compartments[k].alive for k in self.compartments(names)):
            raise InputError("the dead take no part in rules.")
        return self.pick(names, time)

    def infecting(self, names: Names, time: float) -> Picked:
        """Those who pass on an infection. There "infectious" takes in any isolated who leak."""
        picked = self.living(names, time)
        if "infectious" not in _flat(names) or not self._weighs("infectious"):
            return picked
        leaks = (self.infectiousness(time) > 0) & self.subgroups.alive & ~picked.members
        weighed = picked.as_infectious | leaks
        return picked._replace(members=picked.members | leaks, as_infectious=weighed)

    def follows_numbers(self, names: Names | None) -> bool:
        """Whether whom `names` picks can depend on people's infectiousness or susceptibility."""
        return names is not None and any(callable(n) or self._weighs(n) for n in _flat(names))

    def _chosen_by(self, function: Callable[[Compartment], object], time: float) -> np.ndarray:
        """For each subgroup. The function sees its compartment with the numbers of that time."""
        subgroups = self.subgroups
        numbers = (subgroups.compartment, self.infectiousness(time), self.susceptibility(time))
        kinds = list(zip(*(column.tolist() for column in numbers), strict=True))
        answers = {}
        for kind in dict.fromkeys(kinds):
            # Not dataclasses.replace: a product of numbers need not be one that can be declared.
            seen = copy.copy(subgroups.compartments[kind[0]])
            vars(seen).update(infectiousness=kind[1], susceptibility=kind[2])
            answers[kind] = seen.alive and bool(function(seen))
        return np.array([answers[kind] for kind in kinds])

    def _weighs(self, name: Names) -> bool:
        is_text = isinstance(name, str)
        return is_text and name in WEIGHTS and is_role(self.subgroups.compartments, name)

    def _by_compartment(self, role: Any) -> np.ndarray:
        """Whom a role or a function picks, with a row for each interval and stratum."""
        members: Any = self._chosen_by if callable(role) else self.members
        key = id(role) if callable(role) else role  # a function need not be hashable
        if self._known.get(key, [None])[0] != role:  # in a copy, an id may be stale
            rows = [members(role, window.start) for window in intervals(self.switch_days)]
            self._known[key] = role, np.reshape(rows, (-1, len(self.subgroups.compartments)))
        return self._known[key][1]

    def _for_all(self, number: str, time: float) -> np.ndarray:
        if (key := (number, self.interval(time))) not in self._known:
            self._known[key] = self._numbers(number, time, None)[0]
        return self._known[key]

    def _numbers(self, number: str, time: float, actors: np.ndarray | None) -> np.ndarray:
        """A row for each of the strata `actors`, or else one."""
        width = len(self.subgroups.compartments)
        own, bases = self._own_numbers(number, time, actors)
        found, (row, subgroup) = own.copy(), np.nonzero(bases >= 0)
        found[row, subgroup] *= found[row, subgroup - subgroup % width + bases[row, subgroup]]
        if number != "susceptibility":
            return found
        for compartment, base, _ in self.forms.all:
            has_own_base = bases[:, compartment::width] >= 0
            found[:, compartment::width] *= np.where(has_own_base, 1, found[:, base::width])
        return found * self._carried(own, time)

    def _own_numbers(
        self, number: str, time: float, actors: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As they were declared or replaced, and the compartment, if any, that each multiplies."""
        subgroups = self.subgroups
        found = np.ones((1 if actors is None else len(actors), 1)) * subgroups.attribute(number)
        bases = np.full(found.shape, -1)
        for one in self.overrides:
            if one.number == number and one.window.holds(time) and not one.is_scale:
                against = subgroups.matching(one.against)
                rows: Any = [not one.against] if actors is None else against[actors]
                cells = np.ix_(rows, self._reached(one, time))
                found[cells], bases[cells] = one.value, -1 if one.base is None else one.base
        return found, bases

    def _carried(self, own: np.ndarray, time: float) -> np.ndarray:
        """The factors of susceptibility that people take with them into any compartment."""
        subgroups, found = self.subgroups, np.ones(own.shape)
        scales = (one for one in self.overrides if one.is_scale and one.window.holds(time))
        for one in sorted(scales, key=lambda one: one.value):  # so that rounding has no order
            found[:, subgroups.having(one.where)] *= one.value
        for form in self.forms.lasting:
            has_it_there = subgroups.of([form.base, *self.forms.family([form.compartment])])
            elsewhere = self.forms.marked(form) & ~has_it_there
            found *= np.where(elsewhere, self._of_compartment(own, form.compartment), 1)
        return found

    def _of_compartment(self, numbers: np.ndarray, compartment: int) -> np.ndarray:
        """For each subgroup, the number that its stratum has in `compartment`."""
        width = len(self.subgroups.compartments)
        return numbers[:, compartment::width].repeat(width, axis=1)

    def _reached(self, override: Override, time: float) -> np.ndarray:
        subgroups, width = self.subgroups, len(self.subgroups.compartments)
        picked = (self.named or self).pick(override.name, time)
        members = picked.members & ~picked.as_form
        reached = members.copy()
        if override.number == "susceptibility":
            for compartment, base, _ in self.forms.all:  # it gets the new number through its base
                reached[compartment::width] &= ~members[base::width]
        return reached & subgroups.having(override.where)


def _flat(names: Names) -> list[Any]:
    if not isinstance(names, list | tuple):
        return [names]
    return [part for name in names for part in _flat(name)]
