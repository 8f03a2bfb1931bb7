"""Labels, spellings, numbers and shares mean what they seem to, or are refused."""

import math

import pandas as pd
import pytest

from mesa_viralsir import File, InputError, Layer, Mixing, Scenario, Trait
from mesa_viralsir.files.scenarios.old_rules import migrate_structures
from mesa_viralsir.inputs.values import typed_values
from mesa_viralsir.model.contacts.layers import with_shares

AGE, ROWS = Trait("age", {"young": 0.7, "old": 0.3}), [[1, 2], [3, 4]]


@pytest.mark.parametrize("labels", [["elderly", "children"], ["old", "children"]])
def test_labels_that_are_not_the_values_are_refused_until_the_rows_are_named(labels):
    table = pd.DataFrame(ROWS, labels, labels)
    with pytest.raises(InputError, match="labels="):
        Scenario(behaviours=[AGE, Mixing("age", table)])
    named = Mixing("age", table, labels=["old", "young"])
    assert named.contacts(["young", "old"]).tolist() == [[4, 3], [2, 1]]


def test_labels_do_not_sort_a_table_s_rows():
    with pytest.raises(InputError, match="renames"):
        Mixing("age", pd.DataFrame(ROWS, [*"ab"], [*"ab"]), labels=[*"ba"])


@pytest.mark.parametrize(
    ("labels", "values", "first"),
    [
        (["[40,Inf)", "[0,40)"], ["0-39", "40+"], 4),
        (["40 and over", "under 40"], ["0-39", "40+"], 4),
        (["V1", "V2"], ["young", "old"], 1),
        (["0", "1"], [1, 2], 1),
        (["1", "2"], [2, 1], 4),
        (["Aa", "AA"], ["AA", "Aa"], 4),
    ],
)
def test_other_spellings_of_labels(labels, values, first):
    assert Mixing("age", ROWS, labels=labels).contacts(values)[0, 0] == first


@pytest.mark.parametrize("shares", [(60, 40), (0.6, 0.6), (0.3, 0.2)])
def test_layers_shares_must_make_one(shares):
    with pytest.raises(InputError, match="share"):
        Scenario(contacts={"a": Layer(None, shares[0]), "b": Layer(None, shares[1])})


def test_one_layer_can_have_more_contacts_or_a_larger_share():
    layers = {"a": Layer(None, 0.5, times=2), "b": Layer(None, 0.4), "c": None}
    structure = Scenario(contacts=layers).structure
    assert structure.shares == pytest.approx({"a": 1, "b": 0.4, "c": 0.1})
    shares = [one.share for one in with_shares(structure.layers, {"a": 0.75}).values()]
    assert shares == pytest.approx([0.75, 0.2, 0.05])


def people(*values):
    return pd.DataFrame({"id": range(len(values)), "x": values})


def test_a_word_is_one_value_however_it_was_typed():
    scenario = Scenario(people=people("Female", "female", "FEMALE ", "female", "male"))
    assert scenario.people.x.tolist() == ["female"] * 4 + ["male"]
    with pytest.raises(InputError, match="match_case"):
        Trait("sex", ["female", "Female", "male"])


def test_a_short_code_may_have_a_case():
    with pytest.raises(InputError, match="match_case=no"):
        Scenario(people=people("Aa", "AA", "AA"))
    for answer, values in [("yes", ["Aa", "AA", "AA"]), ("no", ["AA"] * 3)]:
        table = File(people("Aa", "AA", "AA"), columns=f"match_case={answer}")
        assert Scenario(people=table).people.x.tolist() == values
    assert len(Trait("gene", ["Aa", "AA"], match_case=True).shares) == 2


def test_numbers_are_numbers_and_codes_are_text():
    assert sum(typed_values(["9", "30.0", "85,5"])) == 124.5
    assert math.isnan(typed_values(["9", "NA"])[1])
    for texts in (["007", "12"], ["1,500", "2"], ["9", "9b"], ["unknown"]):
        assert typed_values(texts) == texts


def test_an_old_file_keeps_its_meaning(tmp_path):
    (tmp_path / "people.csv").write_text("id,sex\n1,female\n2,Female\n")
    data = {
        "people": "people.csv",
        "layers": [{"name": "a", "share": 60}, {"name": "b", "share": 40}],
        "behaviours": [
            {"kind": "trait", "name": "age", "shares": {"young": 0.7, "old": 0.3}},
            {"kind": "mixing", "name": "age", "matrix": ROWS, "labels": ["old", "children"]},
            {"kind": "mixing", "name": "sex", "matrix": ROWS, "labels": ["x", "y"]},
        ],
    }
    migrate_structures(data, tmp_path)
    assert [one["share"] * one["times"] for one in data["layers"]] == [60, 40]
    labels = [one["labels"] for one in data["behaviours"][1:]]
    assert labels == [["old", "young"], ["Female", "female"]]
    assert data["people"]["columns"] == "match_case=yes"
