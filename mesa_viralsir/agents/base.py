"""What `ViralSIR` and `Epidemic` share: a simulation, its clock, its listeners and its people."""

from __future__ import annotations

import contextlib
import functools
import math
import secrets
import signal
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Self, Unpack

import pandas as pd

from macro import Parameters
from mesa_viralsir.agents.collector import Collector
from mesa_viralsir.agents.copies import CopyWatch, copy_of, give_new_luck
from mesa_viralsir.agents.parameters import ParameterAttributes
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.agents.roster import Roster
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
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.behaviour import EVENTS, Behaviour, is_outside_its_window, overridden
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import OPTIONS, ChangeValues
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.tally import columns, only_row

TIME = Setting("", maximum=1e9)


class EpidemicBase(ParameterAttributes):
    """An epidemic among individuals. A subclass says who they are, through its `Roster`."""

    random: Any
    rng: Any
    simulation: Simulation
    host_seed: int | None = None  # in a host model, a digest of its generator

    def start_epidemic(self, roster: Roster, collector: Collector) -> None:
        """Make the people and the seeds, and take day 0's row."""
        self.roster, self._record, scenario = roster, roster.record, roster.record.scenario
        self._day, self._opened = 0, -1
        self._stepping = self._is_broken = False
        self._listeners: list[tuple[str, bool, Callable[..., Any]]] = []
        self.running, self._copy_watch, phase = True, CopyWatch(self), self._declare()
        self.simulation = simulation = Simulation(
            self._declare,
            phase,
            roster,
            seed=scenario.seed or 0,
            ids=roster.first_ids,
            traits=roster.known_traits(phase.rules.subgroups),
            layers=roster.ties.layers,
            households=roster.ties.households,
            dt=scenario.dt,
        )
        self._record.timeline, simulation.schedule.reporters = simulation.timeline, collector.added
        self.datacollector = self.daily_rows = collector
        collector.model_vars |= {name: [] for name in self.rules.columns}
        self.watch_assignments()
        with self._record.watching(self, own=True):
            self._set_up()
        # The rest of a function that makes the model runs again in a repeat, as a behaviour does.
        simulation.timeline.own = scenario.maker is not None
        self._close_day(0)
        self.first_subgroups = simulation.people.subgroups.copy()

    def _set_up(self) -> None:
        self.roster.track_first()
        self.roster.populate()
        for day in dict.fromkeys(change["day"] for change in self._record.pending):
            self.simulation.timeline.add(day, CHANGES, self._apply_due_changes)
        for behaviour in self.behaviours:
            call("Behaviour", behaviour.setup, self)
            for method in overridden(behaviour):
                if method.startswith("on_"):
                    self.on(method.removeprefix("on_"), getattr(behaviour, method))
        self.roster.place_seeds()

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

    def tell_time(self, time: float) -> None:
        """Called before the epidemic moves on to `time`."""

    def own_functions(self) -> list[Callable[..., Any]]:
        """Users' functions that a copy would share with the original."""
        listeners = [listener for *_, listener in self._listeners]
        layers = [one for one in self.roster.ties.layers.values() if callable(one)]
        return [*self.simulation.timeline.callbacks, *listeners, *layers]

    def models(self) -> list[Any]:
        """Those that a fork copies, and whose generators it seeds afresh."""
        return [self]

    # Time

    def run_to(self, end: float) -> None:
        """Run up to `end`, which is within the present day or at its close."""
        simulation = self.simulation
        self.daily_rows.stop_waiting(self)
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
            or own_code(scenario)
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
        if self._is_broken:
            raise InputError(
                f"This model was stopped on day {self.now:.4g}, in the middle of an event, so it"
                " cannot go on. To start again, use ViralSIR(model.spec) or make your model anew."
            )
        was_own = simulation.timeline.own
        self._stepping = simulation.timeline.own = True
        try:
            with _deferred_interrupts(simulation), self._record.watching(self, own=True):
                yield
            if simulation.interrupted:
                raise Paused
        except Paused:
            raise KeyboardInterrupt from None
        except BaseException:
            self._is_broken = True
            raise
        finally:
            self._stepping = simulation.interrupted = False
            simulation.timeline.own = was_own

    def _open_day(self) -> None:
        self._opened = self.day
        for _, own, listener in [one for one in self._listeners if one[0] == "day"]:
            if not is_outside_its_window(listener, self.now):
                self._call(own, "Listener", listener, self)
        self.roster.begin_day()

    def _close_day(self, day: int) -> None:
        self.roster.update_members()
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
        event, own = choose("event", event, EVENTS), self.simulation.timeline.own
        if test is not None and event != "positive":
            raise InputError('test goes with the event "positive".')
        self._listeners.append((event, own, listener))
        notify = functools.partial(self._notify, own, listener)
        if event == "positive":
            self.simulation.laboratory.listen(notify, test)
        elif event != "day":
            self.simulation.people.watch(notify, event)

    def _notify(self, own: bool, listener: Callable[[Any], Any], index: int) -> None:
        if not is_outside_its_window(listener, self.now):
            self._call(own, "Listener", listener, self.roster.person(index))
            self.roster.look_again(index)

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
        return self.roster.count(compartments or ("*",))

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
        if not compartments:
            self.roster.update_members()
            return self.roster.everyone()
        members, made = self.roster.members(compartments).tolist(), len(self.roster)
        return [self.roster.person(index) for index in members if index < made]

    def sample(self, count: int, compartment: str) -> list[Any]:
        """`count` people drawn from `compartment` with `random`, or all if there are fewer."""
        group = self.roster.members((compartment,))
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
        return self.roster.table()

    def add_reporter(self, name: str, reporter: Callable[..., Any] | str) -> None:
        """Add a column to the DataCollector: a function of the model, or an attribute's name."""
        through = functools.partial(self._call, self.simulation.timeline.own, f"Reporter {name!r}")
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
        scenario, today = self._record.scenario, self.daily_rows.today
        living = (one for one in self.rules.compartments if one.alive)
        rows = [(c.label, self.count(c.name), today.get(f"load_{c.name}")) for c in living]
        table = pd.DataFrame(rows, self.rules.living, ["", "people", "mean load"])
        title = f"<b>Day {self.day} of {scenario.days}</b>, seed {scenario.seed}"
        return title + table.to_html(na_rep="", float_format="{:.3f}".format)


@contextlib.contextmanager
def _deferred_interrupts(simulation: Simulation) -> Iterator[None]:
    """Ctrl-C waits for a point from which the run can go on. A second one acts at once."""
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def ask_to_stop(*_: Any) -> None:
        simulation.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
