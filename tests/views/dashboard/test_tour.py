"""The guided tour and the classroom town, in a real browser."""

import os
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from mesa_viralsir import run
from tests.views.dashboard.driving import (
    IN_A_BROWSER,
    PHONE,
    canvas,
    copied_link,
    downloaded,
    go_to,
    on_day,
    pins,
    press,
    type_in,
)
from validation.browser import dashboard
from validation.firefox import find_firefox, firefox

pytestmark = IN_A_BROWSER
CHAPTERS = 10


def tab_to(page, selector, key="Tab"):
    for _ in range(80):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press(key)
    raise AssertionError(f"The keyboard does not reach {selector}.")


def test_the_whole_tour_by_keyboard(visit, tour_server, serious_faults):
    page, keys = (page := visit(tour_server.url)), page.keyboard
    play = page.locator(".vs-transport .vs-primary")
    for number in range(CHAPTERS):
        expect(page.get_by_label("Chapter")).to_have_js_property("selectedIndex", number)
        expect(play).to_be_disabled()
        if page.locator(".vs-guess button").count():
            tab_to(page, ".vs-guess button")
            keys.press("Enter")
        else:
            tab_to(page, "canvas.vs-drawing")
            keys.press("ArrowUp")
        expect(play).to_be_enabled()
        if number == CHAPTERS - 1:
            expect(page.get_by_role("slider", name="People each person meets")).to_be_focused()
            keys.press("Home")
        if page.locator(".vs-doing > button").is_visible():
            tab_to(page, ".vs-doing > button")
            keys.press("Enter")
        else:
            tab_to(page, "[aria-label=Timeline]", "Shift+Tab")
            keys.press("End")
        expect(page.locator(".vs-found p").last).to_contain_text(".")
        assert "{" not in page.locator(".vs-guide").inner_text()
        assert serious_faults(page) == []
        if "Two worlds" in page.locator("[aria-label=Chapter] option:checked").inner_text():
            tab_to(page, ".vs-meet:enabled")
            keys.press("Enter")
            expect(page.locator(".vs-fate")).to_contain_text("Spared")
            expect(page.locator(".vs-chain button").first).to_be_visible()
            tab_to(page, ".vs-chain button")
            name = page.evaluate("document.activeElement.textContent")
            keys.press("Enter")
            expect(page.locator(".vs-who h2")).to_have_text(f"Person {name}")
        if number == CHAPTERS - 1:
            expect(page.locator(".vs-passed")).to_contain_text("Within the beds in 20 of 20")
        tab_to(page, ".vs-onward button:last-child")
        keys.press("Enter")
    expect(page.locator(".vs-knobs")).to_be_visible()
    expect(page.locator(".vs-subtitle")).to_contain_text("invented")


def test_the_whole_tour_on_a_phone_has_the_next_thing_to_do_in_view(visit, tour_server):
    def tap(target):
        """Without scrolling: it is on the screen, or the cue that leads there is."""
        expect(target).to_be_visible()
        page.wait_for_timeout(200)
        if cue.is_visible():
            expect(cue).to_be_in_viewport()
            cue.tap()
        expect(target).to_be_in_viewport()
        target.tap()

    page = visit(tour_server.url, **PHONE)
    cue = page.locator(".vs-cue")
    for number in range(CHAPTERS):
        expect(page.get_by_label("Chapter")).to_have_js_property("selectedIndex", number)
        expect(page.get_by_label("Chapter")).to_be_in_viewport()
        tap(page.locator(".vs-guess button, canvas.vs-drawing:visible").first)
        expect(page.get_by_label("Timeline")).to_be_enabled()
        if page.locator(".vs-doing > button").is_visible():
            tap(page.locator(".vs-doing > button"))
        else:
            expect(page.locator(".vs-transport .vs-primary")).to_be_in_viewport()
            page.get_by_label("Timeline").press("End")
        expect(page.locator(".vs-found p").last).to_be_in_viewport()
        tap(page.locator(".vs-onward button:last-child"))
    expect(page.locator(".vs-knobs")).to_be_visible()


def test_a_realistic_load_shows_a_whole_illness_beside_the_twin_s(visit, tour_server, scratch):
    page = visit(tour_server.url + "#view=simple")
    press(page, "Use a realistic load")
    for number, idea in enumerate(("The ill stay home", "We test everyone weekly"), 1):
        expect(page.get_by_role("button", name="Use the paper's load")).to_be_visible()
        press(page, "What if…", idea)
        expect(pins(page)).to_have_count(number)
    press(page, "Compare", "Side by side with no measures")
    expect(page.locator(".vs-root.vs-twins")).to_be_visible()
    go_to(page, 60)
    names = ("cases", "tests", "scenario")
    cases, tests, scenario = (downloaded(page, "Share", f"Download the {one}") for one in names)
    result = run(scenario, days=60)
    pd.testing.assert_frame_equal(
        pd.read_csv(cases, index_col="case"),
        result.cases.astype({"parent": float, "infector": float}),
    )
    pd.testing.assert_frame_equal(
        pd.read_csv(tests), result.tests, check_dtype=False, check_categorical=False
    )
    ill = result.cases.query("onset > 8 and end < 60 and offspring > 0 and isolation > 0").iloc[0]
    press(page, "Full view")
    type_in(page, "Person's id", str(ill.person))
    press(page, "Simple view")
    for again in (page, page.context.new_page()):
        if again is not page:  # as next week
            page.close(run_before_unload=True)
            again.goto(tour_server.url)
        for words in ("fell ill", "test", "kept apart", "infected someone"):
            expect(again.locator(".vs-inspector .vs-keys")).to_contain_text(words)
        expect(again.locator(".vs-frame canvas:visible")).to_have_count(2)
        again.wait_for_function(
            "id => Object.values(localStorage).join().includes(id)",
            arg=f'"selected":"{ill.person}"',
        )
    press(again.locator(".vs-story").first.locator("li", has_text="infected by"), str(ill.infector))
    expect(again.locator(".vs-who h2")).to_have_text(f"Person {ill.infector}")


