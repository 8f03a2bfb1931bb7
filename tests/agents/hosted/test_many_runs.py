"""Twins, ensembles, sweeps, forks and files, for a function that makes the model."""

import copy
import functools
import pickle

import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Epidemic,
    InputError,
    Note,
    Scale,
    Scenario,
    ViralSIR,
    ensemble,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.scenario.controls import describe
from mesa_viralsir.views.dashboard.scenario.draft import Draft
from tests.agents.hosted.hosts import Market, cellmates, ill_market, state


class IllMarket(Market):
    """Steps its own epidemic, with functions that belong to this very model."""

    def __init__(self, rng=None, traders=150, days_per_step=1):
        super().__init__(rng, traders)
        behaviours = [Scale("infection", lambda day: self.steps > 3), Vaccination(0)]
        values = {"days": 20, "behaviours": behaviours, "days_per_step": days_per_step}
        self.epidemic = Epidemic(self, contacts=self.near, **values)

    def near(self, agent):
        assert agent.model is self
        return agent.cell.agents

    def step(self):
        super().step()
        self.epidemic.step()


class Closing(ViralSIR):
    def __init__(self, closes=5, **kwargs):
        super().__init__("uncontrolled", population=200, days=20, **kwargs)
        self.closes = closes

    def step(self):
        if self.day == self.closes:
            self.contact_rate = 0
        super().step()


def test_a_run_is_that_of_the_model_stepped_by_hand():
    market = IllMarket(4)
    for _ in range(20):
        market.step()
    result = run(IllMarket, seed=market.epidemic.spec.seed)
    assert result.summary["infections"] > 5 and result.model.model.steps == 20
    assert not result.series.infections[:4].any()
    assert_frame_equal(run(result.scenario).series, result.series)


def test_twins_share_the_host_s_draws_until_health_changes_them():
    make = functools.partial(ill_market, disease_death_rate=0)
    masked = functools.partial(make, behaviours=[Scale("infection", 0.3, start=5)])
    pair = twins(make, masked, seed=1)
    assert pair.first.series[:6].equals(pair.second.series[:6])
    assert state(pair.first.model.model) == state(pair.second.model.model)
    assert len(pair.spared) > len(pair.harmed) and pair.story(pair.spared[0]).first
    assert not twins(make, make).spared


def test_other_behaviours_keep_the_traits_and_the_leavers_that_the_epidemic_declared():
    make = functools.partial(ill_market, traits={"rich": lambda trader: trader.wealth > 1})
    usual = run(make, seed=1).scenario
    result = run(usual.replace(behaviours=[Scale("infection", 0, where={"rich": [True, False]})]))
    assert result.summary["infections"] == 0 < run(usual).summary["infections"]
    assert run(make, behaviours=[], seed=1).series.equals(run(usual).series)


def test_a_function_that_does_not_seed_its_model_is_pointed_out():
    with pytest.warns(Note, match="does not seed its model"), pytest.raises(InputError):
        twins(lambda: ill_market(None), lambda: ill_market(None))
    assert not twins(lambda: ill_market(7), lambda: ill_market(7)).harmed


@pytest.mark.parametrize("make", [IllMarket, ill_market, Closing])
def test_replicates_differ_and_each_can_be_run_again(make):
    many = ensemble(make, replicates=4, seed=1, workers=1)
    assert many.runs.infections.nunique() > 1
    assert many.rerun(2).summary["infections"] == many.runs.infections[2]


@pytest.mark.slow
def test_workers_give_the_same_runs():
    one, two = (ensemble(ill_market, replicates=4, seed=1, workers=k).runs for k in (1, 2))
    assert_frame_equal(one, two)


def test_a_sweep_varies_our_values_and_the_function_s_own():
    vary = {"traders": [40, 120], "contact_rate": [0, 2], "vaccination.doses_per_day": [1]}
    runs = sweep(IllMarket, vary=vary, seed=1, workers=1).runs.set_index(
        ["traders", "contact_rate"]
    )
    assert runs.infections[40, 0] == 0 < runs.infections[40, 2] <= 30 < runs.infections[120, 2]
    assert (runs.vaccinations > 5).all()


