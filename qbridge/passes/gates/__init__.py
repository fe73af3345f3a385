"""Rewriting gates into those that a target has, exact in phase."""
