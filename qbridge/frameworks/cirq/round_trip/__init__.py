"""What lets a circuit come back unchanged from a trip to or from Cirq."""
