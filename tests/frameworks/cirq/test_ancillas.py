import cirq
import pytest

import qbridge

QUBITS = cirq.LineQubit.range(3)


class WithAncilla(cirq.Gate):
    """`body(ancilla, *qubits)` gives its operations."""

    def __init__(self, body, width=2, frees=True):
        self.body, self.width, self.frees = body, width, frees

    def _num_qubits_(self):
        return self.width

    def _decompose_with_context_(self, qubits, *, context):
        (ancilla,) = context.qubit_manager.qalloc(1)
        yield self.body(ancilla, *qubits)
        if self.frees:
            context.qubit_manager.qfree([ancilla])


def copied(ancilla, a, b):
    return [cirq.CNOT(a, ancilla), cirq.CNOT(ancilla, b), cirq.CNOT(a, ancilla)]


def nested(ancilla, a, b):
    return [cirq.CNOT(a, ancilla), WithAncilla(copied)(ancilla, b), cirq.CNOT(a, ancilla)]


def measured_away(ancilla, a, b):
    yield [cirq.CNOT(a, ancilla), cirq.CNOT(ancilla, b), cirq.H(ancilla)]
    yield [cirq.measure(ancilla, key="anc"), cirq.Z(a).with_classical_controls("anc")]


def left_dirty(ancilla, a, b):
    return [cirq.CNOT(a, ancilla), cirq.CNOT(ancilla, b)]


@pytest.mark.parametrize(
    ("gate", "helpers"),
    [
        (WithAncilla(copied), 1),
        (WithAncilla(nested), 2),
        (WithAncilla(measured_away), 1),
        (WithAncilla(left_dirty), 3),
        (WithAncilla(copied, frees=False), 3),
    ],
)
def test_an_ancilla_is_used_again_if_it_is_freed_and_clean(gate, helpers):
    a, b, c = QUBITS
    steps = [cirq.X(a), gate(a, b), gate(a, c), gate(b, c)]
    circuit = cirq.Circuit.from_moments(*steps, cirq.measure(a, b, c, key="out"))
    assert qbridge.to_qiskit(circuit).num_qubits == 3 + helpers
    assert qbridge.run(circuit, shots=40).counts == {"011": 40}
    assert list(qbridge.CirqSampler().run(circuit).records) == ["out"]


def test_a_result_that_is_read_off_an_ancilla_is_kept():
    parity = WithAncilla(
        lambda anc, a, b: [cirq.CNOT(a, anc), cirq.CNOT(b, anc), cirq.measure(anc, key="p")]
    )
    a, b, c = QUBITS
    circuit = cirq.Circuit.from_moments(cirq.X(a), parity(a, b), parity(b, c))
    assert qbridge.to_qiskit(circuit).num_qubits == 4
    assert qbridge.run(circuit, shots=5).counts == {"0 1": 5}
