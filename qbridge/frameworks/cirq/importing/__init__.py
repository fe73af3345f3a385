"""From a Cirq circuit to the IR."""
