"""The editor's side of the session, which needs no browser."""

import io
import json
import re

import pandas as pd
import pytest

from mesa_viralsir import Scenario, ViralSIR
from mesa_viralsir.cli import main
from mesa_viralsir.site import starters
from mesa_viralsir.site.browser import BrowserSession
from mesa_viralsir.views.dashboard.live.session import Session

TOWN = Scenario("classroom", population=300, days=60, seed=1)
STARTERS = {one["name"]: one for one in starters.listed()}
CAREFUL = """from mesa_viralsir import Scale
behaviours = [Scale("infection", lambda v: {})]
"""


def ask(session, type, **arguments):
    return session.answer({"type": type, "arguments": arguments, "known": []})


def infections(session):
    while any(world.model.day < 60 for world in session.worlds):
        assert "error" not in ask(session, "days", until=60)
    return [world.model.daily_rows.today["infections"] for world in session.worlds]


@pytest.fixture
def session():
    return BrowserSession(TOWN)


def test_the_recipes_are_the_manual_s(root):
    headings = re.findall(r"^##+ (.*)", (root / "docs/extending.md").read_text("utf-8"), re.M)
    recipes = headings[headings.index("Recipes") + 1 : headings.index("Subclass Person")]
    offered = [one["title"] for one in STARTERS.values() if "praise" not in one]
    assert offered == [*recipes, "Sliders, sweeps and files"]
    assert [name for name in STARTERS if "praise" in STARTERS[name]] == [*starters.CHECKS]


@pytest.mark.parametrize("name", [name for name in STARTERS if name not in starters.CHECKS])
def test_a_recipe_is_told_in_words_and_changes_the_run_beside_the_one_before(name, session):
    before = infections(session)
    reply = ask(session, "run", text=STARTERS[name]["code"])
    assert reply["code_changes"] and reply["titles"] == ["With code 1", "Classroom town"]
    assert "notes" not in reply
    assert infections(session)[1:] == before
    run, twin = (world.model.daily_rows.model_vars for world in session.worlds)
    assert run["I1"] != twin["I1"]


def test_only_what_the_code_changes_is_told_with_its_first_day(session):
    (rule,) = ask(session, "run", text=STARTERS["change"]["code"])["code_changes"]
    assert (
        rule["name"] == "infection, from day 10"
        and "Multiplied by 0.5, day 10 to 60." in rule["how"]
    )
    text = "from mesa_viralsir import Remove\nbehaviours = [Remove('infection')]"
    (rule,) = ask(session, "run", text=text)["code_changes"]
    assert rule["how"] == ["It no longer holds."]
    assert ask(session, "run", text="behaviours = []")["code_changes"] == []


