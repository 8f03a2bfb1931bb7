"""What a user may not expect of their supplies."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from mesa_viralsir.model.notes import Note, OtherMeaning
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.transition import Supply, Transition
from mesa_viralsir.transitions.wording import traits

# Of the population. A supply that serves fewer each day seldom keeps anyone from another.
CROWDING = 0.05


def notes_on_supplies(phase: Phase) -> Iterator[Note]:
    rows = [(row, row.supply) for row in phase.transitions if row.supply]
    yield from _on_own_supplies(phase, rows)
    yield from _on_rival_supplies(phase, rows)


def _on_own_supplies(phase: Phase, rows: list[tuple[Transition, Supply]]) -> Iterator[Note]:
    for name in dict.fromkeys(row.name for row, supply in rows if supply.pool):
        whom = [
            traits(one.item.where)
            for one in phase.rules.edits
            if one.item.name == name
            and one.item.where
            and "per_day" in getattr(one.item, "fields", ())
        ]
        yield OtherMeaning(
            f"A Replace gives those whose {whom[0]} a supply of {name!r} of their own. Everyone"
            " else still gets the rule's whole per_day."
        )


def _on_rival_supplies(phase: Phase, rows: list[tuple[Transition, Supply]]) -> Iterator[Note]:
    """Nobody gets two doses at once, which is a surprise where one is a test and one a vaccine."""
    rivals: dict[tuple[str, ...], None] = {}
    for (one, supply), (other, its) in itertools.combinations(rows, 2):
        names = tuple(sorted({supply.name or one.name, its.name or other.name}))
        apart = supply.first_day - its.first_day
        at_once = math.isclose(apart, round(apart), abs_tol=1e-12)
        if len(names) < 2 or not at_once or one.window.within(other.window).is_empty:
            continue
        doses = [s.doses if isinstance(s.doses, float) else math.inf for s in (supply, its)]
        if (one.actors & other.actors).any() and max(doses) > CROWDING * phase.rules.population:
            rivals[names] = None
    for first, second in rivals:
        yield OtherMeaning(
            f"The supplies {first!r} and {second!r} are due at the same moment, and nobody gets"
            " both at once. So each can keep people from the other for that day. To let people"
            " have both, start one of them a little later, as on day 0.01 in place of day 0."
        )
