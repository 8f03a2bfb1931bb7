"""A course on agents. Its equations are in tests/engines/test_renewal.py."""

import pickle

import mesa
import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import (
    Behaviour,
    Course,
    Epidemic,
    Gamma,
    InputError,
    Jump,
    Normal,
    Note,
    RandomNetwork,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Uniform,
    Variable,
    ViralSIR,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import Latent, LoadDependentPeak, Vaccination, Waning

CLOSED = {"birth_rate": 0, "death_rate": 0}
FIXED = Course([(2, 3), (1, 9), (4, 5), (2, 4)])
STAGES = [(Uniform(2.5, 3.5), 3), (Gamma(2, 4), Uniform(7, 11)), (Uniform(4, 9), 6), (6, 3)]
VARIED = Course(STAGES, {"form": "log-proportional", "above": 6})


def ward(*behaviours, people=1, **values):
    """Cases who meet nobody."""
    values = {"population": people, "infected": people, "contact_rate": 0, "rng": 1} | values
    return ViralSIR("uncontrolled", behaviours=behaviours, **CLOSED | values)


def test_rounding_leaves_no_trace_of_a_load_at_the_ends_of_a_stage():
    course = Course([(Uniform(0.1, 0.5), 3), (Gamma(0.5, 4), 9), (2, 2)])
    assert {one.viral_load for one in ward(course, people=200).people()} == {0}
    model = ward(Course([(1, 6), (Uniform(0.1, 3), 9), (2, 2)]), people=200)
    model.step()
    assert {one.log10_load for one in model.people()} == {6}


def corners(person):
    return [(round(one.time, 6), round(12 * one.load, 6)) for one in person.history]


def peaks(model):
    events = model.events()
    return events[events.rule == "rise"]


def test_a_load_runs_in_straight_lines_and_is_read_in_its_units():
    model = ward(Course(FIXED.stages, ct=(45, 3)))
    case = model.person(1)
    for time, compartment, log10 in [
        (1, "I1", 1.5),
        (2.5, "I1", 6),
        (4.25, "I2", 7.75),
        (9.5, "R", 0),
    ]:
        model.run_until(time)
        assert (case.compartment, case.log10_load) == (compartment, pytest.approx(log10))
        assert (case.ct, case.viral_load) == pytest.approx((45 - 3 * log10, log10 / 12))
        assert case.days_infected == pytest.approx(time if log10 else 0)
    assert corners(case) == [(0, 0), (2, 3), (3, 9), (7, 5), (9, 4), (9, 0)]
    assert "log10 9.0 (Ct 18.0)" in case.story()[1]


@pytest.mark.parametrize(
    ("stages", "peak"), [([(0, 8), (3, 0)], 0), ([(3, 8)], 3), ([(1, 8), (2, 8)], 1)]
)
def test_the_peak_may_be_at_either_end_or_on_a_plateau(stages, peak):
    model = ward(Course(stages))
    model.run_until(5)
    assert model.events().time.tolist() == pytest.approx([0, peak, 3])


def test_a_rule_reads_ct_on_the_course_s_own_scale():
    found = Jump("found", "I1", "H1", wait=2.5, probability=lambda ct: abs(ct - 27) < 1e-9)
    model = ward(Course(FIXED.stages, ct=(45, 3)), found)
    model.run_until(4)
    assert model.person(1).compartment == "H2"


def test_a_drug_speeds_the_fall_from_a_given_day():
    model = ward(FIXED, Scale("fall", 2, start=5))
    model.run_until(6.5)
    assert model.person(1).log10_load == pytest.approx(4.5)
    model.run_until(10)
    assert corners(model.person(1))[2:] == [(3, 9), (5, 7), (6, 5), (7, 4), (7, 0)]


def test_a_vaccine_lowers_the_peak():
    course = Course(
        [(3, lambda vaccinated: Uniform(5, 6) if vaccinated else Uniform(9, 10)), (4, 0)]
    )
    behaviours = [course, Vaccination(500, efficacy=0, end=1)]
    model = run("uncontrolled", r0=4, behaviours=behaviours, population=1000, days=40, seed=1).model
    for person, load in peaks(model)[["person", "load"]].to_numpy():
        assert int(12 * load) == (5 if model.person(person).vaccinated else 9)
    assert len(peaks(model)) > 900


def test_a_latent_period_comes_before_the_curve():
    model = ward(FIXED, Latent(2, 3), people=50, infected=0, seeds=[Seeds(50, "E")])
    model.run_until(30)
    times = model.events().pivot(index="person", columns="compartment", values="time")
    assert (times.R - times.I1).tolist() == pytest.approx([9] * 50)


def test_each_infection_draws_afresh_and_its_history_keeps_both():
    behaviours = [Course([(Uniform(1, 2), Uniform(6, 10)), (1, 2)]), Waning(0.5)]
    model = run(
        "uncontrolled", r0=3, contact_rate=3, behaviours=behaviours, population=300, days=25, seed=1
    ).model
    heights = 12 * peaks(model).load
    assert peaks(model).person.value_counts().max() > 4
    assert heights.is_unique
    assert stats.kstest(heights, stats.uniform(6, 4).cdf).pvalue > 1e-3
    assert stats.kstest(heights, stats.uniform(6.3, 4).cdf).pvalue < 1e-3
    history = model.person(peaks(model).person.mode()[0]).history.to_frame()
    ends, tops = (history[history.cause == cause] for cause in ("course", "rise"))
    assert (ends.time.to_numpy() - tops.time.to_numpy()[: len(ends)]) == pytest.approx(1)


def test_stages_can_read_variables():
    course = Course([(2, "peak"), (lambda peak: peak / 2, lambda peak: Normal(peak - 4, 0))])
    model = ward(Variable("peak", Uniform(6, 10), each="infection"), course, people=20)
    model.run_until(10)
    for one in model.people():
        expected = [(2, one.peak), (2 + one.peak / 2, one.peak - 4)]
        assert np.array(corners(one)[1:3]) == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize(("above", "agrees"), [(6, True), (5.7, False)])
def test_cases_infect_in_proportion_to_their_infectiousness(above, agrees):
    """Their contacts go to S and not to I1, so the seeds' offspring are all that happens."""
    course = Course(FIXED.stages, lambda log10: max(log10 - above, 0))
    marked = [course, Jump("out", "I1", "R", wait=1e-6, start=1e-3, where={"seed": False})]
    seeds = [Seeds(4000, where={"seed": True})]
    people = [Trait("seed", {True: 0.04, False: 0.96}), *marked]
    result = run(
        "uncontrolled", behaviours=people, seeds=seeds, population=100_000, days=9, seed=1, **CLOSED
    )
    met = result.model.events().dropna(subset="infector")
    # The infectiousness is a triangle of height 3 from day 2.5 to day 6, and 4,000 are not in S.
    expected = 96_000 * -np.expm1(-4000 * 5.25 * result.scenario.parameters.transmission_rate / 1e5)
    assert (abs(len(met) - expected) < 3.3 * expected**0.5) == agrees
    assert (met.time.min() >= 2.5 and met.time.max() <= 6) == agrees


def test_twins_share_their_courses_and_a_drug_harms_nobody():
    town = Scenario(
        "uncontrolled", r0=2, behaviours=[VARIED], population=1500, days=150, seed=1, **CLOSED
    )
    pair = twins(town, town.replace(behaviours=[VARIED, Scale("fall", 1.5)]))
    first, second = (peaks(one.model).set_index("person").load for one in (pair.first, pair.second))
    assert 100 < len(second) < len(first)
    assert second.tolist() == pytest.approx(first[second.index].tolist())


def test_a_fork_keeps_the_curves_under_way_and_draws_the_others():
    model = ViralSIR(
        "uncontrolled", r0=3, behaviours=[VARIED], population=300, days=60, rng=1, **CLOSED
    )
    model.run_until(8)
    ill = [one.id for one in model.people("infected")]
    copies = [model.fork(1), pickle.loads(pickle.dumps(model)), model]
    for one in copies:
        one.run_model()
    forked, pickled, own = (peaks(one).set_index("person").load for one in copies)
    assert pickled.equals(own)
    assert forked[ill].tolist() == pytest.approx(own[ill].tolist())
    later = forked.index.intersection(own.index).difference(ill)
    assert len(later) > 100 and not np.isclose(forked[later], own[later]).any()


def test_plain_python_gives_the_same_events(monkeypatch):
    behaviours = [
        VARIED,
        Waning(5),
        Variable("x", Gamma(1, 1), "infection"),
        Scale("infection", "x"),
    ]
    town = Scenario("constant", r0=5, behaviours=behaviours, population=200, days=60, seed=1)
    compiled = run(town)
    monkeypatch.setenv("VIRALSIR_COMPILE", "never")
    plain = run(town)
    assert plain.summary["infections"] > 100
    assert plain.model.events().equals(compiled.model.events())
    assert plain.series.equals(compiled.series)


def test_on_a_network_and_in_a_host():
    network = run(
        "uncontrolled",
        disease="covid-2020",
        contacts=RandomNetwork("random", 8),
        population=500,
        seed=1,
    )
    host = mesa.Model(rng=1)
    mesa.Agent.create_agents(host, 500)
    epidemic = Epidemic(host, "uncontrolled", disease="covid-2020", days=100)
    epidemic.run_model()
    for model in (network.model, epidemic):
        infections = model.events().dropna(subset="infector")
        assert len(infections) > 100
        for time, infector in infections[["time", "infector"]].to_numpy()[:30]:
            assert np.interp(time, *zip(*corners(model.person(infector)), strict=True)) > 6


def test_in_a_file_a_sweep_and_explain(tmp_path):
    town = Scenario("uncontrolled", r0=2, behaviours=[VARIED], engine="kinetic", days=60)
    (tmp_path / "town.toml").write_text(town.to_toml())
    assert Scenario.load(tmp_path / "town.toml").behaviours == (VARIED,)
    runs = sweep(town, vary={"course.stages.2.log10.high": [9, 11]}, workers=1).runs
    assert runs.infections[0] < runs.infections[1] == pytest.approx(run(town).summary["infections"])
    table = town.explain().set_index("rule")
    assert "log10 above 6" in table.loc["infection", "weighted by"]
    assert "clearance" not in table.index


def test_a_disease_s_course_makes_way_for_another(tmp_path):
    covid = Scenario(disease="covid-2020")
    (tmp_path / "covid.toml").write_text(covid.to_toml())
    for one in (covid, Scenario.load(tmp_path / "covid.toml")):
        assert one.rules.course and not one.replace(disease="influenza-1978").rules.course
        assert one.replace(behaviours=[FIXED]).rules.course == FIXED


class Lengthening(Behaviour):
    def declare(self, rules):
        rules.add(Course([(rules.parameters.contact_rate, 8), (5, 0)]))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"behaviours": [FIXED, VARIED]}, "one Course"),
        ({"behaviours": [FIXED, Remove("rise")]}, "follows each case's curve"),
        ({"behaviours": [FIXED, LoadDependentPeak()]}, "load-dependent-peak"),
        ({"behaviours": [FIXED, Replace("fall", frequency=1)]}, "follows each case's curve"),
        ({"behaviours": [FIXED, Jump("drug", "I2", frequency=1, load=0.1)]}, "sets a case's load"),
        ({"behaviours": [VARIED, Jump("air", "S", "I1", frequency=1, density="I1")]}, "Contact"),
        ({"behaviours": [FIXED], "seeds": [Seeds(1, load=0.5)]}, "foot of its curve"),
        ({"behaviours": [FIXED], "dt": 0.1}, "Leave dt out"),
        ({"behaviours": [FIXED], "engine": "counts"}, "cannot honour a Course"),
        ({"behaviours": [Course([(3, lambda age: 8)])]}, "'age'"),
        ({"behaviours": [Course(STAGES, lambda log10: log10 - 6)]}, "at a log10 of"),
        ({"behaviours": [Course(STAGES, lambda log10: 10**log10)]}, "Give r0"),
        (
            {"behaviours": [Lengthening()], "changes": [{"day": 1, "contact_rate": 2}]},
            "cannot change",
        ),
    ],
)
def test_what_is_at_odds_with_a_course_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        run("uncontrolled", population=20, days=2, **values)


@pytest.mark.parametrize(
    "arguments",
    [
        ([],),
        ([(1, 2, 3)],),
        ([(3, 1e8)],),
        ([(3, Uniform(1e7, 1e9))],),
        ([(-1, 8)],),
        ([(3, lambda v: v)],),
        (STAGES, 2),
        (STAGES, None, 40),
    ],
)
def test_a_wrong_course_is_refused_as_it_is_made(arguments):
    with pytest.raises(InputError):
        Course(*arguments)


def test_a_load_cannot_be_set_and_the_paper_s_rates_are_said_to_be_idle():
    with pytest.raises(InputError, match="follows the Course"):
        ward(FIXED).person(1).viral_load = 0.5
    with pytest.warns(Note, match="load_decay has no effect"):
        ward(FIXED, load_decay=0.5)