def test_on_a_phone_a_link_opens_a_chapter_and_a_reload_keeps_the_guess(
    visit, tour_server, serious_faults
):
    page = visit(tour_server.url + "#chapter=few", **PHONE)
    assert copied_link(page).endswith("#chapter=few")
    press(page, "About 14", "Step")
    on_day(page, 1)
    page.reload()
    on_day(page, 1)
    press(page, "Play")
    expect(page.locator(".vs-found")).to_contain_text("The answer: About 3.")
    assert page.locator(".vs-root").evaluate("root => root.scrollWidth") == 390
    assert serious_faults(page) == []


def test_clicking_someone_moves_nobody_and_their_chain_leads_to_a_test(visit, tour_server):
    page = visit(tour_server.url + "#chapter=twins")
    page.locator(".vs-guess button").first.click()
    go_to(page, 120)
    people = canvas(page.locator(".vs-scene"), "people")
    before = people.bounding_box()
    for x in range(15, 400, 13):
        people.click(position={"x": x, "y": 15})
        expect(page.locator(".vs-story li").first).to_be_visible()
        if page.locator(".vs-chain li", has_text="(screening)").count():
            break
    assert people.bounding_box() == before
    link = page.locator(".vs-chain button").last
    name = link.inner_text()
    link.click()
    expect(page.locator(".vs-who h2")).to_have_text(f"Person {name}")
    expect(page.locator(".vs-stories")).to_contain_text("tested positive (screening)")


def test_free_play_says_what_a_class_would_get_wrong(visit, tour_server, serious_faults):
    page = visit(tour_server.url)
    press(page, "Free play")
    go_to(page, 150)
    slider = page.get_by_role("slider", name="People each person meets")
    slider.fill("1")
    on_day(page, 0)
    expect(slider).to_have_value("1")
    expect(pins(page)).to_have_count(0)
    press(page, "What if…", "We trace and quarantine")
    expect(page.locator(".vs-cautions")).to_contain_text("nobody is being tested")
    press(page, "Add weekly tests", "Rules")
    expect(page.locator(".vs-cautions")).to_be_hidden()
    expect(page.locator(".vs-rules")).to_contain_text("waiting for a bed → in hospital")
    assert serious_faults(page) == []
    press(page, "Rules", "Compare", "Side by side with no measures")
    expect(page.locator(".vs-root.vs-twins")).to_be_visible()
    go_to(page, 1)
    expect(canvas(page, "spread")).to_have_attribute("aria-label", re.compile("given up: 0; 1,000"))
    press(page, "The paper's model")
    expect(page.locator(".vs-cautions")).to_contain_text("only isolated people can die")


def test_all_of_seven_interventions_can_be_seen(visit, tour_server):
    page = visit(tour_server.url + "#view=simple")
    for number in range(7):
        press(page, "What if…")
        page.get_by_label("From day").fill(str(10 + number))
        press(page, "People meet half as many")
        expect(pins(page)).to_have_count(number + 1)
    for pin in pins(page).all():
        expect(pin).to_be_in_viewport(ratio=0.99)


def test_a_teacher_s_own_chapter_stays_text_and_reaches_the_class(visit, outside, tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[[chapters]]\nlike = "load"\n[[chapters]]\nname = "ours"\ntitle = "<b id=markup>"\n'
        'question = "Who?"\nchoices = ["<i id=markup>", "You"]\nanswer = 2\n'
    )
    with dashboard("--tour", str(tmp_path / "mine.toml"), **outside) as server:
        teacher, student = visit(server.teachers_url + "&chapter=ours"), visit(server.url)
        press(teacher, "Give the class this chapter")
        press(student, "<i id=markup>")
        expect(teacher.locator(".vs-votes li")).to_have_text(["<i id=markup>1", "You0"])
        press(teacher, "Let them play", "Reveal the runs")
        expect(teacher.locator(".vs-right")).to_contain_text("You")
        for page in (teacher, student):
            assert page.locator("#markup").count() == 0
            page.close()


def test_a_chapter_plays_in_firefox(tour_server):
    if not find_firefox():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Firefox is not installed.")
    with firefox() as tab:
        tab.goto(tour_server.url + "#chapter=beds")
        tab.click(".vs-guess button")
        tab.click(".vs-transport .vs-primary:enabled")
        assert "many still catch it" in tab.text_of(".vs-found p")
        assert tab.evaluate("document.querySelector('.vs-beds canvas').width") > 300
        assert tab.errors == []
