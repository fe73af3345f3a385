"""Exact answers, which take no shots: probabilities, expectation values and traced states."""
