"""Lessons 1 to 5, on outbreaks and tests: what their checks accept. No hint gives the answer."""

from collections.abc import Iterable, Iterator
from typing import Any

from macro import Parameters
from mesa_viralsir.lessons.kinds import Exercise, as_number, choice, expect, number
from mesa_viralsir.model import Course
from mesa_viralsir.model.keywords import Seeds
from mesa_viralsir.results.analysis import analyse
from mesa_viralsir.results.cases import TransmissionTree
from mesa_viralsir.results.ensembles import Ensemble, ensemble
from mesa_viralsir.results.result import run
from mesa_viralsir.scenarios.scenario import Scenario

_P = Parameters.preset("uncontrolled").replace(transmission_probability=4 / 15)
_RISING = 1 / (_P.load_update_rate * _P.load_rise)
_FALLING = 1 / (_P.load_update_rate * _P.load_decay)
_R0 = _P.contact_rate * _P.transmission_probability * (_RISING + _FALLING)
PLAIN: dict[str, Any] = {"birth_rate": 0, "death_rate": 0, "r0": 4}
DOSES = 100


def _larger_towns(answer: Any, towns: Ensemble) -> Iterator[str]:
    larger, small = expect(answer, Ensemble, "what ensemble(...) returns").scenario, towns.scenario
    if larger.population != 5 * small.population:
        yield f"Your towns have {larger.population:,} people. Give a keyword that changes that."
    if (larger.infected, larger.parameters) != (small.infected, small.parameters):
        yield "Change one thing at a time: start from town, with its one case."
    if len(answer.runs) < 400:
        yield f"With {len(answer.runs)} runs, chance could hide a difference. Use 400 or more."


def _matching_rate(answer: Any, city: Scenario) -> Iterator[str]:
    wanted = run(city, preset="viral-load", engine="kinetic").summary["peak"]
    steady = run(city, preset="constant", engine="kinetic", testing_rate=as_number(answer))
    if abs((peak := steady.summary["peak"]) / wanted - 1) > 0.05:
        yield f"S2 then peaks at {peak:,.0f}, and S1 at {wanted:,.0f}. Come within 5%."


def _at_any_load(answer: Any, before: Ensemble) -> Iterator[str]:
    after = expect(answer, Ensemble, "what ensemble(...) returns").scenario
    earlier = before.scenario
    policies, old = ([b for b in one.behaviours if b.is_measure] for one in (after, earlier))
    if policies != old:
        yield "Keep the blunt test and stay_home in the list of behaviours, as they are."
    if earlier.rules.course and after.rules.course != Course(earlier.rules.course.stages):
        yield "Put Course(stages) in the list, in place of course."
    if abs((after.r0 or 0) - 2.5) > 0.01:
        yield "With another course, the same chance of infection gives another R0. Give r0=2.5."
    if after.population != earlier.population:
        yield "Change one thing at a time: start from school."


