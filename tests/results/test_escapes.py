"""Why two twin worlds differ for one person, and the causes in a story."""

import re

import pytest

from mesa_viralsir import Mixing, Scale, Scenario, Trait, run, twins
from mesa_viralsir.behaviours import ContactTracing, RandomScreening, Screening, Vaccination

TOWN = Scenario("classroom", population=300, days=80, seed=2)
OPENING = re.compile(r"(\d+) would have been infected on day ([\d.]+\d) by (\d+)(.*)")


def state(person, time):
    return [entry for entry in person.history if entry.time < time][-1].compartment


@pytest.mark.parametrize("seed", range(3))
def test_every_step_of_every_chain_is_true_of_the_two_runs(seed):
    pair = twins(TOWN, TOWN.replace(behaviours=[Screening(every=3, start=5)]), seed=seed)
    steps = {line for person in pair.spared for line in pair.story(person).why}
    reasons = set()
    for found in filter(None, map(OPENING.fullmatch, steps)):
        usual, source = pair.first.model.person(found[1]), pair.second.model.person(found[3])
        time = next(entry.time for entry in usual.history if entry.infector)
        assert (str(usual.infector.id), f"{time:.1f}") == (found[3], found[2])
        for words, compartments in (("in isolation", ("H1", "H2")), ("not caught it", ("S",))):
            assert (words in found[4]) == (state(source, time) in compartments)
            reasons |= {words} if words in found[4] else set()
    assert len(reasons) == 2


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"behaviours": [Vaccination(30, efficacy=1)]}, "but was vaccinated"),
        ({"behaviours": [Scale("infection", 0.5, start=5)]}, "a Scale of 'infection' was in"),
        (
            {
                "behaviours": [
                    Trait("age", {"a": 0.5, "b": 0.5}),
                    Mixing("age", [[0.3, 0.2], [0.2, 0.3]]),
                ]
            },
            "the contact matrix for 'age' was in force",
        ),
        ({"changes": [{"day": 5, "contact_rate": 1}]}, "people met 1 a day in place of 2"),
        ({"behaviours": [Screening(every=2), ContactTracing(coverage=1)]}, "as a contact of"),
    ],
)
def test_chains_lead_back_to_the_policy(values, words):
    pair = twins(TOWN, TOWN.replace(**values))
    assert any(words in line for person in pair.spared for line in pair.story(person).why)


def test_where_two_things_may_have_done_it_it_says_that_it_cannot_tell():
    both = {"behaviours": [Scale("infection", 0.6)], "contact_rate": 1.5}
    pair = twins(TOWN, TOWN.replace(**both))
    assert any("cannot tell" in line for one in pair.spared for line in pair.story(one).why)


def test_worlds_that_agree_need_no_reason():
    assert twins(TOWN, TOWN).story(200).why == []


def test_a_story_names_the_test_and_the_case_that_led_to_quarantine():
    tracing = [Screening(every=2, delay=1), RandomScreening(delay=0), ContactTracing(coverage=1)]
    model = run(TOWN, behaviours=tracing, isolation="constant").model
    lines = [line for person in model.people() for line in person.story()]
    for words in ("tested positive (screening)", "positive (random screening)", "any case alike"):
        assert any(words in line for line in lines), words
    pattern = r"Day ([\d.]+): quarantined for 14 days as a contact of (\d+)"
    traced = [found for line in lines if (found := re.search(pattern, line))]
    assert len(traced) > 10
    for found in traced:
        history = model.person(found[2]).history
        isolated = next(e.time for e in history if e.compartment in ("H1", "H2"))
        assert f"{isolated + 1:.1f}" == found[1]
