"""A table of people, named layers and households."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    Households,
    InputError,
    Layer,
    Note,
    RandomNetwork,
    Scale,
    Scenario,
    Seeds,
    ViralSIR,
    run,
    sweep,
)
from mesa_viralsir.behaviours import ContactTracing
from mesa_viralsir.cli import main
from validation.networks import household_law, household_sizes

HOMES = Households({1: 0.2, 2: 0.3, 4: 0.5})
LAYERS = {"home": HOMES, "work": RandomNetwork("random", 6), "community": None}
TOWN = Scenario("uncontrolled", population=1000, contacts=LAYERS, days=60, r0=6, seed=1)


@pytest.fixture
def school(scratch):
    """Timed records of two classes, and a register with one pupil who met nobody."""
    rng, pupils = np.random.default_rng(1), np.arange(101, 141)
    pairs = [rng.choice(pupils[:20] + 20 * rng.integers(2), 2, replace=False) for _ in range(900)]
    pairs += [(101, 121)] * 9
    lines = [f"{30_000 + 20 * (n // 3)}\t{i}\t{j}\n" for n, (i, j) in enumerate(pairs)]
    Path("tij.dat.gz").write_bytes(gzip.compress("".join(lines).encode()))
    rows = [f"{id};{'1A' if id < 121 else 'Æ2'}\n" for id in [*pupils, 141]]
    Path("register.csv").write_text("Register\n\nID;Class\n" + "".join(rows), encoding="utf-16")
    return {"contacts": "tij.dat.gz", "people": "register.csv"}


def test_one_command_gives_attack_rates_by_class_and_its_folder_repeats(school, capsys):
    line = "run uncontrolled --contacts tij.dat.gz --people register.csv --by class --seed 1"
    assert main([*line.split(), "--first-cases", "102,103"]) == 0
    said = capsys.readouterr().out
    assert "40 people" in said and "have no contacts: 141" in said and "Æ2" in said
    for name in school.values():
        Path(name).unlink()
    assert main(["run", "results/scenario.toml", "--by", "class", "--out", "again"]) == 0
    for name in ("events.csv", "by-Class.csv"):
        assert Path("results", name).read_bytes() == Path("again", name).read_bytes()


def test_rules_and_seeds_use_the_table_s_traits(school):
    closed = Scale("infection", 0, other={"Class": "1A"})
    seeds = [Seeds(3, where={"Class": "Æ2"})]
    result = run("uncontrolled", seeds=seeds, behaviours=[closed], contact_rate=3, seed=1, **school)
    rates = result.attack_rates("Class")
    assert rates.people.to_dict() == {"1A": 20, "Æ2": 21}
    assert rates.cases["1A"] == 0 and rates.cases["Æ2"] > 15
    assert result.model.person(141).Class == "Æ2" and not result.model.person(141).neighbours


def test_a_value_is_found_however_its_accents_are_stored():
    people = pd.DataFrame({"id": [1, 2], "home": ["Co\u0302te", "ville"]})
    model = ViralSIR(people=people, seeds=[Seeds(1, where={"home": "C\u00f4te"})])
    assert model.person(1).infected


def test_ids_that_do_not_match_are_reported():
    people = pd.DataFrame({"id": [0, 1, 9], "role": ["nurse", "patient", "patient"]})
    with pytest.warns(Note, match="not in the table of people.*: 2"):
        scenario = Scenario(contacts=nx.path_graph(3), people=people)
    assert scenario.people.role.to_dict() == {0: "nurse", 1: "patient", 2: "unknown", 9: "patient"}
    with pytest.raises(InputError, match="No id in the table"):
        Scenario(contacts=nx.path_graph(3), people=people.assign(id=[7, 8, 9]))


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_table_without_contacts_runs_on_every_engine(engine):
    people = pd.DataFrame({"id": range(100), "role": ["nurse"] * 30 + ["patient"] * 70})
    rates = run(people=people, engine=engine, days=5, seed=1).attack_rates("role")
    assert rates.people.tolist() == pytest.approx([30, 70])


def test_each_infection_records_its_layer_and_follows_its_ties():
    model = run(TOWN).model
    events = model.events().dropna(subset="infector")
    assert {*events.layer} == {*LAYERS}
    for row in events[events.layer != "community"].itertuples():
        person = model.person(row.person)
        assert person.infected_in() == row.layer
        assert person.infector in person.neighbours_in(row.layer) or not person.infector.alive


def test_layers_take_their_shares_of_contacts():
    contacts = {"home": Layer(Households({4: 1}), 0.2), "community": None}
    values = {"population": 40_000, "infected": 400, "days": 1, "contacts": contacts}
    layers = pd.concat([run(TOWN, **values | {"seed": s}).model.events() for s in range(10)]).layer
    at_home, count = int((layers == "home").sum()), int(layers.isin([*contacts]).sum())
    right, wrong = (stats.binomtest(at_home, count, share).pvalue for share in (0.2, 0.27))
    assert right > 1e-3 > wrong


def test_closing_a_layer_stops_it_and_leaves_the_past_alone():
    closed = Scale("infection", 0, layer="work", start=15)
    before, after = (run(TOWN, behaviours=b).model.events() for b in ([], [closed]))
    assert_frame_equal(before[before.time < 15], after[after.time < 15])
    assert {*after.layer[after.time >= 15].dropna()} - {""} == {"home", "community"}
    with pytest.raises(InputError, match="'wrok'"):
        TOWN.replace(behaviours=[Scale("infection", 0, layer="wrok")])


def test_tracing_follows_only_its_layers():
    tracing = ContactTracing(coverage=1, layers=["home"])
    model = ViralSIR(
        TOWN, behaviours=[tracing], contact_rate=0, transmission_probability=0, infected=0
    )
    case = next(p for p in model.people() if p.neighbours_in("home") and p.neighbours_in("work"))
    case.move("I1")
    case.isolate()
    model.run_until(2)
    assert [p for p in model.people() if p.kept_apart == "quarantine"] == case.neighbours_in("home")


def test_layers_are_saved_swept_and_refused_by_the_other_engines(scratch):
    contacts = LAYERS | {"work": nx.relabel_nodes(nx.cycle_graph(60), lambda n: f"p{n}")}
    first = run("uncontrolled", contacts=contacts, days=30, r0=8, seed=1)
    first.save("saved")
    assert_frame_equal(first.model.events(), run("saved/scenario.toml").model.events())
    vary = {"contacts.work.mean_degree": [2, 8]}
    assert sweep(TOWN, vary=vary, replicates=1, workers=1).runs.infections.nunique() == 2
    with pytest.raises(InputError, match=r"contacts.*agents"):
        run(TOWN, engine="counts")


def test_households_have_the_sizes_asked_for():
    model = ViralSIR(population=6000, contacts=HOMES, rng=1)
    people = np.bincount([len(person.neighbours) + 1 for person in model.people()], minlength=5)
    homes = people[[1, 2, 4]] / [1, 2, 4]
    assert people[3] <= 3  # the last household takes whoever is left
    assert stats.chisquare(homes, homes.sum() * np.array([0.2, 0.3, 0.5])).pvalue > 1e-3
    assert stats.chisquare(homes, homes.sum() * np.array([0.25, 0.3, 0.45])).pvalue < 1e-3


def test_households_have_their_exact_final_sizes():
    seen = household_sizes(5000, 3, 0.1)
    right, wrong = (
        stats.chisquare(seen, 5000 * household_law(2, 1, r)).pvalue for r in (0.05, 0.058)
    )
    assert right > 1e-3 > wrong
