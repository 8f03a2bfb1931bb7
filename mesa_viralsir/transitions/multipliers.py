"""Each `Scale` and `Mixing` as typed multipliers, and the weights that matrices give to pairs."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import natural_order
from mesa_viralsir.model.contacts.drawn import Households, cliques
from mesa_viralsir.model.contacts.layers import layers_of
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.contacts.trait_table import UNKNOWN
from mesa_viralsir.model.declaration import Declared, listed
from mesa_viralsir.model.formula import blaming
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.traits import Mixing
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions.own_numbers import with_own_numbers
from mesa_viralsir.transitions.transition import NO_TRAITS_YET, Factor, Matrix, Transition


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
                layers = layers_of(rules.layers, declared.item.layer)
                if isinstance(declared.item, Mixing):
                    self.matrices.append((declared.item, layers, self._matrix(declared)))
                else:
                    self.scalings.append(self._scaling(declared, layers))

    def attached_to(self, row: Transition) -> Transition:
        """The row with those that can touch it."""
        factors = tuple(self._factors_of(row))
        matrices = tuple(
            matrix
            for mixing, layers, matrix in self.matrices
            if row.partners is not None and _is_for(mixing, row.name)
            if row.layer in layers and matrix.window.overlaps(row.window)
        )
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
        unlayered = ((mixing, one) for mixing, _, one in self.matrices if not mixing.layer)
        return factors, [one for mixing, one in unlayered if _is_for(mixing, rule)]

    def _scaling(self, declared: Declared, layers: list[str]) -> Scaling:
        scale, rules, subgroups = declared.item, self._rules, self._rules.subgroups
        whose = subgroups.having(scale.where) & subgroups.having(declared.within)
        others, alive, factors = subgroups.having(scale.other), subgroups.alive, list[Factor]()
        for interval in intervals(rules.roles.switch_days):
            actors = rules.roles.living(scale.source, interval.start).members & whose
            partners = rules.roles.living(scale.meets, interval.start).members & others
            factor = Factor(
                self._rules.number_of(scale.by),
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
        return Scaling(declared, layers, factors, not whose.all())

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


_ROUNDING = 1e-12
DISTORTION = 0.05  # of people's contacts in all, past which a matrix on a network is refused
STANDARD_ERRORS = 4  # by which a small network may follow a trait by chance


def pair_weights(
    subgroups: Subgroups,
    matrices: Sequence[Matrix],
    actors: np.ndarray,
    counted: Mapping[str, np.ndarray],
) -> tuple[np.ndarray, tuple[str, ...]]:
    """A weight for each of `actors` and each stratum met, and the traits that they vary by.

    `counted` has the living people by stratum, for each trait whose shares are not those declared.
    """
    product, expected = np.ones((len(actors), subgroups.strata)), np.ones(len(actors))
    people = next((counted[m.trait] for m in matrices if m.trait in counted), subgroups.shares)
    people, uneven = people / (people.sum() or 1), set()
    for matrix in sorted(matrices, key=lambda matrix: matrix.trait):
        weights = _by_value(subgroups, matrix, counted.get(matrix.trait, subgroups.shares))
        if np.ptp(weights, axis=1).any():
            uneven.add(matrix.trait)
        code, rows = subgroups.code(matrix.trait), matrix.actors[actors]
        own = weights[np.ix_(code[subgroups.stratum[actors[rows]]], code)]
        product[rows] *= own
        expected[rows] *= own @ people
    # Where traits go together, the product would count their agreement twice.
    total = product @ people
    if len(uneven) > 1 and (off := (total > 0) & ~np.isclose(total, expected, _ROUNDING, 0)).any():
        product[off] *= (expected[off] / total[off])[:, np.newaxis]
    return product, tuple(sorted(uneven))


def _by_value(subgroups: Subgroups, matrix: Matrix, people: np.ndarray) -> np.ndarray:
    shares = subgroups.by_value(matrix.trait, people)
    weights = matrix.contacts / np.where(shares > 0, shares, np.inf)
    weights[np.abs(weights - 1) < _ROUNDING] = 1  # contacts in proportion are no matrix at all
    return weights


def check_networks(
    structure: ContactStructure, subgroups: Subgroups, transitions: Sequence[Transition]
) -> None:
    """Refuse a matrix on a network whose ties follow its trait already, as both would then count.

    Only the traits of a table of people, and those dealt by them, can go with the ties.
    """
    if subgroups.given_strata is None:
        return
    on_layers = {(row.layer, id(m)): m for row in transitions for m in row.matrices}
    for (layer, _), matrix in on_layers.items():
        contacts: Any = structure.layers[layer].contacts
        if isinstance(contacts, Households) and contacts.by is not None:
            contacts = cliques(structure.members_by(contacts.by))
        if isinstance(contacts, Network) and (ratio := _distortion(contacts, subgroups, matrix)):
            which = f"the layer {layer!r}" if layer else "these contacts"
            raise InputError(
                f"Mixing {matrix.trait!r}: the ties of {which} already follow {matrix.trait}, so"
                f" with the matrix some people would have {ratio:.2g} times the contacts that it"
                " gives them. Limit it to the well-mixed layers with layer=, or leave it out."
            )


def _distortion(network: Network, subgroups: Subgroups, matrix: Matrix) -> float | None:
    """The worst ratio of a value's contacts on the network to those of its row, if it matters."""
    given, which = np.unique(subgroups.given_strata, return_inverse=True)  # type: ignore[call-overload]
    chances = [subgroups.by_value(matrix.trait, subgroups.dealt_from(one)) for one in given]
    weights = _by_value(subgroups, matrix, subgroups.shares)
    shares = subgroups.by_value(matrix.trait, subgroups.shares)
    in_all = weights @ shares
    spread = np.sqrt(np.maximum(weights**2 @ shares - in_all**2, 0))
    values = np.array(chances)[which]  # people × values
    ties, squares = (
        values.T @ np.column_stack([network.sums(one, power) for one in values.T])
        for power in (1, 2)
    )
    strength = ties.sum(1)
    tied = (strength > 0) & (in_all > 0)
    gap = (weights * ties).sum(1)[tied] / strength[tied] - in_all[tied]
    # Each tie within a value is counted from both of its ends.
    error = spread[tied] * np.sqrt(2 * squares.sum(1)[tied]) / strength[tied]
    matters = np.abs(gap) > np.maximum(DISTORTION * in_all[tied], STANDARD_ERRORS * error)
    relative = (gap / in_all[tied])[matters]
    return 1 + float(relative[np.abs(relative).argmax()]) if len(relative) else None
