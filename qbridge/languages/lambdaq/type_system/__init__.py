"""Types, their inference, and the rule that no qubit is copied."""
