"""Reading a tour. It is data: its texts stay text on the page, and it can run no code."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mesa_viralsir.files.scenarios.migration import LAST_OLD_FORMAT
from mesa_viralsir.files.scenarios.toml_text import parse_toml
from mesa_viralsir.inputs.errors import InputError, choose, named, shown, unknown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.keywords import TRANSMISSION
from mesa_viralsir.model.presets import CLASSROOM
from mesa_viralsir.reading import read_text
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.scenario import caps, controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import NO_MEASURES, Draft
from mesa_viralsir.views.dashboard.tour.futures import PRICED
from mesa_viralsir.views.replay.cast import hospital_of
from mesa_viralsir.views.replay.wire import Message

MOST_BYTES, MOST_CHAPTERS, LONGEST_TEXT = 200_000, 40, 1_500
MOST_CHOICES, MOST_CONTROLS, MOST_PANELS, MOST_OUTCOMES = 6, 4, 3, 10
MOST_FUTURE_DAYS = 20_000_000  # futures × people × days
PANELS = ("people", "curves", "loads", "tree", "beds", "costs")
SPEEDS = (1, 2, 5, 10, 20, 60)
# What a text can quote from the reader's own run, as {peak}. The page fills them in.
FIGURES = (
    *("day", "population", "setting", "infections", "peak", "peak_day", "deaths", "days_apart"),
    *("first_infected", "top_load", "top_load_day", "found", "missed", "beds", "most_beds"),
    *("spared", "harmed", "futures", "died_out", "mean_infections", "mean_days_apart"),
    *("within_beds", "needed"),
)
_CONDITION = re.compile(r"(\w+) *(<=|>=|<|>|=) *([\w.]+)")
_BRINGS_PEOPLE = {"people", "contacts", "layers"}  # keys that may set the population
_BUILT_IN = Path(__file__).with_name("tour.toml")
_TOP_KEYS = ("format", "chapters")
_TEXTS = ("title", "text", "question", "task", "explanation")
_KEYS = (
    *("name", "like", *_TEXTS, "outcomes", "choices", "answer", "draw", "show", "controls"),
    *("speed", "follow", "twin", "futures", "prices", "within_beds", "scenario"),
)


@dataclasses.dataclass(frozen=True)
class Chapter:
    """`shown` is what the page gets as it is. `base` is the server's own scenario."""

    shown: Message
    controls: list[Message]
    scenario_data: Mapping[str, Any] | None
    base: Scenario

    @property
    def name(self) -> str:
        return self.shown["name"]

    @functools.cached_property
    def scenario(self) -> Scenario:
        if self.scenario_data is None:
            return self.base
        usual = {"preset": CLASSROOM, "population": caps.USUAL_POPULATION, "seed": self.base.seed}
        given = {str(key).lower(): value for key, value in self.scenario_data.items()}
        if given.keys() & _BRINGS_PEOPLE:
            del usual["population"]
        return sharing.from_data(usual | given, self.base)

    def described(self, draft: Draft) -> Message:
        """With its controls as they stand in `draft`, which a link may have made without some."""
        found, known = [], controls.by_variable(draft) if self.controls else {}
        for asked in self.controls:
            if one := known.get(asked["name"]):
                found.append(one | asked | {"name": one["name"]})
        is_as_asked = [one["value"] for one in found] == self._opening_values
        return self.shown | {"controls": found, "is_as_asked": is_as_asked}

    @functools.cached_property
    def _opening_values(self) -> list[Any]:
        known = controls.by_variable(Draft(self.scenario, self.base)) if self.controls else {}
        return [known[one["name"]]["value"] for one in self.controls]

    @functools.cached_property
    def question(self) -> Message:
        """For the teacher's view, which has no run of it to quote."""
        hospital = hospital_of(self.scenario)
        figures = {"population": self.scenario.population, "beds": hospital and hospital["beds"]}
        return {key: self.shown[key] for key in ("question", "choices", "answer")} | {
            "figures": figures
        }

    def check(self) -> None:
        """Refuse what only its scenario can show to be wrong."""
        scenario, asked = self.scenario, self.shown
        known = controls.by_variable(Draft(scenario, self.base))
        for one in (one for one in self.controls if one["name"] not in known):
            raise unknown("control", one["name"], known)
        if ("beds" in asked["show"] or asked["prices"]) and not hospital_of(scenario):
            raise InputError("It has no beds. Use the preset classroom, or add severe-illness.")
        ids = scenario.structure.ids or range(1, scenario.population + 1)
        if asked["follow"] and asked["follow"] not in map(str, ids):
            raise InputError(f"follow: there is nobody with the id {shown(asked['follow'])}.")
        if asked["futures"] * scenario.population * scenario.days > MOST_FUTURE_DAYS:
            raise InputError(f"futures × people × days can be at most {MOST_FUTURE_DAYS:,}.")


