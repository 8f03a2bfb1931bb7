"""Errors carry what they are about, so that nothing has to read their messages."""

import pickle

import pytest

from mesa_viralsir import Scenario
from mesa_viralsir.behaviours import Lockdown, Vaccination
from mesa_viralsir.inputs.errors import BehaviourKind, InputError, SettingError, SettingName
from mesa_viralsir.reading import read_people, read_series
from mesa_viralsir.reading.wording import FileError
from mesa_viralsir.views.dashboard.scenario.controls import in_page_words
from mesa_viralsir.views.dashboard.scenario.draft import Draft


def raised(function, *arguments, **values):
    with pytest.raises(InputError) as caught:
        function(*arguments, **values)
    return caught.value


def on_the_page(error):
    return in_page_words(error, Draft(Scenario(), Scenario()))


def test_an_error_carries_its_behaviour_and_setting_through_a_pickle():
    error = pickle.loads(pickle.dumps(raised(Vaccination, None)))
    assert isinstance(error, SettingError) and error.parts[0] == BehaviourKind("vaccination")
    assert SettingName("doses_per_day", "Doses") in error.parts
    assert str(error) == "vaccination: doses_per_day must be a number, not None."
    assert on_the_page(error) == "Vaccination: “Doses” must be a number, not empty."


def test_the_page_labels_settings_wherever_they_stand_and_no_other_words():
    error = raised(Scenario, changes=[{"day": 3, "r0": 500}])
    assert on_the_page(error).startswith("Change on day 3: “R0, unchecked” = 500 cannot")
    assert "“Ends on” (day 1)" in on_the_page(raised(Vaccination, start=5, end=1))
    text = "vaccination: contact_rate is not None"
    assert on_the_page(InputError(text)) == text


def test_a_behaviour_s_own_refusal_names_the_control_that_was_moved():
    town = Scenario(behaviours=[Lockdown()])
    error = raised(Draft(town, town).edited, "behaviour.0.below", 0.5, 0)
    assert on_the_page(error).startswith("Lockdown: “Ends below” cannot be 0.5.")


@pytest.mark.parametrize("name", ["it", "There is no file", "counts.csv"])
def test_a_refusal_names_its_file_once_whatever_the_file_is_called(scratch, name):
    (scratch / name).write_text("day,cases\n")
    error = raised(read_series, name)
    assert isinstance(error, FileError) and str(error).startswith(f"{name}: it has the header")
    assert str(raised(read_series, "absent.csv")) == "There is no file absent.csv."


def test_a_table_of_people_is_told_its_own_flag_and_keeps_its_words(scratch):
    (scratch / "p.csv").write_text("Ana,--columns\nBo,red\n")
    message = str(raised(read_people, "p.csv"))
    assert "'--columns'" in message and "--people-columns header=yes" in message
