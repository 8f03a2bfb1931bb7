"""Counts of cases as agencies publish them, from a file's rows to one count a period."""
