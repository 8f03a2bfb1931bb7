"""The generator, and a quick sample of the engines against the reference."""

import dataclasses
import inspect

import numpy as np
import pytest

import mesa_viralsir
from mesa_viralsir.behaviours import LIBRARY
from validation.generated import __main__ as command
from validation.generated import comparison, generate
from validation.generated.drafts import Call
from validation.generated.statistics import confirm

DECLARATIONS = ["Jump", "Contact", "Compartment", "Gamma", "Scale", "Replace", "Remove", "Trait"]
DECLARATIONS += ["Mixing", "Trigger", "Seeds", "Layer", "Households", "Course", "Variable", "Test"]
OF_FILES = {"file", "column", "date", "dayfirst"}  # they are read into values before a run


def calls_in(value):
    if isinstance(value, Call):
        yield value
        yield from calls_in([*value.arguments, *value.fields.values()])
    elif isinstance(value, list | dict):
        for one in value.values() if isinstance(value, dict) else value:
            yield from calls_in(one)


def test_every_declaration_field_and_library_kind_is_reached():
    classes = {name: getattr(mesa_viralsir, name) for name in DECLARATIONS}
    classes |= {cls.__name__: cls for cls in LIBRARY.values()}
    # A replay cannot know where its people stand. It is a function layer, and has tests of its own.
    del classes["Movement"]
    reached, settings = {name: set() for name in classes}, set()
    for draft in map(generate, range(2000)):
        settings |= draft.settings.keys()
        for one in calls_in([draft.behaviours, draft.settings]):
            if one.kind in classes:
                named = list(inspect.signature(classes[one.kind]).parameters)
                reached[one.kind] |= {*named[: len(one.arguments)], *one.fields}
    assert settings >= {"seeds", "changes", "birth_rate", "people", "contacts"}
    assert reached["Replace"] >= {"where", "during", "against", "wait", "per_day", "start", "layer"}
    assert reached["Replace"] >= {"other", "new_start", "new_end", "new_other", "new_layer"}
    for name, cls in classes.items():
        if dataclasses.is_dataclass(cls):
            fields = {field.name for field in dataclasses.fields(cls)}
            assert fields - reached[name] == (OF_FILES if name == "DailySeries" else set()), name


def test_a_seed_gives_one_scenario_which_prints_as_python():
    assert str(generate(7)) == str(generate(7)) != str(generate(8))
    assert "scenario = Scenario(" in str(generate(7))
    assert generate(7).scenario().population == generate(7).population


@pytest.mark.parametrize("seed", [*range(50), 124, 307, 547])
def test_the_engines_agree_with_the_reference(seed):
    word, found = comparison.verdict(seed)
    assert word == "agreed", f"{found}\n{generate(seed)}"


@pytest.mark.parametrize(("shift", "fewest", "most"), [(0, 0, 0), (5, 100, 200)])
def test_a_doubled_rate_is_mostly_confirmed_and_an_equal_one_never(shift, fewest, most):
    def sample(seeds, suspects):
        rng = np.random.default_rng(seeds[0])
        return {"x": (rng.poisson(5 + shift, len(seeds)), rng.poisson(5, len(seeds)))}

    found = [confirm({"x": 9}, sample, first) for first in range(0, 200_000, 1000)]
    assert fewest <= sum(map(bool, found)) <= most


def test_the_command_prints_a_disagreement_and_fails(monkeypatch, capsys):
    monkeypatch.setattr(comparison, "disagreement", lambda draft, seed: "off" * (seed == 6))
    assert command.main(["--scenarios", "1", "--first", "5"]) == 0
    assert command.main(["--scenarios", "2", "--first", "5"]) == 1
    assert f"# Scenario 6 disagreed: off\n{generate(6)}" in capsys.readouterr().out
