import re

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import InputError, Scenario
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.lessons import check
from mesa_viralsir.lessons.checking import EXERCISES
from mesa_viralsir.lessons.kinds import number
from mesa_viralsir.lessons.notebooks import SOURCES, notebook_of
from mesa_viralsir.model.behaviour import label_of

CHOICES = {
    name: re.findall(r"^- \*\*(\w)\.\*\*", cell.source, re.M)
    for source in SOURCES
    for cell in notebook_of(source, solutions=False).cells
    for name in re.findall(r"^### Exercise ([\d.]+): explain", cell.source)
}


@pytest.mark.parametrize("name", CHOICES)
def test_one_letter_of_a_choice_is_right_and_each_other_has_a_hint_of_its_own(name):
    verdicts = [check(name, letter) for letter in [*CHOICES[name], "z"]]
    assert sum(map(bool, verdicts)) == 1
    assert len({verdict.remark for verdict in verdicts}) == len(verdicts) == 5


@pytest.mark.parametrize("answer", ["15", " 15 Days", "15,2", 15, np.float32(14.8)])
def test_a_number_is_read_as_students_type_it(answer):
    assert check("1.2", answer)


def test_a_share_may_be_a_percentage():
    assert check("4.3", "25%") and "from 0 to 1" in check("4.3", 25).remark


@pytest.mark.parametrize(
    "answer", ["many", float("nan"), [15], {}, pd.Series([1, 2]), Scenario, -3, 1e9], ids=repr
)
@pytest.mark.parametrize("name", ["1.2", "1.3", "6.2"])
def test_any_other_answer_gets_a_hint(name, answer):
    verdict = check(name, answer)
    assert verdict.standing == "Not yet" and "Error" not in verdict.remark


def test_a_wrong_number_is_told_which_way():
    assert "too high" in check("1.2", 40).remark and "too low" in check("1.2", 1).remark


def test_a_check_that_is_given_the_wrong_run_still_hints():
    assert EXERCISES["2.1"].hint in check("2.1", 900, "towns").remark


def test_a_student_s_text_is_not_html():
    assert "<i>" not in check("6.2", type("<i>", (), {})())._repr_html_()


def test_an_unknown_exercise_is_refused():
    with pytest.raises(InputError, match="exercise"):
        check("1.99", "a")


def test_an_answer_may_be_rounded_or_named():
    exercise = number(0.393, within=0.006, hint="", praise="")
    assert [not any(exercise.faults(one)) for one in ("0.4", "39%", "0.41", "0")] == [1, 1, 0, 0]
    assert check("1.1", "v = 0.406") and check("1.2", "about 15 days")


def test_the_buttons_that_lessons_and_the_manual_name_are_on_the_page(root):
    bundles = ("views/dashboard/built/page.js", "site/built/site.js")
    page = "".join((root / "mesa_viralsir" / name).read_text("utf-8") for name in bundles)
    page = page.replace("\\\n", "")  # the bundler breaks long texts
    page += " ".join(label_of(kind) for kind in LIBRARY)  # the menu of behaviours
    texts = [*SOURCES, *(root / f"docs/{name}.md" for name in ("teaching", "dashboard", "site"))]
    pattern = r"(?:[Pp]ress|[Cc]hoose|how low)\s\*\*(?!Shift)([^*]+)\*\*"
    named = [found for text in texts for found in re.findall(pattern, text.read_text("utf-8"))]
    buttons = {one.strip("… ") for path in named for one in " ".join(path.split()).split("→")}
    assert len(buttons) > 5 and [one for one in buttons if one not in page] == []
