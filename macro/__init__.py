"""The mathematics of the viral-load SIR model: its equations and their analysis, without Mesa."""

from macro.analysis import (
    centre_manifold,
    core_equations,
    disease_free_equilibrium,
    endemic_candidates,
    endemic_equilibria,
    extinction_probability,
    is_stable,
    jacobian,
    lyapunov,
    next_generation_matrix,
    r0,
    r_control,
    r_initial,
)
from macro.closure import solve_closure
from macro.parameters import Parameters, day_death_rate, mean_momentum
from mesa_viralsir.inputs.errors import InputError

__all__ = [
    "InputError",
    "Parameters",
    "centre_manifold",
    "core_equations",
    "day_death_rate",
    "disease_free_equilibrium",
    "endemic_candidates",
    "endemic_equilibria",
    "extinction_probability",
    "is_stable",
    "jacobian",
    "lyapunov",
    "mean_momentum",
    "next_generation_matrix",
    "r0",
    "r_control",
    "r_initial",
    "solve_closure",
]
