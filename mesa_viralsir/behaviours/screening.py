"""Regular testing of people, whether or not they feel ill."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mesa_viralsir.inputs.errors import choose, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import InputError, Jump, Rules, TimedBehaviour, Trait, setting
from mesa_viralsir.model.diseases import DISEASES

_CT = Setting("Ct", minimum=0.1, maximum=200)


@dataclass
class _Tests(TimedBehaviour):
    every: float = setting(
        7, "Test every", "For each participant.", unit="days", minimum=0.1, slider=(1, 14)
    )
    limit_of_detection: float = setting(
        0.1, "Limit of detection", "The lowest load a test finds.", maximum=1, slider=(0, 1)
    )
    participation: float = setting(
        1, "Participation", "Share of people who take part.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(1, "Result after", "From test to isolation.", unit="days", slider=(0, 7))
    _: KW_ONLY
    limit_ct: float | None = None
    ct_scale: str | Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.limit_ct is None) != (self.ct_scale is None):
            raise InputError(
                f"{self.kind}: limit_ct and ct_scale go together, as in limit_ct=30,"
                ' ct_scale="covid-2020". fit_loads gives a ct_scale from your own tests.'
            )
        if self.limit_ct is None:
            return
        self.limit_ct = _CT.read(f"{self.kind}: limit_ct", self.limit_ct)
        self.ct_scale = _read_scale(f"{self.kind}: ct_scale", self.ct_scale)
        if self.limit_of_detection != _Tests.limit_of_detection:
            raise InputError(f"{self.kind}: give limit_of_detection or limit_ct, not both.")
        if self._lowest_load > 1:
            raise InputError(
                f"{self.kind}: no load has a Ct as low as {self.limit_ct:g} on this ct_scale, so"
                " the test would find nobody."
            )

    @property
    def _lowest_load(self) -> float:
        """That a test finds, whichever way its limit was given."""
        if self.limit_ct is None:
            return self.limit_of_detection
        scale: Any = self.ct_scale
        zero, span = DISEASES[scale].ct_scale if isinstance(scale, str) else scale  # type: ignore[misc]
        return max((zero - self.limit_ct) / span, 0)


def _read_scale(what: str, scale: Any) -> str | tuple[float, ...]:
    if isinstance(scale, str):
        return choose(what, scale, [name for name in DISEASES if DISEASES[name].ct_scale])
    if not isinstance(scale, list | tuple) or len(scale) != 2:
        raise InputError(f"{what} must be a disease, or ct_zero and ct_span, not {shown(scale)}.")
    return tuple(_CT.read(what, one) for one in scale)


@dataclass
class Screening(_Tests):
    """Participants are tested at regular intervals, and isolated when a positive result arrives.

    Args:
        limit_ct: The highest Ct that a test finds, in place of `limit_of_detection`.
        ct_scale: For `limit_ct`: a disease's name, or the `ct_scale` of a fit to loads.

    >>> rapid = Screening(every=3, limit_ct=30, ct_scale="covid-2020")
    """

    set_once = ("start",)

    def setup(self, model: Any) -> None:
        self._first_test: dict[Any, float | None] = {}
        self._on_rota: set[Any] = set()
        self._positives: dict[tuple[Any, float], float] = {}  # loads, by who and result's time
        model.at(self.start, self._begin, model)

    def _begin(self, model: Any) -> None:
        for person in model.people("infected"):
            self.on_infected(person)

    def on_infected(self, person: Any) -> None:
        # Only the infected can test positive, so nobody else's tests need a timer.
        model = person.model
        if not (self.participation and self.active(model.now)):
            return
        if person not in self._first_test:
            luck = person.luck("screening")
            takes_part, first = luck.random() < self.participation, self.every * luck.random()
            self._first_test[person] = self.start + first if takes_part else None
        first_test = self._first_test[person]
        if first_test is not None and person not in self._on_rota:
            self._on_rota.add(person)
            wait = first_test - model.now
            model.after(max(wait, wait % self.every), self._test, person)

    def _test(self, person: Any) -> None:
        if not (person.infected and self.active(person.model.now)):
            self._on_rota.remove(person)
            return
        if person.is_in("infectious") and person.viral_load >= self._lowest_load:
            self._positives[person, person.model.now + self.delay] = person.viral_load
            person.model.after(self.delay, person.isolate, "screening")
        person.model.after(self.every, self._test, person)

    def retell(self, person: Any, entry: Any) -> str | None:
        load = self._positives.get((person, entry.time))
        if entry.cause != "screening" or load is None:
            return None
        rota = "daily" if self.every == 1 else f"every {self.every:g} days"
        return (
            f"isolated, as their screening test ({rota}) on day {entry.time - self.delay:.1f} was"
            f" positive, at load {load:.2f}"
        )


@dataclass
class RandomScreening(_Tests):
    """Participants are tested at random times, and a positive result isolates them after a wait.

    Args:
        limit_ct: The highest Ct that a test finds, in place of `limit_of_detection`.
        ct_scale: For `limit_ct`: a disease's name, or the `ct_scale` of a fit to loads.

    >>> weekly = RandomScreening(every=7, participation=0.6)
    """

    only_once = True

    def declare(self, rules: Rules) -> None:
        test: dict[str, Any] = {
            "frequency": 1 / self.every,
            "probability": lambda v: v >= self._lowest_load,
            "where": {"screened": "yes"},
            "start": self.start,
            "end": self.end,
            "column": False,
        }
        rules.add(Trait("screened", {"no": 1 - self.participation, "yes": self.participation}))
        if not self.delay:
            rules.add(Jump("screening", "infectious", "isolated", **test))
            return
        pending, arrived = {"result": "pending"}, {"result": "none"}
        result: dict[str, Any] = {"frequency": 1 / self.delay, "where": pending, "becomes": arrived}
        rules.add(
            Trait("result", {"none": 1, "pending": 0}),
            Jump("positive test", "infectious", becomes=pending, **test),
            Jump("screening", "*", "isolated", column=False, **result),
        )

    def retell(self, person: Any, entry: Any) -> str | None:
        positive = f"a random screening test was positive, at load {entry.load:.2f}"
        if entry.cause != "screening":
            return positive if entry.cause == "positive test" else None
        if not self.delay:
            return f"isolated, as {positive}"
        rules = person.model.rules
        is_isolated = rules.compartments[rules.index(entry.compartment)].isolated
        outcome = "so they were in isolation" if is_isolated else "but they were not infectious"
        return f"the positive result of a random screening test came, {outcome}"
