"""Checks of the product against the paper and against exact results."""
