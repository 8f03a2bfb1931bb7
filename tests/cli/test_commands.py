import json
import os
import socket
import subprocess
import sys

import pandas as pd
import pytest

from mesa_viralsir.cli import main

pytestmark = pytest.mark.usefixtures("scratch")
COLUMNS = (
    "day,S,I1,I2,H1,H2,R,load_I1,load_I2,load_H1,load_H2,load_R,"
    "infections,isolations,disease_deaths,natural_deaths,births,left"
)


def viralsir(line):
    return main(line.split())


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic", "closure"])
def test_a_run_writes_its_files_and_repeats_from_them(scratch, engine):
    assert viralsir(f"run constant --population 2e2 --days 20 --set r0=3 --engine {engine}") == 0
    assert viralsir("run results/scenario.toml") == 0
    names = {"series.csv", "summary.json", "scenario.toml"} | (
        {"events.csv", "cases.csv"} if engine == "agents" else set()
    )
    assert {path.name for path in (scratch / "results").iterdir()} == {*names, "plot.png"}
    for name in names:
        assert (scratch / "results" / name).read_text() == (
            scratch / "results-2" / name
        ).read_text()
    assert (scratch / "results/series.csv").read_text().startswith(COLUMNS + "\n0,")


def test_replicates_and_sweeps(scratch, capsys):
    assert viralsir("run --population 200 --days 20 --replicates 5 --workers 1") == 0
    assert pd.read_csv("results/series.csv").columns[0] == "replicate"
    assert "died out early" in capsys.readouterr().out
    assert (
        viralsir("sweep --vary r0=1,2,3,4 --vary testing_rate=0;0,5;1;2 --engine closure --days 30")
        == 0
    )
    assert list(pd.read_csv("sweep/sweep.csv").testing_rate[:4]) == [0, 0.5, 1, 2]


def test_a_python_model_runs_and_repeats_with_its_code(scratch, root, capsys):
    code = str(root / "examples/hospital.py")
    assert (
        main(["run", code, "--population=200", "--days=20", "--set=hospital.admission_rate=0.9"])
        == 0
    )
    assert viralsir("run results/scenario.toml") == 2 and "--code" in capsys.readouterr().err
    assert main(["run", "results/scenario.toml", "--code", code]) == 0
    assert (scratch / "results/series.csv").read_text() == (
        scratch / "results-2/series.csv"
    ).read_text()


def test_it_says_when_an_outbreak_died_out(capsys):
    for seed in range(20):  # each dies out with a chance of 0.7
        viralsir(
            f"run constant --population 500 --infected 1 --set r0=2.8 --seed {seed} --overwrite"
        )
        with open("results/summary.json") as file:
            died_out = json.load(file)["died_out"]
        assert ("died out by chance" in capsys.readouterr().out) == died_out
        if died_out:
            return
    pytest.fail("no outbreak died out")


def test_a_seed_who_infects_nobody_has_died_out_however_few_the_people(capsys):
    viralsir("run --population 8 --infected 1 --set contact_rate=0 --seed 1")
    assert "died out" in capsys.readouterr().out


@pytest.mark.slow
def test_counts_is_compiled_once_and_says_so(scratch):
    command = [sys.executable, "-m", "mesa_viralsir", "run", "--engine", "counts", "--days", "2"]
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "cache")}
    runs = [subprocess.run(command, env=fresh, capture_output=True, check=True) for _ in range(2)]
    assert [b"Compiling" in one.stderr for one in runs] == [True, False]


def test_analyse(capsys):
    assert viralsir("analyse --population 1_000_000 --infected 1 --json") == 0
    found = json.loads(capsys.readouterr().out)
    expected = {
        "r0": 4.29474,
        "r0_equilibrium": 4,
        "r_initial": 4.29474,
        "r_control": 4,
        "endemic_prevalence": 289.35,
        "extinction_probability": 0.12705,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert viralsir("analyse --set r0=0.5") == 0
    assert "there is none" in capsys.readouterr().out


@pytest.mark.parametrize(
    "zeros", ["contact_rate", "birth_rate", "death_rate load_update_rate", "load_rise"]
)
def test_analyse_at_the_edges(capsys, zeros):
    settings = "".join(f" --set {name}=0" for name in zeros.split())
    assert viralsir("analyse" + settings) == viralsir("analyse --json" + settings) == 0
    assert "NaN" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run viral-lod", "Did you mean 'viral-load'"),
        ("run missing.toml", "no file missing.toml"),
        ("run --set contact_rat=1", "Did you mean 'contact_rate'"),
        ("run --set transmission_probability=1.5", "between 0 and 1"),
        ("run --set r0=nan", "must be a number"),
        ("run --set r0", "NAME=VALUE"),
        ("run --r0 3", "--set r0=VALUE"),
        ("run --populaton 3", "Did you mean '--population'"),
        ("run --population 5 --infected 6", "more infected"),
        ("run --population 1e7", "limit of 5,000,000. The counts engine"),
        ("run --days 1e9", "days must be between"),
        ("run --engine count", "Did you mean 'counts'"),
        ("run --engine counts --dt 0.1", "no time step"),
        ("run --dt 2", "too long"),
        ("run --workers 0", "workers must be between"),
        ("run --replicates 100000", "Replicates × days"),
        ("run --out /dev/null/x", "is a file"),
        ("sweep --vary r0=1,1", "each once"),
        ("sweep", "--vary"),
        ("rn", "Did you mean 'run'"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(scratch, capsys, line, message):
    assert viralsir(line) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error and not list(scratch.iterdir())


def test_serve_refuses_a_taken_port_and_too_many_people(capsys, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert viralsir(f"serve --no-open --port {taken.getsockname()[1]}") == 2
    assert viralsir("serve --no-open --population 1e6") == 2
    error = capsys.readouterr().err
    assert "Cannot listen" in error and "at most 20,000" in error


def test_an_ascii_console_and_a_path_with_accents(scratch):
    command = [
        sys.executable,
        "-m",
        "mesa_viralsir",
        "run",
        "--days",
        "3",
        "--out",
        "mes résultats 名",
    ]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert done.returncode == 0 and b"Peak" in done.stdout
    assert (scratch / "mes résultats 名/plot.png").stat().st_size > 10_000


def test_a_rule_called_failed_is_no_failure_of_the_command(scratch):
    rule = 'kind = "jump"\nname = "failed"\nsource = "S"\ntarget = "R"\nper_day = 5\n'
    (scratch / "town.toml").write_text(f"population = 50\ndays = 2\n[[behaviours]]\n{rule}")
    assert main(["run", "town.toml"]) == 0
