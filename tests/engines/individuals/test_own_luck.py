"""With one seed, two runs differ only through what was changed."""

import copy

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Contact,
    Gamma,
    Households,
    InputError,
    Jump,
    Mixing,
    RandomNetwork,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Trigger,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import LIBRARY, Latent, Screening
from mesa_viralsir.engines.individuals import own_numbers

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
TOWN = Scenario(population=250, infected=8, days=20, birth_rate=0.002, death_rate=0.002)
STRONG = {
    "daily-series": {"values": [1.5, 0.5] * 15},
    "imported-cases": {"per_day": 3},
    "latent": {"mean_days": 1, "shape": 3},
    "load-dependent-transmission": {"boost": 3},
    "lockdown": {"above": 0.06, "below": 0.05},
    "mass-testing": {"tests_per_day": 30, "specificity": 0.9},
    "random-screening": {"participation": 0.7},
    "superspreading": {"dispersion": 20},  # so that the busiest fit into a fixed step
    "travel": {"rate": 0.3, "apart": 0.8},
    "variant": {"start": 6},
    "waning": {"mean_days": 4},
}
NO_STRENGTH = {
    "contact-tracing": {"coverage": 0},
    "daily-distancing": {"end": 0},
    "daily-series": {"strength": 0},
    "distancing": {"end": 0},
    "groups": {"names": ["a", "b", "c"]},
    "face-masks": {"reduction": 0},
    "fewer-meetings": {"reduction": 0},
    "imperfect-isolation": {"leak": 0},
    "imported-cases": {"per_day": 0},
    "isolation": {"adherence": 0},
    "latent": None,  # which has no setting at which it is nothing
    "load-dependent-peak": {"strength": 0},
    "load-dependent-recovery": {"strength": 0},
    "load-dependent-transmission": {"exponent": 0, "boost": 1},
    "lockdown": {"reduction": 0},
    "mass-testing": {"tests_per_day": 0},
    "movement": None,
    "random-screening": {"participation": 0},
    "screening": {"participation": 0},
    "severe-illness": None,  # whose rule of death takes the place of the paper's
    "seasons": {"amplitude": 0},
    "superspreading": None,  # which is nothing only in the limit
    "symptoms": {"share": 0},
    "travel": {"apart": 0},
    "vaccination": {"efficacy": 0, "doses_per_day": 9},
    "variant": {"cases": 0},
    "waning": {"end": 0},
}
IDLE_RULES = [
    [Jump("idle", "*", frequency=3)],
    [Jump("never", "I1", "R", frequency=2, probability=lambda person: 0)],
    [Contact("unheard", target="I1", frequency=0.5, probability=lambda v: 0, load=0.1)],
    [Scale("infection", lambda other: 1), Scale("clearance", 1, start=7.5)],
    [Scale("rise", 2, start=4.5), Scale("rise", 0.5, start=4.5)],
    [Compartment("X", susceptibility=5, infectiousness=0), Trait("hat", ["on", "off"])],
    [Trigger("never", lambda today: today["infected"] < 0, rules=[Scale("infection", 3)])],
]
kinds = st.sampled_from(sorted(LIBRARY))
others = st.lists(kinds, max_size=3, unique=True)
worlds = st.sampled_from(
    [
        {},
        {"preset": "constant"},
        {"contacts": RandomNetwork("small-world", 6)},
        {"contacts": {"home": Households([0.2, 0.3, 0.5]), "town": None}},
        {"preset": "constant", "dt": 0.1},
    ]
)
seeds = st.integers(0, 2**32)


def strong(kind, world=(), **more):
    values = STRONG.get(kind, {}) | ({"shape": 1} if kind == "latent" and "dt" in world else {})
    return LIBRARY[kind](**values | more)


def course(seed, world, behaviours, **more):
    """Everyone's infections, isolations, recoveries and deaths. A placebo's moves are not."""
    if (
        "movement" in [one.kind for one in behaviours]
        and type(world.get("contacts")) is RandomNetwork
    ):
        world = {"contacts": {"friends": world["contacts"], "street": None}}
    model = ViralSIR(TOWN.replace(seed=seed, behaviours=behaviours, **world, **more))
    model.run_model()
    events = model.events()
    events = events[events.compartment != "V"].reset_index(drop=True)
    return events.drop(columns="previous").astype({"compartment": str, "rule": str})


def same(first, second):
    assert len(first) > 8
    assert_frame_equal(first, second, rtol=1e-9, atol=1e-12)


def is_beside(kind, other):
    """An Isolation says what follows the others' positive tests, even if that is nothing."""
    return other != kind and not (kind == "isolation" and hasattr(LIBRARY[other], "test"))


def test_each_kind_is_listed():
    assert NO_STRENGTH.keys() == LIBRARY.keys()


