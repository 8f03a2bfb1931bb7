"""From a lesson's one source to the student's notebook and the solutions'.

A source is jupytext Markdown. A cell tagged `starter` goes to students alone, one tagged `solution`
to the solutions alone, and any other to both. The known results have no exercises, and so one copy.

`python -m mesa_viralsir.lessons.notebooks notebooks` regenerates the repository's copies.
"""

from __future__ import annotations

import sys
from pathlib import Path

import jupytext
import nbformat

SOURCES = sorted(Path(__file__).with_name("sources").glob("*.md"))
KNOWN_RESULTS = sorted(Path(__file__).with_name("sources").glob("known-results/*.md"))
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(source: Path, *, solutions: bool) -> nbformat.NotebookNode:
    text = source.read_text(encoding="utf-8")
    read = jupytext.reads(text, {"extension": ".md", "split_at_heading": True})
    left_out = "starter" if solutions else "solution"
    cells = [cell for cell in read.cells if left_out not in cell.metadata.get("tags", ())]
    if solutions:
        cells[0].source = cells[0].source.replace("# ", "# Solutions to ", 1)
    for number, cell in enumerate(cells, 1):
        cell.id = f"cell-{number}"  # nbformat's own are random, so no two copies would be equal
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def notebook_files(
    folder: Path, sources: list[Path] = SOURCES, *, solutions: bool = False
) -> dict[Path, bytes]:
    """The contents of each notebook, by its place in `folder`."""
    texts = {one.stem: nbformat.writes(notebook_of(one, solutions=solutions)) for one in sources}
    return {folder / f"{name}.ipynb": f"{text}\n".encode() for name, text in texts.items()}


def repository_files(folder: Path) -> dict[Path, bytes]:
    solved = notebook_files(folder / "solutions", solutions=True)
    return notebook_files(folder) | solved | notebook_files(folder / "known-results", KNOWN_RESULTS)


def regenerate(folder: Path) -> None:
    """Replace the notebooks in `folder` and its folders. Other files are left alone."""
    for path, content in repository_files(folder).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


if __name__ == "__main__":
    regenerate(Path(sys.argv[1]))
