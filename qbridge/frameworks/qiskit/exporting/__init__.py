"""From the IR to a `QuantumCircuit`."""
