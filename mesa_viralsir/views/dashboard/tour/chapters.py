"""Reading a tour. It is data: its texts stay text on the page, and it can run no code."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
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
from mesa_viralsir.views.dashboard.live.futures import PRICED
from mesa_viralsir.views.dashboard.scenario import caps, controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import Draft
from mesa_viralsir.views.replay.cast import hospital_of
from mesa_viralsir.views.replay.wire import Message

MOST_BYTES, MOST_CHAPTERS, LONGEST_TEXT = 200_000, 40, 1_500
PANELS = ("people", "curves", "loads", "tree", "beds", "costs")
SPEEDS = ("1", "2", "5", "10", "20", "60")
# What a text can quote from the reader's own run, as {peak}. The page fills them in.
FIGURES = (
    *("day", "population", "setting", "infections", "peak", "peak_day", "deaths", "days_apart"),
    *("first_infected", "top_load", "top_load_day", "found", "missed", "beds", "most_beds"),
    *("spared", "harmed", "futures", "died_out", "mean_infections", "mean_days_apart"),
    *("within_beds", "needed"),
)
_BRINGS_PEOPLE = {"people", "contacts", "layers"}  # keys that may set the population
Reader = Callable[[str, Any], Any]  # given a key and its value, it checks and converts the value


def _text(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} must be a text in quotation marks, not {shown(value)}.")
    if len(text := str(value).strip()) > LONGEST_TEXT:
        raise InputError(f"{key} can have at most {LONGEST_TEXT:,} characters.")
    for figure in re.findall(r"\{(\w+)\}", text):
        if figure not in FIGURES:
            raise unknown("figure", figure, FIGURES).within(key)
    return text


def _switch(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is true or false, not {shown(value)}.")
    return value


def _each(key: str, value: object, read: Reader, most: int) -> list[Any]:
    items = value if isinstance(value, list) else [value]
    if len(items) > most:
        raise InputError(f"{key} can have at most {most} items, not {len(items)}.")
    return [read(key, one) for one in items]


def _table(what: str, given: Any, readers: Mapping[str, Reader]) -> Message:
    return {key: readers[key](key, value) for key, value in named(what, given, readers).items()}


def _condition(text: str) -> list[object]:
    if not (found := re.fullmatch(r"(\w+) *(<=|>=|<|>|=) *([\w.]+)", text.strip())):
        raise InputError(f'when is such as "most_beds > beds and day < 9", not {shown(text)}.')
    figure, sign, limit = found.groups()
    limit = _number("when", limit) if limit[0].isdigit() else choose("figure", limit, FIGURES)
    return [choose("figure", figure, FIGURES), sign, limit]


def _outcome(key: str, value: object) -> Message:
    found = _table("key of an outcome", value, {"when": _text, "explanation": _text})
    when = [_condition(text) for text in found.get("when", "").split(" and ")]
    return {"when": when, "explanation": found.get("explanation", "")}


def _slider(key: str, value: object) -> list[float]:
    if len(ends := _each(key, value, _number, 2)) != 2 or ends[0] >= ends[1]:
        raise InputError(f"slider is its two ends, as [0, 2], not {shown(value)}.")
    return ends


def _control(key: str, value: object) -> Message:
    readers: dict[str, Reader] = {"name": _text, "label": _text, "slider": _slider}
    readers |= dict.fromkeys(("step", "percent_of"), Setting("", minimum=1e-9).read)
    given = value if isinstance(value, dict) else {"name": value}
    return {"name": ""} | _table("control key", given, readers)


def _scenario(key: str, value: object) -> Message:
    if not isinstance(value, dict):
        raise InputError("Its scenario is a table under [chapters.scenario], as in a file of one.")
    return {name.lower(): one for name, one in value.items()}


def _panel(key: str, value: object) -> str:
    return choose("panel", value, PANELS)


_number = Setting("").read
_TEXTS = ("name", "like", "title", "text", "question", "task", "explanation", "follow")
# Each key of a chapter, with its reader and its usual value.
_KEYS: dict[str, tuple[Reader, object]] = {
    **dict.fromkeys(_TEXTS, (_text, "")),
    "outcomes": (functools.partial(_each, read=_outcome, most=10), []),
    "choices": (functools.partial(_each, read=_text, most=6), []),
    "answer": (Setting("", minimum=1, whole=True).read, None),
    "draw": (_switch, False),
    "show": (functools.partial(_each, read=_panel, most=3), PANELS[:2]),
    "controls": (functools.partial(_each, read=_control, most=4), []),
    "speed": (lambda key, value: int(choose(key, str(value), SPEEDS)), 10),
    "twin": (_switch, False),
    "futures": (Setting("", maximum=200, whole=True).read, 0),
    "prices": (lambda _, value: _table("price", value, dict.fromkeys(PRICED, _number)), {}),
    "within_beds": (Setting("", minimum=0.01, maximum=1).read, 0.9),
    "scenario": (_scenario, None),
}


class Chapter:
    """`shown` is what the page gets as it is. `base` is the server's own scenario."""

    def __init__(self, given: Message, base: Scenario) -> None:
        self.given, self.base, self.name = given, base, given["name"]
        self.shown = {key: given.get(key, usual) for key, (_, usual) in _KEYS.items()}
        self.shown["show"] = list(dict.fromkeys(self.shown["show"]))
        self.controls, self._scenario_data = self.shown["controls"], self.shown.pop("scenario")

    @functools.cached_property
    def scenario(self) -> Scenario:
        if self._scenario_data is None:
            return self.base
        usual = {"preset": CLASSROOM, "population": caps.USUAL_POPULATION, "seed": self.base.seed}
        return sharing.from_data(_changed(usual, self._scenario_data), self.base)

    def described(self, draft: Draft) -> Message:
        """With its controls as they stand in `draft`, which a link may have made without some."""
        found, known = [], controls.by_variable(draft) if self.controls else {}
        for asked in self.controls:
            if one := known.get(asked["name"]):
                found.append(one | asked | {"name": one["name"]})
        as_asked = [self._opening_controls[one["name"]]["value"] for one in self.controls]
        is_as_asked = [one["value"] for one in found] == as_asked
        return self.shown | {"controls": found, "is_as_asked": is_as_asked}

    @functools.cached_property
    def _opening_controls(self) -> dict[str, Message]:
        return controls.by_variable(Draft(self.scenario, self.base))

    @functools.cached_property
    def question(self) -> Message:
        """For the teacher's view, which has no run of it to quote."""
        hospital = hospital_of(self.scenario)
        figures = {"population": self.scenario.population, "beds": hospital and hospital["beds"]}
        return self.shown | {"figures": figures}

    def check(self) -> None:
        """Refuse keys that do not go together, or with its scenario."""
        asked, choices = self.shown, self.shown["choices"]
        if not asked["title"]:
            raise InputError("It needs a title.")
        if not re.fullmatch(r"[\w-]{1,40}", self.name):
            raise InputError("Its name goes into links: use up to 40 letters, digits and hyphens.")
        if bool(asked["question"]) != bool(choices) + asked["draw"]:
            raise InputError("A question goes with either its choices or draw = true.")
        if len(choices) == 1 or not all(choices) or (asked["answer"] or 0) > len(choices):
            raise InputError("Give 2 to 6 choices, none empty, and the right choice's number.")
        if asked["draw"] and "curves" not in asked["show"]:
            raise InputError('With draw = true, show must have "curves" to draw on.')
        if not 0 < len(asked["show"]) + bool(asked["futures"]) + asked["twin"] <= 4:
            raise InputError("It can show 1 to 4 panels, with its twin and futures.")
        if asked["prices"] and asked["futures"] < 10:
            raise InputError("A challenge is judged over many futures. Give futures = 10 or more.")
        if "within_beds" in self.given and not asked["prices"]:
            raise InputError("within_beds is for a challenge, which has prices.")
        scenario, known = self.scenario, self._opening_controls
        for one in (one for one in self.controls if one["name"] not in known):
            raise unknown("control", one["name"], known)
        if ("beds" in asked["show"] or asked["prices"]) and not hospital_of(scenario):
            raise InputError("It has no beds. Use the preset classroom, or add severe-illness.")
        ids = scenario.structure.ids or range(1, scenario.population + 1)
        if asked["follow"] and asked["follow"] not in map(str, ids):
            raise InputError(f"follow: there is nobody with the id {shown(asked['follow'])}.")
        caps.check_futures(scenario, asked["futures"])


