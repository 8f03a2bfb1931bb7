"""Nothing is lost, and a run can be taken away."""

import re
from urllib.parse import urlsplit

import networkx as nx
import pandas as pd
from playwright.sync_api import expect

from mesa_viralsir import Compartment, run
from mesa_viralsir.cli import main
from tests.views.dashboard.driving import (
    IN_A_BROWSER,
    canvas,
    copied_link,
    downloaded,
    go_to,
    on_day,
    pins,
    play_ten_days,
    press,
    shows,
    type_in,
)
from validation.browser import dashboard

pytestmark = IN_A_BROWSER


def test_a_reload_and_a_restart_bring_back_the_run_and_the_kept_runs(visit, outside):
    def is_back():
        page.wait_for_function("!window.isOld")
        on_day(page, 25)
        expect(pins(page)).to_have_text(["Day 15: Fewer meetings"])
        expect(page.locator("[data-figure=infections] b")).to_have_text(infections)
        expect(page.locator(".vs-curves .vs-keys")).to_contain_text("kept: Viral-load isolation")
        page.evaluate("window.isOld = true")

    with dashboard(
        "viral-load", **outside
    ) as server:  # with no seed, so each session draws another
        page = visit(server.url + "#view=full", allowed_errors=True)
        go_to(page, 15)
        press(page, "Compare", "Keep this run", "What if…", "People meet half as many")
        expect(pins(page)).to_have_count(1)
        go_to(page, 25)
        infections = page.locator("[data-figure=infections] b").inner_text()
        page.reload()
        is_back()
        page.evaluate("solara.debug.dropConnection()")  # as a laptop's sleep does
        press(page, "Step")
        on_day(page, 26)
        go_to(page, 25)
        page.evaluate("window.isOld = true")
    port = ("--port", str(urlsplit(server.url).port))
    with dashboard("viral-load", *port, **outside):
        is_back()
    with dashboard("constant", *port, **outside):
        expect(page.get_by_role("alert")).to_contain_text("another scenario")
        press(page, "Compare")
        press(page.locator(".vs-kept", has_text="Before"), "Open")
        expect(page.locator("[data-figure=infections] b")).to_have_text(infections)


def test_a_changed_run_is_repeated_by_its_download_its_link_and_its_upload(visit, url, scratch):
    page = visit(url + "#view=full")
    type_in(page, "R0, unchecked", "5")
    shows(page, "r0", 5)
    go_to(page, 8)
    type_in(page, "Contacts", "0,4")
    expect(pins(page)).to_have_count(1)
    go_to(page, 45)
    for item in ("Download the CSV", "Download the scenario"):
        downloaded(page, "Share", item)
    assert main(["run", "scenario.toml"]) == 0
    whole, so_far = (scratch / name for name in ("results/series.csv", "series.csv"))
    assert whole.read_text().startswith(so_far.read_text())
    linked, loaded = visit(copied_link(page)), visit(url + "#view=full")
    loaded.locator("input[type=file]").set_input_files("scenario.toml")
    for other in (linked, loaded):
        expect(pins(other)).to_have_text(["Day 8: Contacts 0.4"])
        go_to(other, 45)
        shows(other, "infections", pd.read_csv(so_far).infections[45])


def test_bad_input_shows_a_message_and_stays_text(visit, url):
    page = visit(url + "#scenario=eyJwb3B1")
    expect(page.get_by_role("alert")).to_contain_text("damaged")
    press(page, "Full view")
    go_to(page, 5)
    type_in(page, "Chance of infection", "1.5")
    expect(page.get_by_role("alert")).to_contain_text("“Chance of infection” must be between 0")
    expect(page.get_by_label("Chance of infection", exact=True)).to_have_value("0.289")
    upload = {"name": "x.toml", "mimeType": "text/plain", "buffer": b'preset = "<b id=markup>"'}
    page.locator("input[type=file]").set_input_files(upload)
    expect(page.get_by_role("alert")).to_contain_text("<b id=markup>")
    assert page.locator("#markup").count() == 0
    on_day(page, 5)


def test_a_link_from_the_first_release_opens_in_full_with_its_note(visit, url, root):
    page = visit(f"{url}#scenario={(root / 'tests/fixtures/format-1.link').read_text().strip()}")
    expect(page.get_by_role("alert")).to_contain_text("release 1.0.0")
    expect(pins(page)).to_have_count(9)
    go_to(page, 50)
    # With nine pins and this long key, the chart has the least room.
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("kinetic limit")
    assert canvas(page, "curves").bounding_box()["height"] > 50
    page.get_by_label("Curves to show").select_option(label="By group")
    expect(page.locator(".vs-curves .vs-keys")).to_have_text("youngold")
    expect(page.locator(".vs-legend")).to_contain_text(re.compile("vaccinated.*kept apart"))


def test_a_result_s_replay_needs_no_server_and_its_names_stay_text(visit, tmp_path):
    evil = "</script><img id=markup src=x>"
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: evil})
    people = pd.DataFrame({"id": [*graph], "<i id=markup>": [evil, "plain"] * 17})
    label = [Compartment("W", evil)]
    result = run(
        contacts=graph, people=people, behaviours=label, infected=20, r0=9, days=40, seed=1
    )
    assert result.model.person(evil).compartment != "S"
    result.save_replay(tmp_path / "run.html")
    page = visit((tmp_path / "run.html").as_uri())
    play_ten_days(page)
    press(page, "Full view")
    go_to(page, 40)
    shows(page, "infections", result.summary["infections"])
    canvas(page, "people").click()
    type_in(page, "Person's id", evil)
    expect(page.locator(".vs-story li")).to_have_text(result.model.person(evil).story())
    expect(page.locator(".vs-legend")).to_contain_text(evil)
    assert page.locator("#markup").count() == 0


def test_the_page_s_replay_holds_its_twins(visit, url, scratch, serious_faults):
    page = visit(url)
    press(page, "Compare", "Side by side with no measures")
    expect(page.locator(".vs-root.vs-twins")).to_be_visible()
    go_to(page, 30)
    expect(page.locator(".vs-verdict p")).to_contain_text("avoided")
    replay = visit((scratch / downloaded(page, "Share", "Download a replay")).as_uri())
    go_to(replay, 30)
    for part in (".vs-people .vs-keys", ".vs-verdict p"):
        expect(replay.locator(part)).to_have_text(page.locator(part).text_content())
    assert serious_faults(replay) == []
