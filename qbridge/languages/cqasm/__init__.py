"""cQASM 3, and cQASM 1.0 to 1.2."""
