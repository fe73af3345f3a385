"""A parity of measured bits must cost gates in proportion to its bits, and no helper."""

from functools import reduce

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr

import qbridge
from tests.support.qiskit_circuits import assert_same_outcomes, exact_outcomes


def corrected(sources, body, negated=False):
    bits, width = ClassicalRegister(len(sources), "c"), max(sources) + 1
    circuit = QuantumCircuit(QuantumRegister(width + 1, "q"), bits, ClassicalRegister(1, "d"))
    for qubit in range(width + 1):
        circuit.ry(0.5 + 0.4 * qubit, qubit)
    circuit.measure(sources, bits)
    parity = reduce(expr.bit_xor, bits)
    with circuit.if_test(expr.logic_not(parity) if negated else parity):
        for name in body:
            getattr(circuit, name)(width)
    circuit.measure(width, len(sources))
    return circuit


@pytest.mark.parametrize("negated", [False, True])
@pytest.mark.parametrize("body", [["x"], ["sx"], ["x", "h"]])
@pytest.mark.parametrize("sources", [[2, 0, 1, 3], [0, 1, 0], [0, 0]])
def test_a_deferred_parity_keeps_the_distribution(sources, body, negated):
    circuit = corrected(sources, body, negated)
    written = qbridge.from_cqasm(qbridge.to_cqasm(circuit))
    assert written.num_qubits == circuit.num_qubits
    assert_same_outcomes(exact_outcomes(written), exact_outcomes(circuit))


@pytest.mark.parametrize("negated", [False, True])
def test_cqasm_1_takes_a_parity_term_by_term(negated):
    circuit = corrected([0, 1, 2], ["x"], negated)
    text = qbridge.dumps(circuit, "cqasm1")
    expected = {(c | d << 3,): chance for (c, d), chance in exact_outcomes(circuit).items()}
    assert_same_outcomes(exact_outcomes(qbridge.from_cqasm(text), ["b"]), expected)
    assert text.count("c-x") == 3


@pytest.mark.parametrize("width", [3, 9])
def test_a_parity_costs_a_gate_or_two_for_each_bit(width):
    assert qbridge.to_cqasm(corrected(range(width), ["x"])).count("CNOT") == width
    assert qbridge.to_cqasm(corrected(range(width), ["t"])).count("CNOT") <= 2 * width
