"""Help loads no heavy library, and lazy names behave like ordinary ones."""

import ast
import inspect
import pickle
import subprocess
import sys

import pytest

import mesa_viralsir
from mesa_viralsir.cli import main
from mesa_viralsir.cli.arguments import build_parser, catalogue
from mesa_viralsir.cli.write_catalogue import fresh_catalogue


def printed_by(code):
    return subprocess.check_output(
        [sys.executable, "-X", "utf8", "-c", code], encoding="utf-8"
    ).splitlines()


def test_help_and_mistyped_words_load_no_heavy_library():
    lines = [[], ["--help"], ["--version"], ["rnu"], ["run", "--sed", "1"], ["run", "--r0=2"]]
    lines += [[name, "--help"] for name in build_parser()[1]]
    code = f"""
import contextlib, sys
from mesa_viralsir.cli import main
for sys.argv[1:] in {lines}:
    with contextlib.suppress(SystemExit):
        main()
print(sorted({{"mesa", "numpy", "pandas", "scipy", "matplotlib"}} & {{*sys.modules}}))
"""
    assert printed_by(code)[-1] == "[]"


def test_the_help_s_catalogue_is_fresh():
    assert catalogue() == fresh_catalogue(), "Run: python -m mesa_viralsir.cli.write_catalogue"


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("rnu", "Did you mean 'run'?"),
        ("run --sed=1", "Did you mean '--seed'?"),
        ("run --contact-rate 2", "Write --set contact_rate=VALUE."),
        ("run --json", "unrecognized arguments: --json"),
        ("run constant more", "unrecognized arguments: more"),
        ("run --seed", "See viralsir run --help."),
    ],
)
def test_a_mistyped_word_gets_advice(words, advice, capsys):
    assert main(words.split()) == 2
    assert advice in capsys.readouterr().err


def test_type_checkers_and_users_see_the_same_names():
    package = mesa_viralsir
    (block,) = (n for n in ast.parse(inspect.getsource(package)).body if isinstance(n, ast.If))
    typed = {alias.name: line.module for line in block.body for alias in line.names}
    assert sorted(typed) == sorted(package.__all__)
    for name, module in typed.items():
        value = getattr(package, name)
        assert value is getattr(sys.modules[module], name) is pickle.loads(pickle.dumps(value))
    assert not hasattr(package, "no_such_name") and not hasattr(package, "no.such")


def test_names_and_submodules_are_there_before_their_first_use():
    code = """
import macro, mesa_viralsir
print(all({*one.__all__} <= {*dir(one)} for one in (macro, mesa_viralsir)))
print(mesa_viralsir.behaviours.Waning.__name__, macro.analysis.r0 is macro.r0)
"""
    assert printed_by(code) == ["True", "Waning True"]


@pytest.mark.slow
def test_the_collector_is_left_alone_where_the_user_s_code_runs(scratch):
    """Frozen objects are never finalised, so a file left open would lose its last lines."""
    (scratch / "mine.py").write_text("behaviours = []")
    code = """
import gc, sys
from mesa_viralsir.cli import main
for name in ("mine.py", "constant"):
    sys.argv[1:], before = ["explain", name], gc.get_freeze_count()
    main()
    print("frozen", gc.get_freeze_count() > before, gc.isenabled())
"""
    said = [line for line in printed_by(code) if line.startswith("frozen")]
    assert said == ["frozen False True", "frozen True True"]
