"""A model as a list of jump rules, written once for every engine."""
