"""`python -m validation.release`: store what this checkout promises, for later ones to keep."""

from __future__ import annotations

import argparse
import json
import re
import shutil
import sys
import tomllib
from pathlib import Path

import mesa_viralsir
from validation.release.files import store_files
from validation.release.laws import laws
from validation.surface import surface


def main() -> None:
    argparse.ArgumentParser(prog="python -m validation.release", description=__doc__).parse_args()
    root = Path(mesa_viralsir.__file__).parents[1]
    version = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    folder = root / "tests" / "releases" / version
    folder.mkdir(parents=True)
    shutil.copytree(root / "examples", folder / "examples", ignore=shutil.ignore_patterns("__*"))
    pages = {p.stem: p.read_text("utf-8") for p in [root / "README.md", *root.glob("docs/*.md")]}
    (folder / "programs").mkdir()
    for name, text in pages.items():
        blocks = re.findall(r"^```(?:python|toml|sh)\n.*?^```\n", text, re.M | re.S)
        if blocks:
            (folder / "programs" / f"{name}.txt").write_text("\n".join(blocks), encoding="utf-8")
    # A member is promised if the manual names it.
    quoted = re.findall(r"`[^`\n]+`", "".join(pages.values()))
    words = set(re.findall(r"\w+", " ".join(quoted)))
    promised = {
        name: arguments
        for name, arguments in surface().items()
        if not re.search(r"\.[a-z]\w*$", name) or name.rpartition(".")[2] in words
    }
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
