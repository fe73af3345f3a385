"""The backends that simulate a circuit on this machine."""
