import numpy as np
import pytest
from scipy import integrate, optimize

from mesa_viralsir import (
    Course,
    Gamma,
    InputError,
    Jump,
    Replace,
    Scale,
    Scenario,
    Uniform,
    analyse,
    check_limit,
    fit,
    run,
)
from mesa_viralsir.behaviours import Groups, Latent, Superspreading, Vaccination, Waning

CLOSED = {"birth_rate": 0, "death_rate": 0}
STAGES = [(Uniform(2.5, 3.5), 3), (Gamma(2, 4), Uniform(7, 11)), (Uniform(4, 9), 6), (6, 3)]
COURSE = Course(STAGES, lambda log10: max(log10 - 6, 0))


def triangle(age):
    """The infectiousness of FIXED."""
    return np.interp(age, [2.5, 3, 6], [0, 3, 0])


FIXED = Course([(2, 3), (1, 9), (4, 5)], lambda log10: max(log10 - 6, 0))


@pytest.mark.parametrize(("r0", "removal"), [(2.5, 0), (0.7, 0), (3, 0.1)])
def test_the_numbers_of_a_course_are_its_integrals(r0, removal):
    def moment(rate, power=0):
        def part(age):
            return r0 / 5.25 * triangle(age) * age**power * np.exp(-(removal + rate) * age)

        return integrate.quad(part, 2.5, 6, points=[3])[0]

    preset = "constant" if removal else "uncontrolled"
    found = analyse(preset, r0=r0, behaviours=[FIXED], **CLOSED)
    assert (found["r0"], found["overall_r0"]) == pytest.approx((r0, moment(0)), rel=1e-3)
    assert found["generation_interval"] == pytest.approx(moment(0, 1) / moment(0), rel=1e-3)
    growth = optimize.brentq(lambda rate: moment(rate) - 1, -1, 1)
    assert found["growth_rate"] == pytest.approx(growth, rel=2e-3)


@pytest.mark.parametrize("r0", [0.1, 1, 4])
def test_the_same_numbers_for_the_paper_s_load(r0):
    """A case is in I1 for 5 days on average, and then in I2 for 10."""
    found = analyse("uncontrolled", r0=r0, **CLOSED)
    rate = r0 / 15
    assert found["generation_interval"] == pytest.approx((25 + 50 + 100) / 15, rel=1e-5)
    growth = np.linalg.eigvals([[rate - 0.2, rate], [0.2, -0.1]]).real.max()
    assert found["growth_rate"] == pytest.approx(growth, abs=1e-8)


def test_a_course_of_exponential_stages_is_the_paper_s_model():
    course = Course([(Gamma(5, 1), 8), (Gamma(10, 1), 0)])
    values = {"r0": 4, "engine": "kinetic", "changes": [{"day": 30.3, "contact_rate": 0.5}]}
    ours, papers = (run("constant", behaviours=one, days=120, **values) for one in ([course], []))
    for name in (
        "S",
        "I1",
        "I2",
        "H1",
        "H2",
        "R",
        "infections",
        "isolations",
        "disease_deaths",
        "births",
    ):
        right = papers.series[name]
        assert np.abs(ours.series[name] - right).max() < 5e-3 * right.max(), name
    assert ours.r_effective.to_numpy() == pytest.approx(papers.r_effective.to_numpy(), rel=3e-3)


def test_the_outbreak_grows_at_its_rate_and_ends_at_its_final_size():
    city = Scenario(
        "uncontrolled", r0=2.5, behaviours=[COURSE], engine="kinetic", population=10**9, **CLOSED
    )
    result = run(city)
    growth = np.log(result.new_cases[80] / result.new_cases[60]) / 20
    assert growth == pytest.approx(analyse(city)["growth_rate"], rel=2e-3)
    share = optimize.brentq(lambda share: 1 - share - np.exp(-2.5 * share), 0.1, 1)
    assert result.summary["infections"] / 1e9 == pytest.approx(share, rel=1e-3)


def test_agents_agree_with_the_limit_and_not_with_a_slightly_wrong_one():
    others = [
        Groups(),
        Latent(1, 2),
        Waning(40),
        Vaccination(100, 0.5),
        Scale("infection", 0.6, start=20.5),
    ]
    town = Scenario(
        "constant",
        r0=6,
        contact_rate=2,
        behaviours=[COURSE, *others],
        population=20_000,
        infected=200,
        days=50,
        seed=1,
    )
    assert check_limit(town, replicates=10)
    assert not check_limit(town, replicates=10, against=town.replace(r0=5.7))


@pytest.mark.parametrize(
    ("preset", "rule", "cause"),
    [
        ("viral-load", Waning(), "density"),
        ("uncontrolled", Scale("fall", 2), "another speed"),
        ("uncontrolled", Jump("found", "I2", "H2", frequency=1), "rising load from a falling"),
        ("uncontrolled", Jump("found", "infectious", "isolated", wait=Gamma(3, 2)), "a wait"),
        ("constant", Replace("isolation", probability=lambda v: v), "reads the load"),
    ],
)
def test_what_it_cannot_hold_is_refused(preset, rule, cause):
    town = Scenario(preset, r0=2, behaviours=[COURSE, rule])
    with pytest.raises(InputError, match=cause):
        run(town, engine="kinetic")
    assert analyse(town)["r0"] == pytest.approx(2)


def test_a_fit_finds_r0_and_allows_for_chance():
    town = Scenario("uncontrolled", behaviours=[COURSE], r0=2, population=5000, days=45, seed=1)
    cases = run(town).new_cases.rename("cases").reset_index().iloc[1:]
    options = {
        "observe": {"cases": "new infections"},
        "free": "r0",
        "noise": "poisson",
        "starts": 1,
    }
    honest, bare = (fit(town.replace(r0=3), cases, **options, chance=one) for one in (None, False))
    low, high = honest.estimates.loc["r0", ["low", "high"]]
    assert honest.method == "kalman" and low < 2 < high
    assert high - low > 2 * np.ptp(bare.estimates.loc["r0", ["low", "high"]].to_numpy())
    for refused in ({"chance": True}, {}):
        spread = town.replace(behaviours=[COURSE, Superspreading(each="infection")])
        with pytest.raises(InputError, match="Course"):
            fit(spread, cases, **options | refused)
