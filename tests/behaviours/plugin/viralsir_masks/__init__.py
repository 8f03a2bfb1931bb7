from dataclasses import dataclass

from mesa_viralsir import Scale, TimedBehaviour, setting


@dataclass
class Masks(TimedBehaviour):
    """Everyone wears a mask."""

    protection: float = setting(0.3, "Protection", maximum=1, slider=(0, 1))

    def declare(self, rules):
        rules.add(Scale("infection", 1 - self.protection, start=self.start, end=self.end))