def test_a_subclass_s_own_step_is_part_of_each_run():
    runs = sweep(Closing, vary={"closes": [0, 10]}, seed=1, workers=1).runs
    assert runs.infections[0] == 0 < runs.infections[1]
    result = run(Closing, closes=3, seed=1)
    assert isinstance(result.model, Closing) and not result.scenario.changes
    assert not result.scenario.unrepeatable


@pytest.mark.parametrize(("days_per_step", "steps"), [(7, 3), (0.25, 80)])
def test_it_ends_on_its_last_day_whatever_the_step(days_per_step, steps):
    result = run(IllMarket, days_per_step=days_per_step, seed=1)
    assert len(result.series) == 21 and result.model.model.steps == steps


def test_a_saved_run_is_repeated_with_its_code(scratch):
    result = run(ill_market, traders=90, seed=1)
    result.save("out")
    with pytest.raises(InputError, match="--code"):
        Scenario.load("out/scenario.toml")
    again = run(Scenario.load("out/scenario.toml", code=run(ill_market, days=1).scenario))
    assert_frame_equal(again.series, result.series)


def test_the_page_edits_and_shares_a_host_s_epidemic():
    session = Session(run(ill_market, seed=1).scenario)
    for request, arguments in [
        ("days", {"until": 3}),
        ("edit", {"name": "contact_rate", "value": 0, "day": 3}),
        ("open", {"link": None, "day": 20}),
    ]:
        arguments |= {"link": session.on_state()["link"]} if request == "open" else {}
        assert "error" not in session.answer({"type": request, "arguments": arguments})
    infections = session.model.result().series.infections
    assert infections[3] == infections[20] and session.model.model.steps == 20
    assert len(session.worlds[0].feed.after(-1)["places"]) == 21


def test_the_page_has_no_control_for_what_the_host_decides():
    scenario = run(ill_market, seed=1, days=1).scenario
    shown = describe(Draft(scenario, scenario))
    names = {one["name"] for part in ("start", "course") for one in shown[part]}
    assert "days" in names and shown["behaviours"] == []
    assert not names & {"population", "contacts.kind", "birth_rate", "death_rate"}


class Fitful(Market):
    def step(self):
        if self.steps % 3 == 0:
            self.epidemic.step()


def fitful(seed):
    market = Fitful(seed)
    market.epidemic = Epidemic(market)
    return market


@pytest.mark.parametrize(
    ("source", "values", "message"),
    [
        (Market, {}, "must make one Epidemic"),
        (Market(), {}, "Give a function that makes one"),
        (ill_market, {"population": 50}, "decides its population itself.*traders"),
        (ill_market, {"engine": "kinetic"}, "cannot honour"),
        (fitful, {}, "only now and then"),
    ],
)
def test_what_cannot_be_run_is_refused(source, values, message):
    with pytest.raises(InputError, match=message):
        run(source, **values)


@pytest.mark.parametrize("copier", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_of_a_host_on_a_grid_goes_on_alike(copier):
    market = ill_market(1)
    for _ in range(5):
        market.epidemic.step_with_host()
    twin = copier(market)
    assert all(one.cell is twin.grid[one.cell.coordinate] for one in twin.agents)
    for one in (market, twin):
        one.epidemic.run_model()
    assert state(market) == state(twin) and market.epidemic.events().equals(twin.epidemic.events())


def test_a_fork_has_its_own_host_and_future():
    market = ill_market(1)
    market.epidemic.step_with_host()
    before, futures = state(market), [market.epidemic.fork(seed) for seed in (1, 1, 2)]
    for future in futures:
        assert future.model.newcomer().unique_id == 201
        future.run_model()
    assert state(futures[0].model) == state(futures[1].model) != state(futures[2].model)
    assert state(market) == before and market.epidemic.count() == 200


def test_a_fork_refuses_a_function_that_would_read_the_original():
    with pytest.raises(InputError, match="refers to 'self' of this model"):
        IllMarket(1).epidemic.fork()
    market = Market()
    grid = market.grid
    with pytest.raises(InputError, match="refers to 'grid' of this model"):
        Epidemic(market, contacts=lambda one: grid[one.cell.coordinate].agents).fork()
    assert Epidemic(Market(), contacts=cellmates).fork().count() == 200
