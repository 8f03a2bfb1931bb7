import itertools
from pathlib import Path

import pytest
import scipy.stats
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from mesa_viralsir import (
    Compartment,
    Contact,
    Households,
    Jump,
    Person,
    Remove,
    Replace,
    Scenario,
    Seeds,
    Trait,
    Trigger,
    behaviours,
)
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.cli import main
from mesa_viralsir.views.diagrams.arranging import arrange
from mesa_viralsir.views.diagrams.flows import flows_of
from mesa_viralsir.views.palette import colours_of

WARD = "$ward_$ 病"
OWN = [
    Trait("age", ["young", "old"]),
    Compartment(WARD, r"in $\bad{$ hospital", infected=True, isolated=True),
    Jump("admitted for $5 or $6", ("I2", "H2"), WARD, frequency=0.1, where={"age": "old"}),
    Jump("discharge", WARD, "R", wait=scipy.stats.lognorm(0.5, scale=5), start=3, end=9),
    Trigger("alarm", lambda today: today["H1"] > 5, rules=[Jump("shield", "S", "R", per_day=20)]),
    Contact("reinfection", meets="R", target="I1", frequency=0.05, load=0.01, layer="home"),
    Remove("birth"),
]
LAYERS = {"home": Households([0.3, 0.4, 0.3]), "town": None}
CHAIN = [Compartment(f"C{k}", infected=True) for k in range(12)]
CHAIN += [Jump(f"step {k}", f"C{k}", f"C{k + 1}", wait=2) for k in range(11)]
CHAIN += [Replace("infection", target="C0"), Jump("onset", "C11", "I1", frequency=1)]
MANY_STRATA = ("mass-testing", "superspreading")
SCENARIOS = {preset: {"preset": preset} for preset in ("uncontrolled", "constant", "viral-load")}
SCENARIOS |= {kind: {"behaviours": [make()]} for kind, make in LIBRARY.items()}
SCENARIOS |= {
    # All at once would have more combinations of traits than an engine takes.
    "most of the library": {"behaviours": [LIBRARY[k]() for k in LIBRARY if k not in MANY_STRATA]},
    "the rest of the library": {"behaviours": [LIBRARY[kind]() for kind in MANY_STRATA]},
    "a user's own": {"behaviours": OWN, "contacts": LAYERS},
    "a long chain": {"behaviours": CHAIN},
    "nothing happens": {"contact_rate": 0, "infected": 0, "birth_rate": 0, "death_rate": 0},
}


def arrows_of(*preset, **values):
    arrows = flows_of(Scenario(*preset, **values).plan, has_hooks=False).arrows
    return {(one.source, one.target, one.style): " ".join(map(str, one.captions)) for one in arrows}


def words_of(scenario):
    return " ".join(text.get_text() for text in scenario.diagram().axes[0].texts)


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.slow
def test_every_arrow_is_drawn_and_no_text_touches_another_or_a_line_or_the_edge(name):
    figure = Scenario(**SCENARIOS[name]).diagram()
    renderer, (axes,) = FigureCanvasAgg(figure).get_renderer(), figure.axes
    assert "No room to draw" not in [text.get_text() for text in axes.texts]
    texts = [(text, text.get_window_extent(renderer).padded(-1)) for text in axes.texts]
    for (one, first), (other, second) in itertools.combinations(texts, 2):
        assert not first.overlaps(second), (one, other)
    lines = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    lines += [patch.get_transform().transform_path(patch.get_path()) for patch in axes.patches]
    for text, box in texts:
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
        assert not any(line.intersects_bbox(box, filled=False) for line in lines), text


def test_each_arrow_runs_from_the_edge_of_its_source_to_that_of_its_target():
    scenario = Scenario(**SCENARIOS["most of the library"])
    boxes, frame, routes = arrange(flows_of(scenario.plan, has_hooks=True))
    for arrow, route in routes.items():
        for name, (x, y) in ((arrow.source, route.corners[0]), (arrow.target, route.corners[-1])):
            if name is not None:
                left, top, right, bottom = frame if name == "*" else boxes[name]
                assert min(x - left, right - x, y - top, bottom - y) == 0, arrow


