"""The parts of the writer: names, gates, angles and run-time values."""
