"""One run, person by person, by Gillespie's direct method.

List everything that can come up now, with its rate. The time until the first of them is exponential
with the sum of the rates, and which it is goes by its share of that sum. If a wait, a timer or the
calendar comes sooner, do that in its place: the exponential has no memory, so nothing is lost.
"""

from __future__ import annotations

import functools
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mesa_viralsir.model.edits import Trigger
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.variables import Variable
from validation.reference import bodies
from validation.reference.calendar import Calendar, on_since
from validation.reference.facade import Model
from validation.reference.functions import Function, for_people, is_own, is_personal
from validation.reference.meaning import Mixed, Way
from validation.reference.mixing import mixing_factors
from validation.reference.people import Person, State, Stratum, changed, draw_seeds
from validation.reference.rows import Row, columns_of
from validation.reference.supplies import Supply, give_out, in_turns, pool_of
from validation.reference.waits import FIXED, Wait, draw_length, shape_and_mean

TINY = 1e-9  # sums of fractions of a day, or of a dose, are not exact


class Event(NamedTuple):
    way: Way
    person: Person  # whom it happens to
    actor: Person | None = None  # in a contact
    layer: str | None = None


class Reference(Calendar):
    def run(self, seed: int) -> list[Row]:
        """A row for each day."""
        return Simulation(self, seed).run()