class Tour:
    """The chapters in the file at `path`, or else our own. `opens` is whether tabs start on it."""

    def __init__(self, base: Scenario, path: str | Path | None = None, opens: bool = False) -> None:
        self.opens = opens or path is not None
        self.chapters: dict[str, Chapter] = {}
        entries = _built_in() if path is None else _entries(Path(path))
        for number, entry in enumerate(entries, 1):
            try:
                chapter = _chapter(entry, number, base)
                if chapter.name in self.chapters:
                    raise InputError(f"The name {chapter.name!r} is taken by an earlier chapter.")
                if path is not None:  # a test checks ours, so that no tab waits for it
                    chapter.check()
            except InputError as error:
                raise InputError(f"{path}, chapter {number}: {error}") from None
            self.chapters[chapter.name] = chapter

    def find(self, name: object) -> Chapter:
        return self.chapters[choose("chapter", name, self.chapters)]

    def contents(self) -> list[Message]:
        return [{"name": name, "title": one.shown["title"]} for name, one in self.chapters.items()]


@functools.cache
def _built_in() -> list[Any]:
    return _entries(_BUILT_IN)


def _entries(path: Path) -> list[Any]:
    text, guess = read_text(path, MOST_BYTES)
    try:
        data = named("key", parse_toml(text, _TOP_KEYS, guess), _TOP_KEYS)
        entries = data.get("chapters")
        if not isinstance(entries, list) or not 0 < len(entries) <= MOST_CHAPTERS:
            raise InputError(f"A tour has 1 to {MOST_CHAPTERS} chapters, each under [[chapters]].")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # Tours had no such line before format 3.
    usual = {"format": data.get("format", LAST_OLD_FORMAT)}
    for entry in (one for one in entries if isinstance(one, dict)):
        entry |= {
            k: usual | v
            for k, v in entry.items()
            if k.lower() == "scenario" and isinstance(v, dict)
        }
    return entries


def _chapter(entry: Any, number: int, base: Scenario) -> Chapter:
    data = named("key", entry, _KEYS)
    if "like" in data:
        ours = {one["name"]: one for one in _built_in()}
        data = _on_top_of(ours[choose("chapter", data["like"], ours)], data)
    found: Message = {key: _text(key, data.get(key, "")) for key in _TEXTS}
    if not found["title"]:
        raise InputError("It needs a title.")
    found["name"] = _text("name", data.get("name", number))
    if not re.fullmatch(r"[\w-]{1,40}", found["name"]):
        raise InputError("Its name goes into links, so use up to 40 letters, digits and hyphens.")
    found["outcomes"] = [*map(_outcome, _list("outcomes", data.get("outcomes", []), MOST_OUTCOMES))]
    found |= dict(_guess(data)) | dict(_futures(data))
    panels = _list("show", data.get("show", PANELS[:2]), MOST_PANELS)
    found["show"] = list(dict.fromkeys(choose("panel", one, PANELS) for one in panels))
    found["speed"] = int(choose("speed", str(data.get("speed", 10)), map(str, SPEEDS)))
    found["follow"] = _text("follow", data.get("follow", ""))
    found["twin"] = NO_MEASURES if _switch("twin", data.get("twin", False)) else ""
    if not 0 < len(found["show"]) + bool(found["futures"]) + bool(found["twin"]) <= MOST_PANELS + 1:
        raise InputError(f"It can show 1 to {MOST_PANELS + 1} panels, with its twin and futures.")
    if found["draw"] and "curves" not in found["show"]:
        raise InputError('With draw = true, show must have "curves" to draw on.')
    if not isinstance(scenario := data.get("scenario"), dict | None):
        raise InputError(
            "Its scenario is a table under [chapters.scenario], as in a scenario file."
        )
    asked = _list("controls", data.get("controls", []), MOST_CONTROLS)
    return Chapter(found, [*map(_control, asked)], scenario, base)


