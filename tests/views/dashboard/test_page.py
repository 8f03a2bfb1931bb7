"""Playing, inspecting, predicting and branching."""

import re

import pytest
from playwright.sync_api import expect

from mesa_viralsir import Scenario, run, twins
from mesa_viralsir.behaviours import Vaccination
from tests.views.dashboard.driving import (
    IN_A_BROWSER,
    PHONE,
    canvas,
    copied_link,
    go_to,
    on_day,
    pins,
    play_ten_days,
    press,
    shows,
    type_in,
)

pytestmark = IN_A_BROWSER
TOWN = Scenario(population=1000, seed=1, days=60)


def infections(day, **values):
    return run(TOWN, **values).series.infections[day]


def test_it_opens_simply_plays_and_looks_back(visit, url):
    page = visit(url)
    expect(page.locator(".vs-canvas:visible")).to_have_count(2)
    expect(page.locator(".vs-control:visible")).to_have_count(3)
    play_ten_days(page)
    press(page, "Pause", "Full view")
    go_to(page, 20)
    shows(page, "infections", infections(20))
    press(page, "Step")
    on_day(page, 21)
    go_to(page, 5)
    shows(page, "infections", infections(5))
    press(page, "Back to day 0")
    shows(page, "infections", 0)


def test_inspect(visit, url):
    page, result = visit(url + "#view=full"), run(TOWN)
    go_to(page, 60)
    press(page, "Top spreader")
    top = page.locator(".vs-who h2").inner_text().removeprefix("Person ")
    person = result.model.person(top)
    assert len(person.infectees) == result.tree.cases.offspring.max()
    expect(page.locator(".vs-story li")).to_have_text(person.story())
    press(page, "Pin")
    press(page.locator(".vs-links"), str(person.infectees[0].id))
    expect(page.locator(".vs-story")).to_contain_text(f"infected by {top}.")
    expect(page.locator(".vs-pins")).to_contain_text(top)
    type_in(page, "Person's id", str(result.model.people("D_disease")[0].id))
    expect(page.locator(".vs-story li").last).to_contain_text("died of the disease")
    canvas(page, "people").click(position={"x": 10, "y": 10})
    expect(page.locator(".vs-who h2")).to_have_text("Person 1")


def test_the_charts_and_their_pictures(visit, url, scratch):
    page, result = visit(url + "#view=full"), run(TOWN)
    go_to(page, 30)
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("futures from day 30")
    press(page, "Effective R")
    for card, text in [
        ("curves", r"Day 0\nInfectious: 10\n.*closure: 10.*kinetic: 10"),
        ("spread", f"Day 0\nthis run, from the rules: {result.r_effective[0]:.2f}"),
    ]:
        canvas(page, card).hover(position={"x": 51, "y": 40})
        expect(page.locator(f".vs-{card} .vs-tip:visible")).to_have_text(
            re.compile(text.replace("\n", r"\s"), re.S)
        )
    pictures = set()
    for card, tabs in [
        ("people", [None]),
        ("curves", [None]),
        ("loads", ["Loads", "Histogram", "Means", "Tree"]),
        ("spread", ["New cases", "Effective R", "Costs"]),
    ]:
        for tab in tabs:
            press(page, *[tab] * bool(tab))
            expect(canvas(page, card)).not_to_have_js_property("width", 300)  # it has been drawn
            with page.expect_download() as download:
                press(page.locator(f".vs-{card}"), "Save as a picture")
            pictures.add(download.value.path().read_bytes())
    assert len(pictures) == 9
    assert all(one.startswith(b"\x89PNG") and len(one) > 20_000 for one in pictures)


def test_a_prediction_hides_the_equations_until_the_run_has_answered(visit, url):
    page = visit(url + "#view=full")
    keys, prompt = page.locator(".vs-curves .vs-keys"), page.locator(".vs-prompt")
    expect(keys).to_contain_text("kinetic")
    press(page, "Predict")
    expect(keys).to_have_text("your prediction")
    for key in ["ArrowRight"] * 4 + ["ArrowUp"] * 5:
        page.keyboard.press(key)
    expect(prompt).to_contain_text("Your peak: 200 on day 20.")
    student = visit(copied_link(page))
    box = canvas(student, "curves").bounding_box()
    student.mouse.move(box["x"] + 60, box["y"] + 200)
    student.mouse.down()
    student.mouse.move(box["x"] + 200, box["y"] + 1)
    student.mouse.up()
    expect(student.locator(".vs-prompt")).to_contain_text("Your peak: 1,000")
    go_to(page, 30)
    expect(keys).to_have_text("your prediction")
    go_to(page, 120)
    found = run(TOWN, days=120).summary
    expect(prompt).to_contain_text(f": {found['peak']} on day {found['peak_day']}.")
    expect(keys).to_contain_text("kinetic")
    go_to(page, 5)
    expect(prompt).to_contain_text(f": {found['peak']} on day {found['peak_day']}.")


