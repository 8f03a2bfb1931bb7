"""Files of format 2 give the curves that they gave. The infections here are release 1.2's."""

import pytest
import tomli_w

from mesa_viralsir import Scenario, run, sweep
from mesa_viralsir.views.dashboard.tour.chapters import Tour

START = 'format = 2\nengine = "kinetic"\ndays = 60\n'
FILES = [
    ("r0 = 0.98", 54.197873),
    ("r0 = 2\nbirth_rate = 0.0001", 10.987028),
    ('disease = "covid-2020"\ncontact_rate = 2', 6499.2809),
    (
        'preset = "classroom"\nr0 = 2\nchanges = [{day = 20, r0 = 4}]'
        '\nbehaviours = [{kind = "groups"}]',
        9638.8004,
    ),
    ('r0 = 5\nbehaviours = [{kind = "load-dependent-transmission"}]', 617.2595),
    (
        'preset = "constant"\noverall_r0 = 4'
        "\nchanges = [{day = 20, overall_r0 = 2, contact_rate = 2}]"
        '\nbehaviours = [{kind = "groups"}, {kind = "seasons"}]',
        968.38881,
    ),
    ('seeds = [{count = 500, compartment = "R"}]', 0),
]
SWEEPS = [
    ({"r0": [2, 3], "load_rise": [0.3, 0.4]}, [699.60834, 956.86636, 2231.2998, 3070.1384]),
    ({"contact_rate": [1, 2]}, [1820.8973, 1820.8973]),
    ({"disease": ["covid-2020", "influenza-1978"]}, [6859.7901, 9554.8101]),
]


@pytest.mark.parametrize(("text", "infections"), FILES)
def test_an_old_file_gives_its_curves_and_so_does_its_new_copy(text, infections, tmp_path):
    (path := tmp_path / "old.toml").write_text(START + text)
    assert run(path).summary["infections"] == pytest.approx(infections, rel=1e-5)
    path.write_text(Scenario.load(path).to_toml())
    assert path.read_text().startswith("format = 3")
    assert run(path).summary["infections"] == pytest.approx(infections, rel=1e-5)


@pytest.mark.parametrize(("vary", "infections"), SWEEPS)
@pytest.mark.filterwarnings("ignore:contact_rate changed no outcome")
@pytest.mark.filterwarnings("ignore:.*brings an R0")
def test_so_does_a_stored_sweep(vary, infections, tmp_path):
    text = 'preset = "uncontrolled"\nr0 = 2.5\nchanges = [{day = 20, r0 = 1.5}]'
    (tmp_path / "scenario.toml").write_text(START + text)
    (tmp_path / "vary.toml").write_text(tomli_w.dumps(vary))
    first = sweep(tmp_path / "scenario.toml", out=tmp_path / "again", workers=1)
    for found in (first, sweep(tmp_path / "again/scenario.toml", workers=1)):
        assert list(found.runs.infections) == pytest.approx(infections, rel=1e-5)


def test_a_change_that_was_ignored_is_left_out(tmp_path):
    edit = 'behaviours = [{kind = "replace", name = "infection", probability = 0.25}]'
    (path := tmp_path / "old.toml").write_text(
        f"{START}r0 = 2\nchanges = [{{day = 5, r0 = 1}}]\n{edit}"
    )
    assert Scenario.load(path).changes == ({"day": 5},)


def test_a_swept_share_still_leaves_the_other_layers_alone(tmp_path):
    layers = 'layers = [{name = "home", share = 0.5}, {name = "town", share = 1.5}]'
    (tmp_path / "scenario.toml").write_text(START + layers)
    (tmp_path / "vary.toml").write_text('"contacts.home.share" = [0.1]')
    (found,) = sweep(tmp_path / "scenario.toml", workers=1).runs.infections
    assert found == pytest.approx(
        run(engine="kinetic", days=60, contact_rate=1.6).summary["infections"], rel=1e-5
    )


def test_a_file_that_names_no_format_is_in_today_s_words(tmp_path):
    (path := tmp_path / "mine.toml").write_text("r0 = 2")
    assert Scenario.load(path).r0 == 2


@pytest.mark.parametrize(("line", "r0"), [("", 2 * 1.0736842), ("format = 3", 2)])
def test_a_tour_that_names_none_is_from_before_they_did(line, r0, tmp_path):
    chapter = '[[chapters]]\ntitle = "One"\nscenario = {preset = "uncontrolled", r0 = 2}'
    (path := tmp_path / "tour.toml").write_text(f"{line}\n{chapter}")
    assert Tour(Scenario("classroom"), path).find("1").scenario.r0 == pytest.approx(r0)
