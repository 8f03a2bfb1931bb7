"""The one file, made by the installed wheel and opened from the disk. Each start takes seconds."""

import http.server
import os
import re
import shutil
import threading

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from mesa_viralsir import Scenario
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.cli import main
from mesa_viralsir.site import starters
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.scenario.sharing import to_link
from tests.installing import call, install
from tests.views.dashboard.driving import (
    copied_link,
    downloaded,
    go_to,
    on_day,
    pins,
    press,
    shows,
    type_in,
)
from validation.firefox import find_firefox, firefox

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("site")]
CODE = {one["name"]: one["code"] for one in starters.listed()}
# Asks the page's own worker, and gives the arrays of the reply's first log as lists.
ASK = """(request) => new Promise((resolve) => {
  const kinds = { int32: Int32Array, float64: Float64Array };
  window.addEventListener("answered", ({ detail: { reply, buffers } }) => {
    const { error, worlds } = JSON.parse(reply);
    const list = ({ dtype, buffer }) => [...new kinds[dtype](buffers[buffer].slice().buffer)];
    const log = Object.entries(worlds?.[0].log ?? {}).map(([name, one]) => [name, list(one)]);
    resolve({ error, log: Object.fromEntries(log) });
  }, { once: true });
  window.worker.postMessage({ request: JSON.stringify(request) });
})"""
TAP = """window.Worker = class extends Worker {
  constructor(url) {
    window.worker = super(url);
    this.addEventListener("message", ({ data }) =>
      dispatchEvent(new CustomEvent("answered", { detail: data })));
  }
}"""


@pytest.fixture(scope="module")
def command(root, tmp_path_factory):
    install(root, folder := tmp_path_factory.mktemp("site"), "wheel")
    return folder / "env/bin/viralsir"


