"""Where compiled code cannot be kept or made, or its cache is damaged or elsewhere."""

import runpy
import shutil

import pytest

from mesa_viralsir import run
from mesa_viralsir.engines.compiler.loops import Loop
from tests.processes import python


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_it_runs_where_no_cache_can_be_written(tmp_path, root, engine):
    """A file stands where each folder would go, which stops root as well."""
    for name in ("macro", "mesa_viralsir"):
        shutil.copytree(root / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    code = (
        "import sys; sys.path.insert(0, sys.argv[1]); import mesa_viralsir as m;"
        "print(m.__file__, m.run(engine=sys.argv[2], days=2).summary['days'])"
    )
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    path, days = python(code, tmp_path, engine, **nowhere).split()
    assert path.startswith(str(tmp_path)) and days == "2"


def test_a_compiled_loop_s_cached_name_follows_its_helpers_files(tmp_path, monkeypatch):
    """numba looks only at the outermost function's file, so a cache could outlive an upgrade."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "outer.py").write_text("from inner import g\ndef f(x):\n    return g(x)\n")
    code = (
        "import sys; sys.path.insert(0, sys.argv[1]); import outer;"
        "from mesa_viralsir.engines.compiler.loops import Loop;"
        "print(Loop(outer.f, lambda: (1,), allocates=False).load()(1))"
    )
    for added in (1, 20):
        (tmp_path / "inner.py").write_text(f"def g(x):\n    return x + {added}\n")
        assert int(python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))) == 1 + added
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


@pytest.mark.parametrize("error", [None, "ImportError", "OSError"])
def test_without_a_working_numba_agents_run_and_counts_says_why_not(tmp_path, error):
    (tmp_path / "numba.py").write_text(f"raise {error}('Numba needs an older NumPy.')")
    code = f"""if True:
        import sys
        {"sys.path.insert(0, sys.argv[1])" if error else "sys.modules['numba'] = None"}
        from mesa_viralsir import InputError, run
        print(run(population=300, days=30, seed=1).summary["infections"])
        try:
            run(engine="counts")
        except InputError as error:
            print(error)
    """
    infections, message = python(code, tmp_path, VIRALSIR_COMPILE="always").splitlines()
    assert int(infections) == run(population=300, days=30, seed=1).summary["infections"]
    assert "needs numba" in message and ("older NumPy" in message) == bool(error)


def test_both_engines_run_with_numba_switched_off():
    code = """if True:
        from mesa_viralsir import run
        for engine in ("agents", "counts"):
            print(run(engine=engine, population=300, days=30, seed=1).summary["infections"])
    """
    engines = ("agents", "counts")
    compiled = [run(engine=one, population=300, days=30, seed=1) for one in engines]
    plain = python(code, NUMBA_DISABLE_JIT="1").split()
    assert [*map(int, plain)] == [one.summary["infections"] for one in compiled]


@pytest.fixture
def small_loop(tmp_path, monkeypatch):
    """Makes a loop that has not been loaded, with a cache of its own in NUMBA_CACHE_DIR."""
    (tmp_path / "small.py").write_text("def f(x):\n    return x + 1\n")
    function = runpy.run_path(str(tmp_path / "small.py"), run_name=__name__)["f"]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    return lambda: Loop(function, lambda: (1,), allocates=False)


def test_a_cache_in_numba_cache_dir_is_seen(small_loop):
    assert not small_loop().may_be_cached() and small_loop().load(compile=False) is None
    small_loop().load()
    assert small_loop().may_be_cached() and small_loop().load(compile=False)(1) == 2


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:99] + bytes(40) + content[139:],
        lambda content: None,
    ],
    ids=["empty", "cut short", "changed", "gone"],
)
def test_a_damaged_cache_is_made_again(small_loop, tmp_path, suffix, damage):
    small_loop().load()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    if (content := damage(file.read_bytes())) is None:
        file.unlink()
    else:
        file.write_bytes(content)
    assert small_loop().load(compile=False) is None
    assert small_loop().load()(1) == 2
    assert small_loop().load(compile=False)(1) == 2


@pytest.mark.slow
def test_the_helper_fills_numba_cache_dir_whatever_is_in_sys_path(tmp_path):
    code = """if True:
        import pathlib, sys
        sys.path += [pathlib.Path("elsewhere"), "caf\\u00e9 'quoted'"]
        from mesa_viralsir.engines.individuals import changeover
        changeover.load_if_cached()
        print(bool(changeover.LOOP.machine_code))
        changeover._changeover.hurry()
        print(bool(changeover.LOOP.machine_code))
    """
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "VIRALSIR_COMPILE": "auto"}
    assert python(code, **settings).split() == ["False", "True"]
    assert python(code, **settings).split() == ["True", "True"]
