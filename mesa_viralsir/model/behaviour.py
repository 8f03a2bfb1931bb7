"""The base classes of everything that can be passed in `behaviours=`."""

from __future__ import annotations

import dataclasses
import difflib
import inspect
import re
from collections.abc import Sequence
from typing import Any, ClassVar

from mesa_viralsir.inputs.errors import BehaviourKind, SettingError, SettingName
from mesa_viralsir.inputs.settings import check_settings, setting
from mesa_viralsir.model.windows import Window

EVENTS = (
    *("infected", "symptoms", "positive", "isolated", "recovered"),
    *("died", "left", "born", "moved", "day"),
)
ASSIGN = "_assign"  # on a run's copy of a behaviour, what tells the run of an assignment
_HOOKS = tuple(f"on_{event}" for event in EVENTS)


class Behaviour:
    """Override `declare` to edit the rules, and `setup` or any `on_…` method to react.

    Each run works on its own copy, found in `model.behaviours`, so state on `self` never leaks.
    On a dataclass, fields made with `setting` are checked and become sliders.
    A behaviour that only declares tabular rules runs on every engine but `closure`.

    Attributes:
        is_measure: False in a class that describes the disease or the population. `r0` includes
            such behaviours, and the twin with no measures keeps them. Measures act on top.
        only_once: Set it in a class that a scenario must not hold twice.
        set_once: The settings that only `setup` reads, which cannot change during a run.
        file_fields: The fields that may name a file. A scenario file's are found beside it, and a
            link or an upload cannot use them.

    >>> from mesa_viralsir import Scale, analyse
    >>> class Masks(Behaviour):
    ...     def declare(self, rules):
    ...         rules.add(Scale("infection", 0.5))
    >>> round(analyse(r0=3, behaviours=[Masks()])["overall_r0"], 6)
    1.5
    """

    is_measure: ClassVar[bool] = True
    only_once: ClassVar[bool] = False
    only_labels: ClassVar[bool] = False  # its hooks set its own traits, and do nothing else
    set_once: ClassVar[tuple[str, ...]] = ()
    file_fields: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if (assign := self.__dict__.get(ASSIGN)) and not name.startswith("_"):
            assign(name, value)
        else:
            super().__setattr__(name, value)

    def __post_init__(self) -> None:
        check_settings(self, owner=BehaviourKind(self.kind))
        start, end = getattr(self, "start", None), getattr(self, "end", None)
        if isinstance(start, float) and isinstance(end, float) and end < start:
            said = SettingName("end"), f" (day {end:g}) is before ", SettingName("start")
            raise SettingError(BehaviourKind(self.kind), ": ", *said, f" (day {start:g}).")

    @property
    def kind(self) -> str:
        """Its name in messages, sweeps and scenario files."""
        return kind_of(type(self))

    def declare(self, rules: Any) -> None:
        """Add to the `Rules`. It is called again whenever a parameter changes, so keep no state."""

    def setup(self, model: Any) -> None:
        """Called once with the `ViralSIR`, when the people exist and before anyone is infected."""

    def on_infected(self, person: Any) -> None:
        """Called for each new case, the seeds too. Theirs is the infector None."""

    def on_symptoms(self, person: Any) -> None:
        """Called when the trait `symptomatic` of `person` has become True."""

    def on_positive(self, person: Any) -> None:
        """Called when `person` learns that a test of theirs was positive."""

    def on_isolated(self, person: Any) -> None:
        """Called when `person` enters isolation."""

    def on_recovered(self, person: Any) -> None:
        """Called when `person` is no longer infected, and alive."""

    def on_died(self, person: Any) -> None:
        """Called when `person` has died, of any cause."""

    def on_left(self, person: Any) -> None:
        """Called when `person` has gone to the compartment `Left`, as removed agents do."""

    def on_born(self, person: Any) -> None:
        """Called when a rule has added `person`, or they have joined an `Epidemic`."""

    def on_moved(self, person: Any) -> None:
        """Called when `person` has changed compartment."""

    def on_day(self, model: Any) -> None:
        """Called as each day begins, from day 0."""

    def retell(self, person: Any, entry: Any) -> str | Sequence[Any] | None:
        """Its own words for a move in someone's story, or None for the usual ones.

        Args:
            person: Whose story it is.
            entry: The move, as in `person.history`, with its `time`, `load` and `cause`.

        Returns:
            A text, or a list of texts and people. The page makes a link of each person.
        """
        return None

    def nearby(self, person: Any) -> Any:
        """Those whom `person` can meet now. Define it to take the place of well-mixed contacts."""


@dataclasses.dataclass(kw_only=True)
class TimedBehaviour(Behaviour):
    """A behaviour that holds for a time window. A scenario may hold several of one kind.

    Its `on_` methods are called only within the window. To listen on all days, use `model.on` in
    `setup`. Give the rules that it declares its `start` and `end`.

    Args:
        start: The day from which it holds.
        end: The day on which it stops, or None for never.

    >>> TimedBehaviour(start=10, end=20).active(15)
    True
    """

    start: float = setting(0, "Starts on", "The first day.", unit="day", slider=(0, 200))
    end: float | None = setting(None, "Ends on", "Never, if left out.", unit="day", slider=(0, 365))

    def active(self, time: float) -> bool:
        """Whether it holds at `time`, in days."""
        return Window.of(self).holds(time)


def is_outside_its_window(listener: Any, time: float) -> bool:
    """Whether it is one of a timed behaviour's `on_` methods, and that does not hold at `time`."""
    owner = getattr(listener, "__self__", None)
    if not isinstance(owner, TimedBehaviour):
        return False
    return listener.__name__ in _HOOKS and not owner.active(time)


def label_of(kind: str) -> str:
    return kind.replace("-", " ").capitalize()


def kind_of(cls: type) -> str:
    """`ImportedCases` → `imported-cases`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", cls.__name__).lower()


def gives_contacts(behaviour: Behaviour) -> bool:
    """A method that has that name for some other purpose takes other arguments."""
    method = getattr(type(behaviour), "nearby", None)
    if method is Behaviour.nearby or not inspect.isfunction(method):
        return False
    return list(inspect.signature(method).parameters)[1:] == ["person"]


def overridden(behaviour: Behaviour) -> list[str]:
    """The reacting methods that `behaviour` defines. Only agents can honour them."""
    methods = ["setup", *_HOOKS]
    own = [m for m in methods if getattr(type(behaviour), m) is not getattr(Behaviour, m)]
    return [*own, "nearby"] if gives_contacts(behaviour) else own


def misspelt_hooks(behaviour: Behaviour) -> list[tuple[str, str]]:
    """Each method that is named nearly as a reacting one that it lacks, with that one."""
    lacking = [hook for hook in _HOOKS if hook not in overridden(behaviour)]
    names = [name for name in dir(behaviour) if not hasattr(Behaviour, name)]
    found = [
        (name, meant)
        for name in names
        if name.startswith("on_")
        for meant in difflib.get_close_matches(name, lacking, 1, 0.65)
    ]
    is_stepped = callable(getattr(behaviour, "step", None)) and not overridden(behaviour)
    return [*found, ("step", "on_day")] if is_stepped else found


def hooks_of(behaviours: Sequence[Behaviour], person_class: type | None) -> list[str]:
    """In words, the Python that may do anything, and so is in no table or diagram."""
    hooks = [f"{one.kind} ({', '.join(overridden(one))})" for one in behaviours if overridden(one)]
    return hooks + ([f"the person class {person_class.__name__}"] if person_class else [])
