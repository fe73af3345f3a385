"""Cirq circuits to and from the IR."""
