"""Folders of results."""

import sys
import tempfile
from pathlib import Path

import networkx as nx
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    InputError,
    Scenario,
    run,
    sweep,
)
from mesa_viralsir.cli import main
from mesa_viralsir.files.saving import writing
from mesa_viralsir.reading import read_table


def test_results_are_not_made_inside_a_private_folder(tmp_path, monkeypatch):
    """On Windows they would inherit its permissions, and shut everyone else out."""
    made, result = [], run(population=20, days=2)
    result.plot()
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *a, **k: made.append(a) or 1 / 0)
    result.save(tmp_path / "results")
    assert made == [] and [path.name for path in tmp_path.iterdir()] == ["results"]


def test_a_sweep_s_files_repeat_it(scratch):
    scenario, vary = Scenario("uncontrolled", r0=3, engine="kinetic"), {"contact_rate": [0.3, 1, 2]}
    first = sweep(scenario, vary=vary, out="first")
    assert (first.runs.infections.diff()[1:] > 500).all()
    assert_frame_equal(sweep("first/scenario.toml", vary=vary).runs, first.runs)
    assert main(["sweep", "first/scenario.toml", "--out", "again"]) == 0
    assert (scratch / "again/sweep.csv").read_text() == (scratch / "first/sweep.csv").read_text()


def in_view(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("name", "text", "flags"),
    [
        ("contacts.csv", "from,to,room\n1,2,a\n2,3,b\n", "--contacts contacts.csv --out ."),
        ("people.csv", "Pupil ID;class\n1;a\n2;b\n", "--people people.csv --out ."),
        ("scenario.toml", "days = 3  # mine\n", "scenario.toml --out ."),
        ("series.csv", "not even read\n", "--out ."),
        ("edges.csv", "from,to\n1,2\n", "--contacts edges.csv --replay edges.csv"),
    ],
)
def test_a_user_s_file_is_never_replaced(scratch, name, text, flags):
    (scratch / name).write_text(text)
    assert main(["run", *flags.split(), "--overwrite"]) == 2
    assert in_view(scratch) == {name: text.encode()}


def test_earlier_results_that_are_read_are_inputs_too(scratch):
    result = run(contacts=nx.path_graph(9), days=2, seed=1)
    result.save("saved")
    before, line = in_view(scratch), ["run", "saved/scenario.toml", "--out", "saved", "--overwrite"]
    assert main([*line, "--days", "3"]) == 2
    read_table("saved/series.csv")
    with pytest.raises(InputError, match="input"):
        result.save("saved", overwrite=True)
    assert in_view(scratch) == before
    assert main(line) == 0  # it writes the same scenario


def save(folder, *names):
    with writing(folder, None, overwrite=True) as new:
        for name in names:
            (new / name).parent.mkdir(exist_ok=True)
            (new / name).write_text(str(names))


RUN = ("summary.json", "series.csv", "plot.png")
TWINS = ("fates.csv", *(f"{world}/{name}" for world in ("first", "second") for name in RUN))


@pytest.mark.parametrize(
    "earlier",
    [
        ("fit.json", "estimates.csv", "fitted.csv", "outbreak.csv"),
        TWINS,
        (*RUN, "by-a.csv", "by-a.png"),
    ],
)
def test_nothing_stale_is_left_of_any_kind_of_results(tmp_path, earlier):
    save(tmp_path, *earlier)
    (tmp_path / "people.csv").write_text("mine")
    save(tmp_path, *RUN)
    assert {path.name for path in tmp_path.iterdir()} == {*RUN, "people.csv"}


def test_the_copies_of_an_earlier_scenario_s_tables_go_with_it(tmp_path):
    with writing(tmp_path, Scenario(contacts=nx.path_graph(3)), overwrite=False) as new:
        (new / "fit.json").touch()
    save(tmp_path, *RUN)
    assert in_view(tmp_path).keys() == {*RUN}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot exchange two folders")
def test_at_every_step_of_an_overwrite_the_results_are_whole(tmp_path, monkeypatch):
    """A kill leaves whatever is in view at that moment."""
    save(folder := tmp_path / "results", *TWINS)
    (folder / "notes.txt").write_text("mine")
    old, seen, rename = in_view(folder), [], Path.rename
    monkeypatch.setattr(
        Path, "rename", lambda *paths: [rename(*paths), seen.append(in_view(folder))]
    )
    monkeypatch.chdir(folder)
    save(Path("."), *RUN)
    assert len(seen) == len(TWINS) + len(RUN) and all(one == old for one in seen)
    assert in_view(Path(".")).keys() == in_view(folder).keys() == {*RUN, "notes.txt"}
    assert [*tmp_path.iterdir()] == [folder]
