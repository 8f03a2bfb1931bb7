"""`viralsir explain`, and the numbers that `viralsir analyse` cannot give."""

import io
import json

import pandas as pd

from mesa_viralsir import Scenario
from mesa_viralsir.cli import main
from mesa_viralsir.reading.cells import from_cell
from mesa_viralsir.transitions.explain import as_text

FLAGS = ["uncontrolled", "--set", "testing_rate=2"]  # which has no effect, as nobody is tested
TOWN = Scenario("uncontrolled", testing_rate=2)


def test_explain_prints_the_transitions_and_the_notes(capsys):
    assert main(["explain", *FLAGS]) == 0
    printed = capsys.readouterr()
    assert printed.out == as_text(TOWN) + "\n"
    assert printed.err.startswith("Note: testing_rate")


def test_its_csv_is_the_table_alone(capsys):
    assert main(["explain", *FLAGS, "--csv"]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), dtype=str, keep_default_na=False).map(from_cell)
    assert table.to_dict("list") == TOWN.explain().to_dict("list")
    assert printed.err.startswith("Note: ")


def test_a_number_that_cannot_allow_for_a_rule_is_absent_with_the_reason(scratch, capsys):
    (scratch / "found.py").write_text(
        "from mesa_viralsir import Jump\n"
        "behaviours = [Jump('found', 'infectious', 'isolated', per_day=5)]\n"
    )
    assert main(["analyse", "found.py", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["r_control"] is None
    assert main(["analyse", "found.py"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert any(line.split()[:3] == ["Control", "R", "absent"] for line in lines)
    assert {*found["notes"]} <= {*lines} and any("'found'" in text for text in found["notes"])
