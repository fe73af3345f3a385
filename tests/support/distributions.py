"""Outcome frequencies from each framework's own simulator, to judge our circuits by.

An outcome is a tuple with one integer for each named register; element 0 is its lowest bit.
"""

from collections import Counter
from math import sqrt

import numpy as np


def frequencies(columns):
    """From one array of shape (shots, width) for each register."""
    values = [[sum(int(b) << i for i, b in enumerate(row)) for row in bits] for bits in columns]
    shots = len(values[0])
    return {key: count / shots for key, count in Counter(zip(*values, strict=True)).items()}


def on_aer(circuit, registers, shots=2000):
    """Run a Qiskit circuit on Aer, as a user would by hand."""
    from qiskit import transpile
    from qiskit_aer import AerSimulator

    simulator = AerSimulator(max_parallel_threads=1)
    compiled = transpile(circuit, target=simulator.target, optimization_level=0)
    result = simulator.run(compiled, shots=shots, memory=True, seed_simulator=12345).result()
    assert result.success, result.status
    words = [int(word, 16) for word in result.data(0)["memory"]]
    by_name = {register.name: register for register in compiled.cregs}
    places = [[compiled.find_bit(bit).index for bit in by_name[name]] for name in registers]
    return frequencies([[[word >> i & 1 for i in place] for word in words] for place in places])


def on_cirq(circuit, widths, shots=400):
    """Run a Cirq circuit on Cirq's simulator. `widths` maps register names to their widths."""
    import cirq

    records = cirq.Simulator(seed=12345).run(circuit, repetitions=shots).records
    unmeasured = np.zeros((shots, 1, 1), dtype=int)

    def column(name, width):
        if name in records:
            return records[name][:, -1, :]
        return np.hstack([records.get(f"{name}[{i}]", unmeasured)[:, -1, :] for i in range(width)])

    return frequencies([column(name, width) for name, width in widths.items()])


def assert_distribution(observed, expected, shots):
    """Each outcome within five standard errors; an impossible one never."""
    for outcome in observed.keys() | expected.keys():
        chance, seen = expected.get(outcome, 0.0), observed.get(outcome, 0.0)
        allowed = 5 * sqrt(max(chance * (1 - chance), 0) / shots) + 2 / shots
        if not 1e-12 < chance < 1 - 1e-12:
            allowed = 1e-9
        assert abs(seen - chance) <= allowed, f"{outcome}: {seen} for {chance} in {observed}"
