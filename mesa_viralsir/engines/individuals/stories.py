"""Reading the log: one person's history, their story in words, and everyone's events."""

from __future__ import annotations

import bisect
import collections
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macro.table import NOBODY
from mesa_viralsir.engines.individuals.history import SEED
from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.paper import COMPARTMENTS

START = "start"
MOST_ALIKE = 8
_OBVIOUS_CAUSES = (
    "infection",
    "rise",
    "fall",
    "isolation",
    "birth",
    "natural death",
    "disease death",
    SEED,
)
IdOf = Callable[[int], Hashable]
Parts = list[str | int]  # texts, and people by their number in the simulation


class Entry(NamedTuple):
    """A person's state from `time` on. `infector` is an id."""

    time: float
    compartment: str
    load: float
    cause: str
    infector: Hashable | None


class Told(NamedTuple):
    """What happened at `time`. `cause` is that of one's own move, and None for passing it on."""

    time: float
    cause: str | None
    parts: Parts


class Entries(list[Entry]):
    """A list of entries that shows as a table in a notebook."""

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self, columns=list(Entry._fields))
        return frame.assign(infector=pd.Series([entry.infector for entry in self], dtype=object))

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=30, float_format="{:.4g}".format, index=False)


def history_of(simulation: Simulation, person: int, id_of: IdOf) -> Entries:
    people, log = simulation.people, simulation.history
    records = log.records(person=person)
    names = [people.compartments[one].name for one in people.compartment_of[: people.unborn]]
    history = Entries()
    if person < simulation.phase.rules.population and 0 not in records["time"]:
        history.append(Entry(0.0, names[0], 0.0, START, None))
    # What is not in the log is worked out again: a course's bends, and the steps of a fading load.
    between: list[tuple[float, float | None]] = [*bends_of(simulation, records)]
    between += [(time, None) for time in log.fades(person, simulation.now)]
    later = collections.deque(sorted(between, key=lambda point: point[0]))

    def add_those_up_to(end: float) -> None:
        while later and later[0][0] <= end:
            (time, load), last, cause = later.popleft(), history[-1], Course.name
            if log.fading and load is None:
                load, cause = last.load * log.fading.law.kept, log.fading.rule.name
            history.append(Entry(time, last.compartment, load or 0.0, cause, None))

    for time, load, _, infector, cause, _, subgroup in records.tolist():
        add_those_up_to(time)
        source = None if infector == NOBODY else id_of(infector)
        history.append(Entry(time, names[subgroup], load, log.causes[cause][0], source))
    add_those_up_to(math.inf)
    return history


