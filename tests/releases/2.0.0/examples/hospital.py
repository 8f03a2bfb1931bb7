"""A compartment and a slider of your own. Try: viralsir serve examples/hospital.py"""

from dataclasses import dataclass

from mesa_viralsir import Behaviour, Compartment, Jump, setting


@dataclass
class Hospital(Behaviour):
    """Isolated people with a high load may be admitted."""

    admission_rate: float = setting(
        0.1, "Admissions", "At full load.", unit="per day", slider=(0, 1)
    )

    def declare(self, rules):
        rules.add(
            Compartment("W", "in hospital", infected=True, isolated=True),
            Jump(
                "admitted",
                ("H1", "H2"),
                "W",
                frequency=self.admission_rate,
                probability=lambda v: v,
            ),
            Jump("discharged", "W", "R", frequency=1 / 10, load=0),
        )


behaviours = [Hospital()]
