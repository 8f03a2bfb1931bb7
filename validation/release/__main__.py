"""`python -m validation.release`: store what this checkout promises, for later ones to keep."""

from __future__ import annotations

import argparse
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import mesa_viralsir
from validation.release.files import store_files
from validation.release.laws import laws
from validation.surface import MODULES, surface

# Internal members whose names the manual uses for something else, such as a key of a tour.
HOMONYMS = r"\.(title|starting|index|window|arguments)$|Scenario\.declare$"


def _is_promised(name: str, words: set[str]) -> bool:
    """Every top-level name is, and a member if it is among the `words` that the manual quotes."""
    owner, _, member = name.rpartition(".")
    return not owner or owner in MODULES or (member in words and not re.search(HOMONYMS, name))


def main() -> None:
    argparse.ArgumentParser(prog="python -m validation.release", description=__doc__).parse_args()
    root = Path(mesa_viralsir.__file__).parents[1]
    version = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    folder = root / "tests" / "releases" / version
    if subprocess.run([sys.executable, "-m", "pytest", "-m", "release"], cwd=root).returncode:
        sys.exit("A promise of an earlier release is broken, so nothing was stored.")
    folder.mkdir(parents=True)
    shutil.copytree(root / "examples", folder / "examples", ignore=shutil.ignore_patterns("__*"))
    pages = {p.stem: p.read_text("utf-8") for p in [root / "README.md", *root.glob("docs/*.md")]}
    (folder / "programs").mkdir()
    for name, text in pages.items():
        blocks = re.findall(r"^```(?:python|toml|sh)\n.*?^```\n", text, re.M | re.S)
        if blocks:
            (folder / "programs" / f"{name}.txt").write_text("\n".join(blocks), encoding="utf-8")
    quoted = re.findall(r"`[^`\n]+`", "".join(pages.values()))
    listed = re.findall(r":members:((?:.+\n {6})*.+)", pages["api"])
    words = {*re.findall(r"\w+", " ".join([*quoted, *listed]))}
    promised = {name: how for name, how in surface().items() if _is_promised(name, words)}
    lines = [
        f" {json.dumps(name)}: {json.dumps(value)}" for name, value in sorted(promised.items())
    ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    sys.dont_write_bytecode = True  # the examples import each other
    store_files(folder)
    means = json.dumps(laws(), indent=1, ensure_ascii=False)
    (folder / "laws.json").write_text(means + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