def bends_of(simulation: Simulation, records: np.ndarray) -> Iterator[tuple[float, float]]:
    """The times and loads of a curve's bends, for the tracked person with these `records`.

    Between these and the records, the load of someone on a course runs in straight lines.
    """
    if (curves := simulation.phase.rules.curves) is None:
        return
    people, parts = simulation.people, simulation.phase.course_parts
    changes = simulation.history.course_speeds
    days = [day for day, _ in changes]
    begins = people.infects(records["left"], records["entered"])
    ends = [*records["time"][1:].tolist(), simulation.now]
    infection, part, age, ages, loads = 0, 0, 0.0, np.zeros(1), np.zeros(1)
    for record, is_infection, end in zip(records, begins, ends, strict=False):
        time, subgroup = float(record["time"]), int(record["entered"])
        if is_infection:
            infection += 1
            kind = curves.kind_of[subgroup // len(people.compartments)]
            own = simulation.own_numbers.curve_of(int(record["person"]), infection, kind)
            ages, loads = (np.append(0, one) for one in own)
        if parts[subgroup] != part:
            part = parts[subgroup]
            age = 0.0 if part == CoursePart.RISE else ages[loads[1:].argmax() + 1]
            first = 0.0 if part == CoursePart.RISE else float(loads.max())
            if part and abs(first - record["load"]) > 1e-9:  # another rule has put them here
                yield math.nextafter(time, math.inf), first
        while part and time < end and changes:
            place = bisect.bisect_right(days, time)
            until, speed = min([*days, math.inf][place], end), changes[place - 1][1][subgroup]
            reached = age + speed * (until - time)
            # The peak is in the log already. The last stage's end is not, since recovery clears it.
            is_passed = (ages > age + 1e-9) & (ages < reached + 1e-9)
            is_passed[loads[1:].argmax() + 1] &= part == CoursePart.FALL
            for passed, load in np.column_stack([ages, loads])[is_passed].tolist():
                yield float(min(time + (passed - age) / speed, until)), load
            if until < end and changes[place][1][subgroup] != speed:
                yield until, float(np.interp(reached, ages, loads))
            time, age = until, reached


def story_of(simulation: Simulation, person: int) -> list[Told]:
    log = simulation.history
    return _story(simulation, log.records(person=person), log.records(infector=person))


def all_stories(simulation: Simulation) -> list[list[Told]]:
    """Everyone's, from one pass through the log."""
    records, everyone = simulation.history.records(), np.arange(len(simulation.people))

    def by(field: str) -> list[np.ndarray]:
        ordered = records[records[field].argsort(kind="stable")]
        return np.split(ordered, ordered[field].searchsorted(everyone))[1:]

    both = zip(by("person"), by("infector"), strict=True)
    return [_story(simulation, own, passed) for own, passed in both]


def _story(simulation: Simulation, own: np.ndarray, passed: np.ndarray) -> list[Told]:
    people, log = simulation.people, simulation.history
    lines, minor = list[Told](), collections.defaultdict[int, list[Told]](list)
    for time, load, _, infector, cause, left, entered in own.tolist():
        if parts := _sentence(simulation, load, infector, cause, left, entered):
            stays = people.compartment_of[left] == people.compartment_of[entered]
            (minor[cause] if stays else lines).append(Told(time, log.causes[cause][0], parts))
    for alike in minor.values():
        if len(alike) > MOST_ALIKE:  # changes of a load or a trait: the first two and the last do
            alike[-1].parts.append(f", after {len(alike) - 3:,} more such changes")
            del alike[2:-1]
        lines += alike
    infections = passed[people.infects(passed["left"], passed["entered"])]
    for time, _, met, _, cause, _, _ in infections.tolist():
        lines.append(Told(time, None, ["passed it to ", met, _in_layer(log.causes[cause][1])]))
    return sorted(lines, key=lambda line: line.time)


def _in_layer(layer: str) -> str:
    return f" ({layer})" if layer else ""


def _sentence(
    simulation: Simulation, load: float, infector: int, number: int, left: int, subgroup: int
) -> Parts:
    people, rules = simulation.people, simulation.phase.rules
    cause, layer = simulation.history.causes[number]
    old, new = people.compartment_of[left], people.compartment_of[subgroup]
    events, entered, subgroups = people.events[old][new], people.compartments[new], rules.subgroups
    became = [
        f"{trait} is now {subgroups.value(trait, subgroup)}"
        for trait in subgroups.values
        if left < people.unborn and subgroups.value(trait, left) != subgroups.value(trait, subgroup)
    ]
    if old == new and rules.quarantined[left] != rules.quarantined[subgroup]:
        return ["quarantined" if rules.quarantined[subgroup] else "left quarantine", f" ({cause})"]
    if old == new and any(rule.item.name == cause for rule in rules.jumps):
        return [", ".join(became), f" ({cause})"] if became else []
    if old == new:
        if cause == "moved" and became:
            return [", ".join(became)]
        return [f"{cause}, at {rules.load_in_words(load)}" if load or not became else cause]
    by: Parts = []
    if cause == SEED:
        text = f"{entered.label} from the start"
        text += "" if rules.course else f", at {rules.load_in_words(load)}"
    elif "born" in events:
        text = "born" if cause == "birth" else f"arrived, {entered.label}"
    elif "infected" in events:
        text, by = "infected", [] if infector == NOBODY else [" by ", infector, _in_layer(layer)]
    elif "isolated" in events:  # only a rule that is a test can say that it was one
        text = f"isolated at {rules.load_in_words(load)}"
    elif cause == "rise":
        text = f"the load peaked at {rules.load_in_words(load, named=False)}"
    elif "recovered" in events and any(entered.name == one.name for one in COMPARTMENTS):
        text = "recovered" if rules.course else f"recovered, with {rules.load_in_words(load)}"
    elif entered.trait and subgroups.value(entered.trait, left):
        base = people.compartments[rules.index(str(entered.relative_to))]
        text = f"now {base.label}, and still {entered.label}"
    else:
        text = f"now {entered.label}" if entered.alive else entered.label
    aside = "" if cause in _OBVIOUS_CAUSES else f" ({cause})"
    return [text, *by, aside, *(f"; {one}" for one in became if "infected" in events)]


def id_array(everyone: Sequence[Hashable]) -> Any:
    """In a pandas array, which can have gaps."""
    if isinstance(everyone, range):
        return pd.array(np.asarray(everyone), "Int64")
    ids = pd.Series(list(everyone), dtype=object).array
    return ids.astype("Int64") if all(type(one) is int and abs(one) < 2**63 for one in ids) else ids


def event_table(simulation: Simulation, everyone: Sequence[Hashable]) -> pd.DataFrame:
    people, log, rules = simulation.people, simulation.history, simulation.phase.rules
    records = log.records()
    compartment = np.array([*people.compartment_of[: people.unborn], NOBODY])
    records = records[compartment[records["left"]] != compartment[records["entered"]]]
    ids = id_array(everyone)
    causes, layers = zip(*log.causes, strict=True) if log.causes else ((), ())
    table = {
        "time": records["time"],
        "person": ids.take(records["person"]),
        "previous": pd.Categorical.from_codes(compartment[records["left"]], rules.names),
        "compartment": pd.Categorical.from_codes(compartment[records["entered"]], rules.names),
        "load": records["load"],
        "rule": pd.Categorical(causes).take(records["cause"].astype(np.int32)),
        "infector": ids.take(records["infector"], allow_fill=True),
    }
    if "" not in rules.layers:
        codes = np.array([[*rules.layers, ""].index(one) for one in layers], int)
        codes[codes == len(rules.layers)] = NOBODY
        table["layer"] = pd.Categorical.from_codes(codes[records["cause"]], list(rules.layers))
    return pd.DataFrame(table)
