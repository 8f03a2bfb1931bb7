"""Scenario files as people type them."""

import pytest

from mesa_viralsir import (
    InputError,
    Scenario,
)


def load(tmp_path, text):
    (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
    return Scenario.load(tmp_path / "scenario.toml")


@pytest.mark.parametrize(
    "line",
    [
        "population: 1e6",
        "Population 5_000",
        "preset: constant",
        "populaton: 1e6",
        "contact rate: 0.5",
        "r0 -> 2.5",
        "engine counts",
        "masks: 0.5",
    ],
)
def test_what_looks_like_a_setting_is_never_taken_for_a_title(tmp_path, line):
    with pytest.raises(InputError, match="line 1"):
        load(tmp_path, f"{line}\ndays = 30\n")


def test_a_repair_leaves_the_other_lines_alone(tmp_path):
    text = 'Our town\n[[behaviours]]\nkind = “groups”\nnames = ["d’Arc", "a\xa0b"]\n'
    assert load(tmp_path, text).behaviours[0].names == ["d’Arc", "a\xa0b"]


def test_a_guessed_encoding_is_said(tmp_path):
    text = '[[behaviours]]\nkind = "groups"\nnames = ["Łucja", "Żaneta", "Paweł"]\n'
    (tmp_path / "polish.toml").write_bytes(text.encode("cp1250"))
    with pytest.warns(UserWarning, match="guessed"):
        Scenario.load(tmp_path / "polish.toml")
