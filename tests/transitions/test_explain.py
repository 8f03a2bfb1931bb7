import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import Jump, Replace, Scale, Scenario, Trait, Trigger
from mesa_viralsir.behaviours import LIBRARY, Vaccination
from mesa_viralsir.transitions.explain import as_text
from tests.transitions.towns import AGE, OLD


def rows(rule, *behaviours, **values):
    table = Scenario("constant", behaviours=behaviours, **values).explain()
    return table[table.rule == rule].drop(columns="rule").to_dict("records")


def test_the_paper_s_model_fits_on_a_screen():
    lines = as_text(Scenario()).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert rows("fall") == [
        {
            "who": "I2, H2",
            "to": "R",
            "how often": "0.5 a day",
            "effect": "the load becomes 0.8·load, and they move with chance 0.2",
            "weighted by": "",
            "days": "every day",
            "counted in": "",
            "from": "the paper",
        }
    ]
    assert not Scenario().explain()["weighted by"].any()


def test_strata_that_share_a_row_are_shown_once():
    bands = Trait("band", range(16))
    assert_frame_equal(Scenario(behaviours=[bands, AGE]).explain(), Scenario().explain())
    edit = Replace("disease death", where={"band": [14, 15]} | OLD, frequency=0.1)
    who = {row["how often"]: row["who"] for row in rows("disease death", bands, AGE, edit)}
    assert (
        who["0.1 a day, if it was the rule isolation that isolated them"]
        == "H1, H2 if age is old and band is 14 or 15"
        and len(who) == 2
    )


def test_days_come_from_windows_changes_and_triggers():
    edit = Replace("infection", probability=0.1, during=(30, 50))
    found = rows("infection", edit, changes=[{"day": 70, "contact_rate": 2}])
    assert [(row["days"], row["from"]) for row in found] == [
        ("until day 30 and day 50 to 70", "the paper"),
        ("day 30 to 50", "the paper, Replace 'infection'"),
        ("from day 70", "the paper"),
    ]
    alarm = Trigger("alarm", lambda day: day > 3, rules=[Jump("shield", "S", "R", per_day=20)])
    (row,) = rows("shield", alarm)
    assert (row["days"], row["counted in"]) == ("while alarm is on", "shield")


def test_weights_are_the_numbers_that_the_engines_use():
    protected = Replace("S", susceptibility=0.3, where=OLD)
    masks = Scale("infection", 0.5, other=OLD, start=5)
    (row,) = rows("infection", AGE, protected, Vaccination(efficacy=0.5), masks)
    assert row["weighted by"].split(" | ") == [
        "susceptibility 0.15 in V if age is old",
        "susceptibility 0.3 in S if age is old",
        "susceptibility 0.5 in V if age is young",
        "× 0.5, when the one met is someone whose age is old, from day 5",
    ]
    assert row["from"] == "the paper, Replace 'S', Scale 'infection'"


@pytest.mark.parametrize("kind", LIBRARY)
def test_each_of_the_library_is_named(kind):
    settings = {"values": [0.5] * 400} if kind == "daily-series" else {}
    assert kind in as_text(Scenario(behaviours=[LIBRARY[kind](**settings)]))
