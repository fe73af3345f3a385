"""Expectation values: the question, its answer, and how any backend answers it with shots."""