@pytest.mark.parametrize("kind", [kind for kind in LIBRARY if NO_STRENGTH[kind]])
@settings(max_examples=6)
@given(seeds, worlds, others)
def test_a_behaviour_with_no_strength_changes_nothing(kind, seed, world, kinds):
    rest = [strong(other, world) for other in kinds if is_beside(kind, other)]
    same(course(seed, world, [strong(kind, **NO_STRENGTH[kind]), *rest]), course(seed, world, rest))


@pytest.mark.parametrize("kind", [kind for kind, cls in LIBRARY.items() if hasattr(cls, "start")])
@settings(max_examples=5)
@given(seeds, worlds, others, st.sampled_from([9, 12.25]))
def test_a_behaviour_leaves_the_days_before_its_start_alone(kind, seed, world, kinds, start):
    rest = [strong(other, world) for other in kinds if is_beside(kind, other)]
    plain, changed = (
        course(seed, world, [*rest, *more]) for more in ([], [strong(kind, start=start)])
    )
    same(plain[plain.time < start - 0.1], changed[changed.time < start - 0.1])


@pytest.mark.parametrize("idle", IDLE_RULES)
@settings(max_examples=6)
@given(seeds, worlds, others)
def test_an_idle_rule_changes_nothing(idle, seed, world, kinds):
    rest = [strong(other, world) for other in kinds]
    same(course(seed, world, [*idle, *rest]), course(seed, world, rest))


@settings(max_examples=40)
@given(seeds, worlds, st.lists(kinds, min_size=2, max_size=7, unique=True), st.randoms())
def test_the_order_of_behaviours_changes_nothing(seed, world, kinds, shuffler):
    behaviours = [strong(kind, world) for kind in kinds]
    shuffled = shuffler.sample(behaviours, len(behaviours))
    same(course(seed, world, behaviours), course(seed, world, shuffled))


@given(seeds, worlds, others)
def test_tracking_and_inspecting_change_nothing(seed, world, kinds):
    scenario = TOWN.replace(seed=seed, behaviours=[strong(kind, world) for kind in kinds], **world)
    watched, blind = ViralSIR(scenario, track=True), ViralSIR(scenario, track=False)
    watched.on(
        "moved", lambda person: (person.story(), [p.viral_load for p in watched.people("R")])
    )
    for time in np.arange(1, 55) * 0.37:
        watched.run_until(time)
        assert len(watched.agents) == watched.count() and watched.person(1).history
    for model in (watched, blind):
        model.run_model()
    assert_frame_equal(watched.events(), blind.events(), check_exact=True)
    frames = [model.datacollector.get_model_vars_dataframe() for model in (watched, blind)]
    assert_frame_equal(*frames, check_exact=True)


def test_these_comparisons_can_fail():
    with pytest.raises(AssertionError):
        same(course(1, {}, []), course(1, {}, [Scale("infection", 0.9)]))


