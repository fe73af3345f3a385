"""cQASM 1.0 to 1.2, and their dialects."""
