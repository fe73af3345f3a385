"""From a `QuantumCircuit` to the IR."""
