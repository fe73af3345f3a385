"""Runs the bytecode at compile time, and collects the circuit that it describes."""
