"""Observables keep their meaning in each form, judged by Qiskit's and Cirq's own matrices."""

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp, Statevector

import qbridge
from qbridge import to_cirq_observable, to_qiskit_observable

A, B, C = cirq.GridQubit(2, 0), cirq.NamedQubit("b"), cirq.LineQubit(7)
CIRCUIT = cirq.Circuit(cirq.ry(0.4)(A), cirq.rx(1.1)(B), cirq.CNOT(A, C), cirq.ry(0.8)(C))
SUM = 0.5 * cirq.X(A) * cirq.Z(C) - cirq.Y(B) + 2 * cirq.Z(A) + 1.5
THREE = "version 3; qubit[3] q"

terms = st.lists(
    st.tuples(st.text("IXYZ", min_size=3, max_size=3), st.complex_numbers(max_magnitude=9)),
    min_size=1,
    max_size=6,
)


def value_in_cirq(circuit, observable):
    order = sorted(circuit.all_qubits())
    state = circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    return observable.expectation_from_state_vector(state, {q: i for i, q in enumerate(order)})


@given(terms)
def test_qiskit_cirq_and_text_agree(listed):
    operator = SparsePauliOp.from_list(listed)
    matrix, qubits = operator.to_matrix(), cirq.LineQubit.range(3)
    in_cirq = to_cirq_observable(operator)
    np.testing.assert_allclose(in_cirq.matrix(qubits[::-1]), matrix, atol=1e-12)
    text = " + ".join(
        f"({c.real}{c.imag:+}j) " + " ".join(f"{p}{i}" for i, p in enumerate(label[::-1]))
        for label, c in listed
    )
    for form in (in_cirq, text, SparseObservable.from_sparse_pauli_op(operator)):
        np.testing.assert_allclose(
            to_qiskit_observable(form, THREE).to_matrix(), matrix, atol=1e-12
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5 Z0 Z1 - X2 + 1", [("IZZ", 0.5), ("XII", -1), ("III", 1)]),
        (" -1e-3*Y2*X0\n+ -2 I ", [("YIX", -0.001), ("III", -2)]),
        ("Z1X0 − .5Z2 I1", [("IZX", 1), ("ZII", -0.5)]),
        ("(-0.5+0j) [] +\n2j [X0 Y2] +\n-1.5 [Z1]", [("III", -0.5), ("YIX", 2j), ("IZI", -1.5)]),
    ],
)
def test_text(text, expected):
    assert to_qiskit_observable(text).to_list() == expected


@pytest.mark.parametrize(
    ("text", "message", "column"),
    [
        ("", "ends too early", 1),
        ("Z0 +", "ends too early", 5),
        ("Z0 Q1", "'Q1'", 4),
        ("z0", "did you mean 'Z0'", 1),
        ("ZZI", "give each letter its wire", 1),
        ("Z0 0.5 Z1", "'0.5'", 4),
        ("Z0.5", "'Z0.5'", 1),
        ("X1 Y1", "wire 1 twice", 4),
        ("2 Z3", "no wire 3", 3),
        ("1e999 Z0", "finite", 1),
        ("* Z0", r"'\*'", 1),
        ("[Z0", "ends too early", 4),
        ("__import__('os')", "__import__", 1),
    ],
)
def test_bad_text_is_refused_at_its_place(text, message, column):
    with pytest.raises(qbridge.SourceError, match=message) as caught:
        to_qiskit_observable(text, THREE)
    assert caught.value.column == column


def test_a_pauli_keeps_its_phase_and_a_projector_is_expanded():
    assert to_qiskit_observable(Pauli("-iXY")).to_list() == [("XY", -1j)]
    expected = np.kron([[1, -1j], [1j, 1]], np.diag([0, 1])) / 2
    np.testing.assert_allclose(to_qiskit_observable(SparseObservable("r1")).to_matrix(), expected)
    with pytest.raises(qbridge.LimitError, match="projectors"):
        to_qiskit_observable(SparseObservable("0" * 60))


@pytest.mark.parametrize("order", [None, [B, cirq.NamedQubit("idle"), C, A]])
def test_it_follows_the_wires_of_a_cirq_circuit(order):
    expected = value_in_cirq(CIRCUIT, SUM)
    circuit = qbridge.to_qiskit(CIRCUIT, qubit_order=order)
    operator = to_qiskit_observable(SUM, CIRCUIT, qubit_order=order)
    assert Statevector(circuit).expectation_value(operator) == pytest.approx(expected)
    # The converted circuit remembers its qubits.
    assert to_qiskit_observable(SUM, circuit) == operator
    assert to_cirq_observable(operator, circuit) == SUM
    assert to_cirq_observable(operator, CIRCUIT, qubit_order=order) == SUM
    assert float(qbridge.estimate(CIRCUIT, operator, qubit_order=order)) == pytest.approx(expected)


