"""cQASM 3."""
