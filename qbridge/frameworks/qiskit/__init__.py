"""Qiskit circuits to and from the IR, and gate synthesis."""
