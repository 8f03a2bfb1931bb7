"""A valid scenario for each seed, from the whole language and the whole library."""

from __future__ import annotations

from validation.generated import edits, library, measures, own_numbers, population, rules
from validation.generated.choices import Choices
from validation.generated.drafts import Draft

ADDITIONS = [
    *[rules.compartment, library.behaviour, library.behaviour] * 2,
    *[rules.jump, rules.wait, rules.supplies, rules.contact, rules.mixing, rules.trigger],
    *[rules.caught, rules.arrivals, rules.contact, rules.mixing, library.behaviour],
]
EDITS = [
    *[edits.replace_rule, edits.replace_compartment, edits.scale] * 2,
    edits.remove,
    edits.protect,
]


def generate(seed: int) -> Draft:
    """Always the same for one seed. `print` shows it as Python, and `.scenario()` makes it."""
    c = Choices(seed)
    if c.maybe(0.2):
        population.table(c)
    if c.maybe(0.15 if c.tabular else 0.6):
        population.contacts(c)
    population.parameters(c)
    population.traits(c)
    for _ in range(c.one(2, 3, 4)):
        c.one(*ADDITIONS)(c)
    for _ in range(c.one(1, 2, 3, 4)):
        c.one(*EDITS)(c)
    population.without_void_changes(c)
    population.seeds(c)
    size = c.one(16, 16, 24)
    if c.maybe(0.3):
        own_numbers.add_own_numbers(c)
    if c.maybe(0.25):
        measures.add_measures(c)
    return Draft(size, c.settings, c.behaviours, c.tabular, c.traits)
