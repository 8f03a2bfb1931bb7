"""Everyone's compartment, load and traits, and the ways to change them from Python."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.memory import arrays_of, enlarged, table
from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop import state
from mesa_viralsir.engines.individuals.loop.random_streams import draw, key_of, uniform, uniform_at
from mesa_viralsir.engines.individuals.loop.state import ISOLATION, NONE, OUTSIDE, QUARANTINE
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.strata import Subgroups, apportion
from mesa_viralsir.transitions.plan import Phase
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
        self.dispatcher = Dispatcher(_empty_state(phase))
        self._arrived: dict[str, int] = {}
        self._drawn: dict[int, int] = {}
        self._make_rows(size + size // 50 + 16)
        arrays, people = self.dispatcher.arrays, self.dispatcher.arrays.people
        people.key[:size] = draw(self.seed_key, _identities(ids))
        people.key[OUTSIDE] = draw(self.seed_key, 2**62)
        people.subgroup[:size] = _dealt(subgroups, people.key[:size], traits, households) * width
        self.dispatcher.registers.size = size
        arrays.subgroups["people"] = np.bincount(people.subgroup[:size], minlength=self.unborn + 2)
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
        key = self.dispatcher.view.people.key[person] ^ key_of("luck", *map(str, purpose))
        return PersonalRandom(key, self._drawn)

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
        if (given := subgroups.given_strata) is not None:  # they take after someone in the table
            stratum = int(given[int(uniform_at(key, 0) * len(given))])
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
        old = {name: array for _, name, array in arrays_of(arrays.people)}
        new = {name: np.zeros(rows, array.dtype) for name, array in old.items()}
        new["subgroup"][:], new["infector"][:], new["cause"][:] = self.unborn, NONE, NONE
        firings, used = table(state.Firing, len(arrays.firings), rows), slice(len(arrays.streams))
        pairs = [(old[name], new[name]) for name in old] + [(arrays.firings[used], firings[used])]
        for before, after in pairs:
            after[..., :size], after[..., OUTSIDE] = before[..., :size], before[..., OUTSIDE]
        new["subgroup"][OUTSIDE] = self.unborn + 1
        for name in ("seated", "seat_of") if len(arrays.partners.seated) else ():
            new[name] = np.append(getattr(arrays.partners, name)[:size], np.arange(size, rows))
        self.dispatcher.replace(firings=firings, numbers=enlarged(arrays.own.numbers, rows), **new)


def _empty_state(phase: Phase) -> state.LoopState:
    """With no people, rules or clocks yet."""
    rules, subgroups, width = phase.rules, phase.rules.subgroups, len(phase.rules.names)
    arrays = state.LoopState(
        clock_of=np.zeros((subgroups.count + 2, 0)),
        subgroup_laws=table(state.SubgroupLaw, 0, subgroups.count + 2),
        subgroups=table(state.Subgroup, subgroups.count + 2),
        density_weights=np.zeros((0, subgroups.count + 2)),
        partners=state.PartnerArrays(pair_weights=np.zeros((0, subgroups.count + 2))),
        passages=table(state.Passage, width + 1, width),
        counted=np.zeros((subgroups.strata, len(rules.counters))),
        load_totals=np.zeros((subgroups.count, state.LANES)),
    )
    registers, ordinary = arrays.registers, arrays.subgroups[:-2]
    arrays.queues.next_time[:] = state.NEVER
    registers["fading_clock"] = registers["rise_stream"] = registers["fall_stream"] = NONE
    arrays.passages["first_counter"] = phase.tallies[..., 0]
    arrays.passages["second_counter"] = phase.tallies[..., 1]
    arrays.subgroups["compartment"] = np.append(subgroups.compartment, [width, width])
    ordinary["stratum"] = subgroups.stratum
    ordinary["heritage"] = subgroups.heritage[subgroups.stratum] * width
    for flag in ("infected", "isolated", "alive"):
        ordinary[flag] = subgroups.attribute(flag)
    ordinary["apart"] = ISOLATION * rules.isolated + QUARANTINE * rules.quarantined
    if True in subgroups.values.get("symptomatic", ()):
        ordinary["symptomatic"] = subgroups.matching({"symptomatic": True})[subgroups.stratum]
    if rules.curves:
        ordinary["course"] = rules.curves.kind_of[subgroups.stratum]
        ordinary["course_part"] = phase.course_parts
    return arrays


def _identities(ids: Sequence[Hashable]) -> np.ndarray:
    """A number for each person that does not depend on who else there is."""
    if isinstance(ids, range):
        return np.arange(ids.start, ids.stop, dtype=np.int64)

    def identity(text: str) -> int:
        is_plain = text.isascii() and text.isdecimal() and len(text) < 19 and str(int(text)) == text
        return int(text) if is_plain else key_of.__wrapped__("person", text)

    return np.array([identity(str(one)) for one in ids], np.int64)  # a browser's int has 32 bits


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


class PersonalRandom(random.Random):
    """One person's stream for one purpose, with all the methods of `random.Random`."""

    def __init__(self, key: int, drawn: dict[int, int]) -> None:
        self._key, self._drawn = key, drawn
        self.gauss_next = None

    def _word(self) -> int:
        number = self._drawn[self._key] = self._drawn.get(self._key, 0) + 1
        return draw(self._key, number)

    def random(self) -> float:
        return uniform(self._word())

    def getrandbits(self, k: int, /) -> int:
        bits = 0
        for _ in range(0, k, 63):
            bits = bits << 63 | self._word()
        return bits >> -k % 63

    def seed(self, *arguments: Any, **options: Any) -> None:
        raise TypeError("A person's luck follows from the run's seed.")

    def __reduce__(self) -> tuple[Any, ...]:
        return PersonalRandom, (self._key, self._drawn)
