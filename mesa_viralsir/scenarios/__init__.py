"""What to run, and the files that describe it."""
