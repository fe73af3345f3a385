"""Turns each kind of cQASM 1 statement into IR instructions."""
