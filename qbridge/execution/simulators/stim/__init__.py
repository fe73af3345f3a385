"""Running Clifford circuits with Pauli noise on Stim."""
