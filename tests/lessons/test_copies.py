"""The notebooks at the top of the repository are those that the sources give."""

import pytest

from mesa_viralsir.lessons.notebooks import regenerate, repository_files


def stale_in(folder):
    fresh = repository_files(folder)
    paths = [path for place in {one.parent for one in fresh} for path in place.glob("*.ipynb")]
    # Git may check files out with Windows's line ends.
    kept = {path: path.read_bytes().replace(b"\r\n", b"\n") for path in paths}
    return sorted(path for path in fresh | kept if fresh.get(path) != kept.get(path))


def test_the_repository_s_copies_are_fresh(root):
    advice = "Run: python -m mesa_viralsir.lessons.notebooks notebooks"
    assert stale_in(root / "notebooks") == [], advice


@pytest.mark.parametrize(
    "name", ["2-chance.ipynb", "solutions/2-chance.ipynb", "known-results/the-paper.ipynb"]
)
def test_an_edited_or_missing_copy_is_noticed_and_regenerated(tmp_path, name):
    regenerate(tmp_path)
    (tmp_path / name).unlink()
    assert stale_in(tmp_path) == [tmp_path / name]
    (tmp_path / name).write_text("edited")
    assert stale_in(tmp_path) == [tmp_path / name]
    regenerate(tmp_path)
    assert stale_in(tmp_path) == []
