"""Whom each person counts, under a jump that has a `density`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mesa_viralsir.model.declaration import OWN, listed
from mesa_viralsir.model.jumps import Jump
from mesa_viralsir.model.roles import Picked
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.mixing import pair_weights
from mesa_viralsir.transitions.multipliers import Multipliers
from mesa_viralsir.transitions.picking import infecting, living
from mesa_viralsir.transitions.transition import Density


def densities(
    rules: Rules,
    multipliers: Multipliers,
    rule: Jump,
    movers: Picked | None,
    weight: np.ndarray,
    infects: np.ndarray,
    time: float,
) -> Iterator[tuple[Density, np.ndarray]]:
    """Each density, with the weights of those who count it. Arrivals come last, with no `movers`.

    It stands for meeting the people counted, so it is weighed as a contact with them would be.
    """
    if listed(rule.density) == [OWN]:
        protected = 1 if movers is None else rules.roles.protection(movers, None, time)[0]
        yield from _own(rules, weight * np.where(infects, np.append(protected, 1), 1))
        return
    subgroups, (factors, matrices) = rules.subgroups, multipliers.on_density(rule.name)
    for is_infection in (False, True):
        picked = (infecting if is_infection else living)(rules, rule.density or (), time)
        weighed = picked.as_infectious & is_infection
        counts = np.where(weighed, rules.roles.infectiousness(time), 1) * picked.members
        own, counted = np.flatnonzero(weight * (infects == is_infection)), np.flatnonzero(counts)
        pairs = np.ones((len(own), len(counted)))
        if movers is not None and is_infection:
            pairs *= rules.roles.protection(movers, counted, time)[:, own].T
            in_force = [one for one in matrices if one.window.holds(time)]
            pairs *= pair_weights(subgroups, in_force, counted, {})[0][:, subgroups.stratum[own]].T
        for one in sorted((f for f in factors if f.window.holds(time)), key=lambda f: f.by):  # type: ignore[arg-type, return-value]
            pairs[np.ix_(one.actors[own], one.partners[counted])] *= one.by  # type: ignore[index, arg-type]
        # People who differ only by a factor count one density, at different weights.
        highest = pairs.max(1, initial=0)
        relative = np.divide(
            pairs, highest[:, None], out=np.ones_like(pairs), where=highest[:, None] > 0
        )
        kinds, kind = np.unique(relative, axis=0, return_inverse=True)
        for number, by_counted in enumerate(kinds):
            weights, sharing = counts.copy(), np.zeros(len(weight))
            weights[counted] *= by_counted
            sharing[own] = weight[own] * highest * (kind.ravel() == number)
            yield Density(tuple(weights.tolist())), sharing


def _own(rules: Rules, weight: np.ndarray) -> Iterator[tuple[Density, np.ndarray]]:
    """A compartment and its protected forms count as one."""
    forms = rules.roles.forms
    for root in sorted({forms.root[form.base] for form in forms.all}):
        family = np.append(forms.root[rules.subgroups.compartment] == root, False)
        if weight[family].any():
            yield Density(tuple((family[:-1] * 1.0).tolist())), weight * family
            weight = weight * ~family
    yield Density(None), weight