def _top_fifth(tree: TransmissionTree) -> float:
    offspring = tree.cases.offspring
    return float(offspring.nlargest(len(offspring) // 5).sum() / offspring.sum())


def _protects(answer: Any, village: Scenario) -> Iterator[str]:
    ids = list(expect(answer, Iterable, "a list of people's ids"))  # type: ignore[type-abstract]
    if len(ids) != DOSES:
        yield f"There are {DOSES} doses, and your list has {len(ids):,} entries."
    yours, by_lot = (
        ensemble(village, seeds=[immune], replicates=12).summary["infections"]
        for immune in (Seeds(compartment="R", ids=ids), Seeds(DOSES, "R"))
    )
    if yours > by_lot / 2:
        outcome = f"Your choice leaves {yours:,.0f} infections, and a lottery {by_lot:,.0f}."
        yield f"{outcome} Through whom do most chains of infection pass?"


EXERCISES = {
    "1.1": number(
        _P.initial_load + _P.load_rise * (1 - _P.initial_load),
        within=0.005,
        hint="Put v = 0.01 into the equation of the rule called rise.",
        praise="One jump takes the load from next to nothing to two fifths of the most there is.",
        slips={
            _P.initial_load * (1 + _P.load_rise): "The step is 0.4 of 1 − v, not of v.",
            _P.load_rise * (1 - _P.initial_load): "Keep three decimals, and add the load it had.",
        },
    ),
    "1.2": number(
        _RISING + _FALLING,
        within=0.5,
        hint="Multiply out the numbers on the arrow that leaves I1, and turn that rate into a wait."
        " Do the same for I2.",
        praise="Five days of rising, and ten of falling. Now see whether the ward agrees.",
        slips={
            _RISING: "That is the time in I1. People in I2 are infectious too.",
            _FALLING: "That is the time in I2. People in I1 are infectious too.",
            1 / (1 / _RISING + 1 / _FALLING): "One stage follows the other: add waits, not rates.",
        },
    ),
    "1.3": choice(
        "c",
        "Nobody here is frailer than anyone else. Chance alone makes all that variety.",
        a="Look at the shortest and the longest time in the table.",
        b="Look at the rules again. Does any of them ask who the person is?",
        d="Look at the load at recovery in the table, and at the rule that leads to R.",
    ),
    "1.4": choice(
        "b",
        "Each case then infects fewer than one other, although many people are still susceptible.",
        a="Find the day of the peak, and read off the susceptible on that day.",
        c="Has any number in the rules changed? Look at what else is in the term for infection.",
        d="Does the rule for infection mention the load of the one who infects?",
    ),
    "1.5": number(
        _R0 / 2,
        within=0.18,
        hint="Contacts a day, times the chance at each, times your answer to 1.2.",
        praise="It is still well above 1, so there is still an outbreak.",
        slips={_R0: "That is with one contact a day. Now there is half of one."},
    ),
    "1.6": choice(
        "d",
        "Flattening a curve is much easier than emptying it.",
        a="Divide the second run's infections by the first's.",
        b="Compare the days of the two peaks.",
        c="Compare the heights of the two peaks.",
    ),
    "2.1": number(
        lambda towns: towns.runs.query("infections > 100").infections.mean(),
        within=1,
        hint="sizes[sizes > 100] keeps the large ones, and a column has a .mean().",
        praise="Compare it with the mean of all the towns. Would that describe any one of them?",
    ),
    "2.2": choice(
        "d",
        "The matter is settled among the first few cases. Many are unlikely all to fail.",
        a="Did every one of the towns have an outbreak?",
        b="Look at the histogram. How many towns are near the mean?",
        c="Look at the histogram. How many towns had between 200 and 800 infections?",
    ),
    "2.3": Exercise(
        _larger_towns,
        "Call ensemble as we did above, with population= and replicates= as keywords.",
        "Now compare the two shares, and remember that each is off by a point or two by chance.",
    ),
    "2.4": number(
        lambda: analyse("constant", population=1000, infected=3, **PLAIN)["extinction_probability"],
        within=0.006,
        hint="While cases are few, the three family trees are independent. All must end.",
        praise="A few more first cases make an outbreak much likelier. Run the next cell to see.",
    ),
    "2.5": number(
        4,
        within=0.7,
        hint="By what factor does the noise fall for 100 times the people? What function of 100 is"
        " that?",
        praise="The noise in a share falls as 1/√N. The equations are what is left without it.",
        slips={2: "Then 100 times the people would have a hundredth of the noise. Do they?"},
    ),
    "3.1": choice(
        "b",
        "S1 tests hardest at the height of the outbreak, and lets go as it fades.",
        a="Look at the row for infections. How large is the difference, beside the totals?",
        c="Look at the sign of the difference in the row for the peak.",
        d="Does the interval for the peak, from low to high, include 0?",
    ),
    "3.2": number(
        lambda result: result.model.events().query("rule == 'isolation'").load.mean(),
        within=0.006,
        hint="Repeat the lines above for the run by_load, and take the .mean() of its loads.",
        praise="A test that sees the load picks out those who have much of it.",
    ),
    "3.3": choice(
        "c",
        "Tests leave behind those whom they can hardly see. The closure forgets that they do.",
        a="Compare the two columns of the table. Is the closure off in both?",
        b="In the S1 column, which of the two peaks is the higher?",
        d="Both rows come from equations. Is there any chance in them?",
    ),
    "3.4": Exercise(
        _matching_rate,
        "Try a rate, read the peak that the check reports, and close in.",
        "So S2 needs about a third more tests than it has, on every day of the year.",
    ),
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
    "5.1": number(
        _top_fifth,
        within=0.006,
        hint="offspring.nlargest(n) keeps the n largest. Divide their sum by the sum of all.",
        praise="With even transmission it is about 0.6, from the length of the illness and luck.",
    ),
    "5.2": choice(
        "b",
        "The same mean is made of many who infect nobody and a few who infect dozens.",
        a="Compare the two chances in the table's last row.",
        c="Which column has the larger chance of dying out?",
        d="Compare the two values of R0 in the table.",
    ),
    "5.3": choice(
        "a",
        "Many ties make someone both likelier to catch it and likelier to pass it on.",
        b="Look at the highest dots. Are they to the left or to the right of the crowd?",
        c="The size of a dot is the number whom that person infected.",
        d="The networks were made with the same mean_degree.",
    ),
    "5.4": Exercise(
        _protects,
        "sorted(graph, key=...) orders the people by any function of an id, and [:100] takes 100.",
        "The same doses, and under half of the infections that a lottery leaves.",
    ),
}
