"""The matrices of gates, the Kraus operators of channels, and sums of Pauli strings."""
