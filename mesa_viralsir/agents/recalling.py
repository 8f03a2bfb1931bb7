"""The contacts whom a case names. They stay numbers until someone needs them as people."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.loop.random_streams import uniform_at
from mesa_viralsir.transitions.picking import layer_bits


class NamedContacts:
    """What `person.recall` gives. Going through it gives those of them who are alive."""

    def __init__(self, model: Any, case: int, chances: Mapping[str, float], others: float) -> None:
        people = model.simulation.people
        self._model, self._case, near = model, case, dict[int, float]()
        for layer in sorted(chances, key=chances.__getitem__):  # so that the highest stands
            near |= dict.fromkeys(model.roster.nearby(case, layer), chances[layer])
        word = people.random(case, "recall").getrandbits(63)
        luck = random.Random(word).random
        named = {index: None for index, chance in near.items() if luck() < chance}
        # Twins differ in who infected whom, so each of these is drawn by a luck of its own.
        for index, layer in model.simulation.history.links(case):
            chance, key = chances.get(layer, others), people.dispatcher.view.people.key[index]
            if index not in near and index != NOBODY and uniform_at(key ^ word, 0) < chance:
                named[index] = None
        self._named = list(named)

    def __iter__(self) -> Iterator[Any]:
        return (one for one in map(self._model.roster.person, self._named) if one.alive)

    def quarantine(
        self, days: float, *, open: Sequence[str] = (), at_most: int | None = None
    ) -> int:
        """As each one's own `quarantine` would. Returns how many were reached, up to `at_most`."""
        model, simulation = self._model, self._model.simulation
        model.roster.record.touched("kept people apart")
        layers, until = layer_bits(model.rules, open) if open else 0, simulation.now + days
        return simulation.spells.quarantine(self._named, until, layers, "", self._case, at_most)
