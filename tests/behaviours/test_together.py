"""Any two kinds, one kind twice, and a kind from another package."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import InputError, Scenario, run
from mesa_viralsir.behaviours import LIBRARY
from validation.library import SETTINGS

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
TOWN = Scenario(population=400, infected=20, days=15, seed=1)
NEED_AGENTS = {"contact-tracing", "distancing", "isolation", "movement", "screening", "symptoms"}


def made(*kinds):
    needed = ["symptoms"] if "isolation" in kinds and "symptoms" not in kinds else []
    return [LIBRARY[kind](**SETTINGS.get(kind, {})) for kind in (*kinds, *needed)]


def accounted_for(result):
    series = result.series
    gone = series.disease_deaths + series.natural_deaths - series.births
    return (series[result.scenario.rules.living].sum(axis=1) + gone).tolist()


@pytest.mark.parametrize("pair", [*itertools.combinations(LIBRARY, 2)], ids=" + ".join)
@pytest.mark.slow
def test_two_kinds_work_together_in_either_order(pair, scratch):
    scenario = TOWN.replace(behaviours=made(*pair))
    Path("pair.toml").write_text(TOWN.replace(behaviours=made(*pair[::-1])).to_toml())
    result, swapped = run(scenario), run("pair.toml")
    assert_frame_equal(result.series, swapped.series, check_like=True)
    assert accounted_for(result) == [400] * 16
    if needy := NEED_AGENTS & {*pair}:
        with pytest.raises(InputError, match=f"({'|'.join(needy)}).*agents"):
            run(scenario, engine="counts")
    else:
        assert accounted_for(run(scenario, engine="counts")) == [400] * 16


@pytest.mark.parametrize("kind", LIBRARY)
def test_a_kind_used_twice_works_or_says_that_it_cannot(kind):
    if LIBRARY[kind].only_once:
        with pytest.raises(InputError, match=f"{kind}.*once"):
            TOWN.replace(behaviours=made(kind, kind))
    else:
        assert accounted_for(run(TOWN, behaviours=made(kind, kind))) == [400] * 16


@pytest.mark.parametrize(
    "kind", ["waning", "imported-cases", "vaccination", "seasons", "daily-distancing", "lockdown"]
)
def test_two_spells_back_to_back_are_one(kind):
    values = {n: v for n, v in SETTINGS.get(kind, {}).items() if n not in ("start", "end")}
    whole = [LIBRARY[kind](**values, start=2)]
    halves = [LIBRARY[kind](**values, start=2, end=9), LIBRARY[kind](**values, start=9)]
    one, two = (run(TOWN, behaviours=b, engine="kinetic").series for b in (whole, halves))
    assert two.to_numpy() == pytest.approx(one.to_numpy(), abs=1e-3, nan_ok=True)


@pytest.mark.slow
def test_an_installed_package_adds_a_kind(scratch):
    source, site = Path(__file__).with_name("plugin"), scratch / "site"
    install = ["install", "-q", "--no-index", "--no-build-isolation", "--target", site, source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)

    def viralsir(*words):
        path = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])
        command = [sys.executable, "-m", "mesa_viralsir", *words]
        return subprocess.run(
            command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )

    Path("masks.toml").write_text('[[behaviours]]\nkind = "masks"\nprotection = 0.25\n')
    assert json.loads(viralsir("analyse", "masks.toml", "--json").stdout)[
        "r0_equilibrium"
    ] == pytest.approx(3)
    swept = viralsir("sweep", "masks.toml", "--vary", "masks.protection=0,1", "--engine", "kinetic")
    assert swept.returncode == 0, swept.stderr
    assert (pd.read_csv("sweep/sweep.csv").infections > 1).tolist() == [True, False]
    Path("broken.toml").write_text('[[behaviours]]\nkind = "broken"\n')
    assert "'broken' cannot be loaded" in viralsir("run", "broken.toml").stderr
    with pytest.raises(InputError, match="masks"):
        Scenario.load("masks.toml")