@settings(max_examples=15)
@given(seeds, worlds, others)
@example(1, {"population": 20}, [])  # whose tables plain Python holds in another form
def test_plain_python_gives_the_compiled_loop_s_events(seed, world, kinds):
    odd = [Jump("rest", "I2", "R", wait=stats.lognorm(0.5, scale=6))] * ("dt" not in world)
    kinds = dict.fromkeys([*kinds, "symptoms"] if "isolation" in kinds else kinds)
    behaviours, results = [*odd, *(strong(kind, world) for kind in kinds)], []
    for mode in ("always", "never"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("VIRALSIR_COMPILE", mode)
            results.append(run(TOWN, seed=seed, behaviours=behaviours, **world))
    assert_frame_equal(*(result.model.events() for result in results), check_exact=True)
    assert_frame_equal(*(result.series for result in results), check_exact=True)


AGES = [Trait("age", {"young": 0.7, "old": 0.3}), Mixing("age", [[1.6, 0.3], [0.7, 0.6]])]


@pytest.mark.parametrize("world", [{}, {"behaviours": AGES}, {"contacts": RandomNetwork()}])
@pytest.mark.parametrize("weaker", ["parameter", "scale", "later"])
def test_a_weaker_rule_infects_a_subset(world, weaker):
    closed = Scenario("constant", population=1500, birth_rate=0, death_rate=0, days=400, **world)
    policy = {"scale": Scale("infection", 0.9), "later": Scale("infection", 0.75, start=20)}
    milder = closed.replace(contact_rate=0.9)
    if weaker in policy:
        milder = closed.replace(behaviours=[*closed.behaviours, policy[weaker]])
    for seed in range(4):
        plain, fewer = ({*run(one, seed=seed).tree.cases.person} for one in (closed, milder))
        assert fewer < plain


def test_a_second_infection_does_not_depend_on_how_the_first_went():
    def second_course(first_lasts):
        model = ViralSIR("uncontrolled", population=3, infected=0, contact_rate=0, rng=5)
        person = model.person(1)
        person.move("I1")
        model.at(first_lasts, person.move, "S", 0)
        model.at(50, person.move, "I1")
        model.run_until(90)
        return [entry for entry in person.history if entry.time >= 50]

    assert second_course(0.1) == second_course(30) and len(second_course(30)) > 5


def test_a_person_s_luck_is_their_own():
    first, second = (ViralSIR(population=n, rng=3) for n in (50, 60))
    for other in (8, 9):
        second.person(other).luck("coin").random()
    second.person(7).luck("die").random()
    draws = [[m.person(7).luck("coin").random() for _ in range(3)] for m in (first, second)]
    assert draws[0] == draws[1] and len({*draws[0]}) == 3
    assert ViralSIR(population=50, rng=4).person(7).luck("coin").random() != draws[0][0]
    luck = first.person(1).luck("many")
    assert stats.chisquare(np.bincount([luck.randrange(6) for _ in range(6000)])).pvalue > 1e-3
    assert stats.kstest([luck.gauss(0, 1) for _ in range(6000)], "norm").pvalue > 1e-3


def test_luck_goes_with_a_name_and_not_with_a_place_in_the_list():
    def draw(graph):
        return ViralSIR(contacts=graph, infected=1, rng=1).person("Zoë").luck("x").random()

    assert draw(nx.Graph([("Zoë", "Bo")])) == draw(nx.Graph([("Zoë", "Bo"), ("Al", "Bo")]))


def test_first_cases_can_be_chosen_by_id():
    model = ViralSIR(population=50, seeds=[Seeds(ids=[7, "9"]), Seeds(48, "R")], rng=1)
    assert [person.id for person in model.people("I1")] == [7, 9]
    for ids, message in (([51], "nobody with the id '51'"), ([7, 7], "chosen twice")):
        with pytest.raises(InputError, match=message):
            Scenario(population=50, seeds=[Seeds(ids=ids)])


def test_a_timer_can_be_cancelled():
    model, heard = ViralSIR(population=10, days=5), []
    kept, dropped = (model.at(time, heard.append, time) for time in (2.5, 3))
    model.at(2.75, dropped.cancel)
    model.run_model()
    assert heard == [2.5] and not kept.pending and not dropped.pending


def test_forks_share_the_past_and_have_futures_of_their_own(series):
    model = ViralSIR(population=400, days=40, rng=1, behaviours=[Screening(), Latent(shape=2)])
    model.run_until(20)
    twin, futures = copy.deepcopy(model), [model.fork(seed) for seed in (1, 1, 2)]
    stories = {person.id: person.history for person in model.people("R")}
    for one in (model, twin, *futures):
        one.run_model()
        assert_frame_equal(series(one)[:21], series(model)[:21], check_exact=True)
        assert all(one.person(id).history[: len(past)] == past for id, past in stories.items())
    assert series(model).equals(series(twin)) and series(futures[0]).equals(series(futures[1]))
    assert len({series(one).to_csv() for one in (model, futures[0], futures[2])}) == 3
    assert "forked on day 20" in futures[0].spec.unrepeatable


@pytest.mark.parametrize(
    ("wait", "law"),
    [
        ({"frequency": 0.2}, stats.expon(scale=5)),
        ({"wait": Gamma(5, 4)}, stats.gamma(4, scale=1.25)),
        ({"wait": stats.weibull_min(3, scale=6)}, stats.weibull_min(3, scale=6)),
    ],
)
def test_a_fork_keeps_the_law_of_a_wait_under_way(wait, law):
    rules = [Compartment("X"), Jump("done", "S", "X", **wait)]
    model = ViralSIR(
        population=3000, infected=0, birth_rate=0, death_rate=0, behaviours=rules, rng=1
    )
    model.run_until(2)
    future = model.fork(1)
    future.run_until(4)
    future = future.fork(2)
    for one in (model, future):
        one.run_until(80)
    times = [one.events().set_index("person").time for one in (model, future)]
    assert (
        stats.kstest(times[1], law.cdf).pvalue > 1e-3 > stats.kstest(times[1] * 1.1, law.cdf).pvalue
    )
    late = (times[0].sort_index() > 4) & (times[1].sort_index() > 4)
    assert stats.pearsonr(*(one.sort_index()[late] for one in times)).pvalue > 1e-3


def test_a_fork_refuses_a_timer_that_would_act_on_the_original():
    model = ViralSIR(population=10)
    model.at(5, lambda: model.set_parameters(contact_rate=0))
    with pytest.raises(InputError, match="would act on the original"):
        model.fork()


def test_a_baby_s_course_does_not_depend_on_how_many_are_drawn_at_once(monkeypatch):
    def cases(ahead):
        monkeypatch.setattr(own_numbers, "ARRIVALS_AHEAD", ahead)
        town = {"population": 300, "birth_rate": 0.02, "contact_rate": 8, "days": 60, "seed": 1}
        return run("uncontrolled", disease="covid-2020", **town).cases

    singly = cases(1)
    assert (singly.person > 300).sum() > 32 and singly.equals(cases(32))