def test_it_follows_an_order_for_a_qiskit_circuit():
    circuit = QuantumCircuit(2)
    circuit.ry(0.4, 0)
    operator, order = SparsePauliOp(["ZX", "IZ"], [1, 2]), [C, A, B]
    in_cirq = to_cirq_observable(operator, circuit, qubit_order=order) * cirq.Z(B)
    expected = Statevector(circuit).expectation_value(operator)
    converted = qbridge.to_cirq(circuit, qubit_order=order)
    assert value_in_cirq(converted, in_cirq) == pytest.approx(expected)
    assert float(qbridge.estimate(circuit, in_cirq, qubit_order=order)) == pytest.approx(expected)


def test_without_a_circuit():
    line = cirq.LineQubit.range(4)
    assert to_qiskit_observable(cirq.X(line[3]) * cirq.Z(line[1])).to_list() == [("XIZI", 1)]
    assert to_cirq_observable(SUM) == SUM
    assert to_cirq_observable("X0 Z1", qubit_order=[B, A]) == cirq.PauliSum.wrap(
        cirq.X(B) * cirq.Z(A)
    )
    assert to_qiskit_observable(cirq.X(A), qubit_order=[B, A, C]).to_list() == [("IXI", 1)]
    assert to_qiskit_observable(cirq.PauliSum(), THREE).to_list() == [("III", 0)]


def test_a_single_cirq_operation():
    qubit = cirq.LineQubit(1)
    assert to_qiskit_observable(cirq.Y(qubit).with_tags("t"), THREE).to_list() == [("IYI", 1)]
    assert to_qiskit_observable(cirq.I(qubit), THREE).to_list() == [("III", 1)]


def test_line_qubits_follow_the_circuit_and_not_their_numbers():
    low, high = cirq.LineQubit(1), cirq.LineQubit(5)
    circuit = cirq.Circuit(cirq.X(low), cirq.H(high))
    assert to_qiskit_observable(cirq.Z(low), circuit).to_list() == [("IZ", 1)]


def test_symbolic_coefficients():
    t, j = Parameter("t"), Parameter("J")
    operator = SparsePauliOp(["XZ", "YI", "IZ"], np.array([2 * j, (1 + 2j) * t.cos() * j, 3]))
    in_cirq = to_cirq_observable(operator)
    expected = operator.assign_parameters({t: 0.3, j: 0.7}).to_matrix()
    values = {sympy.Symbol("t"): 0.3, sympy.Symbol("J"): 0.7}
    resolved = sum(cirq.resolve_parameters(each, values) for each in in_cirq)
    np.testing.assert_allclose(resolved.matrix(cirq.LineQubit.range(2)[::-1]), expected)

    circuit = QuantumCircuit(2)
    circuit.rx(t, 0)
    back = to_qiskit_observable(in_cirq, circuit)
    assert t in back.parameters
    bound = back.assign_parameters({each: 0.3 if each == t else 0.7 for each in back.parameters})
    np.testing.assert_allclose(bound.to_matrix(), expected)
    assert set(to_qiskit_observable(operator).parameters) == {t, j}


@pytest.mark.parametrize("convert", [to_qiskit_observable, to_cirq_observable])
@pytest.mark.parametrize(
    ("observable", "circuit", "message"),
    [
        (cirq.Z(cirq.GridQubit(0, 1)), CIRCUIT, r"acts on 'q\(0, 1\)', which the circuit lacks"),
        (cirq.Z(cirq.LineQubit(3)), THREE, r"acts on 'q\(3\)'"),
        (Pauli("ZZ"), THREE, "has 2 qubits, and the circuit has 3"),
        (Pauli("IIIZ"), THREE, "has 4 qubits, and the circuit has 3"),
        (SparsePauliOp("ZZZ", np.nan), THREE, "coefficient"),
        (cirq.H(cirq.LineQubit(0)), THREE, "not a product of Pauli gates"),
        (np.eye(2), None, "'ndarray' is not an observable"),
    ],
)
def test_what_does_not_fit_is_named(convert, observable, circuit, message):
    with pytest.raises(qbridge.SourceError, match=message):
        convert(observable, circuit)


def test_a_huge_wire_meets_the_limit():
    with pytest.raises(qbridge.LimitError, match="qubits"):
        to_qiskit_observable("Z999999999999")
