"""Days that do not act when, or as, they seem to."""

import pytest

from mesa_viralsir import InputError, Note, Replace, Scale, Trait, Trigger, ViralSIR, run
from mesa_viralsir.behaviours import Lockdown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.transitions.setup import OverruledChange

SMALL = {"population": 100, "days": 8, "seed": 1}


def test_a_trigger_that_ends_within_a_day_says_when_it_does():
    with pytest.warns(Note, match="end = 4.1 acts on day 5"):
        run(**SMALL, behaviours=[Lockdown(end=4.1)])


def test_a_trigger_that_watches_another_says_that_it_lags():
    with pytest.warns(Note, match="as it was the day before"):
        run(
            **SMALL,
            behaviours=[
                Lockdown(),
                Trigger(
                    "schools", {"column": "lockdown", "above": 0}, rules=[Scale("infection", 0.5)]
                ),
            ],
        )


@pytest.mark.parametrize(
    "edit", [Replace("infection", probability=0.3), Replace("infection", probability=0.3, start=2)]
)
def test_a_change_that_a_replace_overrules_is_refused(edit):
    change = {"transmission_probability": 0, "contact_rate": 2}
    with pytest.raises(OverruledChange):
        run(**SMALL, behaviours=[edit], changes=[{"day": 5, **change}])
    model = ViralSIR(population=100, behaviours=[edit], rng=1)
    model.run_until(5)
    with pytest.raises(OverruledChange):
        model.set_parameters(**change)
    assert model.parameters.contact_rate == 1
    run(**SMALL, behaviours=[edit], changes=[{"day": 5, "contact_rate": 0}])


def test_a_change_acts_once_a_replace_has_ended():
    edit, change = Replace("infection", probability=0.3, end=6), {"transmission_probability": 0}
    result = run(**SMALL, engine="kinetic", behaviours=[edit], changes=[{"day": 5, **change}])
    assert result.new_cases[6] > 0.1 and result.new_cases[7] == pytest.approx(0, abs=1e-6)


def test_a_limited_susceptibility_that_still_holds_is_not_called_idle():
    edits = [Replace("S", susceptibility=2, where={"age": "old"}), Replace("S", susceptibility=0)]
    with noting() as notes:
        run(**SMALL, behaviours=[Trait("age", ["young", "old"]), *edits])
    assert len(notes) == 1 and "still holds" in notes[0]


def test_a_rule_that_fails_on_the_first_day_is_named():
    with pytest.raises(InputError, match="infection"):
        run(**SMALL, behaviours=[Scale("infection", lambda v: 5)])
