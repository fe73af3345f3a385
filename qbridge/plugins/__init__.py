"""What the tools of Qiskit, Cirq and Pygments call."""
