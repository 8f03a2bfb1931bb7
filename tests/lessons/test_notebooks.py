"""Each lesson runs in a real kernel, as the student gets it and as solved.

LESSON_SEED=7 runs them with another seed: no claim may rest on a lucky one.
"""

import os
import re
from pathlib import Path

import nbclient
import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync

from mesa_viralsir.lessons.checking import EXERCISES
from mesa_viralsir.lessons.notebooks import KNOWN_RESULTS, SOURCES, notebook_of

CLAIMS = Path(__file__).with_name("claims")
AFRESH = """
import warnings, mesa_viralsir
warnings.simplefilter("always", mesa_viralsir.Note)  # a lesson may have silenced them
%reset -f
"""
each_lesson = pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.stem)


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """Runs cells in one kernel, since starting one costs as much as a lesson does."""
    kernel, place = AsyncKernelManager(), {"path": str(tmp_path_factory.mktemp("lessons"))}

    def execute(cells):
        notebook = nbformat.v4.new_notebook()
        notebook.cells = cells
        client = nbclient.NotebookClient(
            notebook, kernel, timeout=300, resources={"metadata": place}
        )
        try:
            client.execute()
        finally:
            client.kc.stop_channels()

    yield execute
    run_sync(kernel.shutdown_kernel)()


def checks_in(notebook):
    """The cells that end in a check, by its exercise."""
    found = ((re.search(r'^check\("(.*?)".*\Z', c.source, re.M), c) for c in notebook.cells)
    return {call[1]: cell for call, cell in found if call}


def shown(cell):
    (result,) = (output for output in cell.outputs if output.output_type == "execute_result")
    return result.data["text/plain"]


@each_lesson
def test_a_student_s_copy_has_a_starter_for_each_exercise_and_none_of_the_solutions(source):
    student, solved = (notebook_of(source, solutions=which) for which in (False, True))
    nbformat.validate(student)
    text = "\n".join(cell.source for cell in student.cells)
    exercises = [name for name in EXERCISES if name.split(".")[0] == source.stem.split("-")[0]]
    assert re.findall(r"^### Exercise ([\d.]+)", text, re.M) == exercises
    assert [*checks_in(student)] == [*checks_in(solved)] == exercises
    assert text.count("### Predict") >= 2 and "Your explanation" in text
    for name, cell in checks_in(student).items():
        assert cell.metadata.tags == ["starter"]
        assert re.search(r'= \.\.\.$|, ""\)$', cell.source, re.M)
        assert EXERCISES[name].praise not in text
    hidden = [cell for cell in solved.cells if "solution" in cell.metadata.get("tags", ())]
    assert len(hidden) > len(exercises) and not any(cell.source in text for cell in hidden)
    assert not any(cell.get("outputs") for cell in student.cells)


def test_the_first_lesson_asks_only_for_typing_between_quotation_marks():
    starters = checks_in(notebook_of(SOURCES[0], solutions=False))
    assert [cell.source for cell in starters.values()] == [f'check("{n}", "")' for n in starters]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@each_lesson
def test_both_copies_run_and_only_the_solutions_pass_and_their_claims_hold(source, execute):
    student, solved = (notebook_of(source, solutions=which) for which in (False, True))
    claims = (CLAIMS / f"{source.stem}.py").read_text(encoding="utf-8")
    code = nbformat.v4.new_code_cell
    cells = [code(AFRESH), *student.cells, code(AFRESH), *solved.cells, code(claims)]
    for cell in cells:
        cell.source = cell.source.replace("SEED = 1", f"SEED = {os.getenv('LESSON_SEED', '1')}")
    execute(cells)
    for name, cell in checks_in(student).items():
        assert shown(cell) == f"No answer yet. {EXERCISES[name].hint}"
    for name, cell in checks_in(solved).items():
        assert shown(cell) == f"Right. {EXERCISES[name].praise}"
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_the_paper_s_notebook_runs_and_its_claims_hold(execute):
    """The validation suite runs the other known results."""
    (source,) = (one for one in KNOWN_RESULTS if one.stem == "the-paper")
    code, claims = nbformat.v4.new_code_cell, (CLAIMS / "the-paper.py").read_text(encoding="utf-8")
    cells = [code(AFRESH), *notebook_of(source, solutions=False).cells, code(claims)]
    execute(cells)
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 7
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
