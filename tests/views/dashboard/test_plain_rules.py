"""Functions in the page's sentences about rules."""

import pytest

from mesa_viralsir import Jump, Replace, Scale, Scenario, Trigger
from mesa_viralsir.behaviours import Lockdown, MassTesting, Screening
from mesa_viralsir.views.dashboard.scenario.plain_rules import plain_rules

HALF = [Scale("infection", 0.5)]


def careful(other):
    return 1


def too_many(today):
    return False


def whether_the_load_is_found(v):
    return v > 0.1


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        (None, "about once in 25 days, with a chance equal to the load."),
        (None, "As many people a day as the free beds (as counted each morning)."),
        (
            Trigger("t", on=lambda today: False, off=lambda day: False, rules=HALF),
            "It comes on when its condition on the morning’s counts is met."
            " It goes off when its condition on the day is met.",
        ),
        (
            Trigger("t", on=too_many, lasts=1, end=9, rules=HALF),
            "(too_many) is met. It stays on for 1 day. This holds until day 9.",
        ),
        (Lockdown(above=0.1), "It comes on when infectious is above 10."),
        (
            Scale("infection", careful, at_most=1),
            "Multiplied by a number that depends on the one who is met (careful).",
        ),
        (
            Jump("j", "S", "R", frequency=1, probability=lambda v: v),
            "once a day, with a chance that depends on the load.",
        ),
        (
            Jump("j", "S", "R", frequency=lambda day: 1),
            "At random, as many times a day as a number that depends on the day.",
        ),
        (Jump("j", "S", "R", per_day=1), "1 person a day."),
        (Replace("infection", frequency=1), "1 meeting a day by everyone who is infectious"),
        (
            Replace("infection", frequency=lambda day: 1),
            "As many meetings a day as a number that depends on the day, by everyone who is",
        ),
        (MassTesting(), "take the test 'mass testing', and move if it is positive"),
        (
            Jump("found", "I1", "H1", frequency=1, probability=whether_the_load_is_found),
            ", only if the load is found.",
        ),
        (Screening(), "Result after: 1 day."),
    ],
)
def test_a_rule_reads_as_a_sentence(behaviour, words):
    town = Scenario("classroom", population=100)
    town = town.replace(behaviours=[*town.behaviours, *filter(None, [behaviour])])
    assert words in " ".join(text for rule in plain_rules(town, 0) for text in rule["how"])


def test_names_that_look_like_our_own_words_are_left_alone():
    odd = Jump("j", "S", "R", per_day=1, supply="by each of S")
    (rule,) = (one for one in plain_rules(Scenario(behaviours=[odd]), 0) if one["name"] == "j")
    assert rule["how"] == ["1 person a day in all from the supply by each of S."]
