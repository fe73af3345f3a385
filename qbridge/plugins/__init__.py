"""What Qiskit's and Cirq's own tools call."""
