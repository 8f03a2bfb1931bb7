"""The weights that contact matrices give to each pair of strata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.contacts.drawn import Households, cliques
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.transitions.transition import Matrix, Transition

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
    chances = np.array(
        [subgroups.by_value(matrix.trait, subgroups.dealt_from(one)) for one in given.tolist()]
    )
    weights = _by_value(subgroups, matrix, subgroups.shares)
    shares = subgroups.by_value(matrix.trait, subgroups.shares)
    in_all = weights @ shares
    spread = np.sqrt(np.maximum(weights**2 @ shares - in_all**2, 0))
    values = chances[which]  # people × values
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
