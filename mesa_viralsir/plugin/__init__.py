"""`ViralSIR`, as users and Mesa's tools make it."""
