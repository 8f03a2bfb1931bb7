import re

import psutil
import pytest
from playwright.sync_api import expect

from mesa_viralsir import run
from mesa_viralsir.cli import main
from validation.browser import dashboard

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def url(outside):
    with dashboard("--seed", "1", **outside) as server:
        yield server.url


@pytest.fixture(scope="module")
def same_run():
    return run(population=1000, seed=1, days=60)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def day(page):
    return int(page.locator(".vs-root").get_attribute("data-day"))


def on_day(page, number):
    expect(page.locator(".vs-root")).to_have_attribute("data-day", str(number))


def play_to(page, number):
    """Plays past day `number`, and drags the timeline back to it."""
    page.get_by_label("Speed").select_option("60")
    press(page, "Play")
    page.wait_for_function(f"document.querySelector('.vs-root').dataset.day > {number}")
    press(page, "Pause")
    page.get_by_label("Timeline").fill(str(number))
    on_day(page, number)


def figure(page, name):
    return page.locator(f"[data-figure={name}] b")


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def share(page, item):
    if not page.get_by_role("button", name=item).is_visible():
        page.get_by_text("Save and share").click()
    press(page, item)


def picture(page, panel):
    return page.locator(f".vs-{panel} canvas:visible").evaluate("canvas => canvas.toDataURL()")


def test_play_pause_step_scrub_and_reset_twice(visit, url, same_run):
    page = visit(url)
    for _ in range(2):
        play_to(page, 20)
        expect(figure(page, "infections")).to_have_text(str(same_run.series.infections[20]))
        later = picture(page, "people")
        press(page, "Step")
        on_day(page, 21)
        page.get_by_label("Timeline").fill("5")
        expect(figure(page, "infections")).to_have_text(str(same_run.series.infections[5]))
        page.wait_for_timeout(300)
        assert day(page) == 5 and picture(page, "people") != later
        press(page, "Reset")
        on_day(page, 0)


def test_inspect(visit, url, same_run):
    page, model = visit(url), same_run.model
    play_to(page, 60)
    press(page, "Top spreader")
    top = page.locator(".vs-who h2").inner_text().removeprefix("Person ")
    person = model.person(top)
    assert len(person.infectees) == same_run.tree.cases.offspring.max()
    expect(page.locator(".vs-story li")).to_have_text(person.story())
    press(page, "Pin")
    page.locator(".vs-links").get_by_role(
        "button", name=str(person.infectees[0].id), exact=True
    ).click()
    expect(page.locator(".vs-story")).to_contain_text(f"infected by {top}.")
    expect(page.locator(".vs-pins")).to_contain_text(top)
    type_in(page, "Person's id", str(model.people("D_disease")[0].id))
    expect(page.locator(".vs-story li").last).to_contain_text("died of the disease")
    page.locator(".vs-people canvas").click(position={"x": 14, "y": 14})
    expect(page.locator(".vs-who h2")).to_have_text("Person 1")
    for x in range(100, 380, 8):  # along the loads near the axis, until the pointer finds a line
        page.locator(".vs-loads canvas").click(position={"x": x, "y": 170})
        if page.locator(".vs-who h2").inner_text() != "Person 1":
            break
    assert model.person(page.locator(".vs-who h2").inner_text()[7:]).history[-1].load > 0


def test_the_charts(visit, url):
    page = visit(url)
    play_to(page, 30)
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("90% of 200 futures")
    page.locator(".vs-curves canvas").hover(position={"x": 80, "y": 60})
    expect(page.locator(".vs-curves .vs-tip")).to_contain_text(
        re.compile(r"run \d+, closure \d+, kinetic")
    )
    pictures = set()
    for tab in ("Mean loads", "Tree", "Histogram"):
        press(page, tab)
        page.wait_for_timeout(200)
        pictures.add(picture(page, "histogram"))
    assert len(pictures) == 3 and min(map(len, pictures)) > 5000
    press(page, "Keep this run")
    press(page, "Constant (S2)")
    on_day(page, 0)
    expect(page.locator(".vs-curves .vs-keys")).to_contain_text("kept: viral-load isolation")


