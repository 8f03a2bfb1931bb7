"""Mesa's own example models, imported unchanged, and one on mesa-geo."""

import os

import mesa
import pytest

from mesa_viralsir import run, sweep, twins
from mesa_viralsir.cli import main
from mesa_viralsir.scenarios.sources import load_python

# Mesa's examples use what their own release has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize(
    "name", ["wealth", "schelling", "boids", pytest.param("herd", marks=pytest.mark.slow)]
)
def test_it_has_an_outbreak_that_repeats_and_forks(name, root):
    if name == "herd" and not os.environ.get("CI"):
        pytest.importorskip("mesa_geo")
    scenario = load_python(root / f"examples/{name}.py")
    first, again = (run(scenario, days=12, seed=1, infected=10) for _ in range(2))
    assert first.summary["infections"] > 3 and first.series.equals(again.series)
    assert first.model.model.steps > 0
    if name != "herd":  # mesa-geo's index cannot be copied
        futures = [first.model.fork(1) for _ in range(2)]
        for future in futures:
            future.step_with_host()
        assert futures[0].events().equals(futures[1].events()) and first.model.day == 12


def test_the_isolated_stop_trading(root):
    market = load_python(root / "examples/wealth.py").maker.function(seed=1)
    market.epidemic.run_until(12)
    before = {person: person.wealth for person in market.epidemic.people("alive")}
    market.step()
    traded = {person for person, wealth in before.items() if person.wealth != wealth}
    isolated = {*market.epidemic.people("isolated")}
    assert len(isolated) > 5 and len(traded) > 100 and not traded & isolated


def test_the_commands_take_the_function_s_own_arguments(root, scratch):
    code = str(root / "examples/wealth.py")
    assert main(["run", code, "--days", "5", "--set", "traders=60", "--out", "first"]) == 0
    assert main(["run", "first/scenario.toml", "--code", code, "--out", "again"]) == 0
    first, again = ((scratch / out / "series.csv").read_text() for out in ("first", "again"))
    assert first == again and first.splitlines()[1].startswith("0,50,10,")


def test_the_town_runs_under_batch_run_sweep_and_twins(root):
    scenario = load_python(root / "examples/town.py").replace(residents=150).replace(days=30)

    def town(residents, rng=None):  # from Mesa 3.4, batch_run overrides an argument named seed
        return scenario.maker.function(1, residents)

    rows = mesa.batch_run(town, {"residents": 60}, max_steps=60, display_progress=False)
    assert rows[0]["cases"] not in (0, 5)
    runs = sweep(scenario, vary={"staying_home": [0, 1]}, seed=1, replicates=1, workers=1).runs
    assert runs.days_apart[0] == 0 < runs.days_apart[1]
    pair = twins(scenario.replace(staying_home=0), scenario.replace(staying_home=1), seed=1)
    assert len(pair.spared) > len(pair.harmed)
    case = pair.first.cases.dropna(subset="infector").iloc[-1]
    assert case.layer in " ".join(pair.first.model.person(case.person).story())
