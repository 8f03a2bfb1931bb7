"""The reference simulator: docs/language.md as a program.

The engines all read one translation of the declarations, so they agree even where it is wrong. This
reads the declarations themselves, person by person, and shares no code with that translation. It is
written to be read, and is slow. Start with `simulation`, and then `meaning`.

| Module | Says |
|---|---|
| `simulation` | What happens next, by Gillespie's direct method |
| `meaning` | How each rule holds for one person at one moment |
| `states` | Who has which role and protection |
| `functions` | What a user's function is given |
| `bodies` | What each person draws: their variables and their curves |
| `recorder` | What the behaviours declared |
| `calendar` | When the rules change |
| `waits` | How far a wait has run |
| `people` | Who there is at the start |
| `supplies` | Who gets the day's doses |
| `mixing` | What contact matrices do to a pair's rate |
| `rows` | What is counted |
| `facade` | What users' functions and reacting behaviours see |

>>> from mesa_viralsir import Scenario
>>> rows = Reference(Scenario(population=20, infected=2, days=5)).run(seed=1)
>>> rows[0]["I1"], len(rows)
(2, 6)
"""

from validation.reference.simulation import Reference, Simulation

__all__ = ["Reference", "Simulation"]
