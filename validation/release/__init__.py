"""What a release promises, stored in `tests/releases` for later ones to keep."""
