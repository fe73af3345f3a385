"""Values, expressions, and what the reader knows at each point of a cQASM 1 program."""