def test_a_changed_run_is_repeated_by_its_download_its_link_and_its_upload(visit, url, scratch):
    page = visit(url)
    type_in(page, "R0", "5")
    expect(figure(page, "r0")).to_have_text("5")
    play_to(page, 8)
    type_in(page, "Contacts", "0,4")
    expect(page.locator(".vs-changes")).to_contain_text(re.compile(r"Δ1 Day \d+: Contacts 0.4"))
    play_to(page, 45)
    infections = figure(page, "infections").inner_text()
    for item in ("Download the CSV", "Download the scenario"):
        with page.expect_download() as download:
            share(page, item)
        download.value.save_as(download.value.suggested_filename)
    assert main(["run", "scenario.toml"]) == 0
    assert (
        (scratch / "results/series.csv")
        .read_text()
        .startswith((scratch / "series.csv").read_text())
    )
    share(page, "Copy a link")
    expect(page.get_by_label("Link to this scenario")).to_have_value(re.compile("#scenario="))
    linked, loaded = visit(page.get_by_label("Link to this scenario").input_value()), visit(url)
    loaded.locator("input[type=file]").set_input_files("scenario.toml")
    for other in (linked, loaded):
        expect(other.locator(".vs-changes")).to_contain_text("Contacts 0.4")
        play_to(other, 45)
        expect(figure(other, "infections")).to_have_text(infections)


def test_two_tabs_have_their_own_models(visit, url):
    first, second = visit(url), visit(url)
    play_to(first, 10)
    second.get_by_role("button", name="Step").focus()
    second.keyboard.press("Enter")
    on_day(second, 1)
    assert day(first) == 10


def test_bad_input_shows_a_message_and_stays_text(visit, url):
    page = visit(url + "#scenario=eyJwb3B1")
    expect(page.get_by_role("alert")).to_contain_text("damaged")
    play_to(page, 5)
    type_in(page, "Chance of infection", "1.5")
    expect(page.get_by_role("alert")).to_contain_text("between 0 and 1")
    expect(page.get_by_label("Chance of infection", exact=True)).to_have_value("0.289")
    upload = {"name": "x.toml", "mimeType": "text/plain", "buffer": b'preset = "<b id=markup>"'}
    page.locator("input[type=file]").set_input_files(upload)
    expect(page.get_by_role("alert")).to_contain_text("<b id=markup>")
    assert page.locator("#markup").count() == 0 and day(page) == 5


def test_a_user_s_model_on_a_network_needs_no_page_code_and_is_freed(
    visit, outside, root, tmp_path
):
    (tmp_path / "edges.csv").write_text("source,target\n<i>Ana</i>,Bo\nBo,Cy\n")
    freed, code = tmp_path / "freed", tmp_path / "model.py"
    code.write_text(
        (root / "examples/hospital.py").read_text()
        + "import pathlib, weakref\n"
        + "class Witness(Behaviour):\n    def on_day(self, model):\n"
        + f"        weakref.finalize(model, pathlib.Path({str(freed)!r}).touch)\n"
        + "behaviours.append(Witness())\n"
    )
    with dashboard(str(code), "--contacts", str(tmp_path / "edges.csv"), **outside) as server:
        page = visit(server.url)
        expect(page.locator(".vs-legend")).to_contain_text("in hospital")
        page.locator("summary", has_text="Behaviours").click()
        expect(page.get_by_label("Admissions", exact=True)).to_have_value("0.1")
        play_to(page, 3)
        type_in(page, "Person's id", "<i>ana</i>")
        expect(page.locator(".vs-who h2")).to_have_text("Person <i>Ana</i>")
        assert not freed.exists()
        page.goto("about:blank")
        for _ in range(300):
            if not freed.exists():
                page.wait_for_timeout(100)
        assert freed.exists()


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_stopped_server_leaves_no_process_behind(visit, outside, stop):
    with dashboard("--population", "100", "--days", "30", **outside) as server:
        page = visit(server.url)
        page.get_by_text("200 futures").wait_for()
        helpers = psutil.Process(server.pid).children()
        page.close()
        getattr(psutil.Process(server.pid), stop)()
    _, alive = psutil.wait_procs(helpers, timeout=5)
    assert helpers and [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []
