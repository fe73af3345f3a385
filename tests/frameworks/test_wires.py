"""`qubit_order=`, wires that outlive their idle markers, and inputs smaller than a circuit."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.library import CRYGate, Measure
from qiskit.quantum_info import Operator

import qbridge

A, B, C, IDLE = cirq.GridQubit(0, 3), cirq.GridQubit(2, 1), cirq.NamedQubit("c"), cirq.LineQubit(7)
LOPSIDED = cirq.Circuit(cirq.ry(0.3)(A), cirq.CNOT(A, C) ** 0.4, cirq.FSimGate(0.2, 0.5)(C, B))


@pytest.mark.parametrize("order", [[C, A, B], [B, IDLE, C, A]])
def test_the_order_gives_each_wire_its_qubit(order):
    converted = qbridge.to_qiskit(LOPSIDED, qubit_order=iter(order))
    assert Operator(converted) == Operator(LOPSIDED.unitary(order[::-1], order))
    back = qbridge.to_cirq(converted)
    assert back.all_qubits() == set(order)
    assert [op for op in back.all_operations() if IDLE not in op.qubits] == [
        *LOPSIDED.all_operations()
    ]


def test_cirqs_own_kind_of_order():
    backwards = cirq.QubitOrder.explicit([C], fallback=cirq.QubitOrder.DEFAULT)
    assert qbridge.to_qiskit(LOPSIDED, qubit_order=backwards) == qbridge.to_qiskit(
        LOPSIDED, qubit_order=[C, A, B]
    )


def test_the_order_outranks_the_qubits_that_a_circuit_had():
    back = qbridge.to_cirq(qbridge.to_qiskit(LOPSIDED), qubit_order=[IDLE, A, B])
    assert back == LOPSIDED.transform_qubits({A: IDLE, B: A, C: B})


def test_to_cirq_keeps_registers_and_names_idle_qubits_and_no_helper():
    circuit = QuantumCircuit(QuantumRegister(1, "left"), QuantumRegister(1, "right"))
    circuit.ecr(1, 0)
    converted = qbridge.to_cirq(circuit, qubit_order=[B, A])
    assert Operator(converted.unitary([A, B])) == Operator(circuit)
    assert qbridge.to_qiskit(converted, qubit_order=[B, A]) == circuit
    by_sorting = qbridge.to_qiskit(converted)
    assert by_sorting.find_bit(by_sorting.qregs[0][0]).index == 1

    dynamic = QuantumCircuit(1, 1)
    dynamic.measure(0, 0)
    with dynamic.if_test((0, False)):
        dynamic.x(0)
        dynamic.measure(0, 0)
    converted = qbridge.to_cirq(dynamic, qubit_order=[B, A])
    assert sorted(converted.all_qubits())[:2] == [A, B]
    assert [op.gate for op in converted.all_operations() if A in op.qubits] == [cirq.I]
    assert qbridge.run(converted, shots=3).counts == {"1": 3}
    assert qbridge.to_cirq(LOPSIDED, qubit_order=[IDLE, A, B, C]).all_qubits() == {IDLE, A, B, C}


@pytest.mark.parametrize(
    ("convert", "circuit", "order", "message"),
    [
        (qbridge.to_qiskit, LOPSIDED, [A, B], "lacks the circuit's qubit 'c'"),
        (qbridge.to_qiskit, LOPSIDED, [A, B, C, A], r"'q\(0, 3\)' twice"),
        (qbridge.to_qiskit, LOPSIDED, [0, 1, 2], "holds '0'"),
        (qbridge.to_qiskit, LOPSIDED, {A, B, C}, "not a set"),
        (qbridge.to_qiskit, cirq.CZ, [A], "acts on 2 qubits"),
        (qbridge.to_qiskit, QuantumCircuit(1), [A], "not of a QuantumCircuit"),
        (qbridge.to_cirq, QuantumCircuit(2), [A], "names 1 qubit, and the circuit has 2"),
        (qbridge.to_cirq, QuantumCircuit(1), [cirq.LineQid(0, 3)], "qudit"),
        (qbridge.to_cirq, [cirq.X(A), 3], None, "a list is not a circuit"),
    ],
)
def test_a_wrong_order_is_named(convert, circuit, order, message):
    with pytest.raises(qbridge.QBridgeError, match=message):
        convert(circuit, qubit_order=order)


@pytest.mark.parametrize(
    "fragment",
    [
        cirq.CNOT**0.3,
        cirq.CNOT(B, A) ** 0.3,
        cirq.X(A) * cirq.Y(C),
        cirq.Moment(cirq.T(A), cirq.H(B)),
        [cirq.H(B), (cirq.CNOT(B, A), cirq.Moment(cirq.T(A)))],
    ],
    ids=lambda fragment: type(fragment).__name__,
)
def test_a_piece_of_a_cirq_circuit_converts(fragment):
    is_gate = isinstance(fragment, cirq.Gate)
    whole = cirq.Circuit(fragment.on(*cirq.LineQubit.range(2)) if is_gate else fragment)
    assert qbridge.to_cirq(fragment) == whole
    assert Operator(qbridge.to_qiskit(fragment).reverse_bits()) == Operator(whole.unitary())


def test_a_piece_of_a_qiskit_circuit_converts():
    assert np.allclose(
        qbridge.to_cirq(CRYGate(0.3)).unitary(), Operator(CRYGate(0.3)).reverse_qargs()
    )
    assert qbridge.to_cirq(Measure()).has_measurements()
    circuit = QuantumCircuit(3)
    circuit.cx(2, 0)
    circuit.t(1)
    assert qbridge.to_cirq(list(circuit.data)) == qbridge.to_cirq(circuit)
    assert cirq.CNOT(cirq.q(2), cirq.q(0)) in qbridge.to_cirq(circuit.data[0]).all_operations()
    assert qbridge.to_cirq([]) == cirq.Circuit()
    assert qbridge.to_qiskit(cirq.X(q) for q in (A, B)).count_ops() == {"x": 2}


def without_identities(circuit):
    return cirq.drop_negligible_operations(circuit).with_tags(*circuit.tags)


@pytest.mark.parametrize("order", [None, [A, B, C]])
def test_a_wire_outlives_its_idle_marker(order):
    circuit = QuantumCircuit(3)
    circuit.cx(2, 0)
    assert (
        qbridge.to_qiskit(without_identities(qbridge.to_cirq(circuit, qubit_order=order)))
        == circuit
    )


def test_a_devices_qubits_stay_or_their_loss_is_reported():
    bell = QuantumCircuit(2)
    bell.cx(0, 1)
    line = [[i, i + 1] for i in range(9)]
    converted = without_identities(
        qbridge.to_cirq(transpile(bell, coupling_map=line, initial_layout=[7, 8]))
    )
    assert "cx $7, $8;" in qbridge.dumps(converted, "qasm3")
    with pytest.warns(qbridge.LossWarning, match="numbered anew"):
        qbridge.to_qiskit(converted + cirq.X(C))
