"""The backends that simulate a circuit on this machine.

A sweep is staged (`staging`), made into an engine's `Experiment`, and cut into pieces (`plan`),
which run in this process, in a child process or on an executor (`simulator`).
"""
