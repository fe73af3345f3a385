"""The parts of the cQASM 1 writer: where bits go, and how conditions are spelled."""