class Tour:
    """`source` is a file of chapters to open on, or else whether to open on our own."""

    def __init__(self, base: Scenario, source: bool | str | Path | None = False) -> None:
        self.opens, is_ours = bool(source), not source or source is True
        self.chapters: dict[str, Chapter] = {}
        path = Path(__file__).with_name("tour.toml") if is_ours else Path(str(source))
        entries, file_format = (_our_entries if is_ours else _entries)(path)
        for number, entry in enumerate(entries, 1):
            try:
                chapter = Chapter({"name": str(number)} | _given(entry, file_format, base), base)
                if chapter.name in self.chapters:
                    raise InputError(f"The name {chapter.name!r} is taken by an earlier chapter.")
                if not is_ours:  # a test checks ours, so that no tab waits for it
                    chapter.check()
            except InputError as error:
                raise InputError(f"{path}, chapter {number}: {error}") from None
            self.chapters[chapter.name] = chapter

    def find(self, name: object) -> Chapter:
        return self.chapters[choose("chapter", name, self.chapters)]

    def contents(self) -> list[Message]:
        return [{"name": name, "title": one.shown["title"]} for name, one in self.chapters.items()]


def _entries(path: Path) -> tuple[list[object], object]:
    """The file's chapters, and the format of their scenarios."""
    (text, guess), keys = read_text(path, MOST_BYTES), ("format", "chapters")
    try:
        data = named("key", parse_toml(text, keys, guess), keys)
        entries = data.get("chapters")
        if not isinstance(entries, list) or not 0 < len(entries) <= MOST_CHAPTERS:
            raise InputError(f"A tour has 1 to {MOST_CHAPTERS} chapters, each under [[chapters]].")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return entries, data.get("format", LAST_OLD_FORMAT)  # tours had no such line before format 3


_our_entries = functools.cache(_entries)


def _given(entry: object, file_format: object, base: Scenario) -> Message:
    """Its keys, on top of those of any chapter that it is `like`."""
    given = _table("key", entry, {key: read for key, (read, _) in _KEYS.items()})
    ours = Tour(base).find(given["like"]).given if "like" in given else {}
    if "scenario" in given:
        own = {"format": file_format} | given["scenario"]
        given["scenario"] = _changed(ours.get("scenario", {}), own)
    if "explanation" in given:  # our other outcomes go with our own
        given.setdefault("outcomes", [])
    return ours | given


def _changed(usual: Message, own: Message) -> Message:
    """A scenario's `own` keys replace those that are `usual`, and others that say the same."""
    replaced = {*TRANSMISSION} if own.keys() & TRANSMISSION else set()
    replaced |= {"population"} if own.keys() & _BRINGS_PEOPLE else set()
    return {key: value for key, value in usual.items() if key not in replaced} | own
