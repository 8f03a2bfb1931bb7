import pytest

from mesa_viralsir import Scenario, run
from mesa_viralsir.views.dashboard.live import classroom
from mesa_viralsir.views.dashboard.live.seat import Seat
from mesa_viralsir.views.dashboard.serving.server import addresses_for_others
from tests.views.dashboard.asking import advance, ask

BASE = Scenario("constant", population=200, infected=1, days=150, r0=6)


@pytest.fixture
def room(tmp_path):
    return classroom.Classroom(BASE, [], tmp_path / "class")


@pytest.fixture
def teacher(room):
    session = Seat(room)
    assert ask(session, "hello", key=room.key)["teaches"]
    return session


def act(teacher, action, **values):
    seen = ask(teacher, "class")["class"]["round"]
    return ask(teacher, "class", action=action, seen=seen, **values)["class"]


def student(room, seed, tab=""):
    session = Seat(room)
    ask(session, "hello", tab=tab)
    ask(session, "edit", name="seed", value=seed)
    advance(session, 150)
    return session


def test_the_picture_has_each_run_of_the_class_s_scenario_once(room, teacher):
    results = [run(BASE, seed=seed) for seed in range(8)]
    for seed in range(8):
        student(room, seed, tab=f"{seed:016x}")
    student(room, 0, tab=f"{0:016x}")  # a reload
    student(room, 1)  # a neighbour's link
    other = Seat(room)
    ask(other, "edit", name="contact_rate", value=0.1)
    advance(other, 5)
    advance(teacher, 20)
    picture = ask(teacher, "class")["class"]
    found = [(one["infectious"].tolist(), one["fate"] == "died out") for one in picture["runs"]]
    wanted = [((r.series.I1 + r.series.I2).tolist(), r.summary["died_out"]) for r in results]
    assert sorted(found) == sorted(wanted) and 0 < sum(died for _, died in found) < 8
    assert (picture["repeats"], len(picture["others"])) == (1, 1)


@pytest.mark.parametrize("key", ["", "guess", "é\ud800", None, ["x"]])
def test_a_student_can_neither_see_nor_control_it(room, teacher, key):
    session = student(room, 1)
    assert not ask(session, "hello", key=key)["teaches"]
    for action in ("", "clear", "hand out", "download"):
        assert "Only the teacher" in ask(session, "class", action=action)["error"]
    assert len(ask(teacher, "class")["class"]["runs"]) == 1 and not room.current.task


def test_a_scenario_that_is_handed_out_gives_each_tab_its_own_luck(room, teacher):
    earlier = student(room, 1)
    ask(teacher, "edit", name="contact_rate", value=2)
    assert act(teacher, "hand out")["runs"] == []
    assert ask(earlier, "news")["lesson"]
    ask(earlier, "open")
    later = Seat(room)
    for session in (earlier, later):
        advance(session, 3)
        assert session.model.parameters.contact_rate == 2
    assert len(ask(teacher, "class")["class"]["runs"]) == 2


def test_a_fizzle_still_counts_when_its_tab_tries_again(room, teacher):
    fates = [run(BASE, seed=seed).summary["died_out"] for seed in range(8)]
    session = Seat(room)
    for seed in range(8):
        ask(session, "edit", name="seed", value=seed)
        advance(session, 150)
    picture = ask(teacher, "class")["class"]
    assert (picture["played"], picture["fates"]["died out"]) == (8, sum(fates))


