"""The parts of the toy writer: gates, variables and the final measurements."""
