"""The mathematics of the viral-load SIR model: its equations and their analysis, without Mesa."""

from typing import TYPE_CHECKING

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.lazy import lazy_names

# Each public name is listed for type checkers, for loading on first use, and in `__all__`.
if TYPE_CHECKING:
    from macro.closure import solve_closure
    from macro.equilibria import (
        centre_manifold,
        core_equations,
        disease_free_equilibrium,
        endemic_candidates,
        endemic_equilibria,
        is_stable,
        jacobian,
        lyapunov,
    )
    from macro.parameters import Parameters, day_death_rate, mean_momentum
    from macro.thresholds import (
        extinction_probability,
        next_generation_matrix,
        r0,
        r_control,
        r_initial,
    )
else:
    __getattr__, __dir__ = lazy_names(
        globals(),
        {
            "closure": ("solve_closure",),
            "equilibria": (
                "centre_manifold",
                "core_equations",
                "disease_free_equilibrium",
                "endemic_candidates",
                "endemic_equilibria",
                "is_stable",
                "jacobian",
                "lyapunov",
            ),
            "parameters": ("Parameters", "day_death_rate", "mean_momentum"),
            "thresholds": (
                "extinction_probability",
                "next_generation_matrix",
                "r0",
                "r_control",
                "r_initial",
            ),
        },
    )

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
