import os
import shutil
import site
import subprocess
import sys
import venv

import pytest


def test_heavy_libraries_load_only_when_used():
    code = (
        "import sys, mesa_viralsir.cli; mesa_viralsir.run(population=20, days=2);"
        "print({'solara', 'numba', 'matplotlib', 'anywidget'} & {*sys.modules} or '', end='')"
    )
    usual = os.environ | {"VIRALSIR_COMPILE": "auto"}
    assert subprocess.check_output([sys.executable, "-c", code], text=True, env=usual) == ""


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_outside_the_checkout(root, tmp_path, source):
    def call(*command, cwd=tmp_path):
        return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout

    project = tmp_path / "project"
    for name in ("macro", "mesa_viralsir", "validation"):
        shutil.copytree(root / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(root / name, project)
    # The new environment borrows this one's libraries, but not its link to the checkout.
    venv.create(tmp_path / "env")
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    python = tmp_path / "env/bin/python"
    pip = [python, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        call(*pip, "wheel", *offline, project)
        (target,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            call(*git, *arguments, cwd=project)
        target = f"git+{project.as_uri()}"
    call(*pip, "install", *offline, "--ignore-installed", target)
    shutil.rmtree(project)
    assert "Peak" in call(
        tmp_path / "env/bin/viralsir", "run", "--population", "200", "--days", "20"
    )
    call(tmp_path / "env/bin/viralsir", "lessons", "--no-open")
    assert len([*tmp_path.glob("lessons/*.ipynb")]) == 9
    assert str(packages) in call(
        python, "-c", "import mesa_viralsir.dashboard as d; print(d.__file__)"
    )
    assert (packages / "mesa_viralsir/py.typed").exists() and not (packages / "validation").exists()
