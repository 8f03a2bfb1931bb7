"""Four ways to run a scenario: agents, counts, and the kinetic and closure equations."""
