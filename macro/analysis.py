"""The paper's analysis of its five core equations: thresholds, extinction and equilibria.

States are densities in the order (ρ_S, ρ_I1, ρ_I2, n_I1, n_I2).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from macro.parameters import Parameters
from mesa_viralsir.inputs.errors import InputError


class CentreManifold(NamedTuple):
    """The normal form at criticality, with w2 = 1 and z·w = 1. A < 0 < B: forward bifurcation."""

    critical_transmission_rate: float
    a: float
    b: float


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


def core_equations(p: Parameters, state: np.ndarray, beta: float | None = None) -> np.ndarray:
    """The derivative of `state`, per day.

    Args:
        p: The parameters.
        state: The densities (ρ_S, ρ_I1, ρ_I2, n_I1, n_I2), as shares of N_tot.
        beta: In place of λβ·νβ, per day.

    >>> p = Parameters()
    >>> np.allclose(core_equations(p, disease_free_equilibrium(p)), 0)
    True
    """
    S, I1, I2, n1, n2 = state
    nu1, nu2, mu = p.load_rise, p.load_decay, p.death_rate
    peaking, recovering = p.load_update_rate * nu1, p.load_update_rate * nu2
    k1, k2 = (p.constant_isolation_rate + _load_testing(p) * n for n in (n1, n2))
    new = (p.transmission_rate if beta is None else beta) * S * (I1 + I2)
    return np.array(
        [
            p.birth_rate * p.resident_share - new - mu * S,
            new - (k1 + peaking + mu) * I1,
            peaking * I1 - (k2 + recovering + mu) * I2,
            p.initial_load * new - peaking * (n1 + (nu1 - 1) * (I1 - n1)) - (k1 + mu) * n1,
            peaking * (n1 + nu1 * (I1 - n1)) - (k2 + recovering * (2 - nu2) + mu) * n2,
        ]
    )


def jacobian(p: Parameters, state: np.ndarray, beta: float | None = None) -> np.ndarray:
    """The Jacobian at `state`. The complex step is exact, since the equations are quadratic.

    Args:
        p: The parameters.
        state: The densities (ρ_S, ρ_I1, ρ_I2, n_I1, n_I2), as shares of N_tot.
        beta: In place of λβ·νβ, per day.

    >>> p = Parameters()
    >>> jacobian(p, disease_free_equilibrium(p)).shape
    (5, 5)
    """
    return np.array([core_equations(p, state + 1j * unit, beta).imag for unit in np.eye(5)]).T


def disease_free_equilibrium(p: Parameters) -> np.ndarray:
    """The state without infection.

    Args:
        p: The parameters.

    >>> disease_free_equilibrium(Parameters()).round(3).tolist()
    [0.923, 0.0, 0.0, 0.0, 0.0]
    """
    return np.array([p.disease_free_share, 0, 0, 0, 0])


def is_stable(p: Parameters, state: np.ndarray) -> bool:
    """Whether no small disturbance of the equilibrium `state` grows.

    Args:
        p: The parameters.
        state: The densities (ρ_S, ρ_I1, ρ_I2, n_I1, n_I2), as shares of N_tot.

    >>> p = Parameters.preset(r0=0.9)
    >>> is_stable(p, disease_free_equilibrium(p))
    True
    """
    return bool(np.linalg.eigvals(jacobian(p, state)).real.max() <= 0)


def lyapunov(p: Parameters, state: np.ndarray) -> np.ndarray:
    """The paper's Lyapunov function, which falls in its invariant region when R0 < 1.

    Args:
        p: The parameters.
        state: The densities (ρ_S, ρ_I1, ρ_I2, n_I1, n_I2), as shares of N_tot.

    >>> round(float(lyapunov(Parameters(), np.array([0.9, 0.1, 0, 0, 0]))), 2)
    0.15
    """
    leave_first = p.load_update_rate * p.load_rise + p.death_rate
    return (1 + p.load_update_rate * p.load_decay / leave_first) * state[1] + state[2]


def endemic_equilibria(p: Parameters) -> list[np.ndarray]:
    """The equilibria with infection in which no component is negative; often none.

    Args:
        p: The parameters.

    >>> len(endemic_equilibria(Parameters.preset()))
    1
    """
    if not (p.birth_rate and p.death_rate) or r_control(p) <= 1:
        return []
    if _load_testing(p) and p.load_update_rate * p.load_rise:
        return [state for state in endemic_candidates(p) if (state > 0).all()]
    return [_simple_endemic(p)]


def endemic_candidates(p: Parameters) -> list[np.ndarray]:
    """In S1, the state for each positive root of the paper's equation for n_I1.

    Args:
        p: The parameters.

    >>> len(endemic_candidates(Parameters.preset()))
    3
    """
    if not (_load_testing(p) and p.birth_rate and p.death_rate):
        raise InputError("The equation for n_I1 needs viral-load isolation, births and deaths.")
    nu1, nu2, mu, k = p.load_rise, p.load_decay, p.death_rate, _load_testing(p)
    peaking, recovering = p.load_update_rate * nu1, p.load_update_rate * nu2
    beta, births = p.transmission_rate, p.birth_rate * p.resident_share

    # Each component is a ratio of polynomials in n_I1, scaled here to be of order 1.
    n1 = Polynomial([0, births / (peaking + mu)])
    leave = k * n1 + peaking + mu
    below = peaking * (1 - nu1) + p.initial_load * leave  # ρ_I1 = first / below
    first = n1 * (leave + peaking * (1 - nu1))
    susceptible = (births * below - leave * first) / mu  # ρ_S = susceptible / below
    spare = leave * below - beta * susceptible  # ρ_I2 = ρ_I1 · spare / (β · susceptible)
    second = (peaking * beta * susceptible - (recovering + mu) * spare) / k  # n_I2 = second / spare
    gain = peaking * ((1 - nu1) * n1 * below + nu1 * first)
    loss = k * second**2 + (recovering * (2 - nu2) + mu) * second * spare
    equation = gain * spare**2 - below * loss

    def state_at(x: float) -> np.ndarray:
        i1 = first(x) / below(x)
        i2 = i1 * spare(x) / (beta * susceptible(x))
        state = np.array([susceptible(x) / below(x), i1, i2, n1(x), second(x) / spare(x)])
        for _ in range(6):  # Newton's method wins back the digits that the coefficients lose
            state -= np.linalg.solve(jacobian(p, state), core_equations(p, state))
        return state

    roots = sorted(root.real for root in map(complex, equation.roots()) if not root.imag)
    return [state_at(root) for root in roots if root > 0]


def _simple_endemic(p: Parameters) -> np.ndarray:
    """The endemic state where isolation is constant or loads never rise."""
    nu1, nu2, mu = p.load_rise, p.load_decay, p.death_rate
    peaking, recovering = p.load_update_rate * nu1, p.load_update_rate * nu2
    births = p.birth_rate * p.resident_share

    def state_at(i1: float) -> np.ndarray:
        removal = p.constant_isolation_rate + _load_testing(p) * p.initial_load * i1 + mu
        leave = peaking + removal
        n1 = i1 * (p.initial_load * leave + peaking * (1 - nu1)) / (leave + peaking * (1 - nu1))
        n2 = peaking * (n1 + nu1 * (i1 - n1)) / (recovering * (2 - nu2) + removal)
        susceptible = leave / (p.transmission_rate * (1 + peaking / (recovering + removal)))
        return np.array([susceptible, i1, i1 * peaking / (recovering + removal), n1, n2])

    first = brentq(lambda i1: core_equations(p, state_at(i1))[0], 0, 2 * births / mu, xtol=1e-20)
    return state_at(first)


def centre_manifold(p: Parameters) -> CentreManifold:
    """The bifurcation coefficients A and B, from their definitions.

    The paper's closed form of B has a spurious factor, the critical λβ·νβ; its sign stands.

    Args:
        p: The parameters.

    >>> found = centre_manifold(Parameters.preset())
    >>> found.a < 0 < found.b
    True
    """
    if not (p.birth_rate and p.death_rate):
        raise InputError("The bifurcation needs births and deaths.")
    critical = 1 / (p.disease_free_share * p.infectious_days(p.constant_isolation_rate))
    rest = disease_free_equilibrium(p)
    linear = jacobian(p, rest, critical)
    left, _, right = np.linalg.svd(linear)
    w = right[-1] / right[-1, 1]
    z = left[:, -1] / (left[:, -1] @ w)
    # Being quadratic, the equations equal their expansion, so differences are exact.
    quadratic = core_equations(p, rest + w, critical) - linear @ w
    by_transmission = (jacobian(p, rest, 1) - jacobian(p, rest, 0)) @ w
    return CentreManifold(critical, float(z @ quadratic), float(z @ by_transmission))


def _load_testing(p: Parameters) -> float:
    """λα·α in S1, else 0."""
    return p.testing_rate * p.detection_probability * (p.isolation == "viral-load")
