import tomllib

import pytest

from mesa_viralsir import InputError, Jump, Note, Scenario, run
from mesa_viralsir.views.dashboard.scenario.sharing import read_link

CLEAN = """preset = "constant"
population = 2000
[parameters]
r0 = 2.5
[[changes]]
day = 30
contact_rate = 0.4
[[behaviours]]
kind = "waning"
mean_days = 90
"""


def load(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "mon scénario.toml"
    path.write_bytes(text.encode(encoding))
    return Scenario.load(path, **options)


def test_format_1_opens_whole(root):
    path = root / "tests/fixtures/format-1.toml"
    link = path.with_suffix(".link").read_text(encoding="utf-8").strip()
    with pytest.warns(Note, match="release 1.0.0.*another draw of the same law"):
        scenario = Scenario.load(path)
    with pytest.warns(Note, match="release 1.0.0"):
        assert read_link(link, Scenario(), run_code=None)[0].to_toml() == scenario.to_toml()
    stored, written = tomllib.loads(path.read_text("utf-8")), tomllib.loads(scenario.to_toml())
    assert len(scenario.behaviours) == len(stored["behaviours"]) == 12
    for old, new in zip(stored.pop("behaviours"), written.pop("behaviours"), strict=True):
        assert old.items() <= new.items()
    del stored["changes"][0]["r0"]
    stored["changes"][0]["transmission_probability"] = pytest.approx(0.11676760159215033)
    assert written == stored | {"format": 3, "release": written["release"]}
    assert len(run(scenario, days=3).series) == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "# café\r\n\r\n" + CLEAN.replace("\n", "\r\n"),
        "My scénario\n\n" + CLEAN,
        CLEAN.upper(),
        CLEAN.replace("2.5", "2,5").replace("2000", "2_000"),
        CLEAN.replace("2000", "2e3").replace('"constant"', "“constant”"),
        CLEAN.replace("behaviours", "behaviors"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding).to_toml() == load(tmp_path, CLEAN).to_toml()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 4\nnovelty = 1", "format 4.*Upgrade"),
        ("populaton = 5", "Did you mean 'population'"),
        ("population = 2,000", "ambiguous"),
        ("population = 5\ninfected = 6", r"more infected \(6\) than the population"),
        ("[parameters]\ncontact_rate = nan", "contact_rate must be a number"),
        ("[[changes]]\ncontact_rate = 1", "needs a day"),
        ("[[changes]]\nday = 3\nload_rise = 1", "load_rise cannot change"),
        ("[[behaviours]]\nkind = 'wanning'", "Did you mean 'waning'"),
        ("[[behaviours]]\nkind = 'waning'\nmean_day = 3", "Did you mean 'mean_days'"),
        ("[[behaviours]]\nkind = 'waning'\nstart = 3\nend = 2", "before start"),
        ("\r\n", "empty"),
        ("days = [", "not valid TOML"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"scénario.toml.*{message}"):
        load(tmp_path, text)


def test_a_python_behaviour_is_named_and_never_dropped(tmp_path):
    scenario = Scenario(
        behaviours=[Jump("relapse", "R", "I1", frequency=0.1, probability=lambda v: v)]
    )
    with pytest.raises(InputError, match=r"'relapse'.*--code"):
        load(tmp_path, scenario.to_toml())
    assert load(tmp_path, scenario.to_toml(), code=scenario).behaviours == scenario.behaviours


def test_a_python_file_in_place_of_a_scenario_is_to_be_imported(scratch):
    (scratch / "town.py").write_text("from mesa_viralsir import Scenario\nscenario = Scenario()\n")
    (scratch / "town.toml").write_text(Scenario().to_toml())
    with pytest.raises(InputError, match="import the scenario from it"):
        Scenario.load("town.py")
    with pytest.raises(InputError, match="code is a Scenario"):
        Scenario.load("town.toml", "town.py")
