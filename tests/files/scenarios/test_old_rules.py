"""The rules of a file of format 2 keep their effect. The numbers are those of release 1.2."""

import pytest
import tomli_w

from mesa_viralsir import Note, Scenario, ViralSIR, run

AGE = {"kind": "trait", "name": "age", "shares": {"young": 0.7, "old": 0.3}}
CAUGHT = {"kind": "jump", "name": "caught", "source": "susceptible", "target": "I1", "load": 0.01}
CAUGHT |= {"frequency": 0.2, "density": "infectious"}


def jump(name, source, target, **fields):
    return {"kind": "jump", "name": name, "source": source, "target": target, **fields}


def replace(name, **fields):
    return {"kind": "replace", "name": name, **fields}


CASES = {
    "a window": ([replace("infection", probability=0.5, start=10)], "infections"),
    "those met": ([AGE, replace("infection", probability=0.5, other={"age": "old"})], "infections"),
    "a death": (
        [
            {"kind": "compartment", "name": "D", "alive": False},
            jump("dies", "I2", "D", frequency=0.1),
        ],
        "disease_deaths",
    ),
    "an isolation": ([jump("found", "I2", "H2", frequency=0.1)], "disease_deaths"),
    "a vaccine": (
        [
            {"kind": "compartment", "name": "V", "susceptibility": 0.2, "relative_to": "S"},
            jump("doses", "S", "V", per_day=200),
            jump("water", "S", "I1", frequency=0.005, load=0.01),
            replace("susceptible", susceptibility=0.5, start=10),
        ],
        "infections",
    ),
    "a matrix": (
        [AGE, CAUGHT, {"kind": "mixing", "name": "age", "matrix": [[1, 0], [0, 2]]}],
        "caught",
    ),
    "a leak": ([CAUGHT, replace("H2", infectiousness=0.5)], "caught"),
    "the infector": ([CAUGHT, {"kind": "load-dependent-transmission"}], "infections"),
    "a column": ([jump("left", "S", "R", frequency=0.01)], "R"),
}
RIGHT = {
    "a window": 8590.453,
    "those met": 62.76426,
    "a death": 292.6407,
    "an isolation": 6.57322,
    "a vaccine": 2598.296,
    "a matrix": 3526.87,
    "a leak": 3668.119,
    "the infector": 3468.708,
    "a column": 3667.314,
}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_what_it_gave(case, tmp_path):
    behaviours, column = CASES[case]
    values = {"format": 2, "preset": "constant", "engine": "kinetic", "days": 40}
    (tmp_path / "old.toml").write_text(tomli_w.dumps(values | {"behaviours": behaviours}))
    assert run(tmp_path / "old.toml").series[column].iloc[-1] == pytest.approx(
        RIGHT[case], rel=1e-5
    )


def old_file(folder, behaviours, **values):
    values = {"format": 2, "preset": "constant", "days": 20, "behaviours": behaviours} | values
    (folder / "old.toml").write_text(tomli_w.dumps(values))
    return folder / "old.toml"


@pytest.mark.parametrize(("value", "doses"), [("false positive", 1136.85), ("positive", 0)])
def test_those_who_wait_for_a_false_result_keep_their_own_value(value, doses, tmp_path):
    testing = {"kind": "mass-testing", "tests_per_day": 1000, "specificity": 0.9, "delay": 3}
    dosed = jump("dosed", "S", "R", frequency=0.5, where={"test": value})
    path = old_file(tmp_path, [testing, dosed], engine="kinetic", infected=0)
    assert run(path).series["dosed"].iloc[-1] == pytest.approx(doses, rel=1e-4, abs=1e-6)


TRACING = {"kind": "contact-tracing", "coverage": 1, "delay": 0}


def test_a_rule_for_those_out_of_quarantine_still_passes_over_the_traced(tmp_path):
    dosed = jump("dosed", "S", "R", frequency=5, where={"quarantine": "no"})
    model = ViralSIR(old_file(tmp_path, [TRACING, dosed], population=50, infected=0), rng=1)
    model.person(1).quarantine(days=10)
    model.run_until(5)
    assert model.people("S") == [model.person(1)]


def test_a_rule_can_still_put_people_in_quarantine(tmp_path):
    home = {"kind": "jump", "name": "home", "source": "*", "frequency": 1000}
    path = old_file(tmp_path, [TRACING, home | {"becomes": {"quarantine": "yes"}}], population=200)
    assert run(path, seed=1).summary["infections"] == 0


def test_a_rule_for_the_traced_alone_opens_and_says_what_it_has_lost(tmp_path):
    tested = {"kind": "scale", "name": "isolation", "by": 3, "where": {"quarantine": "yes"}}
    with pytest.warns(Note, match="'isolation' reads the trait quarantine"):
        Scenario.load(old_file(tmp_path, [TRACING, tested]))