def _on_top_of(ours: Message, given: Message) -> Message:
    """Our other outcomes go with our explanation, and a scenario is changed key by key."""
    data = ours | given
    if "explanation" in given:
        data["outcomes"] = given.get("outcomes", [])
    if isinstance(scenario := given.get("scenario"), dict):
        own = {str(key).lower(): value for key, value in scenario.items()}
        replaced = {*TRANSMISSION} if own.keys() & TRANSMISSION else set()
        replaced |= {"population"} if own.keys() & _BRINGS_PEOPLE else set()
        data["scenario"] = {k: v for k, v in ours["scenario"].items() if k not in replaced} | own
    return data


def _outcome(given: Any) -> Message:
    data, conditions = named("key of an outcome", given, ("when", "explanation")), []
    for text in _text("when", data.get("when", "")).split(" and "):
        if not (found := _CONDITION.fullmatch(text.strip())):
            raise InputError(f'when is such as "most_beds > beds and day < 9", not {shown(text)}.')
        figure, sign, limit = found.groups()
        is_number = limit[0].isdigit()
        limit = Setting("").read("when", limit) if is_number else choose("figure", limit, FIGURES)
        conditions.append([choose("figure", figure, FIGURES), sign, limit])
    return {"when": conditions, "explanation": _text("explanation", data.get("explanation", ""))}


def _guess(data: Message) -> Iterator[tuple[str, Any]]:
    choices = [_text("a choice", one) for one in _list("choices", data.get("choices", []))]
    draw = _switch("draw", data.get("draw", False))
    if bool(data.get("question")) != (bool(choices) or draw) or (choices and draw):
        raise InputError("A question goes with either its choices or draw = true.")
    if len(choices) == 1 or not all(choices) or ("answer" in data and not choices):
        raise InputError(f"A question has 2 to {MOST_CHOICES} choices, and none is empty.")
    answer = Setting("", minimum=1, maximum=len(choices), whole=True, optional=True)
    yield from {"choices": choices, "draw": draw}.items()
    yield "answer", answer.read("answer, the right choice's number,", data.get("answer"))


def _futures(data: Message) -> Iterator[tuple[str, Any]]:
    count = Setting("", maximum=200, whole=True).read("futures", data.get("futures", 0))
    given = named("price", data.get("prices", {}), PRICED)
    if given and count < 10:
        raise InputError("A challenge is judged over many futures. Give futures = 10 or more.")
    if "within_beds" in data and not given:
        raise InputError("within_beds is for a challenge, which has prices.")
    share = Setting("", minimum=0.01, maximum=1).read("within_beds", data.get("within_beds", 0.9))
    yield from {"futures": count, "within_beds": share}.items()
    yield "prices", {name: Setting("").read(f"The price of {name}", given[name]) for name in given}


def _control(asked: Any) -> Message:
    keys = ("name", "label", "slider", "step", "percent_of")
    found = named("control key", asked if isinstance(asked, dict) else {"name": asked}, keys)
    found["name"] = _text("A control's name", found.get("name", ""))
    if "label" in found:
        found["label"] = _text("label", found["label"])
    for key in found.keys() & {"step", "percent_of"}:
        found[key] = Setting("", minimum=1e-9).read(key, found[key])
    if "slider" in found:
        ends = [Setting("").read("slider", end) for end in _list("slider", found["slider"], 2)]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"slider is its two ends, as [0, 2], not {shown(found['slider'])}.")
        found["slider"] = ends
    return found


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} must be a text in quotation marks, not {shown(value)}.")
    if len(text := str(value).strip()) > LONGEST_TEXT:
        raise InputError(f"{key} can have at most {LONGEST_TEXT:,} characters.")
    for figure in re.findall(r"\{(\w+)\}", text):
        if figure not in FIGURES:
            raise unknown("figure", figure, FIGURES).within(key)
    return text


def _list(key: str, value: Any, most: int = MOST_CHOICES) -> list[Any]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if len(items) > most:
        raise InputError(f"{key} can have at most {most} items, not {len(items)}.")
    return items


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is true or false, not {shown(value)}.")
    return value
