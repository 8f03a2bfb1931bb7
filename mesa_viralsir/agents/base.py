"""What `ViralSIR` and `Epidemic` share: a simulation, its clock, its listeners and its people."""

from __future__ import annotations

import contextlib
import functools
import math
import secrets
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from macro import Parameters
from mesa_viralsir.agents import making
from mesa_viralsir.agents.closures import CopyWatch, check_unattached
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import copy_of, give_new_luck
from mesa_viralsir.agents.interrupts import deferred_interrupts
from mesa_viralsir.agents.parameters import ParameterAttributes, watch_behaviours
from mesa_viralsir.agents.people_table import table_of_people
from mesa_viralsir.agents.record import Record
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.roster import Roster
from mesa_viralsir.agents.seeding import place_seeds
from mesa_viralsir.agents.startup import check_for_agents, checked
from mesa_viralsir.engines.individuals.scheduler import Paused, Simulation
from mesa_viralsir.engines.individuals.spells import REASONS
from mesa_viralsir.engines.individuals.stories import event_table
from mesa_viralsir.engines.individuals.timeline import (
    AFTER_THE_ROW,
    CHANGES,
    SUPPLIES,
    USERS,
    Timer,
)
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.behaviour import EVENTS, Behaviour, overridden
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import OPTIONS, ChangeValues
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.checks import notes_on
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.tally import columns, only_row

TIME = Setting("", maximum=1e9)


