"""A tour is data, and a mistake in it is named."""

import pytest

from mesa_viralsir import InputError, Scenario
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from tests.views.dashboard.asking import advance, ask

BASE = Scenario("classroom", population=1000, seed=1)


@pytest.mark.parametrize("name", Tour(BASE).chapters)
def test_each_of_our_chapters_asks_for_a_guess_and_its_controls_work(name):
    session, chapter = Session(BASE), Tour(BASE).find(name)
    chapter.check()
    reply = ask(session, "open", chapter=name)
    assert reply["chapter"]["question"] and "notes" not in reply
    assert len(reply["chapter"]["controls"]) == len(chapter.controls)
    for number, control in enumerate(reply["chapter"]["controls"]):
        for end in control["slider"]:
            after = ask(session, "edit", name=control["name"], value=end, whole_run=True)
            assert after["chapter"]["controls"][number]["value"] == end
    assert "error" not in advance(session, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('text = "a"', "needs a title"),
        ('title = "a"\nshow = ["peple"]', "people"),
        ('title = "a"\nquestion = "?"', "either its choices or draw"),
        ('title = "a"\nquestion = "?"\nchoices = ["b", "c"]\nanswer = 3', "right choice's number"),
        ('title = "a"\ntext = "{pek}"', "peak"),
        ('title = "a"\ncontrols = ["screening.every"]', "Unknown control"),
        ('title = "a"\nprices = { tests = 1 }', "many futures"),
        ('title = "a"\n[chapters.scenario]\npopulation = 1e6', "20,000"),
        ('title = "a"\n[chapters.scenario]\npeople = "/etc/passwd"', "chapter 1"),
        ('like = "load"\n[[chapters]]\nlike = "load"', "chapter 2: The name 'load' is taken"),
    ],
)
def test_a_mistake_is_refused_with_its_chapter(tmp_path, text, cause):
    (tmp_path / "tour.toml").write_text(f"[[chapters]]\n{text}\n")
    with pytest.raises(InputError, match=cause):
        Tour(BASE, tmp_path / "tour.toml")


@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_in_another_encoding_or_case_reads_alike(tmp_path, encoding):
    text = "[[Chapters]]\r\nTitle = \"L'épidémie à l'école\"\r\n"
    (tmp_path / "tour.toml").write_bytes(text.encode(encoding))
    assert Tour(BASE, tmp_path / "tour.toml").contents() == [
        {"name": "1", "title": "L'épidémie à l'école"}
    ]


def test_a_setting_for_the_whole_run_takes_the_place_of_its_changes():
    session = Session(BASE)
    ask(session, "edit", name="contact_rate", value=0.5, day=20)
    reply = ask(session, "edit", name="contact_rate", value=1, day=150, whole_run=True)
    assert (reply["day"], reply["interventions"], session.model.contact_rate) == (0, [], 1)


def test_a_run_that_was_left_is_played_to_its_end():
    session = Session(BASE)
    link = ask(session, "hello")["link"]
    while (reply := ask(session, "kept", link=link)).get("waiting"):
        pass
    advance(session, 150)
    rows = session.model.datacollector.get_model_vars_dataframe()
    assert reply["infectious"].tolist() == (rows.I1 + rows.I2).tolist()


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ([("add", "contact-tracing")], "nobody is being tested"),
        ([("add", "contact-tracing"), ("add", "screening")], ""),
        ([("add", "contact-tracing"), ("isolation", "constant")], ""),
        ([("add", "vaccination"), ("behaviour.1.efficacy", 0)], "is 0"),
        ([("add", "imperfect-isolation")], "nobody is being isolated"),
    ],
)
def test_a_measure_that_can_have_no_effect_says_why(edits, reason):
    session = Session(BASE)
    for name, value in edits:
        why = ask(session, "edit", name=name, value=value)["interventions"][0]["why_idle"]
    assert reason in why and bool(why) == bool(reason)


def test_like_changes_a_scenario_key_by_key(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        '[[chapters]]\nlike = "beds"\nexplanation = "Mine."\nscenario.population = 400\n'
    )
    chapter = Tour(Scenario("classroom"), path).find("beds")
    assert (chapter.scenario.population, chapter.scenario.parameters.contact_rate) == (400, 1)
    assert chapter.shown["outcomes"] == []


@pytest.mark.parametrize("when", ["peak", "peek > 3", "peak > 3 or day < 1", "peak > many"])
def test_an_outcome_with_a_wrong_condition_is_refused(tmp_path, when):
    path = tmp_path / "mine.toml"
    path.write_text(f'[[chapters]]\ntitle = "T"\noutcomes = [{{ when = "{when}" }}]\n')
    with pytest.raises(InputError, match="chapter 1"):
        Tour(Scenario("classroom"), path)
