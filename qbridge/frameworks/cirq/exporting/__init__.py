"""From the IR to a Cirq circuit."""
