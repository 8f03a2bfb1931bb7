"""Fitting the model to counts of cases and to test results, by maximum likelihood."""
