"""The library beside compartments and rules that a user adds."""

import networkx as nx
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Compartment,
    Contact,
    InputError,
    Jump,
    Note,
    Replace,
    Scenario,
    Seeds,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import (
    ContactTracing,
    DailyDistancing,
    Distancing,
    Groups,
    ImperfectIsolation,
    ImportedCases,
    RandomScreening,
    Screening,
    Vaccination,
    Variant,
    Waning,
)

SILENT = [
    Compartment("A", "without symptoms", infectiousness=1),
    Replace("infection", target="A", load=0.5),
    Jump("over", "A", "R", frequency=0.1),
]
OLD = {"group": "old"}


@pytest.mark.parametrize("screening", [Screening(every=1), RandomScreening(every=1)])
def test_an_added_infectious_compartment_is_screened(screening):
    with pytest.warns(Note, match="isolated from 'A' go to H2"):
        result = run(
            "uncontrolled", population=500, days=40, seed=1, behaviours=[SILENT, screening]
        )
    assert len(result.model.events().query("previous == 'A' and compartment == 'H2'")) > 0
    own = [Compartment("Q", infected=True, isolated=True), Replace("A", isolates_to="Q")]
    assert run(result.scenario, behaviours=[SILENT, own, screening]).series.Q.max() > 0


def test_tracing_quarantines_them_and_leaves_out_everyone_isolated():
    behaviours = [
        SILENT,
        Compartment("W", infected=True, isolated=True),
        ContactTracing(coverage=1),
    ]
    seeds = [Seeds(ids=[0]), Seeds(ids=[1], compartment="A"), Seeds(ids=[2], compartment="W")]
    still = {"contact_rate": 0, "load_update_rate": 0, "rng": 1}
    model = ViralSIR(
        "uncontrolled", contacts=nx.star_graph(2), seeds=seeds, behaviours=behaviours, **still
    )
    model.person(0).isolate()
    model.run_until(2)
    assert [one.kept_apart for one in model.people()] == ["isolation", "quarantine", "isolation"]


@pytest.mark.parametrize("distancing", [Distancing, DailyDistancing])
def test_and_distancing_counts_them(distancing):
    values = {"population": 2000, "seeds": [Seeds(50, "A")], "days": 30, "seed": 1}
    plain, careful = (
        run("uncontrolled", behaviours=[SILENT, *more], **values)
        for more in ([], [distancing(0.01)])
    )
    assert careful.summary["infections"] < plain.summary["infections"] / 3


def test_waning_takes_everyone_recovered():
    mild = [Compartment("M", "recovered, mildly", recovered=True), Waning(10)]
    result = run(seeds=[Seeds(1000, "M")], behaviours=mild, engine="kinetic", days=10, death_rate=0)
    assert result.series.M.iloc[-1] == pytest.approx(1000 / 2.718281828)


@pytest.mark.parametrize("engine", ["agents", "kinetic"])
def test_a_placebo_does_not_stop_imports(engine):
    scenario = Scenario(
        population=2000, infected=0, contact_rate=0, days=100, seed=1, engine=engine
    )
    imports, placebo = ImportedCases(per_day=2), Vaccination(doses_per_day=500, efficacy=0)
    plain, jabbed = (run(scenario, behaviours=b).summary for b in ([imports], [imports, placebo]))
    assert jabbed["infections"] == pytest.approx(plain["infections"]) and plain["infections"] > 150


def test_two_spells_of_leaking_add_up():
    def infections(*behaviours):
        return run("constant", engine="kinetic", days=200, behaviours=behaviours).summary[
            "infections"
        ]

    twice = infections(
        ImperfectIsolation(leak=1, end=40), ImperfectIsolation(leak=1, start=40, end=200)
    )
    assert (
        twice
        == pytest.approx(infections(ImperfectIsolation(leak=1)))
        == pytest.approx(9847, abs=0.5)
    )


def test_tracing_that_starts_later_leaves_the_past_alone():
    plain, traced = (
        run(population=2000, seed=1, days=29, behaviours=b)
        for b in ([], [ContactTracing(start=30)])
    )
    assert_frame_equal(
        traced.model.events(), plain.model.events(), check_exact=True, check_categorical=False
    )


@pytest.mark.parametrize("engine", ["agents", "kinetic"])
@pytest.mark.parametrize(
    "own",
    [
        Contact("at home", target="I1", frequency=0.1, load=0.01),
        Contact("again", target="I1", frequency=0.01, load=0.01, meets="recovered"),
        Replace("R", susceptibility=0.1),
    ],
)
def test_a_variant_that_never_comes_changes_no_other_way_of_infection(engine, own):
    town = Scenario("uncontrolled", population=1000, days=80, engine=engine, seed=1)
    plain, idle = (
        run(town, behaviours=[own, *more])
        for more in ([], [Variant(start=900, routes=["infection"])])
    )
    assert_frame_equal(idle.series[list(plain.series)], plain.series, atol=1e-4)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_an_imported_case_does_not_take_the_variant_that_they_last_had(engine):
    behaviours = [Variant(start=5, cases=50), ImportedCases(10), Waning(10)]
    result = run(population=2000, days=100, engine=engine, behaviours=behaviours, seed=1)
    last = result.by("variant").query("day == 100").set_index("variant")
    assert last.infections["new"] > 1000 and last.imported["wild"] > 100
    assert last.imported["new"] == 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (Replace("R", susceptibility=0.5, against={"group": "odd"}), "value of group 'odd'"),
        (
            Replace("R", susceptibility=0.5, where={"group": "odd"}, start=50),
            "value of group 'odd'",
        ),
        (Replace("I1", infectiousness=0.5, against=OLD), "only susceptibility"),
    ],
)
def test_mistakes_in_cross_immunity_are_named(edit, message):
    with pytest.raises(InputError, match=message):
        Scenario(behaviours=[Groups(), edit])
