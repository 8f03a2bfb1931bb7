import io
import itertools
import random

import pytest

from mesa_viralsir import InputError, Jump, Note, Person, Scale, ViralSIR, plot_loads


def test_every_history_follows_the_rules(finished):
    model, seen = finished(disease_death_rate=0.05, days=60), set()
    after = {"rise": lambda v: v + 0.4 * (1 - v), "infection": lambda v: 0.01}
    after |= dict.fromkeys(["fall", "clearance"], lambda v: 0.8 * v)
    for person in model.people():
        history = person.history
        assert (history[-1].compartment, history[-1].load) == (
            person.compartment,
            person.viral_load,
        )
        for before, entry in itertools.pairwise(history):
            assert entry.time >= before.time
            assert entry.load == pytest.approx(after.get(entry.cause, float)(before.load))
            seen.add(entry.cause)
            if entry.cause == "infection":
                infector = model.person(entry.infector)
                assert infector is person.infector and person in infector.infectees
                then = [e.compartment for e in infector.history if e.time <= entry.time][-1]
                assert then in ("I1", "I2")
    assert seen >= {*after, "isolation", "disease death"}


def test_names_in_a_plot_of_loads_do_not_overlap():
    model = ViralSIR("uncontrolled", population=3, infected=0, days=5, load_update_rate=0, rng=1)
    for person, load in zip(model.people(), (0.8, 0.81, 0.87), strict=True):
        person.move("I1", load)
    model.run_model()
    figure = plot_loads(model.people())
    figure.savefig(io.BytesIO(), dpi=figure.dpi)
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 3 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_dead_can_be_inspected(finished):
    model = finished(disease_death_rate=0.2)
    dead = model.people("D_disease")[0]
    assert dead not in model.agents and not dead.alive and dead.viral_load > 0
    assert dead.story()[-1].endswith("died of the disease.")
    assert plot_loads(dead)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="has died"):
        dead.compartment = "S"


@pytest.mark.parametrize(("track", "count"), [(True, 300), (False, 0), ([5, 6], 2), (30, 30)])
def test_who_is_tracked(track, count):
    model = ViralSIR(population=300, infected=0, track=track)
    assert sum(person.tracked for person in model.agents) == count


def test_a_large_run_tracks_a_sample():
    model = ViralSIR(population=30_000, infected=0)
    assert sum(person.tracked for person in model.agents) == 1000


def test_the_untracked_keep_their_story_and_have_no_history(finished):
    full, brief = (finished(track=track).people("R")[0] for track in (True, False))
    assert brief.story() == full.story()
    assert finished(track=[brief.id]).person(brief.id).history == full.history
    with pytest.raises(InputError, match="not tracked"):
        _ = brief.history


class Cautious(Person):
    def __init__(self, model):
        super().__init__(model)
        self.days_seen = 0
        if self.unique_id <= 20:
            self.compartment = "R"

    def step(self):
        self.days_seen += 1
        if self.compartment == "I1":
            self.compartment = "H1"
            self.viral_load = 0.5


def test_a_subclass_steps_and_keeps_the_counts_right(finished, series):
    model = finished(person_class=Cautious, days=3, load_update_rate=0)
    frame = series(model)
    assert {person.days_seen for person in model.agents} == {3}
    assert list(frame.iloc[0][["S", "I1", "R"]]) == [270, 10, 20]
    assert list(frame.iloc[1][["I1", "H1", "load_H1", "isolations"]]) == [0, 10, 0.5, 10]
    with pytest.raises(InputError, match="viral_load must be between 0 and 1"):
        model.person(1).viral_load = 2


def test_timers_are_exact_and_events_are_heard(series):
    model, heard = ViralSIR(population=300, days=30, rng=1, birth_rate=0.01, death_rate=0.01), []
    for event in ("infected", "isolated", "recovered", "died", "born", "day"):
        model.on(event, lambda _, event=event: heard.append(event))
    model.at(2.125, lambda: model.after(0.25, lambda: heard.append(model.now)))
    model.run_model()
    last = series(model).iloc[-1]
    assert 2.375 in heard and heard.count("recovered") >= last.R > 0
    counts = [heard.count(event) for event in ("infected", "isolated", "died", "born", "day")]
    deaths = last.natural_deaths + last.disease_deaths
    assert counts == [last.infections, last.isolations, deaths, last.births, 30]


def test_models_and_people_show_in_a_notebook(finished):
    model = finished()
    person = model.people("R")[0]
    assert "Day 40" in model._repr_html_()
    assert "recovered" in person._repr_html_() and "<table" in person.history._repr_html_()


def test_a_story_invents_no_test_for_a_rule_that_is_not_one(finished):
    rule = Jump("stays home", "infectious", "isolated", frequency=1)
    story = finished("uncontrolled", days=3, behaviours=[rule]).people("isolated")[0].story()
    assert any("isolated at load" in line and "(stays home)" in line for line in story)
    assert "test" not in "".join(story)


def test_asking_for_neighbours_where_nobody_has_any_gets_a_note(finished):
    with pytest.warns(Note, match="Nobody has neighbours here"):
        assert finished(days=1).person(1).neighbours == []


def test_a_function_that_draws_its_own_random_numbers_is_refused(finished):
    draws = random.Random(1)
    with pytest.raises(InputError, match="not repeatable"):
        finished(days=1, behaviours=[Scale("infection", lambda v: draws.random())])


def test_a_plot_of_someone_who_was_not_tracked_is_refused(finished):
    with pytest.raises(InputError, match="track=True"):
        plot_loads(finished(track=False).people("R")[0])
