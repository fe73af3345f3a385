"""What lets a circuit come back unchanged from a trip to or from Cirq.

A circuit that leaves Cirq takes a note along (`notes`). On its return, `planning` finds the
unchanged operations, by `matching` and `same_instruction`, and `restoring` puts them back. A
circuit that enters Cirq gets a tag (`circuit_tag`, `gate_spellings`) and tagged operations
(`marks`).
"""