class EpidemicBase(ParameterAttributes):
    """An epidemic among individuals. A subclass says who they are, through its `Roster`."""

    random: Any
    rng: Any
    simulation: Simulation
    host_seed: int | None = None  # in a host model, a digest of its generator

    def start_epidemic(
        self, scenario: Revisable, make_roster: Callable[[Record], Roster], collector: Collector
    ) -> None:
        """Make the people and the seeds, and take day 0's row."""
        if not checked.get():
            check_for_agents(scenario)
            for remark in notes_on(scenario):
                note(remark)
        self._day, self.running, self._copy_watch = 0, True, CopyWatch(self)
        self._record = Record(scenario)
        self._record.apply_due(0)
        self.roster = make_roster(self._record)
        phase = self._declare()
        self.simulation = Simulation(
            self._declare,
            phase,
            self.roster,
            seed=scenario.seed or 0,
            ids=self.roster.first_ids,
            traits=self.roster.known_traits(phase.rules.subgroups),
            layers=self.roster.ties.layers,
            households=self.roster.ties.households,
            dt=scenario.dt,
        )
        self._record.timeline = self.simulation.timeline
        watch_behaviours(self)
        self.join_clocks()
        self.datacollector = self.daily_rows = collector
        collector.begin(self.rules.columns)
        self.simulation.schedule.reporters = collector.added
        self._listeners: list[tuple[bool, Callable[..., Any]]] = []
        self._day_listeners: list[tuple[bool, Callable[..., Any]]] = []
        self._opened, self._stepping, self._stopped_by = -1, False, ""
        with self._record.watching(self, own=True):
            self._set_up(scenario)
        # The rest of a function that makes the model runs again in a repeat, as a behaviour does.
        self.simulation.timeline.own = making.adopt(self)
        self._close_day(0)
        self.first_subgroups = self.simulation.people.subgroups.copy()

    def _set_up(self, scenario: Revisable) -> None:
        self.simulation.people.tracked[:] = self.roster.tracking.of_first(self.roster.first_ids)
        self.roster.populate()
        for day in dict.fromkeys(change["day"] for change in self._record.pending):
            self.simulation.timeline.add(day, CHANGES, self._apply_due_changes)
        for behaviour in self.behaviours:
            call("Behaviour", behaviour.setup, self)
            for method in overridden(behaviour):
                if method.startswith("on_"):
                    self.on(method.removeprefix("on_"), getattr(behaviour, method))
        place_seeds(self.simulation, self.roster, scenario.plan.placed)

    def _declare(self) -> Phase:
        scenario = self._record.scenario
        # Declarations are shared with the scenario, so its transitions serve while nothing differs.
        same = all(a is b for a, b in zip(self.behaviours, scenario.behaviours, strict=False))
        if same and self.parameters is scenario.standings[0].parameters:
            return scenario.plan.phases[0]
        return Phase(scenario.declare(self.parameters, self.behaviours))

    # What a subclass may add

    def step_with_host(self) -> None:
        """One step of the model that it lives in, which may be itself."""
        self.step()  # type: ignore[attr-defined]

    def join_clocks(self) -> None:
        """Called once the simulation exists, before any behaviour is set up."""

    def tell_time(self, time: float) -> None:
        """Called before the epidemic moves on to `time`."""

    def own_functions(self) -> list[Callable[..., Any]]:
        """Users' functions that a copy would share with the original."""
        listeners = [listener for _, listener in self._listeners]
        layers = [one for one in self.roster.ties.layers.values() if callable(one)]
        return [*self.simulation.timeline.callbacks, *listeners, *layers]

    def models(self) -> list[Any]:
        """Those that a fork copies, and whose generators it seeds afresh."""
        return [self]

    # Time

    def run_to(self, end: float) -> None:
        """Run up to `end`, which is within the present day or at its close."""
        simulation = self.simulation
        with self._advancing():
            self.tell_time(end)
            self.roster.catch_up()
            simulation.advance(self.now, USERS)
            if self.now < end and self._opened < self.day:
                self._open_day()
            simulation.advance(end, AFTER_THE_ROW)
            if end == self.day + 1:
                self._close_day(self.day + 1)
            if self._opened == self.day or self.day > 0:
                simulation.advance(end, SUPPLIES)

    @property
    def is_watched(self) -> bool:
        """Whether any code can look at the model while it runs."""
        scenario = self._record.scenario
        return bool(
            self._listeners
            or scenario.maker
            or scenario.person_class
            or any(map(callable, self.roster.ties.layers.values()))
            or self.daily_rows.has_reporters
            or self.simulation.timeline.has_users_timers
            or any(map(overridden, self.behaviours))
            or any(row.reads_people for row in scenario.plan.transitions)
        )

    def run_unwatched(self, last: int) -> None:
        """Run to the close of day `last`, and only then give the DataCollector its rows.

        Doing that day by day is a third of a small run.
        """
        simulation, first = self.simulation, self.day + 1
        with self._advancing():
            self.tell_time(last)
            self.roster.catch_up()
            try:
                simulation.run_days(last)
            finally:
                self._reach(simulation.day)
                if self.day >= first:
                    done = simulation.tally.days(first, last)
                    self.daily_rows.add_rows(columns(self.rules, done))

    @contextlib.contextmanager
    def _advancing(self) -> Iterator[None]:
        simulation = self.simulation
        if self._stepping:
            raise InputError("The model cannot be stepped from within its own step.")
        if self._stopped_by:
            raise InputError(
                f"This model was stopped on day {self.now:.4g} by {self._stopped_by}, in the middle"
                " of an event, so it cannot go on. To start it again, use ViralSIR(model.spec), or"
                " make your own model anew."
            )
        was_own = simulation.timeline.own
        self._stepping = simulation.timeline.own = True
        try:
            with deferred_interrupts(simulation), self._record.watching(self, own=True):
                yield
            if simulation.interrupted:
                raise Paused
        except Paused:
            raise KeyboardInterrupt from None
        except BaseException as error:
            self._stopped_by = (
                "an interrupt" if isinstance(error, KeyboardInterrupt) else "an error"
            )
            raise
        finally:
            self._stepping = simulation.interrupted = False
            simulation.timeline.own = was_own

    def _open_day(self) -> None:
        self._opened = self.day
        for own, listener in list(self._day_listeners):
            self._call(own, "Listener", listener, self)
        self.roster.begin_day()

    def _close_day(self, day: int) -> None:
        self._reach(day)
        self.simulation.close_day(day)
        self.daily_rows.add_row(self, only_row(self.rules, self.simulation.tally.days(day, day)))

    def _reach(self, day: int) -> None:
        self._day = self.steps = day
        self.running = self.running and day < self._record.scenario.days

    @property
    def day(self) -> int:
        """Whole days done."""
        return self._day

    @day.setter
    def day(self, value: Any) -> None:
        if value != vars(self).get("_day", 0):
            raise InputError("The model counts its days itself, so day cannot be set.")

    @property
    def now(self) -> float:
        """The exact time in days: `day` between steps, and the time of the event within one."""
        return self.simulation.now

    def at(self, time: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` on exactly day `time`, unless the timer is cancelled."""
        if not time >= self.now:
            raise InputError(f"A timer cannot be set for day {time}: it is now day {self.now:g}.")
        timeline = self.simulation.timeline
        if timeline.own:
            return timeline.add(float(time), USERS, callback, *arguments)
        return timeline.add(float(time), USERS, self._call, False, "Timer", callback, *arguments)

    def after(self, delay: float, callback: Callable[..., Any], *arguments: Any) -> Timer:
        """Call `callback(*arguments)` exactly `delay` days from now."""
        return self.at(self.now + delay, callback, *arguments)

    def on(self, event: str, listener: Callable[[Any], Any], *, test: str | None = None) -> None:
        """Call `listener(person)` at each such event.

        Args:
            event: One of infected, symptoms, positive, isolated, recovered, died, left, born and
                moved. For "day", it is `listener(model)` as each day begins.
            listener: The function.
            test: For "positive", only the results of the test that has this name.
        """
        event, entry = choose("event", event, EVENTS), (self.simulation.timeline.own, listener)
        if test is not None and event != "positive":
            raise InputError('test goes with the event "positive".')
        self._listeners.append(entry)
        if event == "day":
            self._day_listeners.append(entry)
        elif event == "positive":
            self.simulation.laboratory.listen(functools.partial(self._notify, *entry), test)
        else:
            self.simulation.people.watch(functools.partial(self._notify, *entry), event)

    def _notify(self, own: bool, listener: Callable[[Any], Any], index: int) -> None:
        self._call(own, "Listener", listener, self.roster.person(index))

    def _call(self, own: bool, role: str, callback: Callable[..., Any], *arguments: Any) -> Any:
        if own or not self._stepping:
            return self.simulation.timeline.run_as(own, role, callback, *arguments)
        with self._record.watching(self, own=False):
            return self.simulation.timeline.run_as(own, role, callback, *arguments)

    # Parameters

    @property
    def parameters(self) -> Parameters:
        """Those in force."""
        return self._record.parameters

    @parameters.setter
    def parameters(self, parameters: Parameters) -> None:
        self._record.parameters = parameters

    @property
    def behaviours(self) -> tuple[Behaviour, ...]:
        """This run's own copies. Assigning to a setting of one acts from now on."""
        return self._record.behaviours

    @behaviours.setter
    def behaviours(self, behaviours: object) -> None:
        raise InputError(
            "Give behaviours= as the model is made. A behaviour can have a start, and its settings"
            " can change during the run."
        )

    @property
    def rules(self) -> Rules:
        """The rules at the present parameters."""
        return self.simulation.phase.rules

    @property
    def spec(self) -> Any:
        """The scenario that repeats this run, with its seed and the changes made to it."""
        return self._record.spec(math.ceil(self.now))

    @showing(ChangeValues)
    def set_parameters(self, **values: Unpack[ChangeValues]) -> None:
        """Change contact, transmission or isolation parameters from now on.

        A behaviour's setting is named as in a sweep: `**{"vaccination.doses_per_day": 10}`.
        """
        if "day" in values:
            raise InputError("set_parameters acts now. For a later day, use changes=.")
        self._record.set({"day": self.now, **values})
        self.simulation.redeclare()
        if not self._stepping and self.now > self.day:
            self.run_to(self.now)  # a fixed step ends where the rules change

    def _apply_due_changes(self) -> None:
        if self._record.apply_due(self.now):
            self.simulation.redeclare()

    # People

    def count(self, *compartments: str) -> int:
        """How many people are now in these compartments, or roles; with none, all the living."""
        self.roster.update_members()
        if "isolated" in compartments and len(self.simulation.spells.isolated()):
            return len(self._members(compartments))
        return self.simulation.people.count(self.roster.picked(compartments or ("*",)))

    def _members(self, compartments: tuple[str, ...]) -> np.ndarray:
        """The isolated include those in a spell of isolation, whatever their compartment."""
        found = self.simulation.people.members(self.roster.picked(compartments))
        if "isolated" not in compartments:
            return found
        return np.append(found, np.setdiff1d(self.simulation.spells.isolated(), found))

    def count_apart(self, reason: str | None = None) -> int:
        """How many are kept apart now: in "isolation", in "quarantine", or by default in either."""
        counts = dict(zip(REASONS.values(), self.simulation.spells.counts().tolist(), strict=True))
        return sum(counts.values()) if reason is None else counts[choose("reason", reason, counts)]

    @property
    def days_apart(self) -> float:
        """The days that people have spent in isolation or quarantine so far, added up."""
        return float(self.simulation.spells.days().sum())

    def people(self, *compartments: str) -> list[Any]:
        """The people in these compartments, or roles; with none, everyone, the dead too."""
        self.roster.update_members()
        if not compartments:
            return self.roster.everyone()
        members, made = self._members(compartments).tolist(), len(self.roster)
        return [self.roster.person(index) for index in members if index < made]

    def sample(self, count: int, compartment: str) -> list[Any]:
        """`count` people drawn from `compartment` with `random`, or all if there are fewer."""
        self.roster.update_members()
        group = self._members((compartment,))
        seats = self.random.sample(range(len(group)), min(count, len(group)))
        return [self.roster.person(int(group[seat])) for seat in seats]

    def person(self, id: Hashable) -> Any:
        """The person with this id, alive or dead."""
        self.roster.update_members()
        return self.roster.person(self.roster.find(id))

    def events(self) -> pd.DataFrame:
        """Each change of compartment so far, with its time, person, load, rule and infector."""
        return event_table(self.simulation, self.roster.ids())

    def to_frame(self) -> pd.DataFrame:
        """A row for each person as they are now, the dead too, with their id as its index."""
        self.roster.update_members()
        return table_of_people(self.simulation, self.roster)

    def add_reporter(self, name: str, reporter: Callable[..., Any] | str) -> None:
        """Add a column to the DataCollector: a function of the model, or an attribute's name."""
        is_outside = not self.simulation.timeline.own
        through = functools.partial(self._call, False, f"Reporter {name!r}") if is_outside else None
        self.daily_rows.add(name, reporter, self, through)

    def fork(self, seed: int | None = None) -> Self:
        """A copy with the same past, and fresh luck from now on: one possible future.

        Args:
            seed: Which future. By default a new one each time.

        >>> from mesa_viralsir import ViralSIR
        >>> model = ViralSIR(population=500, days=40, rng=1)
        >>> model.run_until(20)
        >>> futures = [model.fork(seed) for seed in range(3)]
        """
        if self._stepping:
            raise InputError("A model can be forked between steps, not from within one.")
        seed = secrets.randbits(48) if seed is None else OPTIONS["seed"].read("seed", seed)
        check_unattached(self)
        future = copy_of(self)
        with future._advancing():
            give_new_luck(future, seed)
        future._record.spoil(f"it was forked on day {self.now:g}, with fresh luck from seed {seed}")
        return future

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} {self.count(name):,}" for name in self.rules.living)
        seed = self._record.scenario.seed
        return f"<{type(self).__name__} on day {self.now:g}, seed {seed}: {counts}>"

    def _repr_html_(self) -> str:
        living, scenario = self.rules.compartments[: len(self.rules.living)], self._record.scenario
        today = self.daily_rows.today
        rows = {
            c.name: (c.label, self.count(c.name), today.get(f"load_{c.name}", math.nan))
            for c in living
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["", "people", "mean load"])
        title = f"<b>Day {self.day} of {scenario.days}</b>, seed {scenario.seed}"
        return title + table.to_html(na_rep="", float_format="{:.3f}".format)
