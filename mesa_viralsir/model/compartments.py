"""Compartments: what each is, and picking them by that."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.model.declaration import EVERYONE, FACTOR, Declaration, Names

NATURAL_DEATH, DISEASE_DEATH = "D_natural", "D_disease"


@dataclasses.dataclass(frozen=True)
class Compartment(Declaration):
    """A compartment. What it is decides who transmits, who can be infected and what is counted.

    Args:
        name: Its column in the results.
        label: A few words for plots and stories.
        infected: Its people are cases, so entering it from outside is an infection.
        infectiousness: How much they transmit, relative to I1. Above 0 it implies `infected`.
        susceptibility: How easily they are infected, relative to S.
        isolated: Entering it is an isolation, and its people are not counted as infectious.
        alive: False for a compartment of those who have left the population.
        recovered: Its people are immune from having been ill, as in R.
        isolates_to: Where its infectious people go when isolated. By default H1 if a rule leads
            from it to I1, and otherwise H2.
        disease_death: With `alive=False`, those who enter it have died of the disease.
        relative_to: A compartment of which this is a protected form. This one's susceptibility
            multiplies that one's, and a rule that names that one reaches this one too.
        trait: With `relative_to`, makes the protection last. Whoever enters gets True for a trait
            of this name, stays protected in any compartment, and comes back here and not there.

    >>> ward = Compartment("W", "in hospital", infected=True, isolated=True)
    """

    is_measure = False
    name: str
    label: str = ""
    _: dataclasses.KW_ONLY
    infected: bool = False
    infectiousness: float = 0.0
    susceptibility: float = 0.0
    isolated: bool = False
    alive: bool = True
    recovered: bool = False
    isolates_to: str | None = None
    disease_death: bool = False
    relative_to: str | None = None
    trait: str | None = None

    def _check(self) -> None:
        self.read("infectiousness", FACTOR)
        self.read("susceptibility", FACTOR)
        for flag in ("infected", "isolated", "alive", "recovered"):
            if getattr(self, flag) not in (True, False):
                raise InputError(f"{flag} is true or false, not {shown(getattr(self, flag))}.")
        if self.disease_death not in (None, False, not self.alive):
            raise InputError("disease_death is true or false, and true only with alive=False.")
        if self.relative_to is not None and not isinstance(self.relative_to, str):
            raise InputError(f"relative_to is a compartment's name: {shown(self.relative_to)}.")
        if self.trait is not None and not (isinstance(self.trait, str) and self.relative_to):
            raise InputError("trait is a name such as 'vaccinated', and needs relative_to.")
        for flag in ("isolated", "alive", "recovered", "disease_death"):
            object.__setattr__(self, flag, bool(getattr(self, flag)))
        object.__setattr__(self, "infected", bool(self.infected or self.infectiousness))
        object.__setattr__(self, "label", str(self.label or self.name))

    @property
    def is_for_leavers(self) -> bool:
        """Whether those who enter it have left the population without dying."""
        return not (self.alive or self.disease_death or self.name == NATURAL_DEATH)

    @property
    def at_large(self) -> bool:
        """Infectious and not isolated: counted in the peak, like I1 and I2."""
        return self.infectiousness > 0 and not self.isolated


ROLES: dict[str, Callable[[Compartment], bool]] = {
    "susceptible": lambda c: c.susceptibility > 0 and not (c.recovered or c.infected),
    "infectious": lambda c: c.at_large,
    "isolated": lambda c: c.isolated,
    "infected": lambda c: c.infected,
    "recovered": lambda c: c.recovered,
    "alive": lambda c: True,
}


def is_role(compartments: Sequence[Compartment], names: object) -> bool:
    """Whether `names` picks by what compartments are. A compartment's own name comes first."""
    if isinstance(names, str):
        return names in ROLES and all(c.name != names for c in compartments)
    return callable(names)


def pick(compartments: Sequence[Compartment], names: Names) -> list[int]:
    """The numbers of the compartments that names, roles or a function of a compartment pick."""
    if isinstance(names, list | tuple):
        picked = [index for name in names for index in pick(compartments, name)]
        if len(set(picked)) < len(picked):
            raise InputError(f"a compartment is listed twice in {shown(names)}.")
        return picked
    if names == EVERYONE or is_role(compartments, names):
        wanted = names if callable(names) else ROLES.get(str(names), ROLES["alive"])
        return [index for index, c in enumerate(compartments) if c.alive and wanted(c)]
    if not isinstance(names, str):
        raise InputError(f"{shown(names)} is not a compartment's name, nor a list of them.")
    known = [compartment.name for compartment in compartments]
    if names not in known:
        raise unknown("compartment", names, [*known, *ROLES])
    return [known.index(names)]


LEFT = Compartment("Left", "left the model", alive=False)