def test_the_same_text_gives_the_same_run_on_the_command_line(session, scratch):
    ask(session, "run", text=STARTERS["events"]["code"])
    ask(session, "edit", name="add", value="vaccination", day=5)
    infections(session)
    for name, text in ask(session, "scenario")["files"].items():
        (scratch / name).write_text(text, encoding="utf-8")
    assert main(["run", "scenario.toml", "--code", "my_behaviour.py"]) == 0
    shown = ask(session, "series")["files"]["series.csv"]
    saved = pd.read_csv("results/series.csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(shown)), saved)
    assert main(["run", "my_behaviour.py", "--population", "100", "--days", "5"]) == 0


def test_a_link_keeps_its_own_version_of_the_code_though_the_names_are_alike(session):
    plain = infections(session)[0]
    first = ask(session, "run", text=CAREFUL.format(0.3))["link"]
    mild = infections(session)[0]
    ask(session, "run", text=CAREFUL.format(0.9))
    run, twin = infections(session)
    assert mild < run and twin == plain
    assert ask(session, "twin", twin=first)["titles"] == ["With code 2", "With code 1"]
    assert infections(session) == [run, mild]


def test_mended_code_runs_though_the_code_before_it_failed_on_a_later_day(session):
    ask(session, "run", text=CAREFUL.format("1 / 0"))
    replies = (ask(session, "days", until=60) for _ in range(60))
    assert any(reply.get("line") == 2 for reply in replies)
    ask(session, "run", text=CAREFUL.format(0.3))
    assert len(infections(session)) == 2


def test_what_would_mislead_gets_a_note(session):
    assert "Line 1" in ask(session, "run", text="import random\nbehaviours = []")["notes"][0]
    misspelt = STARTERS["events"]["code"].replace("on_infected", "on_infect")
    assert "Did you mean on_infected" in ask(session, "run", text=misspelt)["notes"][0]
    ask(session, "run", text=STARTERS["change"]["code"])
    saved = ask(session, "scenario")["files"]["scenario.toml"].encode()
    session.answer({"type": "load"}, saved)
    assert "acts twice" in ask(session, "run", text=STARTERS["change"]["code"])["notes"][0]


def test_the_code_s_sliders_go_into_links_and_it_is_removed_only_in_the_editor(session):
    ask(session, "run", text=STARTERS["sliders"]["code"])
    ask(session, "edit", name="behaviour.1.efficacy", value=0.8)
    link = ask(session, "edit", name="add", value="waning")["link"]
    ask(session, "open", link=link)
    *others, masks = session.model.spec.behaviours
    assert [one.kind for one in others] == ["severe-illness", "waning"] and masks.efficacy == 0.8
    assert "from your code" in ask(session, "edit", name="behaviour.2", value=None)["error"]
    ask(session, "run", text="behaviours = []")
    assert [*session.model.spec.behaviours] == others


def test_code_in_a_link_runs_only_when_agreed_and_never_on_a_server(session, scratch):
    text = "open('ran', 'w').close()\n" + CAREFUL.format(0.3)
    link = ask(session, "run", text=text)["link"]
    (ran := scratch / "ran").unlink()
    reader, server = BrowserSession(TOWN), Session(TOWN)
    for type, field in (("open", "link"), ("twin", "twin"), ("kept", "link")):
        assert ask(reader, type, **{field: link})["asks_to_run"] == text
        assert "never runs a visitor's code" in ask(server, type, **{field: link})["error"]
    for type, arguments in (("run", {"text": text}), ("agree", {"texts": [text]})):
        assert "error" in ask(server, type, **arguments)
    assert ask(reader, "open_without_code", link=link)["code"] == [""] and not ran.exists()
    ask(reader, "agree", texts=[text])
    assert ask(reader, "open", link=link)["code"] == [text] and ran.exists()


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        (["behaviours = [", "Jump('x' 'S', 'R'", "]"], 4, "Python cannot read this line"),
        (["x = 1", "behaviours = [Jmp('x')]"], 3, "does not know a name"),
        (["def f():", "    return 1 / 0", "f()"], 3, "divided by zero"),
        (["import requests_of_some_kind"], 2, "cannot be imported"),
        (["x = 1", "raise SystemExit"], 3, "SystemExit"),
        (["x = 1", "behaviours = [Jump('x', 'S', 'R', frequency=-1)]"], 3, "frequency"),
        (
            [
                "a = Scale('infection', 0.5)",
                "behaviours = [",
                "a,",
                "Jump('x', 'S', 'RR', frequency=1)]",
            ],
            5,
            "'RR'",
        ),
        (
            ["x = 1", "behaviours = [Jump('x', 'S', 'R', frequency=1, probability=2)]"],
            3,
            "between 0 and 1",
        ),
        (
            ["def f(day):", "    return 1 / (day - 9) ** 2", "behaviours = [Scale('rise', f)]"],
            3,
            "zero",
        ),
        (["a = Jump('x', 'S', 'RR', frequency=1)", "behaviours = [[], a]"], 2, "'RR'"),
        (["x = 1", "behaviours = [", "Jump(n+n, 'S', n, frequency=1) for n in 'RZ']"], 3, "'Z'"),
        (["x = 1", "behaviours = [Behaviour]"], 3, "with brackets"),
        (["n = 3", "def f():", "    global n"], 4, "self.n"),
        (["x = input()"], 2, "cannot ask for input"),
        (["x = “S”"], 2, "curly quotation marks"),
        (["behaviors = []"], None, "named behaviours"),
        (["scenario = 1", "behaviours = []"], None, "the town is the page's"),
        (["#" * 10_000], None, "10,000 characters"),
    ],
)
def test_an_error_points_at_its_line_and_leaves_the_run_alone(lines, line, words, session):
    text, model = "\n".join(["from mesa_viralsir import *", *lines]), session.model
    reply = ask(session, "run", text=text)
    assert words in reply["error"] and reply.get("line") == line and session.model is model


def test_an_error_on_a_later_day_has_its_line_too(session):
    text = STARTERS["events"]["code"].replace("person.isolate", "lambda: person.isolat()")
    assert "error" not in ask(session, "run", text=text)
    replies = (ask(session, "days", until=60) for _ in range(60))
    failed = next(reply for reply in replies if "error" in reply)
    assert failed["line"] == 7 and "isolat" in failed["error"]


@pytest.mark.parametrize(
    ("name", "old", "right", "nearly"),
    [
        (
            "waning",
            "[]",
            "[Jump('w', 'R', 'S', frequency=1 / 60, load=0.0)]",
            "[Jump('w', 'R', 'S', frequency=60, load=0.0)]",
        ),
        ("in-bed", "0.3", "1.5", "1.2"),
        ("fair-coin", "0.5", "0.3935", "0.35"),
        (
            "fair-coin",
            "EachMorning(),",
            "Jump('down', 'infectious', 'B', frequency=0.5),",
            "Jump('down', 'infectious', 'B', frequency=0.39),",
        ),
    ],
)
def test_an_exercise_s_check_takes_the_right_answer_alone(name, old, right, nearly, session):
    texts = [STARTERS[name]["code"].replace(old, new) for new in (old, nearly, right)]
    verdicts = [ask(session, "run", text=text, exercise=name)["verdict"] for text in texts]
    assert [one["is_right"] for one in verdicts] == [False, False, True], json.dumps(verdicts)


