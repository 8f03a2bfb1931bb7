"""Imports go one way, however they are written, and no module reads another's private names."""

import ast
import collections
import graphlib
import re
from pathlib import Path

import pytest

from mesa_viralsir.doors import DOORS

ROOT = Path(__file__).parents[2]
# A package may import from itself and from those before it.
LAYERS = ["inputs", "macro", "doors", "reading", "model", "transitions", "behaviours", "engines"]
LAYERS += ["files", "agents", "scenarios", "plugin", "results", "hosting", "fitting", "views"]
LAYERS += ["dashboard", "lessons", "site", "cli", "__init__", "__main__"]
# Names that only look private, as those of named tuples and of notebooks' protocols do.
PROTOCOLS = {"_replace", "_asdict", "_fields", "_repr_png_", "_repr_html_", "_exit", "_getframe"}
# Mesa has no public way to give a model's own clock its events. This is the one place that does.
MESA_S = {
    "mesa_viralsir.agents.town": {"_event_list"},
    "mesa_viralsir.agents.hosted.clock": {"_event_list", "_default_schedule", "_current_event"},
}

# These import by name: the doors, the public names, and libraries that may be missing.
BY_NAME = {"doors", "engines.compiler.loops", "site.absent"}
BY_NAME |= {"cli", "cli.commands"}  # a command is loaded when it is given
BY_NAME = {f"mesa_viralsir.{name}" for name in BY_NAME} | {"mesa_viralsir"}
PEEKING = r"_getframe|currentframe|f_back|getclosurevars|__closure__|import dis\b|setprofile"
# Each says why there is no other way.
MAY_PEEK = {f"mesa_viralsir.{name}" for name in ("inputs.notes", "plugin.resets", "agents.copies")}


def sources():
    paths = [path for name in ("macro", "mesa_viralsir") for path in (ROOT / name).rglob("*.py")]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    return {
        name.removesuffix(".__init__"): path.read_text(encoding="utf-8")
        for name, path in zip(names, paths, strict=True)
    }


def imports(code, modules):
    """Lazy and typing imports too. `from package import module` is an import of that module."""
    found = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in modules else node.module for name in inner}
    return found


def layer(module):
    parts = module.split(".")
    return LAYERS.index("macro" if parts[0] == "macro" else [*parts, "__init__"][1])


def faults(modules):
    graph = {name: imports(code, modules) for name, code in modules.items()}
    found = []
    for name, imported in graph.items():
        ours = imported & modules.keys()
        found += [f"{name} imports {other}" for other in ours if layer(other) > layer(name)]
        barred = {"validation", "tests"} | (
            {"mesa"} if layer(name) < LAYERS.index("agents") else set()
        )
        found += [f"{name} imports {other}" for other in imported if other.split(".")[0] in barred]
        found += [f"{name} reads {private}" for private in private_reads(name, modules[name])]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append(f"a cycle: {error.args[1]}")
    return found


def private_reads(module, code):
    """A private name is a module's own if the module gives it a value somewhere."""
    nodes = list(ast.walk(ast.parse(code)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {
        a.attr
        for a in attributes
        if isinstance(a.ctx, ast.Store) and ast.unparse(a.value) == "self"
    }
    used = (
        {attribute.attr for attribute in attributes} - own - PROTOCOLS - MESA_S.get(module, set())
    )
    used |= {
        alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    return sorted(name for name in used if name.startswith("_") and not name.startswith("__"))


def test_the_top_level_is_whole():
    files = ["pyproject.toml", "README.md", "notebooks/README.md", "tests/conftest.py"]
    files += [f"{name}/__init__.py" for name in ("mesa_viralsir", "macro", "validation")]
    assert [name for name in files if not (ROOT / name).is_file()] == []


def test_a_name_has_one_class():
    homes = collections.defaultdict(list)
    for module, code in sources().items():
        for node in ast.parse(code).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {n: at for n, at in homes.items() if len(at) > 1} == {}


def test_a_door_leads_only_to_a_picture():
    assert all(module.startswith("views.") for module in DOORS)
    assert {name for name, code in sources().items() if "import_module" in code} == BY_NAME


def test_only_three_small_files_read_frames_or_closures():
    found = {m for m, code in sources().items() if re.search(PEEKING, code)}
    assert found == MAY_PEEK


def test_the_structure_holds():
    assert faults(sources()) == []


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        (
            "model.paper",
            "def f():\n    import mesa_viralsir.agents.town",
            "imports mesa_viralsir.agents",
        ),
        (
            "model.formula",
            "if TYPE_CHECKING:\n    from mesa_viralsir.model import paper",
            "a cycle",
        ),
        ("engines.individuals.loop.events", "import mesa", "imports mesa"),
        ("results.cases", "x = model._record", "reads _record"),
        ("results.cases", "from mesa_viralsir.results.summary import _at_risk", "reads _at_risk"),
    ],
)
def test_each_kind_of_breach_is_caught(module, line, fault):
    modules = sources()
    modules[f"mesa_viralsir.{module}"] += f"\n{line}\n"
    assert any(fault in found for found in faults(modules))
