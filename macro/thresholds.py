"""Reproduction numbers and the chance of early extinction, in closed form."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from macro.parameters import Parameters


def r0(p: Parameters) -> float:
    """The paper's R0: cases from one case at the disease-free equilibrium, without isolation.

    Args:
        p: The parameters.

    >>> round(r0(Parameters()), 6)
    4.0
    """
    return _cases(p, p.disease_free_share, 0)


def r_initial(p: Parameters) -> float:
    """R0 at the density of susceptibles that a run starts from, N / N_tot.

    Args:
        p: The parameters.

    >>> round(r_initial(Parameters()), 2)
    4.29
    """
    return _cases(p, p.resident_share, 0)


def r_control(p: Parameters) -> float:
    """The threshold with isolation. It is R0 in S1, where rare cases are not tested.

    Args:
        p: The parameters.

    >>> round(r_control(Parameters.preset("constant")), 3)
    1.778
    """
    return _cases(p, p.disease_free_share, p.constant_isolation_rate)


def _cases(p: Parameters, susceptible: float, isolation_rate: float) -> float:
    rate = p.transmission_rate * susceptible
    return rate * p.infectious_days(isolation_rate) if rate else 0.0


def next_generation_matrix(p: Parameters) -> np.ndarray:
    """F·V⁻¹ over (I1, I2). Its spectral radius is R0.

    Args:
        p: The parameters.

    >>> next_generation_matrix(Parameters()).round(2).tolist()
    [[4.0, 2.67], [0.0, 0.0]]
    """
    peaking, recovering = p.load_update_rate * p.load_rise, p.load_update_rate * p.load_decay
    new_cases = p.transmission_rate * p.disease_free_share * np.array([[1, 1], [0, 0]])
    transitions = np.array([[peaking + p.death_rate, 0], [-peaking, recovering + p.death_rate]])
    return new_cases @ np.linalg.inv(transitions)


def extinction_probability(p: Parameters, infected: int = 1) -> float:
    """The chance that `infected` seeds in I1 start no major outbreak, by the branching process.

    Args:
        p: The parameters.
        infected: The number of seeds.

    >>> round(extinction_probability(Parameters.preset("constant")), 1)
    0.5
    """
    if _cases(p, p.resident_share, p.constant_isolation_rate) <= 1:
        return 1.0
    beta, removal = p.transmission_rate * p.resident_share, p.constant_isolation_rate + p.death_rate
    peaking, recovering = p.load_update_rate * p.load_rise, p.load_update_rate * p.load_decay

    def excess(survival: float) -> float:
        """(Chance that a case has a surviving child) / survival, less 1."""
        fertile = beta * survival
        second = beta / (recovering + removal + fertile)
        return (beta + peaking * second) / (peaking + removal + fertile) - 1

    survival = 1.0 if excess(1) >= 0 else brentq(excess, 1e-300, 1, xtol=1e-15)
    return float((1 - survival) ** infected)
