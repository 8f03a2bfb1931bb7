"""The public `Scenario`, which reads files and solves for R0, and hands plain data down."""