def test_what_if_branches_where_one_looks_and_its_pins_can_be_moved(visit, url):
    page = visit(url + "#view=full")

    def has_change_on(day):
        expect(pins(page)).to_have_text([f"Day {day}: Contacts 0.4"])
        shows(page, "infections", infections(40, changes=[{"day": day, "contact_rate": 0.4}]))

    go_to(page, 40)
    go_to(page, 15)
    type_in(page, "Contacts", "0,4")
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("before: Viral-load isolation")
    go_to(page, 40)
    has_change_on(15)
    pins(page).focus()
    for _ in range(8):
        page.keyboard.press("ArrowLeft")
    has_change_on(7)
    expect(pins(page)).to_be_focused()
    box, track = pins(page).bounding_box(), page.get_by_label("Timeline").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + 20 + 20 * (track["width"] - 18) / 365, box["y"] + 10, steps=3)
    page.mouse.up()
    has_change_on(27)
    pins(page).press("Enter")
    type_in(page, "On day", "12")
    has_change_on(12)
    pins(page).press("Delete")
    expect(pins(page)).to_have_count(0)
    shows(page, "infections", infections(40))
    press(page, "Undo")
    has_change_on(12)
    press(page, "New run", "Back to the defaults")
    on_day(page, 0)
    expect(pins(page)).to_have_count(0)


def test_no_press_of_an_arrow_key_is_lost_and_the_focus_stays(visit, url):
    page = visit(url)
    go_to(page, 10)
    slider = page.get_by_role("slider", name="People each person meets")
    slider.focus()
    for _ in range(7):
        page.keyboard.press("ArrowRight")
    expect(pins(page)).to_have_text(["Day 10: Contacts 1.7"])
    expect(slider).to_be_focused()


def test_twins_mark_the_spared_tell_both_stories_and_count_the_cost(visit, url):
    page = visit(url + "#view=full")
    pair = twins(TOWN, TOWN.replace(behaviours=[Vaccination(start=15)]))
    press(page, "Compare", "Side by side with a copy to change", "What if…", "We vaccinate")
    expect(pins(page)).to_have_text(["Day 15: Vaccination"])
    go_to(page, 60)
    keys = page.locator(".vs-people .vs-keys")
    expect(keys).to_contain_text(f"{len(pair.spared)} spared{len(pair.harmed)} harmed")
    before, after = (one.summary["infections"] for one in (pair.first, pair.second))
    expect(page.locator(".vs-verdict p")).to_contain_text(
        f"{before - after} infections avoided so far."
    )
    expect(canvas(page, "spread")).to_have_accessible_name(re.compile(r"doses: 0; 450; \+450"))
    for fate, (person, *_) in {"Spared": pair.spared, "Harmed": pair.harmed}.items():
        type_in(page, "Person's id", str(person))
        expect(page.locator(".vs-fate")).to_contain_text(fate)
        stories = pair.story(person)
        for at, story in enumerate((stories.second, stories.first)):
            told = ["Nothing has happened to them so far."] if "Day" not in story[0] else story
            expect(page.locator(".vs-story").nth(at).locator("li")).to_have_text(told)
        expect(page.locator(".vs-chain li")).to_have_text(
            [one.replace("the first world", "the twin") for one in stories.why]
        )
    page.set_viewport_size({"width": 820, "height": 720})  # as beside the editor
    assert (
        page.locator(".vs-figures, .vs-figures > *, .vs-keys, .vs-tabs").evaluate_all(
            "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
        )
        == []
    )
    linked = visit(copied_link(page))
    go_to(linked, 60)
    expect(linked.locator(".vs-people .vs-keys")).to_have_text(keys.text_content())


def test_on_a_phone_nothing_covers_the_people_and_nothing_sticks(visit, url):
    page = visit(url, **PHONE)
    go_to(page, 10)
    canvas(page, "people").tap()
    expect(page.locator(".vs-who h2")).to_be_in_viewport()
    people, person = (page.locator(f".vs-{one}").bounding_box() for one in ("people", "inspector"))
    assert person["y"] >= people["y"] + people["height"]
    canvas(page, "curves").tap()
    expect(page.locator(".vs-tip:visible")).to_have_count(0)
    press(page, "What if…", "We test everyone weekly")
    pins(page).tap()
    expect(page.get_by_label("Test every", exact=True)).to_have_value("7")  # the tap set nothing
    press(page, "Remove it", "Full view", "Settings")
    expect(page.get_by_label("Contacts", exact=True)).to_be_in_viewport()
    assert page.locator(".vs-root").evaluate("root => root.scrollWidth") == 390


@pytest.mark.parametrize("device", [{}, PHONE], ids=["projector", "phone"])
def test_axe_finds_no_serious_fault(visit, server, serious_faults, device):
    page = visit(server.teachers_url, **device)
    expect(page.locator(".vs-invitation")).to_contain_text("Only this computer")
    assert serious_faults(page) == []
    press(page, "Class", "Predict", "What if…")
    assert serious_faults(page) == []
    press(page, "We trace and quarantine", "Predict", "Full view", *["Settings"] * bool(device))
    for section in ("Behaviours", "Population", "The disease"):
        page.locator("summary", has_text=section).click()
    go_to(page, 30)
    press(page, "Compare", "Side by side with no measures", "Top spreader")
    type_in(page, "Contacts", "many")
    pins(page).press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("must be a number")
    assert serious_faults(page) == []
