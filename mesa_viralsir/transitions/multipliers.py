"""Each `Scale` and `Mixing` as typed multipliers, and the rows that they belong to."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import natural_order
from mesa_viralsir.model.contacts.trait_table import UNKNOWN
from mesa_viralsir.model.declaration import Declared, listed
from mesa_viralsir.model.formula import blaming
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.traits import Mixing
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.own_numbers import with_own_numbers
from mesa_viralsir.transitions.picking import NO_TRAITS_YET, layers_of, living, number_of
from mesa_viralsir.transitions.transition import Factor, Matrix, Transition


class Scaling(NamedTuple):
    """One `Scale`. It has several factors where the roles that it picks by change over time."""

    declared: Declared
    layers: list[str]
    factors: list[Factor]
    by_traits: bool  # whether it leaves out some strata


class Multipliers:
    """`scalings` and `matrices` are in the order in which they were declared."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.scalings: list[Scaling] = []
        self.matrices: list[tuple[Mixing, list[str], Matrix]] = []
        for declared in (*rules.scales, *rules.mixings):
            with blaming(declared.item.title):
                layers = layers_of(rules, declared.item.layer)
                if isinstance(declared.item, Mixing):
                    self.matrices.append((declared.item, layers, self._matrix(declared)))
                else:
                    self.scalings.append(self._scaling(declared, layers))

    def attached_to(self, row: Transition) -> Transition:
        """The row with those that can touch it."""
        factors, matrices = tuple(self._factors_of(row)), tuple(self._matrices_of(row))
        for one, other in itertools.combinations(matrices, 2):
            at_once = one.window.overlaps(other.window)
            if one.trait == other.trait and at_once and (one.actors & other.actors).any():
                raise InputError(
                    f"two matrices for {one.trait!r} hold at once. Add them up, or give each its"
                    " own days or layer."
                )
        if factors or matrices:
            row = dataclasses.replace(row, factors=factors, matrices=matrices)
        rules = self._rules
        return with_own_numbers(rules, row) if rules.variables or rules.course else row

    def on_density(self, rule: str) -> tuple[list[Factor], list[Matrix]]:
        """Those that weigh the people whom the density of `rule` counts."""
        scalings = (one for one in self.scalings if one.declared.item.name == rule)
        factors = [f for one in scalings for f in one.factors if f.partners is not None]
        if any(not isinstance(one.by, int | float) or one.trigger is not None for one in factors):
            raise InputError(
                "a Scale of those whom it counts takes a number, and no trigger. For more, write"
                " the rule as a Contact."
            )
        matrices = [
            one for mixing, _, one in self.matrices if _is_for(mixing, rule) and not mixing.layer
        ]
        return factors, matrices

    def _scaling(self, declared: Declared, layers: list[str]) -> Scaling:
        scale, rules, subgroups = declared.item, self._rules, self._rules.subgroups
        strata = subgroups.matching(scale.where) & subgroups.matching(declared.within)
        alive, factors = subgroups.alive, list[Factor]()
        for interval in intervals(rules.roles.switch_days):
            actors, partners = (
                living(rules, names, interval.start).members & within[subgroups.stratum]
                for names, within in (
                    (scale.source, strata),
                    (scale.meets, subgroups.matching(scale.other)),
                )
            )
            factor = Factor(
                number_of(self._rules, scale.by),
                scale.at_most,
                np.append(actors, (actors == alive).all()),  # one for everyone is for arrivals too
                None if (partners == alive).all() else partners,
                interval,
                declared.trigger,
                declared.origin,
            )
            last = factors[-1] if factors else None
            if last and all(map(np.array_equal, last[2:4], factor[2:4])):  # type: ignore[arg-type]
                factor = factor._replace(window=Window(factors.pop().window.start, interval.end))
            factors.append(factor)
        factors = [one._replace(window=one.window.within(Window.of(scale))) for one in factors]
        return Scaling(declared, layers, factors, not strata.all())

    def _factors_of(self, row: Transition) -> Iterator[Factor]:
        for declared, layers, factors, by_traits in self.scalings:
            if declared.item.name != row.name:
                continue
            if row.partners is None:
                _check_fits_a_jump(row, factors, by_traits, declared.item.layer is not None)
                factors = [one for one in factors if one.partners is None]  # others are in its pace
            elif row.layer not in layers:
                continue
            for factor in factors:
                in_time = factor.window.overlaps(row.window)
                if in_time and factor.by != 1 and factor.picks_someone_in(row):
                    yield factor

    def _matrix(self, declared: Declared) -> Matrix:
        mixing, subgroups = declared.item, self._rules.subgroups
        values = subgroups.values[subgroups.check_trait(mixing.name)]
        contacts = mixing.contacts(values)
        if subgroups.given is not None and mixing.name in subgroups.given.columns:
            check_order_is_known(mixing, values, contacts)
        if mixing.reciprocal:
            shares = subgroups.by_value(mixing.name, subgroups.shares)[:, np.newaxis]
            if not shares.all():
                raise InputError("it cannot be made reciprocal while a value has a share of 0.")
            contacts = (shares * contacts + (shares * contacts).T) / 2 / shares
        actors = subgroups.having(mixing.where)
        return Matrix(mixing.name, contacts, actors, Window.of(mixing), declared.origin)

    def _matrices_of(self, row: Transition) -> Iterator[Matrix]:
        for mixing, layers, matrix in self.matrices if row.partners is not None else ():
            in_time = matrix.window.overlaps(row.window)
            if _is_for(mixing, row.name) and row.layer in layers and in_time:
                yield matrix


def _is_for(mixing: Mixing, rule: str) -> bool:
    return mixing.rule is None or rule in listed(mixing.rule)


def _check_fits_a_jump(
    row: Transition, factors: list[Factor], by_traits: bool, by_layer: bool
) -> None:
    counts_others = row.density and row.density.weights and not row.arrives
    if by_layer or (any(factor.partners is not None for factor in factors) and not counts_others):
        raise InputError("a Scale of it has meets, other or layer, which only a contact has.")
    if row.arrives and by_traits:
        raise InputError(f"a Scale of it has where, but {NO_TRAITS_YET}")
    if row.supply and not all(factor.personal or factor.actors[-1] for factor in factors):
        raise InputError("a supply is scaled as a whole, so a Scale of it has no where or source.")


def check_order_is_known(mixing: Mixing, values: list[str], contacts: np.ndarray) -> None:
    """Values that are found among the people do not say which an unlabelled row is for."""
    unnamed = mixing.named_rows(values).count(None)
    off_diagonal = contacts[~np.eye(len(values), dtype=bool)]
    if unnamed <= 1 or not (np.ptp(contacts.diagonal()) or np.ptp(off_diagonal)):
        return
    if natural_order(value for value in values if value != UNKNOWN) is None:
        raise InputError(
            f"the people's values of {mixing.name!r} have no natural order, so it is not known"
            " which row is for which value. Name the rows in their order, as in"
            f" labels={shown(values)}."
        )
