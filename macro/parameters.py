"""The model's parameters, with the paper's values as defaults. Time is in days."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, TypedDict, Unpack

from scipy.integrate import simpson

from macro.closure import solve_closure
from macro.integration import YEAR
from mesa_viralsir.inputs.errors import InputError, SettingError, SettingName, choose, named
from mesa_viralsir.inputs.settings import Setting, check_settings, documented, setting, settings_of
from mesa_viralsir.inputs.signatures import showing

MAX_RATE = 1000
PRESETS = {"uncontrolled": "none", "constant": "constant", "viral-load": "viral-load"}
R0 = Setting("R0", "Sets transmission_probability to give this R0.", maximum=1e6, slider=(0, 10))
_TESTING = {"testing_rate": 1.0, "detection_probability": 0.1}
# This chance is 0.1 / mean_momentum() / 15. It is written out so that no run has to solve for it,
# and a seed gives the same run whatever the solver's last digits are.
_TESTING_BY_LOAD = {"testing_rate": 15.0, "detection_probability": 0.923026221}


class ChangeableValues(TypedDict, total=False):
    contact_rate: float
    transmission_probability: float
    r0: float
    initial_load: float
    isolation: str
    testing_rate: float
    detection_probability: float


class ParameterValues(ChangeableValues, total=False):
    load_update_rate: float
    load_rise: float
    load_decay: float
    birth_rate: float
    death_rate: float
    disease_death_rate: float


def day_death_rate(fatality: float, days_to_death: float, death_rate: float) -> float:
    """Day's (2002) disease death rate λd·d, per day.

    Args:
        fatality: The share of cases who die.
        days_to_death: The mean time until they do, in days.
        death_rate: Of other causes, per day.

    >>> day_death_rate(0.01, 10, 0)
    0.001
    """
    return (1 - death_rate * days_to_death) * fatality / days_to_death


def unreachable(name: str, r0: float, highest: float, lowest: float = 0) -> SettingError:
    """The error for an R0, given as `name`, that no chance of infection gives."""
    end, reached = (0, lowest) if r0 < lowest else (1, highest)
    return SettingError(
        SettingName(name),
        f" = {r0:g} cannot be reached: with these rates, a ",
        SettingName("transmission_probability"),
        f" of {end} gives R0 = {reached:.4g}. Change ",
        SettingName("contact_rate"),
        " or ",
        SettingName(name),
        ".",
    )


def _rate(default: float | None, label: str, help: str, top: float) -> Any:
    return setting(default, label, help, unit="per day", maximum=MAX_RATE, slider=(0, top))


def _share(default: float | None, label: str, help: str) -> Any:
    return setting(default, label, help, maximum=1, slider=(0, 1))


@documented
@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """One set of parameter values. Those left out are derived as in the paper.

    >>> round(Parameters.preset("constant", r0=3).transmission_probability, 4)
    0.2168
    """

    contact_rate: float = _rate(1.0, "Contacts", "People an infectious person meets (λβ).", 3)
    transmission_probability: float = _share(
        None, "Chance of infection", "Chance that a contact infects a susceptible person (νβ)."
    )
    initial_load: float = _share(0.01, "Initial load", "Viral load on infection (v0).")
    load_update_rate: float = _rate(0.5, "Load changes", "How often a load jumps (λγ).", 2)
    load_rise: float = _share(
        0.4, "Load rise", "Share of the way to 1 that a load rises, and chance of peaking (ν1)."
    )
    load_decay: float = _share(
        0.2, "Load decay", "Share of a load lost in a fall, and chance of recovering (ν2)."
    )
    birth_rate: float = _rate(9.5e-3 / YEAR, "Births", "Births per initial resident (b_r).", 0.01)
    death_rate: float = _rate(10.2e-3 / YEAR, "Other deaths", "Death by other causes (λμ·μ).", 0.01)
    disease_death_rate: float = _rate(
        day_death_rate(0.01, 10, 10.2e-3 / YEAR),
        "Disease deaths",
        "Death of isolated people by the disease (λd·d).",
        0.05,
    )
    isolation: str = setting(
        "none",
        "Isolation",
        "Whom tests find: nobody, everyone alike (S2), or those with a high load (S1).",
        choices=("none", "constant", "viral-load"),
    )
    testing_rate: float = _rate(
        None,
        "Testing effort",
        "Tests of an infectious person (λα). With viral-load isolation it is multiplied by the"
        " share of the population in their compartment.",
        30,
    )
    detection_probability: float = _share(
        None,
        "Chance of detection",
        "Chance that a test isolates (α). With viral-load isolation it is multiplied by the load.",
    )

    def __post_init__(self) -> None:
        check_settings(self)
        usual = _TESTING_BY_LOAD if self.isolation == "viral-load" else _TESTING
        derived = {name: value for name, value in usual.items() if getattr(self, name) is None}
        self.__dict__.update(derived, _derived=list(derived))
        if self.transmission_probability is None:
            object.__setattr__(self, "transmission_probability", _paper_transmission())

    @classmethod
    @showing(ParameterValues)
    def preset(cls, name: str = "viral-load", /, **values: Unpack[ParameterValues]) -> Parameters:
        """The preset `uncontrolled`, `constant` or `viral-load`, with any `values` changed."""
        return cls(isolation=PRESETS[choose("preset", name, PRESETS)]).replace(**values)

    def chosen(self) -> dict[str, Any]:
        """All values, less the testing ones that just follow the isolation mode."""
        derived = self.__dict__["_derived"]
        return {name: getattr(self, name) for name in PARAMETERS if name not in derived}

    @showing(ParameterValues)
    def replace(self, /, **values: Unpack[ParameterValues]) -> Parameters:
        """A copy with `values` changed. `r0=` sets the chance of infection for the paper's R0.

        Testing values that were never given follow a new isolation mode.
        """
        given: dict[str, Any] = named("parameter", values, (*PARAMETERS, "r0"))
        if "r0" not in given:
            return Parameters(**self.chosen() | given)
        if "transmission_probability" in given:
            raise InputError("Give r0 or transmission_probability, not both: each sets the other.")
        r0 = R0.read("r0", given.pop("r0"))
        others = self.replace(**given)
        highest = others.contact_rate * others.disease_free_share * others.infectious_days()
        if r0 > 0 and not r0 <= highest < float("inf"):
            raise unreachable("r0", r0, highest)
        return others.replace(transmission_probability=r0 / highest if r0 else 0)

    @property
    def resident_share(self) -> float:
        """N / N_tot. The year in N_tot is fixed, so a shorter run is the same epidemic."""
        return 1 / (1 + YEAR * self.birth_rate)

    @property
    def disease_free_share(self) -> float:
        """S*, the density of susceptibles at the disease-free equilibrium."""
        if not self.birth_rate or not self.death_rate:
            return self.resident_share
        return self.resident_share * self.birth_rate / self.death_rate

    @property
    def transmission_rate(self) -> float:
        """λβ·νβ."""
        return self.contact_rate * self.transmission_probability

    @property
    def constant_isolation_rate(self) -> float:
        """The rate of isolation that remains when cases are rare: λα·α in S2, else 0."""
        return self.testing_rate * self.detection_probability * (self.isolation == "constant")

    def infectious_days(self, isolation_rate: float = 0) -> float:
        """The mean time that a case spends in I1 and I2."""
        peaking = self.load_update_rate * self.load_rise
        leave_first = peaking + isolation_rate + self.death_rate
        leave_second = self.load_update_rate * self.load_decay + isolation_rate + self.death_rate
        if not leave_first or not leave_second:
            return float("inf")
        return (1 + peaking / leave_second) / leave_first


PARAMETERS = settings_of(Parameters)


def mean_momentum(parameters: Parameters | None = None) -> float:
    """M: the mean of n_I1 and n_I2 over the paper's uncontrolled year, which scales S1 to S2.

    Args:
        parameters: By default the paper's.

    >>> round(mean_momentum(), 5)
    0.00722
    """
    parameters = (parameters or Parameters()).replace(isolation="none")
    series = solve_closure(parameters).series.fillna(0)
    momentum = series.I1 * series.load_I1 + series.I2 * series.load_I2
    return float(simpson(momentum) / YEAR / 2 * parameters.resident_share / 1_000_000)


@functools.cache
def _paper_transmission() -> float:
    return Parameters(transmission_probability=0).replace(r0=4).transmission_probability
