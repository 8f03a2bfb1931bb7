"""A class through a round, in real browsers, on a network that fails."""

import contextlib
from urllib.parse import urlsplit

import pandas as pd
from playwright.sync_api import expect

from tests.views.dashboard.driving import IN_A_BROWSER, go_to, on_day, press
from tests.views.dashboard.proxy import Proxy
from validation.browser import dashboard

pytestmark = IN_A_BROWSER


def double_click(page, name):
    page.get_by_role("button", name=name, exact=True).dblclick()


def is_told(page, words):
    expect(page.locator(".vs-round")).to_contain_text(words)


def test_no_guess_is_lost_changed_or_counted_twice(visit, outside, tmp_path, serious_faults):
    def votes_are(*counts):
        expect(teacher.locator(".vs-votes li b")).to_have_text([*map(str, counts)])

    settings = outside | {"XDG_STATE_HOME": str(tmp_path)}
    with contextlib.ExitStack() as lesson:
        with dashboard(**settings) as server:
            port = urlsplit(server.url).port
            proxy = lesson.enter_context(contextlib.closing(Proxy(port)))
            teacher = visit(server.teachers_url + "&chapter=few", allowed_errors=True)
            ana, bo, cy = students = [visit(proxy.url, allowed_errors=True) for _ in range(3)]
            double_click(teacher, "Give the class this chapter")
            for page in students:
                is_told(page, "Make your guess")
            press(ana, "About 7", "Change my guess", "About 3")
            is_told(ana, "Your guess is in")
            expect(ana.get_by_role("button", name="Play", exact=True)).to_be_disabled()
            for page, way, choice in ((bo, "requests", "About 14"), (cy, "replies", "About 3")):
                with proxy.losing(way):
                    press(page, choice)
                    is_told(page, "Sending your guess")
                is_told(page, "Your guess is in")
            ana.reload()
            second_tab = ana.context.new_page()
            second_tab.goto(proxy.url + "/")  # a doubled slash loads too
            is_told(second_tab, "Your guess is in")
            second_tab.close()
            votes_are(2, 0, 1)
            double_click(teacher, "Let them play")
            is_told(ana, "Play now")
            go_to(ana, 30)
            expect(ana.locator(".vs-found")).to_have_text("Your teacher will reveal the answer.")
            expect(teacher.locator(".vs-summary")).to_have_text("3 guesses. Runs, still hidden: 1.")
            for page in (teacher, *students):
                page.evaluate("window.isOld = true")
        lesson.enter_context(dashboard("--port", str(port), **settings))
        for page in (teacher, *students):
            page.wait_for_function("!window.isOld")
        votes_are(2, 0, 1)
        on_day(ana, 30)
        expect(bo.locator(".vs-chosen")).to_have_text("Your guess: About 14")  # and no Change
        go_to(bo, 30)
        expect(teacher.locator(".vs-summary")).to_have_text("3 guesses. Runs, still hidden: 2.")
        double_click(teacher, "Reveal the runs")
        expect(ana.locator(".vs-found")).to_contain_text("You guessed right")
        expect(bo.locator(".vs-found")).to_contain_text("The answer: About 3.")
        expect(teacher.locator(".vs-right")).to_contain_text("About 3")

        double_click(teacher, "Clear the picture")
        assert serious_faults(teacher) == []
        press(teacher, "Keep this round")
        votes_are(2, 0, 1)
        press(teacher, "Clear the picture", "Begin a new one")
        votes_are(0, 0, 0)
        is_told(cy, "Make your guess")
        double_click(teacher, "Bring back")
        votes_are(2, 0, 1)
        expect(cy.locator(".vs-chosen")).to_contain_text("About 3")
        files = []
        teacher.on("download", files.append)
        with teacher.expect_download(lambda one: one.suggested_filename == "runs.csv"):
            press(teacher, "Download the work")
        guesses, runs = (pd.read_csv(one.path()) for one in files)
        assert sorted(guesses.choice) == [1, 1, 3] and guesses.student.nunique() == 3
        assert runs.groupby("student").size().tolist() == [31, 31]
        for page in (teacher, *students):
            page.close()
