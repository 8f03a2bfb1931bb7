"""A scenario's own edits and its function's arguments combine, or are refused."""

import pytest

from mesa_viralsir import InputError, Scale, Scenario, ViralSIR, run
from mesa_viralsir.behaviours import MassTesting, SevereIllness, Vaccination
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.scenarios.variables import at_point

PLACEBO = Scale("infection", 1)


def town(seed=None, preset="constant", kits=0, doses=10):
    behaviours = [MassTesting(kits)] * bool(kits) + [Vaccination(doses)]
    return ViralSIR(preset, population=100, days=5, rng=seed, behaviours=behaviours)


@pytest.mark.parametrize(("before", "after"), [(0, 30), (30, 0), (30, 50)])
def test_an_added_rule_leaves_the_function_its_own_behaviours(before, after):
    first = as_scenario(town, kits=before, seed=1)
    both = first.replace(behaviours=[*first.behaviours, PLACEBO]).replace(kits=after)
    direct = as_scenario(town, kits=after, seed=1)
    assert both.behaviours == (*direct.behaviours, PLACEBO)
    assert run(both).series.equals(run(direct).series)


def test_an_edit_stands_while_the_function_makes_that_behaviour_as_before():
    edited = at_point(as_scenario(town, kits=30), {"mass-testing.specificity": 0.5})
    assert edited.replace(doses=5).behaviours == (MassTesting(30, specificity=0.5), Vaccination(5))
    with pytest.raises(InputError, match="own arguments first"):
        edited.replace(kits=60)
    both = at_point(as_scenario(town, kits=30), {"mass-testing.specificity": 0.5, "kits": 60})
    assert both.behaviours[0] == MassTesting(60, specificity=0.5)


def test_a_removed_behaviour_stays_removed():
    first = as_scenario(town, kits=30)
    without = first.replace(behaviours=first.behaviours[1:])
    assert without.replace(doses=5).behaviours == (Vaccination(5),)


def test_a_saved_run_follows_another_argument(tmp_path):
    def classroom(seed=None, kits=20):
        return town(seed, "classroom", kits)

    (path := tmp_path / "s.toml").write_text(as_scenario(classroom, kits=50).to_toml())
    loaded = Scenario.load(path, code=as_scenario(classroom))
    assert loaded.behaviours[1] == MassTesting(50)
    assert loaded.replace(kits=5).behaviours[1] == MassTesting(5)


def test_varying_the_preset_takes_its_own_behaviours_along():
    assert at_point(Scenario("classroom"), {"preset": "constant"}).behaviours == ()
    assert at_point(Scenario("constant"), {"preset": "classroom"}).behaviours == (SevereIllness(),)
