"""Reading the log: one person's history, their story in words, and everyone's events."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from macro.table import NOBODY
from mesa_viralsir.rules.paper import COMPARTMENTS

if TYPE_CHECKING:
    from mesa_viralsir.agents.model import ViralSIR
    from mesa_viralsir.agents.person import Person

START, SEED = "start", "seed"
_OBVIOUS_CAUSES = {
    "infection",
    "rise",
    "fall",
    "isolation",
    "birth",
    "natural death",
    "disease death",
}


class Entry(NamedTuple):
    """A person's state from `time` on. `infector` is an id."""

    time: float
    compartment: str
    load: float
    cause: str
    infector: Hashable | None


class History(list[Entry]):
    """A list of entries that shows as a table in a notebook."""

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self, columns=list(Entry._fields))
        return frame.assign(infector=pd.Series([entry.infector for entry in self], dtype=object))

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=30, float_format="{:.4g}".format, index=False)


def history_of(person: Person) -> History:
    model, people = person.model, person.model._people
    logged = [
        Entry(time, people.compartments[new].name, load, people.causes[cause], _id(model, infector))
        for time, load, _, infector, cause, _, new in people.records(person=person._index).tolist()
    ]
    if person._index < model._plan.population and not (logged and logged[0].time == 0):
        logged.insert(0, Entry(0.0, people.compartments[0].name, 0.0, START, None))
    history = History()
    decays = list(model._decay.replay(person._index))[::-1]
    for entry in [*logged, None]:
        while decays and (entry is None or decays[-1][0] <= entry.time):
            (time, law), last = decays.pop(), history[-1]
            history.append(Entry(time, last.compartment, last.load * law.factor, law.rule, None))
        if entry:
            history.append(entry)
    return history


def story_of(person: Person) -> list[tuple[float, str]]:
    """Each sentence, with its time."""
    model, people = person.model, person.model._people
    rule_names = {rule.name for rule in model.rules.all}
    lines = []
    for time, load, _, infector, number, old, new in people.records(person=person._index).tolist():
        cause, events, entered = (
            people.causes[number],
            people.events[old][new],
            people.compartments[new],
        )
        if old == new and cause in rule_names:
            continue
        if old == new:
            text = f"{cause}, at load {load:.2f}"
        elif cause == SEED:
            text = f"{entered.label} from the start, at load {load:.2f}"
        elif "born" in events:
            text = "born" if cause == "birth" else f"arrived, {entered.label}"
        elif "infected" in events:
            text = "infected" if infector == NOBODY else f"infected by {_id(model, infector)}"
        elif "isolated" in events:
            text = f"tested positive at load {load:.2f}, and isolated"
        elif cause == "rise":
            text = f"the load peaked at {load:.2f}"
        elif "recovered" in events and entered in COMPARTMENTS:
            text = f"recovered, with load {load:.2f}"
        else:
            text = f"now {entered.label}" if entered.alive else entered.label
        if old != new and cause not in _OBVIOUS_CAUSES | {SEED}:
            text += f" ({cause})"
        lines.append((time, text))
    for time, _, met, _, _, old, new in people.records(infector=person._index).tolist():
        if people.infects[old][new]:
            lines.append((time, f"passed it to {_id(model, met)}"))
    lines.sort(key=lambda line: line[0])
    return [(time, f"Day {time:.1f}: {text}.") for time, text in lines]


def event_table(model: ViralSIR) -> pd.DataFrame:
    people = model._people
    records = people.records()
    records = records[records["previous"] != records["compartment"]]
    ids = pd.array([person.id for person in model._persons], dtype=object)
    if all(type(value) is int for value in ids):
        ids = ids.astype("Int64")
    names = [compartment.name for compartment in people.compartments]
    return pd.DataFrame(
        {
            "time": records["time"],
            "person": ids.take(records["person"]),
            "previous": pd.Categorical.from_codes(records["previous"], names),
            "compartment": pd.Categorical.from_codes(records["compartment"], names),
            "load": records["load"],
            "rule": pd.Categorical.from_codes(records["cause"].astype(np.int32), people.causes),
            "infector": ids.take(records["infector"], allow_fill=True),
        }
    )


def _id(model: ViralSIR, index: int) -> Hashable | None:
    return None if index == NOBODY else model._persons[index].id
