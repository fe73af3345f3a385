"""An importer and an exporter for each of Qiskit and Cirq. Neither imports the other.

Both have `importing/`, `exporting/` and `round_trip/`, and one file name means one job in both.
"""
