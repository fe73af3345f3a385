"""Rewriting branches, loops and resets into the control flow that a target has."""
