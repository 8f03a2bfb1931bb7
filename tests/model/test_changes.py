"""A behaviour's settings can change during a run: in `changes`, by a call, or by assignment."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from mesa_viralsir import (
    Behaviour,
    InputError,
    Result,
    Scale,
    Scenario,
    ViralSIR,
    run,
    setting,
)
from mesa_viralsir.behaviours import Groups, Lockdown, Movement, Screening, Vaccination, Waning
from mesa_viralsir.results.curves import tabular_part
from mesa_viralsir.views.dashboard.scenario import controls
from mesa_viralsir.views.dashboard.scenario.draft import Draft
from mesa_viralsir.views.replay.costs import costs_of

TOWN = Scenario("uncontrolled", population=2000, days=14, seed=1, behaviours=[Vaccination(50)])
FEWER = {"vaccination.doses_per_day": 10}
DOSES = 10 * 50 + 4 * 10


@dataclass
class Masks(Behaviour):
    efficacy: float = setting(0, "Efficacy", maximum=1)

    def __post_init__(self):
        super().__post_init__()
        self.left, self.cases = 1 - self.efficacy, []

    def declare(self, rules):
        rules.add(Scale("infection", self.left))

    def on_infected(self, person):
        self.cases.append(person.model.now)


def on_day(day, scenario=TOWN):
    model = ViralSIR(scenario)
    model.run_until(day)
    return model


def finished(model):
    model.run_model()
    return Result.of(model).series


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_change_of_a_setting_acts_on_every_engine(engine):
    result = run(TOWN, changes=[{"day": 10} | FEWER], engine=engine)
    assert result.summary["vaccinations"] == pytest.approx(DOSES)


@pytest.mark.parametrize(
    "copied", [lambda m: m, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_an_assignment_acts_on_its_own_model_and_is_repeated(copied):
    model = copied(on_day(10))
    model.behaviours[0].doses_per_day = 10
    assert finished(model).vaccinations.iloc[-1] == DOSES
    assert model.spec.changes == ({"day": 10} | FEWER,) and not model.spec.unrepeatable
    assert TOWN.behaviours[0].doses_per_day == 50


def test_a_behaviour_that_is_lent_to_another_run_leaves_the_first_alone():
    first = on_day(1)
    second = on_day(1, TOWN.replace(behaviours=first.behaviours))
    second.behaviours[0].doses_per_day = 1
    assert first.behaviours[0].doses_per_day == 50


def test_a_behaviour_keeps_its_state_and_works_its_numbers_out_again():
    model = on_day(5, TOWN.replace(behaviours=[Masks()]))
    cases = len(model.behaviours[0].cases)
    model.behaviours[0].efficacy = 1
    model.run_model()
    assert len(model.behaviours[0].cases) == cases > 10


@pytest.mark.parametrize(
    ("behaviour", "values"),
    [
        (Lockdown(above=0, below=0), {"lockdown.start": 8}),
        (Scale("infection", 1), {"scale infection.by": 0}),
    ],
)
def test_the_spec_repeats_a_call(behaviour, values):
    town = TOWN.replace(behaviours=[behaviour])
    model = on_day(4, town)
    model.set_parameters(**values)
    assert finished(model).equals(run(model.spec).series)
    assert not finished(model).equals(run(town).series)


def test_a_file_holds_them_with_or_without_quotation_marks(tmp_path):
    changed = TOWN.replace(changes=[{"day": 10, "vaccination.end": None} | FEWER])
    for text in (
        changed.to_toml(),
        changed.to_toml().replace('"vaccination.end"', "vaccination.end"),
    ):
        (tmp_path / "town.toml").write_text(text)
        assert Scenario.load(tmp_path / "town.toml").changes == changed.changes


@pytest.mark.parametrize(
    ("behaviour", "values"),
    [
        (Groups(), {"groups.shares.1": 0.5}),
        (Movement(), {"movement.density": 2}),
        (Waning(), {"waning.mean_days": -1}),
        (Waning(), FEWER),
    ],
)
def test_what_cannot_change_is_refused_and_the_run_goes_on(behaviour, values):
    town = TOWN.replace(behaviours=[behaviour], population=100, days=2)
    with pytest.raises(InputError):
        town.replace(changes=[{"day": 1} | values])
    model = on_day(1, town)
    with pytest.raises(InputError):
        model.set_parameters(**values)
    assert finished(model).equals(run(town).series)


def test_other_assignments_are_refused():
    model = on_day(1)
    with pytest.raises(InputError):
        model.behaviours[0].priority = {"group": ["old"]}
    with pytest.raises(InputError):
        model.behaviours = [Waning()]
    with pytest.raises(InputError):
        model.days = 100


def test_the_page_s_costs_follow():
    def costs(**values):
        town = TOWN.replace(
            behaviours=[Screening(every=1), Lockdown(above=0, below=0)], population=2000
        )
        model = on_day(8, town.replace(changes=[{"day": 4} | values]))
        return np.diff([costs_of(model, 1)[name] for name in ("tests", "lost_contacts")])

    ratios = (
        costs(**{"screening.every": 0.5, "lockdown.reduction": Lockdown.reduction / 2}) / costs()
    )
    assert ratios[:, 3].tolist() == [1, 1] and ratios[:, 4] == pytest.approx([2, 0.5], rel=0.02)


def test_the_page_and_the_curves_follow():
    changes = [{"day": 10, "screening.every": 2} | FEWER]
    town = TOWN.replace(behaviours=[*TOWN.behaviours, Screening()], changes=changes)
    assert tabular_part(town)[0].changes == ({"day": 10} | FEWER,)
    draft, _ = Draft(town, town).edited("change.0.screening.every", 3, 0)
    assert [one["value"] for one in controls.describe(draft)["changes"][0]["settings"]] == [
        10,
        3,
        10,
    ]
