"""Expectation values: the request, its result, and how any backend computes them from shots."""