def test_nothing_shows_the_answer_or_takes_a_guess_out_of_turn(room, teacher):
    def refused():
        requests = ("days", "futures", "curves", "reproduction")
        return [one for one in requests if "Not yet" in ask(session, one).get("error", "")]

    def guess(number):
        return ask(session, "news", lesson=lesson["name"], guess=number)["lesson"]["guess"]

    ask(teacher, "open", chapter="chance")
    act(teacher, "hand out")
    session = Seat(room)
    lesson = ask(session, "news")["lesson"]
    opened = ask(session, "open", chapter="chance", day=20)
    assert (opened["day"], opened["chapter"]["answer"], len(refused())) == (0, None, 4)
    assert [guess(1), guess(2), act(teacher, "reveal")["phase"]] == [1, 2, "guess"]
    act(teacher, "play")
    advance(session, 5)
    assert (guess(3), refused()) == (2, ["curves", "reproduction"])
    assert not ask(session, "state")["chapter"]["explanation"]
    hidden = ask(teacher, "class")["class"]
    assert (hidden["choices"], hidden["runs"], hidden["played"]) == ([2], [], 1)
    assert len(act(teacher, "reveal")["runs"]) == 1
    assert (guess(3), ask(session, "state")["chapter"]["answer"]) == (2, 3)
    assert "A guess" in ask(session, "news", lesson=lesson["name"], guess="<b>")["error"]


def test_a_request_that_comes_twice_clears_once_and_a_round_can_be_brought_back(room, teacher):
    student(room, 1)
    seen = ask(teacher, "class")["class"]["round"]
    ask(teacher, "class", action="clear", seen=seen)
    student(room, 2)
    again = ask(teacher, "class", action="clear", seen=seen)["class"]
    assert (again["played"], [number for number, *_ in again["earlier"]]) == (1, [seen])
    assert act(teacher, "bring back", number=seen)["round"] == seen


def test_a_run_that_is_left_undecided_is_not_counted(room, teacher):
    session = Seat(room)
    ask(session, "edit", name="infected", value=1)
    advance(session, 1)
    assert ask(teacher, "class")["class"]["played"] == 1
    ask(session, "edit", name="contact_rate", value=0.1, day=1)
    picture = ask(teacher, "class")["class"]
    assert (picture["played"], len(picture["others"])) == (0, 1)


def test_the_teacher_s_twin_goes_with_the_task(room, teacher):
    ask(teacher, "twin", twin="no measures")
    act(teacher, "hand out")
    assert ask(Seat(room), "open")["twin"] == "no measures"


def test_the_next_lesson_has_a_new_key_and_can_bring_back_the_last(tmp_path, monkeypatch):
    def after_a_restart(seed=None):
        room = classroom.Classroom(BASE, [], tmp_path / "state" / "class")
        if seed:
            student(room, seed)
        picture = room.picture()
        room.save()
        return room.key, picture["played"], len(picture["earlier"])

    key, *_ = after_a_restart(seed=1)
    assert after_a_restart() == (key, 1, 0)
    assert (tmp_path / "state" / "class").stat().st_mode & 0o077 == 0
    monkeypatch.setattr(classroom, "IDLE", 0)
    new_key, *kept = after_a_restart()
    assert new_key != key and kept == [0, 1]


def test_a_guess_outlasts_a_server_that_is_killed(room, teacher, tmp_path):
    act(teacher, "hand out", predict=True)
    ask(Seat(room), "news", lesson=room.current.task, guess=[1, None, 3])
    again = classroom.Classroom(BASE, [], tmp_path / "class")
    assert again.current == room.current and [*again.current.guesses.values()] == [[1, None, 3]]


def test_it_holds_a_limited_number_of_runs(room, teacher, monkeypatch):
    monkeypatch.setattr(classroom, "MOST_RUNS", 2)
    for seed in range(3):
        student(room, seed)
    assert len(ask(teacher, "class")["class"]["runs"]) == 2
    assert "too long" in ask(teacher, "class", address="x" * 999)["error"]


def test_only_addresses_that_others_can_use_are_offered():
    assert addresses_for_others("127.0.0.1") == addresses_for_others("::1") == []
    assert addresses_for_others("192.0.2.7") == ["192.0.2.7"]
    assert not {"127.0.0.1", "0.0.0.0"} & {*addresses_for_others("0.0.0.0")}
