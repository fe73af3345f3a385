"""The parts of the writer: names, declarations, gates, angles and classical expressions."""
