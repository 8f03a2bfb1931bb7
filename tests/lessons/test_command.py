import importlib.util
from pathlib import Path

import nbformat
import pytest
from jupyterlab.labapp import LabApp

from mesa_viralsir.cli import main
from mesa_viralsir.lessons.notebooks import SOURCES


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_it_writes_the_students_copies_and_solutions_only_when_asked(scratch):
    notebooks = [f"{source.stem}.ipynb" for source in SOURCES]
    assert main(["lessons", "--no-open"]) == 0
    assert names_in("lessons") == notebooks and len(notebooks) == 9
    assert main(["lessons", "week 1/é", "--solutions", "--no-open"]) == 0
    assert names_in("week 1/é/solutions") == notebooks
    for folder, title in (("week 1/é", "# 1. "), ("week 1/é/solutions", "# Solutions to 1. ")):
        assert nbformat.read(Path(folder, notebooks[0]), 4).cells[0].source.startswith(title)


def test_it_keeps_a_student_s_work_and_restores_what_was_deleted(scratch, capsys):
    main(["lessons", "--no-open"])
    worked, deleted, *_ = sorted(Path("lessons").iterdir())
    worked.write_text("my work")
    deleted.unlink()
    assert main(["lessons", "--no-open"]) == 0
    assert worked.read_text() == "my work" and deleted.exists()
    assert "1 written, 8 there already" in capsys.readouterr().out


def test_a_file_in_the_folder_s_place_is_refused(scratch, capsys):
    Path("lessons").write_text("notes")
    assert main(["lessons"]) == 2
    assert "lessons is a file" in capsys.readouterr().err
    assert Path("lessons").read_text() == "notes"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_jupyterlab_is_opened_on_the_folder_and_told_to_stay_offline(scratch, monkeypatch):
    lab = LabApp()
    monkeypatch.setattr(LabApp, "launch_instance", lab.parse_command_line)
    assert main(["lessons"]) == 0
    assert lab.config.ServerApp.root_dir == str((scratch / "lessons").resolve())
    assert (lab.news_url, lab.extension_manager) == (None, "readonly")
    assert lab.check_for_updates_class.__name__ == "NeverCheckForUpdate"


def test_without_jupyterlab_it_says_how_to_get_it(scratch, monkeypatch, capsys):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "jupyterlab" else find(name)
    )
    assert main(["lessons"]) == 0
    assert "pip install jupyterlab" in capsys.readouterr().out and names_in("lessons")