@pytest.fixture(scope="module")
def site(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory stick")
    assert "Saved outbreak.html" in call(command, "site", "--seed", "1", cwd=folder)
    return folder / "outbreak.html"


def write(page, text):
    page.evaluate(
        "text => ace.edit(document.querySelector('.vs-code')).session.doc.setValue(text)", text
    )


def written(page):
    page.wait_for_selector(".ace_line")
    return page.evaluate("ace.edit(document.querySelector('.vs-code')).getValue()")


def test_the_tour_what_ifs_twins_stories_downloads_and_a_reload(visit, site, scratch):
    assert site.stat().st_size <= 20_000_000
    page = visit(site.as_uri(), ready="#loading .vs-bar")
    page.get_by_label("Chapter").select_option("chance")
    press(page, "About 1 in 5")
    page.get_by_role("button", name="40 futures").click()
    expect(page.get_by_role("button", name=re.compile(r"Running: \d\d of 40"))).to_be_visible()

    press(page, "Free play", "Full view")
    shows(page, "r0", 3)
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("a browser lacks their solver")
    go_to(page, 8)
    press(page, "What if…", "People meet half as many")
    expect(pins(page)).to_have_text(["Day 8: Fewer meetings"])
    press(page, "Compare", "Side by side with no measures")
    expect(page.locator(".vs-twins")).to_be_visible()
    go_to(page, 30)
    press(page, "Top spreader")
    expect(page.locator(".vs-stories")).to_contain_text("nfected")
    for item in ("the CSV", "the cases", "the scenario", "a replay", "the licences"):
        downloaded(page, "Share", f"Download {item}")
        page.keyboard.press("Escape")
    assert main(["run", "scenario.toml"]) == 0
    whole, so_far = (pd.read_csv(name) for name in ("results/series.csv", "series.csv"))
    pd.testing.assert_frame_equal(so_far, whole[: len(so_far)], rtol=1e-9)
    cases = pd.read_csv("cases.csv")
    begun = ["case", "person", "time", "parent", "infector", "generation_interval"]
    pd.testing.assert_frame_equal(
        cases[begun], pd.read_csv("results/cases.csv")[: len(cases)][begun]
    )
    licences = (scratch / "licences.txt").read_text("utf-8")
    for words in ("Mozilla Public", "PYTHON SOFTWARE", "NumPy Dev", "Apache", "Ajax.org", "MIT"):
        assert words in licences
    page.reload()
    on_day(page, 30)
    shows(page, "infections", so_far.infections[30])
    expect(page.locator(".vs-twins")).to_be_visible()
    on_day(visit((scratch / "replay.html").as_uri()), 0)


def test_a_realistic_load_and_two_tabs_texts_are_there_next_week(visit, site, scratch):
    first = visit(site.as_uri() + "#view=simple")
    press(first, "Use a realistic load", "What if…", "We test everyone weekly")
    expect(pins(first)).to_have_count(1)
    go_to(first, 20)
    tests = pd.read_csv(downloaded(first, "Share", "Download the tests"))
    assert tests.positive.any() and not tests.positive[tests.load == 0].any()
    press(first, "Write a rule")
    assert written(first) == CODE["change"]
    first.wait_for_function('Object.values(localStorage).join().includes(\'"day":20,"view\')')
    second = first.context.new_page()
    second.goto(site.as_uri())
    on_day(second, 20)
    expect(pins(second)).to_have_count(1)
    press(second, "Write a rule")
    assert written(second) == CODE["change"]
    for page, text in ((second, "# newer"), (first, "# older"), (second, "# newest")):
        write(page, text)
    kept = "['# older', '# newest'].every(text => Object.values(localStorage).includes(text))"
    first.wait_for_function(kept)
    assert (written(first), written(second)) == ("# older", "# newest")


def test_writing_running_stopping_sharing_and_saving_code(visit, site, scratch, serious_faults):
    page = visit(site.as_uri() + "#view=simple")
    press(page, "Write a rule")
    assert written(page) == CODE["change"]
    page.get_by_label("Start from").select_option("waning")
    results = page.locator(".vs-results")
    write(page, "print('<b id=markup>')\nbehaviours = [Jump]")
    press(page, "Run")
    expect(results).to_contain_text(re.compile("Line 2: Python does not know.*<b id=markup>", re.S))
    expect(page.locator(".ace_gutter-cell.ace_error")).to_contain_text("2")
    assert page.locator("#markup").count() == 0 and serious_faults(page) == []

    endless = CODE["events"].replace(
        "if person", "while True:\n            pass\n        if person"
    )
    write(page, endless)
    press(page, "Run")
    page.get_by_role("button", name="Stop").wait_for()
    press(page, "Share", "Share", "Stop")  # the page still answers
    expect(page.get_by_role("alert")).to_contain_text("It is stopped")
    go_to(page, 5)
    assert written(page) == endless

    right = CODE["waning"].replace(
        "[]", "[Jump('w', 'R', 'S', frequency=1 / 60, load=lambda v: 0)]"
    )
    write(page, right + "# </script>")
    page.locator(".vs-code").click()
    page.keyboard.press("Control+Enter")
    expect(results).to_contain_text(re.compile("Right.*about once in 60 days"))
    expect(page.locator(".vs-twin h2")).to_have_text("Twin: Classroom town")
    press(page, "Pause")
    assert downloaded(page, "Share", "Save a playable copy") == "playable-copy.html"
    page.keyboard.press("Escape")
    link = copied_link(page)
    write(page, "later = 1")
    expect(results).to_have_text(re.compile("^The run on show is not"), use_inner_text=True)
    press(page, "Start over")
    assert written(page) == CODE["waning"]
    page.get_by_label("Start from").select_option(label="Other text 1")
    assert written(page) == "later = 1"

    copy = visit((scratch / "playable-copy.html").as_uri())
    expect(copy.locator(".vs-people h2")).to_contain_text("With code 1")
    press(copy, "Write a rule")
    assert written(copy) == right + "# </script>"
    # The student's own text outlasts the code of a link, which asks first.
    write(copy, "mine = 1")
    copy.goto(link)
    expect(copy.get_by_role("dialog")).to_contain_text("frequency=1 / 60")
    press(copy, "Do not run it")
    expect(copy.get_by_role("alert")).to_contain_text("not agreed")
    copy.evaluate("hash => { location.hash = hash }", link.partition("#")[2])
    press(copy, "Run this code", "Write a rule")
    expect(copy.locator(".vs-people h2")).to_contain_text("With code 1")
    assert written(copy) == right + "# </script>"
    copy.get_by_label("Start from").select_option(label="Other text 1")
    assert written(copy) == "mine = 1"


@pytest.fixture(scope="module")
def tapped(browser, site):
    context = browser.new_context()
    (page := context.new_page()).add_init_script(TAP)
    page.goto(site.as_uri())
    page.wait_for_selector(".vs-root[data-day]", timeout=120_000)
    yield page
    context.close()


@pytest.mark.parametrize("kind", LIBRARY)
def test_a_seed_gives_the_same_people_the_same_events_as_in_cpython(tapped, kind):
    settings = {"daily-series": {"values": [1.2, 0.4] * 15}, "variant": {"start": 5}}
    behaviours = [LIBRARY[kind](**settings.get(kind, {}))]
    size = {"population": 200, "infected": 20, "days": 30, "contact_rate": 2, "seed": 7}
    link = to_link(scenario := Scenario("constant", behaviours=behaviours, **size))
    request = {"type": "open", "arguments": {"link": link, "day": 30}, "known": []}
    theirs = tapped.evaluate(ASK, request)
    ours = Session(scenario).answer(request)["worlds"][0]["log"]
    assert theirs["error"] is None and (ours["infector"] >= 0).sum() > 5
    for name in ("person", "infector", "entered"):
        assert theirs["log"][name] == ours[name].tolist()
    for name in ("time", "load"):  # log and exp can differ in their last bit
        np.testing.assert_allclose(theirs["log"][name], ours[name], rtol=1e-9)


def test_code_can_reach_no_network(tapped):
    asked = []

    class Mock(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    ways = [
        "WorkerGlobalScope.prototype.fetch.call(self, URL)",
        "{ const x = new XMLHttpRequest(); x.open('GET', URL, false); x.send() }",
        "WorkerGlobalScope.prototype.importScripts.call(self, URL)",
        "import(URL)",
        "new WebSocket(URL.replace('http', 'ws'))",
        "new EventSource(URL)",
        "new FontFace('f', `url(${URL})`).load()",
        "new Worker(self.URL.createObjectURL(new Blob([`fetch('${URL}')`])))",
    ]
    with http.server.HTTPServer(("127.0.0.1", 0), Mock) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{mock.server_port}/"
        tries = "".join(f"try {{ {way} }} catch {{}};" for way in ways)
        script = f"{{ const URL = '{url}code'; {tries} }}"
        text = f"import js\njs.eval({script!r})\nbehaviours = []"
        assert tapped.evaluate(ASK, {"type": "run", "arguments": {"text": text}})["error"] is None
        tapped.wait_for_timeout(1000)
        assert asked == []
        # The mock does hear a worker that is under no policy.
        free = tapped.context.new_page()
        free.goto(url)
        free.evaluate("code => { new Worker(URL.createObjectURL(new Blob([code]))) }", script)
        while "/code" not in asked:
            free.wait_for_timeout(50)
        mock.shutdown()


def test_a_school_with_people_who_move_as_a_folder_on_a_static_host(visit, command, root, scratch):
    shutil.copytree(root / "examples", "data")
    (scratch / "school.toml").write_text(
        'preset = "classroom"\nseed = 2\ninfected = 3\npeople = "data/pupils.csv"\n'
        'behaviours = [{ kind = "movement" }]\n'
        'layers = [{ name = "class", file = "data/school.csv" }, { name = "yard" }]'
    )
    assert "whoever has it can read" in call(
        command, "site", "school.toml", "--out", "www", cwd=scratch
    )
    assert sorted(os.listdir("www")) == ["index.html", "licences.txt"]
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler
    ) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()
        page = visit(f"http://127.0.0.1:{host.server_port}/www/#view=full")
        host.shutdown()
    go_to(page, 30)
    assert main(["run", "school.toml"]) == 0
    shows(page, "infections", pd.read_csv("results/series.csv").infections[30])
    type_in(page, "Person's id", "101")
    expect(page.locator(".vs-inspector")).to_contain_text("1A")
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("90% of 20 futures from day 30")


def test_a_scenario_that_cannot_run_in_a_browser_is_refused_as_it_is_packed(site, scratch, capsys):
    (scratch / "mine.py").write_text("import pandas\npandas.Series()\nbehaviours = []")
    assert main(["site", "mine.py"]) == 2 and not (scratch / "outbreak.html").exists()
    assert "needs the library pandas" in capsys.readouterr().err


def test_it_plays_and_runs_code_in_firefox(site):
    if not find_firefox():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Firefox is not installed.")
    with firefox() as tab:
        tab.goto(site.as_uri() + "#view=simple")
        tab.text_of(".vs-root[data-day]")
        tab.click("header > button.vs-free")
        tab.text_of(".ace_line")
        tab.click(".vs-editor .vs-primary")
        assert "Multiplied by 0.5" in tab.text_of(".vs-editor .vs-rules")
        tab.text_of(".vs-twins[data-day^='2']:not([data-day='2'])")
        assert tab.errors == []
