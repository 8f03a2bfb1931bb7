"""The server: its class, a user's own model, and its end."""

import psutil
import pytest
from playwright.sync_api import expect

from tests.views.dashboard.driving import IN_A_BROWSER, go_to, on_day, press, type_in
from validation.browser import dashboard

pytestmark = IN_A_BROWSER


def test_a_teacher_hands_out_a_scenario_and_gathers_the_class(visit, outside):
    with dashboard("viral-load", "--population", "200", **outside) as server:
        # Chromium takes any name under localhost for the loopback, and the page for a room's.
        room = "127.0.0.1", "room.localhost"
        teacher, early = visit(server.teachers_url.replace(*room)), visit(server.url)
        address = server.url.replace(*room)
        expect(teacher.get_by_role("img", name=f"QR code of {address}")).to_be_visible()
        assert teacher.url == address  # the key is not left on the projector
        expect(early.get_by_role("button", name="Class")).to_be_hidden()
        press(teacher, "Class")
        teacher.get_by_role("slider", name="People each person meets").fill("0")
        expect(teacher.get_by_role("button", name="Undo")).to_be_visible()
        press(teacher, "Class", "Give the class my scenario")
        expect(teacher.locator(".vs-class .vs-keys")).to_contain_text("contacts 0")
        expect(early.get_by_role("slider", name="People each person meets")).to_have_value("0")
        late = visit(server.url)
        go_to(late, 300)
        expect(teacher.locator(".vs-summary")).to_have_text("1 of 1 died out early (100%).")
        go_to(early, 1)
        late.reload()
        on_day(late, 300)
        expect(teacher.locator(".vs-summary")).to_have_text(
            "1 of 1 died out early (100%). 1 could still go either way."
        )
        press(teacher, "Have the class predict it first", "Begin a new one")
        expect(early.locator(".vs-prompt")).to_contain_text("Draw it")
        early.locator("canvas.vs-drawing").press("ArrowUp")
        expect(teacher.locator(".vs-summary")).to_have_text("1 guess so far.")
        press(teacher, "Let them play")
        go_to(early, 300)
        expect(teacher.locator(".vs-summary")).to_have_text("1 guess. Runs, still hidden: 1.")
        press(teacher, "Reveal the runs")
        expect(teacher.locator(".vs-summary")).to_have_text("1 of 1 died out early (100%).")
        for page in (teacher, early, late):
            page.close()


def test_a_user_s_model_on_a_network_needs_no_page_code_and_is_freed(
    visit, outside, root, tmp_path
):
    (tmp_path / "edges.csv").write_text("source,target\n<i>Ana</i>,Bo\nBo,Cy\n")
    freed, code = tmp_path / "freed", tmp_path / "model.py"
    code.write_text(
        (root / "examples/hospital.py").read_text()
        + "import multiprocessing, pathlib, weakref\n"
        + "class Witness(Behaviour):\n    def on_day(self, model):\n"
        + "        if not multiprocessing.parent_process():\n"
        + f"            weakref.finalize(model, pathlib.Path({str(freed)!r}).touch)\n"
        + "behaviours.append(Witness())\n"
    )
    with dashboard(str(code), "--contacts", str(tmp_path / "edges.csv"), **outside) as server:
        page = visit(server.url + "#view=full")
        expect(page.locator(".vs-legend")).to_contain_text("in hospital")
        page.locator("summary", has_text="Behaviours").click()
        expect(page.get_by_label("Admissions", exact=True)).to_have_value("0.1")
        go_to(page, 3)
        type_in(page, "Person's id", "<i>ana</i>")
        expect(page.locator(".vs-who h2")).to_have_text("Person <i>Ana</i>")
        expect(page.locator(".vs-curves .vs-keys")).to_contain_text("futures from day 3")
        assert not freed.exists()
        page.goto("about:blank")
        for _ in range(600):
            if not freed.exists():
                page.wait_for_timeout(100)
        assert freed.exists()


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_stopped_server_leaves_no_process_behind(visit, outside, stop):
    with dashboard("--population", "100", "--days", "30", **outside) as server:
        page = visit(server.url + "#view=full")
        page.get_by_text("futures from day 0").wait_for()
        helpers = psutil.Process(server.pid).children()
        page.close()
        getattr(psutil.Process(server.pid), stop)()
    _, alive = psutil.wait_procs(helpers, timeout=10)
    assert helpers and [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []
