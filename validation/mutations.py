"""python -m validation.mutations: do the generated tests catch small mistakes in the translation?

Each mistake is a patch to the source of one function, which is made in memory and then undone.
"""

from __future__ import annotations
import __future__

import argparse
import contextlib
import inspect
import os
import pkgutil
import sys
import textwrap
import types
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from validation.generated.comparison import disagreement
from validation.generated.generator import generate
from validation.generated.sameness import mentions


class Mutation(NamedTuple):
    mistake: str
    function: str  # within mesa_viralsir
    old: str
    new: str
    needs: tuple[str, ...] = ()  # a scenario without these words cannot show it, and is skipped
    likely: int = 0  # a scenario that has caught it, and is tried first to save the search


MUTATIONS = [
    Mutation(
        "a jump drops the weight of susceptibility",
        "model.roles:Roles.protection",
        "picked.as_susceptible,",
        "False,",
        ("'susceptible'", "susceptibility="),
        likely=57,
    ),
    Mutation(
        "a density drops the weight of infectiousness",
        "transitions.rows:RowMaker._densities",
        "picked.as_infectious & is_infection",
        "picked.as_infectious & False",
        ("density='infectious'", "infectiousness="),
        likely=17,
    ),
    Mutation(
        "a contact loses its other",
        "transitions.rows:RowMaker._contact",
        "subgroups.having(rule.other)",
        "subgroups.having(None)",
        ("Contact(", "other="),
        likely=15,
    ),
    Mutation(
        "a contact gets the whole rate in each layer",
        "transitions.rows:RowMaker._contact",
        "rules.layers[name]",
        "1.0",
    ),
    Mutation(
        "a trigger's where does not reach its rules",
        "transitions.rows:RowMaker.rows",
        "matching(declared.within)",
        "matching(None)",
        ("Trigger(", "where="),
        likely=89,
    ),
    Mutation(
        "the first Replace of a field wins",
        "transitions.resolve:_pieces",
        "kept | edit.rule_fields",
        "edit.rule_fields | kept",
        ("Replace(",),
        likely=240,
    ),
    Mutation(
        "a Replace loses its where",
        "transitions.resolve:_pieces",
        "matching(one.item.where)",
        "matching(None)",
        ("Replace(", "where="),
        likely=1,
    ),
    Mutation(
        "during never ends",
        "transitions.resolve:_pieces",
        "not edit.window.holds(time)",
        "time < edit.window.start",
        ("during=",),
        likely=69,
    ),
    Mutation(
        "the window of a Scale is half a day late",
        "transitions.multipliers:Multipliers._scaling",
        "Window.of(scale)",
        "Window(*(day and day + 0.5 for day in Window.of(scale)))",
        ("start=",),
        likely=3,
    ),
    Mutation(
        "a matrix is transposed",
        "transitions.multipliers:_by_value",
        "matrix.contacts /",
        "matrix.contacts.T /",
        likely=3,
    ),
    Mutation(
        "a trigger lasts a day too long",
        "transitions.schedule:Schedule._decided",
        "self.day < since +",
        "self.day <= since +",
        ("lasts=",),
        likely=25,
    ),
    Mutation(
        "fractions of a dose lapse",
        "transitions.schedule:Schedule.pools",
        "doses % 1",
        "_SPARE_DOSE",
        ("per_day=",),
        likely=27,
    ),
    Mutation(
        "a supply serves nobody first",
        "transitions.schedule:rounds",
        "turn < len(pool.first)",
        "False",
        ("first=",),
    ),
    Mutation(
        "a gamma wait is a quarter too long",
        "transitions.rows:_wait",
        "Wait(wait.mean,",
        "Wait(1.25 * wait.mean,",
        ("Gamma(",),
        likely=13,
    ),
    Mutation(
        "a function that picks people sees only the declared numbers",
        "model.roles:Roles._chosen_by",
        "vars(seen).update(infectiousness=kind[1], susceptibility=kind[2])",
        "pass",
        ("lambda c:", "Replace("),
        likely=298,
    ),
    Mutation(
        "a Replace loses its other",
        "transitions.resolve:_rows_by_those_met",
        "reaches & in_layer",
        "in_layer",
        ("Replace(", "other="),
        likely=42,
    ),
    Mutation(
        "a rule that names S passes over the vaccinated",
        "model.roles:Forms.family",
        "form.base in found",
        "False",
        ("Vaccination(", "'S'"),
        likely=102,
    ),
]


@contextlib.contextmanager
def applied(mutation: Mutation) -> Iterator[None]:
    function = pkgutil.resolve_name(f"mesa_viralsir.{mutation.function}")
    source, right = textwrap.dedent(inspect.getsource(function)), function.__code__
    if source.count(mutation.old) != 1:
        raise LookupError(f"{mutation.old!r} is no longer just once in {mutation.function}.")
    patched = source.replace(mutation.old, mutation.new)
    module = compile(patched, mutation.function, "exec", __future__.annotations.compiler_flag)
    function.__code__ = next(one for one in module.co_consts if isinstance(one, types.CodeType))
    try:
        yield
    finally:
        function.__code__ = right


def first_catch(mutation: Mutation, scenarios: int) -> str | None:
    """A generated scenario that disagrees with the mistake, and agrees without it."""
    for seed in sorted(range(scenarios), key=lambda seed: seed != mutation.likely):
        draft = generate(seed)
        if all(mentions(draft, word) for word in mutation.needs):
            with applied(mutation):
                found = disagreement(draft, seed)
            if found and not disagreement(draft, seed):
                return f"scenario {seed}, {found}"
    return None


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.mutations", description=__doc__)
    parser.add_argument("--scenarios", type=int, default=2000, help="the most to try for each")
    scenarios, missed = parser.parse_args(arguments).scenarios, 0
    os.environ.setdefault("VIRALSIR_COMPILE", "always")
    for mutation in MUTATIONS:
        found = first_catch(mutation, scenarios)
        missed += not found
        print(f"{mutation.mistake}: {found or 'NOT CAUGHT'}", flush=True)
    print(f"{len(MUTATIONS) - missed} of {len(MUTATIONS)} mistakes were caught.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
