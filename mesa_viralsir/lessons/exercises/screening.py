"""Lesson 4."""

from typing import Any

from mesa_viralsir.lessons.kinds import Exercise, choice, expect, number
from mesa_viralsir.model import Course
from mesa_viralsir.results.ensembles import Ensemble


def _at_any_load(answer: Any, before: Ensemble) -> str | None:
    after, earlier = (
        expect(answer, Ensemble, "what ensemble(...) returns").scenario,
        before.scenario,
    )
    policies, old = ([b for b in one.behaviours if b.is_measure] for one in (after, earlier))
    if policies != old:
        return "Keep the blunt test and stay_home in the list of behaviours, as they are."
    if earlier.rules.course and after.rules.course != Course(earlier.rules.course.stages):
        return "Put Course(stages) in the list, in place of course."
    if abs((after.r0 or 0) - 2.5) > 0.01:
        return "With another course, the same chance of infection gives another R0. Give r0=2.5."
    if after.population != earlier.population:
        return "Change one thing at a time: start from school."
    return None


EXERCISES = {
    "4.1": choice(
        "a",
        "What counts is how long a case stays at large, and the laboratory leaves them for longer.",
        b="The difference is the rapid test's mean minus the laboratory's. What is its sign?",
        c="Does the interval for infections, from low to high, include 0?",
        d="Look at the table again. Which test finds the lower loads?",
    ),
    "4.2": number(
        3.5 + 2,
        within=0.25,
        hint="That moment can fall anywhere between two tests. Then the result must arrive.",
        praise="By then a case is past their peak, and has done most of their infecting.",
        slips={
            9: "That is for someone whose load rises just after a test. Most are luckier.",
            3.5: "That is the wait for the test. Are they isolated on the spot?",
        },
    ),
    "4.3": number(
        0.25,
        within=0.004,
        hint="The peak is as likely to be anywhere from 7 to 11. How much of that is below 8?",
        praise="No frequency of testing finds them.",
        slips={0.75: "Those are the ones who do reach it.", 25: "Give a share from 0 to 1."},
    ),
    "4.4": Exercise(
        _at_any_load,
        "Copy the line that made missed, change its course, and give r0.",
        "Compare the two means. Whom does the test miss, and how much do they now transmit?",
    ),
}
