import ast
import shutil
import site
import subprocess
import sys
import venv

import pytest

# A module may import those in its own layer and the earlier ones.
LAYERS = ["textfiles", "rules", "palette", "networks", "scenarios", "agents"]
LAYERS += ["engines", "plots", "running", "dashboard", "cli"]


def imports(path):
    """What a module imports when it runs, so without the imports that serve only its types."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    body = [node for node in tree.body if "TYPE_CHECKING:" not in ast.unparse(node)[:20]]
    nodes = [node for statement in body for node in ast.walk(statement)]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return modules + [
        name.name for node in nodes if isinstance(node, ast.Import) for name in node.names
    ]


def test_imports_point_one_way(root):
    for path in (root / "macro").glob("*.py"):
        assert not [name for name in imports(path) if name.startswith(("mesa", "validation"))]
    for index, layer in enumerate(LAYERS):
        later = ("validation", *(f"mesa_viralsir.{name}" for name in LAYERS[index + 1 :]))
        paths = [*root.glob(f"mesa_viralsir/{layer}/*.py"), *root.glob(f"mesa_viralsir/{layer}.py")]
        assert paths
        assert [
            (path, name) for path in paths for name in imports(path) if name.startswith(later)
        ] == []


def test_heavy_libraries_load_only_when_used():
    code = (
        "import sys, mesa_viralsir.cli; mesa_viralsir.run(population=20, days=2);"
        "print({'solara', 'numba', 'matplotlib', 'anywidget'} & {*sys.modules} or '', end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""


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
    assert str(packages) in call(
        python, "-c", "import mesa_viralsir.dashboard as d; print(d.__file__)"
    )
    assert (packages / "mesa_viralsir/py.typed").exists() and not (packages / "validation").exists()
