"""What other tools add to OpenQASM, as data that both readers consult.

`dialect` is the record, and `braket`, `quantinuum`, `qiskit` and `small_dialects` fill it in.
`well_known` has the gates that tools use with no definition. `choice` holds the table of
dialects, tells one from a text, and warns wherever that was a guess.
"""