class Simulation:
    def __init__(self, reference: Reference, seed: int) -> None:
        self.reference, self.scenario, self.traits = reference, reference.scenario, reference.traits
        self.rng, self.now = random.Random(seed), 0.0
        self.layers, self.households = self.scenario.structure.ties(self.scenario.population, seed)
        self.everyone: list[Person] = []
        self.waits: dict[tuple[Person, int], Wait] = {}
        self.on_since: dict[int, int] = {}  # the triggers that are on, by their place
        self.carried: dict[Any, float] = {}  # each supply's fraction of a dose
        self.changing: set[str] = set()  # traits that a rule has been able to change
        self.counted: Counter[tuple[str, Stratum]] = Counter()
        self.rows: list[Row] = []
        self.events: tuple[list[Event], list[float]] | None = None  # kept while nobody moves
        self.rates: dict[Any, Any] = {}  # kept until the next moment
        self.days_apart = 0.0
        self.model = Model(self)
        self.course = reference.declared[0].course
        self.variables = reference.declared[0].declared(Variable)

    def run(self) -> list[Row]:
        self.read_rules()
        self.populate()
        for moment in self.reference.moments:
            self.run_until(moment)
            self.read_rules()
            if moment == int(moment):
                self.begin_day(int(moment))
            for person in self.everyone:
                self.set_waits(person)
            if moment < self.scenario.days:
                self.give_doses()
        return self.rows

    def run_until(self, end: float) -> None:
        while True:
            self.events = self.events or self.listed()
            events, totals = self.events
            by_chance = self.rng.expovariate(totals[-1]) if totals else math.inf
            key = min(self.waits, key=lambda key: self.waits[key].days_left, default=None)
            by_wait = self.waits[key].days_left if key else math.inf
            by_timer = self.model.timers[0].time - self.now if self.model.timers else math.inf
            soonest = min(by_chance, by_wait, by_timer)
            if self.now + soonest > end + TINY:
                return self.pass_time(end)
            self.pass_time(min(self.now + soonest, end))
            if soonest == by_chance:
                self.come_up(self.rng.choices(events, cum_weights=totals)[0])
            elif key and soonest == by_wait:
                wait = self.waits.pop(key)
                if wait.way.rule.staggered:
                    self.waits[key] = Wait(wait.way, FIXED, 1.0)
                self.come_up(Event(wait.way, key[0]))
                self.set_waits(key[0])
            else:
                self.model.timers.pop(0).fire()

    def pass_time(self, until: float) -> None:
        for wait in self.waits.values():
            wait.run += wait.speed * (until - self.now)
        for person in self.living:
            end = until if self.meaning.kept_apart(person.state) else min(person.apart_until, until)
            self.days_apart += max(end - self.now, 0)
        self.now = until
        self.follow_curves()

    def follow_curves(self) -> None:
        """A case is as far along a part of their curve as they are through its wait."""
        for (person, _), wait in self.waits.items():
            if isinstance(part := wait.way.rule.wait, CoursePart):
                person.load = bodies.load_on(part, wait.run, person)

    # What can come up

    def listed(self) -> tuple[list[Event], list[float]]:
        """With the running total of their rates. Nothing comes up before the first row."""
        possible = [(event, rate) for event, rate in self.hazards() if rate] if self.rows else []
        return [event for event, _ in possible], [*itertools.accumulate(r for _, r in possible)]

    def hazards(self) -> Iterator[tuple[Event, float]]:
        """Everything that comes up at random times, with its rate."""
        for event, rate in self.shared_hazards():
            paces = filter(is_own, (event.way.rule.frequency, *event.way.rates))
            rate *= math.prod(self.ask(one, event) for one in paces) if self.variables else 1
            yield event, rate * self.most_infectious if self.reads_curve(event) else rate

    def reads_curve(self, event: Event) -> bool:
        return bool(
            self.course and self.course.infectiousness and event.actor and event.way.infects
        )

    @functools.cached_property
    def most_infectious(self) -> float:
        """Contacts come up at this multiple of their rate, and are thinned to the case's own."""
        anyone = (Event(None, Person(0, "", frozenset(), v / 100)) for v in range(101))  # type: ignore[arg-type]
        return max(map(self.infectiousness, anyone))

    def infectiousness(self, event: Event) -> float:
        assert self.course
        return self.ask(for_people(self.course.infectiousness), event)

    def shared_hazards(self) -> Iterator[tuple[Event, float]]:
        """The same, but for what each person's own numbers make of them."""
        meaning = self.meaning
        for person in self.living:
            for way in meaning.jumps(person.state):
                if way.holds and way.rule.frequency:
                    yield Event(way, person), self.rate(way) * self.density(way, person.state)
            for layer, share in self.declared.layers.items() if meaning.acts(person.state) else ():
                for other, closeness in self.near(person, layer):
                    for way in meaning.meetings(person.state, other.state, layer):
                        yield Event(way, other, person, layer), self.rate(way) * share * closeness
        for stratum, share in self.traits.shares.items():
            for way in meaning.jumps((None, stratum)):
                if way.holds and way.rule.frequency:
                    rate = self.rate(way) * self.density(way, ("", stratum))
                    rate *= self.scenario.population * share
                    yield Event(way, Person(None, "", stratum)), rate

    def near(self, person: Person, layer: str) -> list[tuple[Person, float]]:
        """The living whom someone can meet in a layer, with each one's part of the rate."""
        ties = self.layers[layer]
        if ties is None:
            return [(other, 1 / self.reference.n_tot) for other in self.living]
        if callable(ties):
            given = [other._person for other in ties(self.model.view(person)) if other.alive]
            others = [other for other in given if other is not person]
            return [(other, 1 / len(others)) for other in others]
        return [(other, part) for other, part in self.edges[layer][person] if other in self.living]

    @functools.cached_property
    def edges(self) -> dict[str, dict[Person, list[tuple[Person, float]]]]:
        """Each edge's weight over the mean person's total of weights."""
        edges = {}
        for layer, ties in self.layers.items():
            if hasattr(ties, "weights"):
                rows = ties.matrix().toarray().tolist()
                mean = sum(map(sum, rows)) / len(rows)
                edges[layer] = {
                    person: [(o, w / mean) for o, w in zip(self.everyone, row, strict=True) if w]
                    for person, row in zip(self.everyone, rows, strict=True)
                }
        return edges

    def rate(self, way: Way) -> float:
        if id(way) not in self.rates:
            shared = (one for one in (way.rule.frequency, *way.rates) if not is_own(one))
            pace = math.prod(map(self.daily, shared))
            self.rates[id(way)] = way.weight * pace
        return self.rates[id(way)]

    def density(self, way: Way, own: State, census: Counter[State] | None = None) -> float:
        if way.rule.density is None:
            return 1
        people = 0.0
        for state, count in (self.census if census is None else census).items():
            if (key := (id(way), state)) not in self.rates:
                weight, mixed = self.meaning.in_density(way, own, state)
                if mixed:  # with the declared shares
                    weight *= mixing_factors(mixed, self.traits, self.morning, set())[mixed.other]
                self.rates[key] = weight
            people += count * self.rates[key]
        return people / self.reference.n_tot

    def daily(self, value: Any) -> float:
        if not isinstance(value, Mixed):
            return self.ask(value)
        key = value.actor, *map(id, value.matrices)
        if key not in self.rates:
            self.rates[key] = mixing_factors(value, self.traits, self.morning, self.changing)
        return self.rates[key][value.other]

    def ask(self, value: Any, event: Event | None = None) -> float:
        """A number, or what a function returns. In a contact, load and person are the actor's."""
        if not isinstance(value, Function):
            return self.ask(for_people.__wrapped__(value)) if callable(value) else value
        person: Any = event and (event.actor or event.person)
        zero, per_log10 = self.course.ct if self.course else (49.6, 3.61)
        given = {
            **{one.name: lambda one=one: person.variables[one.name] for one in self.variables},
            **dict.fromkeys(("v", "load", "viral_load"), lambda: person.load),
            "log10": lambda: 12 * person.load,
            "ct": lambda: zero - per_log10 * 12 * person.load,
            "days_infected": lambda: self.model.view(person).days_infected,
            "person": lambda: self.model.view(person),
            "other": lambda: self.model.view(event and event.person),
            "model": lambda: self.model,
            "day": lambda: self.rows[-1].day,
            "today": lambda: self.rows[-1],
        }
        return value.call(**{name: given[name]() for name in value.names})

    def set_waits(self, person: Person, moved: bool = False) -> None:
        """Start the waits that someone has come under, and set the speed of each."""
        ways = {w.rule.number: w for w in self.meaning.jumps(person.state) if w.rule.wait}
        for key in [key for key in self.waits if key[0] is person]:
            self.waits[key].speed = 0
            if moved and not self.reference.ever_waits(person.state, key[1]):
                del self.waits[key]
        for number, way in ways.items():
            shape, mean = self.length_of(way, person)
            wait = self.waits.get((person, number))
            if wait is None or wait.shape != shape:
                length = self.rng.random() if way.rule.staggered else draw_length(shape, self.rng)
                wait = self.waits[person, number] = Wait(way, shape, length)
            scaled = math.prod(map(self.daily, way.rates)) if way.holds and self.rows else 0
            wait.way, wait.speed = way, way.weight * scaled / mean
            wait.days = wait.days or (mean if is_own(way.rule.wait) else 0)
            wait.speed *= mean / (wait.days or mean)
        self.follow_curves()

    def length_of(self, way: Way, person: Person) -> tuple[Any, float]:
        """The shape of their wait, and its mean."""
        if isinstance(wait := way.rule.wait, CoursePart):
            start, end = bodies.span_of(wait, person)
            return FIXED, max(end - start, TINY**2)
        return (FIXED, self.ask(wait, Event(way, person))) if is_own(wait) else shape_and_mean(wait)

    # What happens then

    def chance(self, event: Event) -> float:
        if self.is_spared(event):
            return 0
        if not (chance := self.left_by_those_apart(event)):
            return 0
        chance *= math.prod(self.ask(chance, event) for chance in event.way.chances)
        if event.way.rule.per_day is None:
            chance *= self.own_protection(event)
        if self.reads_curve(event):
            chance *= self.infectiousness(event) / self.most_infectious
        return chance

    def own_protection(self, event: Event) -> float:
        """By their variables. In a supply it is part of their weight, and elsewhere of a chance."""
        way, person = event.way, event.person
        if not (way.infects and self.variables and person.id is not None):
            return 1
        factors = self.meaning.own_protections(person.stratum)
        return math.prod(self.ask(one, Event(way, person)) for one in factors)

    def left_by_those_apart(self, event: Event) -> float:
        """The share of such events in which nobody is kept apart."""
        way, person, actor, layer = event

        def is_shut_in(one: Person) -> bool:
            in_a_spell = one.apart_until > self.now and layer not in one.open
            return in_a_spell or self.meaning.has_apart_trait(one.stratum)

        if actor:
            return not (is_shut_in(actor) or is_shut_in(person))
        if way.rule.name not in self.meaning.routes or way.rule.density is None:
            return not (way.rule.unless_apart and person.apart_until > self.now)
        free = Counter(one.state for one in self.living if not is_shut_in(one))
        met = 0 if is_shut_in(person) else self.density(way, person.state, free)
        return met and met / self.density(way, person.state)

    def is_spared(self, event: Event) -> bool:
        return event.person.spared and getattr(event.way.rule, "after_isolation", False)

    def come_up(self, event: Event) -> None:
        rule = event.way.rule
        if self.rng.random() >= self.chance(event):
            return
        if rule.load is not None and not self.keeps_to_curve(event):
            event.person.load = float(self.ask(rule.load, event))
        if event.actor or self.rng.random() < self.ask(rule.switch, event):
            if test := getattr(rule, "test", None):
                self.model.after(test.delay, self.model.tell_result, event.person, test.name)
            self.go(event)

    def keeps_to_curve(self, event: Event) -> bool:
        return bool(self.course) and event.way.target in ("I1", "I2", "H1", "H2")

    def stratum_after(self, event: Event) -> Stratum:
        way, stratum = event.way, event.way.stratum
        if event.actor:
            if self.meaning.compartments[way.target].infected:
                stratum = changed(stratum, self.traits.caught_from(event.actor.stratum))
        elif way.infects:
            stratum = changed(stratum, self.traits.caught_from_nobody())
        return changed(stratum, way.rule.becomes)

    def go(self, event: Event) -> None:
        way, person, actor, layer = event
        rule, stratum = way.rule, self.stratum_after(event)
        if rule.column and ((way.target, stratum) != person.state or rule.load is not None):
            self.counted[rule.name if rule.column is True else rule.column, stratum] += 1
        if way.infects:
            person.infector, person.infected_in = actor, layer
            person.links = [(actor, layer)] if actor else []
            if actor:
                actor.links.append((person, layer))
        if person.id is None:
            person.id = len(self.everyone) + 1
            self.everyone.append(person)
        self.move(person, way.target, stratum, rule.name)

    def move(self, person: Person, target: str, stratum: Stratum, cause: str = "") -> None:
        """`cause` is a rule's name, or "seed"."""
        if (target, stratum) == person.state:
            return
        old, compartments = person.compartment or None, self.meaning.compartments
        falls_ill = ("symptomatic", "True") in stratum - person.stratum
        person.compartment, person.stratum = target, stratum
        if self.meaning.infects(old, target):
            person.infected_at, person.infections = self.now, person.infections + 1
        if self.meaning.infects(old, target) or not old:
            self.draw_body(person)
        was_infected, new = bool(old and compartments[old].infected), compartments[target]
        if self.course and new.alive and new.infected != was_infected:
            person.load = 0.0
        if old and not compartments[old].isolated:
            person.spared = cause not in ("isolation", "seed")
        if cause != "seed":
            for column in columns_of(self.meaning, old, target):
                self.counted[column, stratum] += 1
        self.count_the_living()
        self.set_waits(person, moved=True)
        self.model.tell(person, compartments.get(old or ""), compartments[target])
        if falls_ill:
            self.model.announce("on_symptoms", person)

    def keep_apart(self, person: Person, reason: str, until: float, open: Any = ()) -> None:
        is_new = reason == "isolation" != self.model.view(person).kept_apart
        if self.rows and self.rows[-1].day == self.now < until == int(until):
            until = math.nextafter(until, math.inf)  # it began after a row, and ends after one
        person.apart_for, person.apart_until, person.open = reason, until, tuple(open)
        if is_new:
            self.counted["isolations", person.stratum] += 1
            self.model.announce("on_isolated", person)

    def draw_body(self, person: Person) -> None:
        bodies.draw_variables(self.variables, person, self.rng)
        if self.course and person.infections:
            person.curve = bodies.draw_curve(self.course, person, self.rng)

    def count_the_living(self) -> None:
        compartments = self.meaning.compartments
        self.living = {one: None for one in self.everyone if compartments[one.compartment].alive}
        self.census, self.events = Counter(one.state for one in self.living), None

    # The calendar

    def populate(self) -> None:
        size = self.scenario.population
        homes = next(iter(self.households.values()), None)
        ids, strata = self.scenario.structure.ids, self.traits.deal(size, homes, self.rng)
        for id, stratum in zip(ids or range(1, size + 1), strata, strict=True):
            self.everyone.append(Person(id, "S", stratum))
            self.draw_body(self.everyone[-1])
        self.count_the_living()
        for behaviour in self.model.behaviours:
            behaviour.setup(self.model)
        inherited = self.traits.inherited
        for person, seeds in draw_seeds(
            self.everyone, self.scenario.all_seeds, inherited, self.rng
        ):
            infected = self.meaning.compartments[seeds.compartment].infected
            usual = self.declared.parameters.initial_load if infected else 0.0
            person.load = usual if seeds.load is None else seeds.load
            given = {t: value for t, value in (seeds.where or {}).items() if t in inherited}
            self.move(person, *self.meaning.ends(person.state, seeds.compartment, given), "seed")

    def read_rules(self) -> None:
        since = max(edge for edge in self.reference.edges if edge <= self.now)
        self.declared = self.reference.declared_at(self.now)
        self.meaning = self.reference.meaning(since, frozenset(self.on_since))
        self.events, self.rates = None, {}
        if self.rows and self.rows[-1].day == int(self.now):  # today's triggers are decided
            for rule in self.meaning.in_force:
                self.changing.update(rule.becomes or ())

    def begin_day(self, day: int) -> None:
        """Take the row, and decide the triggers from it."""
        people = [(person.state, person.load) for person in self.everyone]
        extra = {name: reporter(self.model) for name, reporter in self.model.reporters.items()}
        yesterday = self.rows[-1] if self.rows else None
        isolated = [one.kept_apart == "isolation" for one in self.model.people()]
        counted = self.counted.copy()
        self.rows.append(Row(day, self.meaning, people, isolated, counted, extra, yesterday))
        for person in self.everyone:
            if person.apart_until == math.nextafter(day, math.inf):
                person.apart_until = day
        strata = Counter(person.stratum for person in self.living)
        self.morning = {stratum: count / len(self.living) for stratum, count in strata.items()}
        for place, trigger in enumerate(self.declared.declared(Trigger)):
            since = on_since(trigger, day, self.on_since.pop(place, None), self.ask)
            self.on_since |= {} if since is None else {place: since}
            extra[trigger.name] = extra.get(trigger.name, 0) + (since is not None)
        self.read_rules()
        for behaviour in self.model.behaviours if day < self.scenario.days else ():
            behaviour.on_day(self.model)

    def supplies_due(self) -> list[Supply]:
        due: dict[Any, Supply] = {}
        for rule in self.meaning.in_force:
            pool, days = pool_of(rule), self.now - rule.start
            if rule.per_day is None or abs(days - round(days)) >= TINY:
                continue
            if pool not in due:
                scales = self.meaning.scaling(rule, None, rule.stratum)[0]
                size = math.prod(map(self.daily, (rule.per_day, *scales)))
                whole, self.carried[pool] = divmod(size + self.carried.get(pool, TINY), 1)
                due[pool] = Supply(int(whole), size, rule.name)
            due[pool].name = min(due[pool].name, rule.name)
        for state in self.meaning.living if due else ():
            for way in self.meaning.jumps(state):
                if way.holds and way.weight and (supply := due.get(pool_of(way.rule))):
                    supply.ways[state] = way
                    chances = (*way.chances, 1 if way.rule.switch == 1 else 0)
                    varies = any(is_personal(one) or is_own(one) for one in chances)
                    if not varies and all(self.ask(one) == 1 for one in chances):
                        sent = Event(way, Person(None, *state))
                        supply.sure_to[state] = way.target, self.stratum_after(sent)
        return [supply for supply in due.values() if supply.doses]

    def turns(self) -> Iterator[list[Supply]]:
        """Each serves those whom it wanted when the moment began, and still wants."""
        at_first = {person: person.state for person in self.living}
        for turn in in_turns(self.supplies_due()):
            were = [p for p in at_first if any(at_first[p] in supply.ways for supply in turn)]
            for supply in turn:
                ways = [(p, supply.ways[p.state]) for p in were if p.state in supply.ways]
                supply.wanted = [
                    (p, way._replace(weight=way.weight * left))
                    for p, way in ways
                    if (left := self.own_protection(Event(way, p)))
                    and not (way.rule.unless_apart and p.apart_until > self.now)
                ]
            yield turn

    def give_doses(self) -> None:
        for turn in self.turns():
            for person, way in give_out(turn, self.rng):
                if way.rule.supply:
                    self.counted[way.rule.supply, person.stratum] += 1
                self.come_up(Event(way, person))
