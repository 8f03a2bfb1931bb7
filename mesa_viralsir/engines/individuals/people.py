"""Everyone's compartment, load and traits, and the ways to change them from Python."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.addresses import arrays_of
from mesa_viralsir.engines.compiler.records import enlarged, table
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.keys import PersonalRandom, identities, key_of
from mesa_viralsir.engines.individuals.loop.random_streams import draw, uniform_at
from mesa_viralsir.engines.individuals.loop.state import (
    ISOLATION,
    OUTSIDE,
    QUARANTINE,
    Firing,
    empty_people,
    empty_state,
)
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.strata import Subgroups, apportion
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.tally import events_of

Watcher = Callable[[int], Any]
FIRST, LAST = -1, 1  # among the watchers of a move


class Population:
    """People are numbered from 0, in order of arrival. The dead keep their number."""

    def __init__(
        self,
        phase: Phase,
        ids: Sequence[Hashable],
        seed: int,
        traits: Mapping[str, np.ndarray],
        households: np.ndarray | None,
    ) -> None:
        rules = phase.rules
        self.compartments: list[Compartment] = rules.compartments
        subgroups, width, size = rules.subgroups, len(rules.names), len(ids)
        self.unborn, self.seed_key = subgroups.count, key_of("seed", seed)
        self.dispatcher = Dispatcher(
            empty_state(subgroups.count, width, subgroups.strata, len(rules.counters))
        )
        self._arrived: dict[str, int] = {}
        self._drawn: dict[int, int] = {}
        self._make_rows(size + size // 50 + 16)
        arrays = self.dispatcher.arrays
        people, ordinary = arrays.people, arrays.subgroups[:-2]
        people.key[:size] = draw(self.seed_key, identities(ids))
        people.key[OUTSIDE] = draw(self.seed_key, 2**62)
        people.subgroup[:size] = _dealt(subgroups, people.key[:size], traits, households) * width
        self.dispatcher.registers.size = size
        arrays.subgroups["compartment"] = np.append(subgroups.compartment, [width, width])
        ordinary["stratum"] = subgroups.stratum
        ordinary["heritage"] = subgroups.heritage[subgroups.stratum] * width
        ordinary["infected"] = subgroups.attribute("infected")
        ordinary["isolated"] = subgroups.attribute("isolated")
        ordinary["alive"] = subgroups.attribute("alive")
        ordinary["apart"] = ISOLATION * rules.isolated + QUARANTINE * rules.quarantined
        if True in subgroups.values.get("symptomatic", ()):
            ordinary["symptomatic"] = subgroups.matching({"symptomatic": True})[subgroups.stratum]
        if rules.curves:
            ordinary["course"] = rules.curves.kind_of[subgroups.stratum]
            ordinary["course_part"] = phase.course_parts
        ordinary["people"] = np.bincount(people.subgroup[:size], minlength=subgroups.count)
        arrays.passages["first_counter"] = phase.tallies[..., 0]
        arrays.passages["second_counter"] = phase.tallies[..., 1]
        self.compartment_of: list[int] = arrays.subgroups["compartment"].tolist()  # each subgroup
        # Indexed [left][entered]. The last row is for arrivals.
        sources = [*self.compartments, None]
        self.events = [[events_of(old, new) for new in self.compartments] for old in sources]
        self.watchers: dict[tuple[int, int], list[tuple[int, Watcher]]] = {}
        self.listeners: dict[str, list[Watcher]] = {}  # by event, for those that are not moves

    def __len__(self) -> int:
        return self.dispatcher.registers.size

    @property
    def subgroups(self) -> np.ndarray:
        """Each person's."""
        return self.dispatcher.arrays.people.subgroup[: len(self)]

    @property
    def keys(self) -> np.ndarray:
        """The key of each person's random streams, by which they are known in a paired run."""
        return self.dispatcher.arrays.people.key[: len(self)]

    @property
    def tracked(self) -> np.ndarray:
        """Whether every jump of each person's load is logged. It can be set."""
        return self.dispatcher.arrays.people.tracked[: len(self)]

    def subgroup(self, person: int) -> int:
        return self.dispatcher.view.people.subgroup[person]

    def compartment(self, person: int) -> Compartment:
        return self.compartments[self.compartment_of[self.dispatcher.view.people.subgroup[person]]]

    def infector(self, person: int) -> int:
        return self.dispatcher.view.people.infector[person]

    def infected_at(self, person: int) -> float:
        """The time of their latest infection."""
        return self.dispatcher.view.people.infected_at[person]

    def cause(self, person: int) -> int:
        """The number in the log of what caused their latest infection, or NONE."""
        return self.dispatcher.view.people.cause[person]

    def count(self, subgroups: Iterable[int]) -> int:
        rows = self.dispatcher.view.subgroups
        return sum(rows[subgroup].people for subgroup in subgroups)

    def members(self, subgroups: Collection[int]) -> np.ndarray:
        """Their people, compartment by compartment in the order given."""
        found = []
        for compartment in dict.fromkeys(self.compartment_of[one] for one in subgroups):
            wanted = np.zeros(self.unborn + 2, bool)
            wanted[[one for one in subgroups if self.compartment_of[one] == compartment]] = True
            found.append(np.flatnonzero(wanted[self.subgroups]))
        return np.concatenate([np.zeros(0, int), *found])

    def infects(self, left: np.ndarray, entered: np.ndarray) -> np.ndarray:
        """Whether going from each subgroup to the other is an infection."""
        infected = self.dispatcher.arrays.subgroups["infected"]
        return infected[entered] > infected[left]

    def random(self, person: int, *purpose: Hashable) -> PersonalRandom:
        return PersonalRandom(
            self.dispatcher.view.people.key[person] ^ key_of("luck", *map(str, purpose)),
            self._drawn,
        )

    def ranking(self, *purpose: Hashable) -> np.ndarray:
        """Everyone, in a random order that paired runs share."""
        return draw(self.keys, key_of(*purpose)).argsort()

    def watch(self, watcher: Watcher, event: str, rank: int = 0) -> None:
        """Call `watcher` with the person after each move that amounts to `event`."""
        self.listeners[event] = [*self.listeners.get(event, ()), watcher]
        for left, row in enumerate(self.events):
            for entered in (entered for entered, events in enumerate(row) if event in events):
                # A new list, since a watcher may be added while the old one is being called.
                every = [*self.watchers.get((left, entered), []), (rank, watcher)]
                self.watchers[left, entered] = sorted(every, key=lambda one: one[0])
                # The scheduler tells of an arrival itself, once the newcomer has an agent.
                is_arrival = left == len(self.compartments)
                self.dispatcher.arrays.passages["is_watched"][left, entered] = not is_arrival

    def expect(self, subgroups: Subgroups, cause: str, known: Where) -> tuple[int, int]:
        """Make room for one more, still unborn. Returns them, and the subgroup of their traits."""
        person, people = len(self), self.dispatcher.arrays.people
        if person + 2 > len(people.subgroup):
            self._make_rows(person + person // 4 + 16)
        self._arrived[cause] = self._arrived.get(cause, 0) + 1
        (key,) = self.arrivals_keys(cause, 1)
        self.dispatcher.view.people.key[person], self.dispatcher.registers.size = key, person + 1
        stratum = 0
        if subgroups.given_strata is not None:  # they take after someone in the table
            stratum = int(
                subgroups.given_strata[int(uniform_at(key, 0) * len(subgroups.given_strata))]
            )
        stratum = int(subgroups.becoming(known)[stratum]) if known else stratum
        for trait, among, shares, _ in subgroups.deals:
            if among[stratum] and trait not in (known or ()):
                code = shares.cumsum()[:-1].searchsorted(uniform_at(key, key_of("trait", trait)))
                stratum += int(code - subgroups.code(trait)[stratum]) * subgroups.stride[trait]
        return person, stratum * len(self.compartments)

    def arrivals_keys(self, cause: str, count: int) -> list[int]:
        """Of the latest to arrive by `cause`, and of those who will follow."""
        numbers = range(self._arrived[cause], self._arrived[cause] + count)
        return [draw(self.seed_key, key_of.__wrapped__("arrival", cause, one)) for one in numbers]

    def _make_rows(self, rows: int) -> None:
        """The outside world keeps the last row."""
        arrays, size = self.dispatcher.arrays, len(self)
        people, firings = empty_people(rows), table(Firing, len(arrays.firings), rows)
        people.subgroup[:] = self.unborn
        grown = {name: array for _, name, array in arrays_of(people)}
        streams = len(arrays.streams)
        pairs = [(array, grown[name]) for _, name, array in arrays_of(arrays.people)]
        for old, new in [*pairs, (arrays.firings[:streams], firings[:streams])]:
            new[..., :size], new[..., OUTSIDE] = old[..., :size], old[..., OUTSIDE]
        people.subgroup[OUTSIDE] = self.unborn + 1
        self.dispatcher.replace(
            firings=firings, numbers=enlarged(arrays.own.numbers, rows), **grown
        )
        if len(arrays.partners.seated):
            unborn = np.arange(size, rows, dtype=np.int32)
            self.dispatcher.replace(
                seated=np.append(arrays.partners.seated[:size], unborn),
                seat_of=np.append(arrays.partners.seat_of[:size], unborn),
            )


def _dealt(
    subgroups: Subgroups,
    keys: np.ndarray,
    known: Mapping[str, np.ndarray],
    households: np.ndarray | None,
) -> np.ndarray:
    """Each person's stratum. A trait has exactly its shares, unless each one's code is `known`."""
    given = subgroups.given_strata
    strata = np.zeros(len(keys), np.int64) if given is None else given.copy()
    for trait, codes in known.items():
        strata += codes * subgroups.stride[trait]
    for trait, among, shares, by_household in subgroups.deals:
        if trait in known:
            continue
        people = np.flatnonzero(among[strata])
        codes = np.repeat(np.arange(len(shares)), apportion(len(people), shares))
        if shares[0] < 1:
            people = people[draw(keys[people], key_of("trait", trait)).argsort()]
            if by_household and households is not None:
                # Whole households are lined up, so that the shares are off by one at most.
                home = np.where(households[people] < 0, -1 - people, households[people])
                _, first, home = np.unique(home, return_index=True, return_inverse=True)
                order = uniform_at(keys[people[first]], key_of("home", trait)).argsort()
                sizes = np.bincount(home)[order]
                codes = codes[sizes.cumsum() - (sizes + 1) // 2][order.argsort()][home]
        strata[people] += (codes - subgroups.code(trait)[strata[people]]) * subgroups.stride[trait]
    return strata