def band_from(session, day):
    while (reply := ask(session, "band", day=day)).get("waiting"):
        assert "printed" not in reply
    return [reply["band"][end].tolist() for end in ("low", "high")]


# The first three cases stay at home from day 2. The list is kept wherever `cases` says.
FIRST_THREE = """from mesa_viralsir import Behaviour
top = []
def hidden(kept=[]):
    return kept
class FirstThree(Behaviour):
    is_measure = False  # so that the twin with no measures has it too
    shared = []
    def setup(self, model):
        self.own = []
    def on_infected(self, person):
        {cases}.append(person)
    def on_day(self, model):
        for person in {cases}[:3] if model.day == 2 else ():
            if model.random.random() < 0.9:
                person.isolate()
behaviours = [FirstThree()]
"""
SMALL = Scenario("classroom", population=60, infected=4, days=6, seed=1)


@pytest.mark.parametrize("cases", ["top", "hidden()", "self.shared"])
def test_each_run_and_future_has_the_text_s_variables_to_itself(cases):
    names = {}
    exec(FIRST_THREE.format(cases="self.own"), names)
    town = SMALL.replace(behaviours=[*SMALL.behaviours, *names["behaviours"]])
    (model := ViralSIR(town)).run_model()
    right = model.daily_rows.model_vars
    assert any(right["H1"] + right["H2"])

    session = BrowserSession(SMALL)
    link = ask(session, "run", text=FIRST_THREE.format(cases=cases))["link"]
    for twin in ("no measures", link):
        ask(session, "twin", twin=twin, day=6)
        for world in session.worlds:
            for name in ("S", "H1", "H2"):
                assert world.model.daily_rows.model_vars[name] == right[name]
    if cases == "top":
        ask(forking := BrowserSession(town), "open", day=1)
        assert band_from(session, 1) == band_from(forking, 1)


def test_working_out_r_does_not_touch_the_run_s_variables():
    session = BrowserSession(SMALL)
    text = "seen = []\n" + CAREFUL.replace("v:", "today:").format("seen.append(1) or 1")
    ask(session, "run", text=text)
    ask(session, "days", until=1)
    seen = session.model.behaviours[-1].by.__globals__["seen"]
    before = len(seen)
    for type in ("curves", "reproduction", "rules"):
        assert "error" not in ask(session, type)
    assert len(seen) == before > 0


def test_what_is_printed_says_which_run_and_day_it_is_from():
    session = BrowserSession(SMALL)
    text = """from mesa_viralsir import Behaviour
print("read")
class Loud(Behaviour):
    is_measure = False
    def on_day(self, model):
        print("a", model.day)
        print("b", end="")
behaviours = [Loud()]
"""
    assert ask(session, "run", text=text)["printed"] == "read\n"
    assert ask(session, "twin", twin="no measures", day=1)["printed"].split("\n") == [
        f"{name}, day 0: {words}" for name in ("This run", "Twin") for words in ("a 0", "b")
    ]
    band_from(session, 1)
    failing = CAREFUL.replace("v:", "day:").format("print('why') or 1 / 0")
    assert "why" in ask(session, "run", text=failing)["printed"]


def test_the_band_is_that_of_twenty_forks_and_comes_a_little_at_a_time(session):
    infections(session)
    replies = [ask(session, "band", day=12)]
    while replies[-1].get("waiting"):
        replies.append(ask(session, "band", day=12))
    model, band = ViralSIR(TOWN), replies[-1]["band"]
    model.run_until(12)
    ends = []
    for seed in range(20):
        (future := model.fork(seed)).run_until(30)
        ends.append(future.count("infectious"))
    assert (band["day"], band["futures"], len(band["low"])) == (12, 20, 49)
    assert band["low"][0] == band["high"][0] == model.count("infectious")
    ends.sort()
    assert ends[0] <= band["low"][18] <= ends[1] < ends[-2] <= band["high"][18] <= ends[-1]


def test_what_the_code_changes_follows_the_run_and_its_download_loads(session):
    before = ask(session, "run", text=STARTERS["change"]["code"])["code_changes"]
    edited = ask(session, "edit", name="contact_rate", value=1.5)
    assert "1.5 meetings" in str(edited["code_changes"]) and "1.5 meetings" not in str(before)
    ask(session, "twin", twin="no measures")
    assert [one.kind for one in session.worlds[1].model.spec.behaviours] == ["severe-illness"]
    ask(session, "run", text=(code := STARTERS["events"]["code"]))
    link, files = ask(session, "state")["link"], ask(session, "scenario")["files"]
    ask(session, "open")
    request, upload = {"type": "load", "known": []}, files["scenario.toml"].encode()
    assert "both files" in session.answer(request, upload)["error"]
    assert session.answer(request | {"arguments": {"code": code}}, upload)["link"] == link
