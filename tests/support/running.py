"""Small circuits, and ways to look at a run, for the tests of execution."""

from collections import Counter

import numpy as np
from qiskit import QuantumCircuit

import qbridge
from qbridge.execution.shots.readout import measured
from qbridge.execution.simulators.aer.experiment import prepare
from tests.support.branches import distribution
from tests.support.distributions import assert_distribution

ENDLESS = "OPENQASM 3; qubit q; bit c;\nc = measure q;\nwhile (!c) { c = measure q; }"


def qasm3(text):
    return f'OPENQASM 3; include "stdgates.inc"; {text}'


def until_one(chance="pi / 2"):
    """Tosses until it gets 1, and counts the tosses in `n`."""
    return qasm3(
        "qubit q; output bit c; output uint[4] n; n = 0;\n"
        f"while (!c) {{ reset q; ry({chance}) q; c = measure q; n += 1; }}"
    )


def ghz(width, *, with_t=False):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    if with_t:
        circuit.t(range(width))
    return circuit


def layered(width, depth, seed=0):
    """Lopsided rotations between chains of `cz`."""
    random = np.random.default_rng(seed)
    circuit = QuantumCircuit(width, width)
    for _ in range(depth):
        for qubit in range(width):
            circuit.ry(random.uniform(0.2, 1.2), qubit)
        circuit.cz(range(width - 1), range(1, width))
    return circuit


def experiment_for(circuit, shots=1024, **options):
    module = measured(qbridge.to_program(circuit)._module)
    return prepare(module, [{}], shots, options)


def options_for(circuit, shots=1024, **options):
    """What Aer would be told."""
    return experiment_for(circuit, shots, **options).call.options


def assert_counts(result, chances):
    observed = {key: count / result.shots for key, count in result.counts.items()}
    assert_distribution(observed, chances, result.shots)


def assert_follows(result, module):
    """Against the exact distribution of the module's visible bits."""
    visible = [bit for each in module.bit_registers if not each.hidden for bit in each.indices]
    rows = Counter(map(tuple, np.hstack(list(result.bits.values())).tolist()))
    observed = {row: count / result.shots for row, count in rows.items()}
    assert_distribution(observed, distribution(module, visible), result.shots)
