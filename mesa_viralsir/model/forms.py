"""Protected forms of compartments, as V is of S."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.strata import Subgroups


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
