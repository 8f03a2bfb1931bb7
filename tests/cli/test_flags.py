"""Flags that would do nothing are refused."""

import json

import pytest

from mesa_viralsir.cli import main


def test_a_flag_without_effect_is_refused(scratch, root, capsys):
    assert main(["run", "--days", "2", "--code", str(root / "examples/hospital.py")]) == 2
    assert "--code" in capsys.readouterr().err


def test_an_r0_allows_for_the_other_flags(scratch, capsys):
    (scratch / "town.toml").write_text('[[behaviours]]\nkind = "latent"\n')
    flags = "--set r0=3 --set death_rate=0.01 --set latent.mean_days=20 --json"
    assert main(["analyse", "town.toml", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["r0"] == pytest.approx(3)
