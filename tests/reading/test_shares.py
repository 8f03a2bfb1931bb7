"""A census becomes a trait, whatever its layout."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mesa_viralsir import InputError, Mixing, Scenario, Trait, run

SHARES = {"0-1": 0.1, "2-4": 0.3, "5+": 0.6}
YEARS = "0,400\n1,600\n2,1000\n3,1000\n4,1000\n5,2000\n6+,4000\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("group_name,value\n" + YEARS, {}),
        (YEARS, {}),
        ("Census\n\nAge,People\nAll ages,10000\n" + YEARS + "Unknown,9\n\nSource: us\n", {}),
        ('age,n\n"Under 2","1,000"\n2 to 4 years,"3,000"\n5 and over,"6,000"\n', {}),
        ("n;Alter\n10;unter 2 Jahre\n30;2 bis unter 5 Jahre\n60;5 Jahre und mehr\n", {}),
        ("age,OBS_VALUE\nY_GE5,60\nY2-4,30\nY_LT2,10\nTOTAL,100\nUNK,0\n", {}),
        ("age,n\n0.0000,4\n1.0000,6\n2.0000,10\n3.0000,10\n4.0000,10\n5.0000,60\n", {}),
        ('age,n\n"[0,2)",10\n"[2,5)",30\n"[5,Inf)",60\n', {}),
        ('age,n\n"[0,1]",10\n"(1.0, 4.0]",30\n"(4.0, inf]",60\n', {}),
        ("age,share\n0,0.1\n2,0.3\n5,0.6\n", {}),
        ("age,men,women\n0-1,4,6\n2-4,20,10\n5+,30,30\n", {"count": "men+women"}),
        ("age,2020,2021\n0-1,4,1\n2-4,20,3\n5+,30,6\n", {"count": 2021}),
        ("year,age,n\n2020,0-1,5\n2021,0-1,1\n2021,2-4,3\n2021,5+,6\n", {"where": {"year": 2021}}),
        ("sex,age,n\nf,0-1,1\nm,0-1,1\nf,2-4,6\nm,5+,12\n", {"duplicates": "sum"}),
        (
            "Mid-year estimates\nCode,Name,All ages,0,1,2,3,4,5+\nE1,England,10,0,1,1,1,1,6\n"
            "W1,Wales,6,1,1,1,1,1,1\n",
            {"where": {"name": "england"}},
        ),
    ],
)
def test_ages(saved, text, options):
    trait = Trait.from_table("age", saved(text), bands=[0, 2, 5], **options)
    assert list(trait.shares) == list(SHARES) and trait.shares == pytest.approx(SHARES)


def test_without_bands_the_values_stay(saved):
    trait = Trait.from_table("job", saved("job,people\nnurse,1\ncook,3\nTotal,4\n"))
    assert trait.shares == {"nurse": 0.25, "cook": 0.75}
    assert Trait.from_table("sex", saved("sex,n\nfemale,1\nFemale,2\nmale,1\n")).shares == {
        "female": 0.75,
        "male": 0.25,
    }
    assert Trait.from_table("age", saved("age,n\n9,1\n30,3\n")).shares == {9: 0.25, 30: 0.75}


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (YEARS, {"bands": [0, 5, 10]}, "'6\\+' are not within one of the bands"),
        (YEARS, {"bands": [2, 5]}, "'0' are not within"),
        (YEARS.replace("+", ""), {"bands": [0, 5, 10]}, "no ages in the band '10\\+'"),
        (YEARS, {"bands": [0, 5, 2]}, "must rise"),
        (YEARS, {"bands": 5}, "lower edges"),
        (YEARS, {"bands": ["young", "old"]}, "'young' is no age"),
        (YEARS, {"bands": ["0-2", "4+"]}, "leave a gap"),
        (YEARS + "0-4,4000\n", {}, "count twice"),
        (YEARS.replace("3,1000\n", ""), {}, "'2' and '4' leave a gap"),
        ("age,n\n0-4,\n5+,2\n", {}, "'n' on line 2"),
        ("age,n\nbabies,1\n5+,2\n", {}, "'babies' is no age"),
        ("age,men,women\n0-4,4,6\n5+,30,31\n", {}, 'count="men\\+women"'),
        ("sex,age,n\nf,0-4,1\nm,0-4,1\n", {}, 'where={"sex": "f"}'),
        ("sex,age,n\nf,0+,1\nm,0+,2\nPersons,0+,3\n", {"duplicates": "sum"}, "'Persons' in 'sex'"),
    ],
)
def test_mistakes(saved, text, options, words):
    with pytest.raises(InputError, match=words):
        Trait.from_table("age", saved(text), **{"bands": [0, 5]} | options)


def test_it_fits_a_matrix_and_a_scenario_file(saved, tmp_path):
    labels = ["5 and over", "00-04"]
    mixing = Mixing("age", pd.DataFrame([[1, 2], [3, 4]], labels, labels))
    age = Trait.from_table("age", saved(YEARS, "ages.csv"), bands=mixing.labels)
    assert age.shares == {"5 and over": 0.6, "00-04": 0.4}
    assert run(behaviours=[age, mixing], engine="kinetic", days=2).summary["days"] == 2
    text = '[[behaviours]]\nkind = "trait"\nname = "age"\ntable = "ages.csv"\nbands = [0, 5]\n'
    scenario = Scenario.load(saved(text, "town.toml"))
    assert "10,000 from" in scenario.reports[0]
    saved(scenario.to_toml(), "again.toml")
    (tmp_path / "ages.csv").unlink()
    assert Scenario.load(tmp_path / "again.toml").behaviours[0].shares == {"0-4": 0.4, "5+": 0.6}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 10**6), min_size=30, max_size=30), st.sets(st.integers(1, 29)))
def test_each_person_is_in_the_band_of_their_age(people, edges):
    edges = [0, *sorted(edges)]
    table = pd.DataFrame({"age": range(30), "people": people})
    expected = table.people.groupby(
        pd.cut(table.age, [*edges, 99], right=False), observed=True
    ).sum()
    found = Trait.from_table("age", table[::-1], bands=edges).shares
    assert list(found.values()) == pytest.approx((expected / sum(people)).tolist())