def test_the_arrows_are_the_paper_s():
    arrows = arrows_of("constant")
    assert {*arrows} == {
        (None, "S", "birth"),
        ("S", "I1", "contact"),
        *[(a, b, "jump") for a, b in [("I1", "I2"), ("I2", "R"), ("H1", "H2"), ("H2", "R")]],
        *[(a, b, "jump") for a, b in [("I1", "H1"), ("I2", "H2")]],
        *[(a, "D_disease", "death") for a in ("H1", "H2")],
        ("*", "D_natural", "death"),
    }
    assert arrows["I1", "I2", "jump"] == "rise (0.5/day × 0.4)"
    assert "0.923·load × share in I2" in arrows_of("viral-load")["I2", "H2", "jump"]


def test_a_rule_that_holds_only_sometimes_or_for_some_says_so():
    arrows = arrows_of(behaviours=OWN, contacts=LAYERS)
    assert "if age is old" in arrows["I2", WARD, "jump"]
    assert "day 3 to 9" in arrows[WARD, "R", "wait"]
    assert "20 people a day, while alarm is on" in arrows["S", "R", "supply"]
    assert "in layer home" in arrows["R", "I1", "contact"]
    later = arrows_of("uncontrolled", changes=[{"day": 30, "isolation": "constant"}])
    assert "from the change on day 30" in later["I1", "H1", "jump"]


def test_a_compartment_is_left_out_and_named_only_if_nobody_can_be_in_it():
    def boxes(**values):
        patches = Scenario("uncontrolled", **values).diagram().axes[0].patches
        return {patch.get_gid() for patch in patches}

    assert "H1" not in boxes() and "Always empty H1, H2" in words_of(Scenario("uncontrolled"))
    assert "H1" in boxes(seeds=[Seeds(1, "H1")]) & boxes(behaviours=[behaviours.Screening()])


def test_boxes_have_the_palette_s_colours():
    scenario = Scenario(behaviours=[behaviours.Latent(), behaviours.Vaccination()])
    patches = [patch for patch in scenario.diagram().axes[0].patches if patch.get_gid()]
    drawn = {patch.get_gid(): to_hex(patch.get_edgecolor()).upper() for patch in patches}
    assert drawn == colours_of([name for name in scenario.rules.names if name != "Left"])


def test_the_key_names_what_has_no_arrow():
    class Walker(Person):
        pass

    chosen = [LIBRARY[kind]() for kind in ("groups", "lockdown", "screening", "travel", "seasons")]
    words = words_of(Scenario(behaviours=chosen, contacts=LAYERS, person_class=Walker))
    for expected in (
        "group: young 70%, old 30%",
        "young meets 1 young, 0.15 old",
        "disease death × 3, if group is old",
        "infection × 0.3, while lockdown is on",
        "infection × season(day)",
        "on when infectious > 200, off when infectious < 50",
        "place becomes town",
        "town (50%): well mixed",
        "screening (setup)",
        "Walker",
    ):
        assert expected in words


@pytest.mark.slow
def test_arrows_that_have_no_room_are_listed():
    names = [f"C{k}" for k in range(30)]
    crowd = [*map(Compartment, names), *(Jump(f"to {n}", "S", n, frequency=1) for n in names)]
    words = words_of(Scenario(behaviours=crowd))
    assert "No room to draw" in words and all(f"to {name} " in words for name in names)


def test_users_text_is_not_mathematics():
    scenario = Scenario(behaviours=OWN, contacts=LAYERS)
    assert scenario.diagram()._repr_png_().startswith(b"\x89PNG") and WARD in words_of(scenario)


def test_the_command_writes_a_picture_and_never_overwrites(scratch, capsys):
    assert main(["diagram"]) == main(["diagram", "uncontrolled", "--set", "r0=2"]) == 0
    assert Path("diagram.png").read_bytes() != Path("diagram-2.png").read_bytes()
    assert main(["diagram", "--out", "new/model.SVG"]) == 0
    assert "<svg" in (saved := Path("new/model.SVG").read_text(encoding="utf-8"))
    assert main(["diagram", "constant", "--out", "new/model.SVG"]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert Path("new/model.SVG").read_text(encoding="utf-8") == saved
    assert main(["diagram", "--out", "model.doc"]) == 2 and not Path("model.doc").exists()
