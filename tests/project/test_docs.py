"""Every example in the manual, the docstrings and the lessons is run."""

import doctest
import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import mesa_viralsir
from macro.parameters import PARAMETERS
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(path):
    return (ROOT / path).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_examples_run_and_its_links_lead_somewhere(page, scratch):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": __name__}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text(page), re.M | re.S):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            Path("scenario.toml").write_text(code, encoding="utf-8")
            assert mesa_viralsir.run("scenario.toml", days=2).summary["days"] == 2
        elif language == "sh":
            for line in re.findall(r"^viralsir ((?!serve).*)", code, re.M):
                assert main(shlex.split(line, comments=True)) == 0
    for target in re.findall(r"\]\((?!http)([^)#]+)", text(page)):
        assert (page.parent / target).exists(), target


def test_the_first_extension_is_five_lines_at_most():
    first = re.search(r"```python\n(.*?)```", text("docs/extending.md"), re.S)[1]
    assert "Jump(" in first and len(first.splitlines()) <= 5


def test_the_reference_is_complete():
    for page, names in {
        "api": mesa_viralsir.__all__,
        "model": PARAMETERS,
        "behaviours": LIBRARY,
    }.items():
        assert [name for name in names if f"`{name}" not in text(f"docs/{page}.md")] == []
    assert all(f"docs/{page.name}" in text("README.md") for page in PAGES[1:])


def test_ci_calls_the_readme_s_test_command():
    (command,) = (line for line in text("README.md").splitlines() if line.endswith("pytest"))
    assert command in text(".ci/run").splitlines()


def test_docstrings():
    sources = [
        path for package in ("macro", "mesa_viralsir") for path in (ROOT / package).rglob("*.py")
    ]
    names = [
        ".".join(p.relative_to(ROOT).with_suffix("").parts) for p in sources if ">>>" in text(p)
    ]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert results and not any(result.failed for result in results)
