"""One test for each well-known way in which a conversion goes wrong without an error."""

import math

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Operator, Statevector

import qbridge
from tests.support.cirq_circuits import little_endian_unitary
from tests.support.distributions import on_aer, on_cirq

A, B, C = cirq.LineQubit.range(3)
QASM2 = 'OPENQASM 2.0; include "qelib1.inc";\n'
QASM3 = 'OPENQASM 3; include "stdgates.inc";\n'
CQASM = "version 3\n"
Z_ON_FIRST = np.diag([1, -1, 1, -1])


def assert_matrix(source, expected):
    """In Qiskit's bit order, by both frameworks."""
    np.testing.assert_allclose(Operator(qbridge.to_qiskit(source)).data, expected, atol=1e-12)
    np.testing.assert_allclose(little_endian_unitary(qbridge.to_cirq(source)), expected, atol=1e-12)


def assert_state(source, index):
    assert abs(Statevector(qbridge.to_qiskit(source)).data[index]) == pytest.approx(1)
    assert abs(little_endian_unitary(qbridge.to_cirq(source))[index, 0]) == pytest.approx(1)


def assert_bits(source, **registers):
    """Each register is given as (width, value), and checked on both simulators."""
    expected = {tuple(value for _, value in registers.values()): 1}
    widths = {name: width for name, (width, _) in registers.items()}
    assert on_aer(qbridge.to_qiskit(source), widths, shots=4) == expected
    assert on_cirq(qbridge.to_cirq(source), widths, shots=4) == expected


def angle(source):
    return qbridge.to_qiskit(source).data[0].params[0]


def test_qubits_are_not_dropped_renumbered_or_reordered():
    expected = QuantumCircuit(4)
    expected.x(2)
    assert qbridge.to_qiskit(qbridge.to_cirq(QASM2 + "qreg q[4]; x q[2];")) == expected
    assert_state(QASM2 + "qreg b[1]; qreg a[1]; x b[0];", 0b01)
    assert cirq.X(cirq.LineQubit(5)) in qbridge.to_cirq(QASM3 + "x $5;").all_operations()
    assert "x $5;" in qbridge.dumps(qbridge.to_cirq(QASM3 + "x $5;"), "qasm3")


def test_a_matrix_changes_its_bit_order_once():
    expected = QuantumCircuit(2)
    expected.cx(0, 1)
    assert_matrix(
        cirq.Circuit(cirq.MatrixGate(cirq.unitary(cirq.CNOT))(A, B)), Operator(expected).data
    )
    as_matrix = QuantumCircuit(2)
    as_matrix.unitary(Operator(expected), [0, 1])
    np.testing.assert_allclose(qbridge.to_cirq(as_matrix).unitary(), cirq.unitary(cirq.CNOT))


def test_measurements_reach_their_own_bits():
    text = QASM2 + "qreg q[2]; creg a[3]; creg b[1]; x q[0];"
    text += "measure q[0] -> a[2]; measure q[1] -> b[0];"
    assert_bits(text, a=(3, 4), b=(1, 0))
    assert qbridge.run(qbridge.to_cirq(text), shots=2).counts == {"0 100": 2}
    masked = cirq.Circuit(cirq.measure(A, key="a", invert_mask=(True,)), cirq.measure(A, key="b"))
    assert_bits(masked, a=(1, 1), b=(1, 0))


@pytest.mark.parametrize(
    ("text", "fires"),
    [
        (QASM2 + "{} x q[0]; measure q[0] -> c[0]; if(c==1) x q[1];", 1),
        (QASM2 + "{} x q[0]; if(c==1) x q[1]; measure q[0] -> c[0];", 0),
        (
            QASM3 + "{} x q[0]; c[0] = measure q[0];"
            "if (c[0]) {{ reset q[0]; c[0] = measure q[0]; x q[1]; }}",
            1,
        ),
        (
            QASM2 + "gate g a, b {{ x a; cx a, b; x a; }} {}"
            "measure q[0] -> c[0]; if(c==1) g q[0], q[1];",
            0,
        ),
    ],
    ids=["low bit first", "unwritten bits are 0", "tested once", "every part is guarded"],
)
def test_classical_control_keeps_its_meaning(text, fires):
    whole = text.format("qreg q[2]; creg c[2]; creg out[1];") + "measure q[1] -> out[0];"
    assert_bits(whole, out=(1, fires))


def test_cirq_reads_keys_big_endian_and_can_read_older_records():
    older = cirq.BitMaskKeyCondition("k", index=0, target_value=2, equal_target=True)
    twice = [cirq.X(A), cirq.measure(A, B, key="k")] * 2
    circuit = cirq.Circuit(
        twice, cirq.X(C).with_classical_controls(older), cirq.measure(C, key="out")
    )
    assert_bits(circuit, out=(1, 1))


def test_no_phase_is_lost_for_a_control_to_expose():
    assert_matrix(QASM3 + "qubit[2] q; gate g a { gphase(pi); } ctrl @ g q[0], q[1];", Z_ON_FIRST)
    phased = QuantumCircuit(1, global_phase=0.5)
    assert qbridge.to_qiskit(qbridge.dumps(phased, "qasm3")).global_phase == 0.5
    root = cirq.unitary(cirq.X**0.5)
    assert_matrix(cirq.Circuit(cirq.X(A) ** 0.5), root)
    assert_matrix(CQASM + "qubit q\nX90 q", root)
    assert_matrix(CQASM + "qubit[2] q\nCR(0.7) q[0], q[1]", np.diag([1, 1, 1, np.exp(0.7j)]))


def test_openqasm_3s_u_is_one_matrix_with_and_without_a_control():
    alone = Operator(qbridge.to_qiskit(QASM3 + "qubit q; U(pi, 0, pi) q;")).data
    assert abs(alone[0, 1]) == pytest.approx(1)
    expected = np.eye(4, dtype=complex)
    expected[1::2, 1::2] = alone
    assert_matrix(QASM3 + "qubit[2] q; ctrl @ U(pi, 0, pi) q[0], q[1];", expected)


def test_modifiers_apply_to_the_whole_gate():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.ccx(0, 1, 2, ctrl_state="01")
    assert_state(circuit, 0b101)
    assert_matrix(QASM3 + "qubit q; gate g a { x a; z a; } pow(2) @ g q;", -np.eye(2))


def test_angles_are_not_rescaled_wrapped_or_rounded():
    assert_matrix(cirq.Circuit(cirq.Z(A) ** 0.25), np.diag([1, np.exp(0.25j * np.pi)]))
    assert_matrix(QASM3 + "qubit[2] q; crx(2*pi) q[0], q[1];", Z_ON_FIRST)
    for value in (math.pi / 19, 1.0e-12, 40.0):
        circuit = QuantumCircuit(1)
        circuit.rz(value, 0)
        assert angle(qbridge.to_cirq(circuit)) == value
        for language in ("cqasm", "qasm2", "qasm3"):
            assert angle(qbridge.dumps(circuit, language)) == value


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
def test_each_language_has_its_own_arithmetic():
    for formula, value in {"1/2": 0.5, "1-2-3": -4, "2^3^2": 512, "-2^2": -4}.items():
        assert angle(f"{QASM2} qreg q[1]; rx({formula}) q[0];") == value
    for formula, value in {"1/2": 0, "6^3": 5}.items():
        assert angle(f"{QASM3} qubit q; rx({formula}) q;") == value
    for formula, value in {"1/2": 0, "-1**2": 1}.items():
        assert angle(f"{CQASM} qubit q; Rx({formula}) q") == value


def test_slices_and_broadcasts_reach_every_qubit_in_order():
    assert_state(QASM3 + "qubit[4] q; x q[1:2];", 0b0110)
    assert_state(CQASM + "qubit[4] q; X q[1:2]", 0b0110)
    assert_state(CQASM + "qubit[4] q; X q[0]; CNOT q[0,1], q[3,2]", 0b1001)
    with pytest.raises(qbridge.SourceError):
        qbridge.loads(CQASM + "qubit[5] q; CNOT q[0,1], q[2:4]")


def test_a_gate_is_not_known_by_its_name_alone():
    text = QASM2 + "gate swap a,b { x a; } qreg q[2]; creg c[2]; swap q[0], q[1]; measure q -> c;"
    assert_bits(text, c=(2, 1))
    assert qbridge.run(text, shots=2).counts == {"01": 2}
    assert_matrix(QASM2 + "qreg q[1]; sx q[0];", cirq.unitary(cirq.X**0.5))


def test_other_readers_accept_what_is_written():
    pair = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CNOT(A, B)))
    tiny = cirq.rz(np.float64(1e-20))(A)
    circuit = cirq.Circuit(pair, pair.with_qubits(B, A), tiny, cirq.measure(A, key="x"))
    text = qbridge.dumps(circuit, "qasm2")
    assert text == qbridge.dumps(circuit, "qasm2")
    assert text.count("gate ") == 1 and "1.0e-20" in text
    for read in (qasm2.loads(text, strict=True), qasm3.loads(qbridge.dumps(circuit, "qasm3"))):
        read.remove_final_measurements()
        np.testing.assert_allclose(Operator(read).data, little_endian_unitary(circuit), atol=1e-12)


def test_parameters_keep_their_identity_and_order():
    text = QASM3 + "input float t; qubit q; rx(2*t) q; rx(t) q;"
    expected = cirq.unitary(cirq.rx(0.9))
    assert_matrix(qbridge.to_qiskit(text).assign_parameters({"t": 0.3}), expected)
    assert_matrix(cirq.resolve_parameters(qbridge.to_cirq(text), {"t": 0.3}), expected)
    circuit = QuantumCircuit(11)
    for qubit, element in enumerate(ParameterVector("v", 11)):
        circuit.rx(element, qubit)
    for form in (qbridge.dumps(circuit, "qasm3"), qbridge.to_cirq(circuit)):
        bound = qbridge.to_qiskit(form).assign_parameters(range(11))
        assert [each.params[0] for each in bound.data] == list(range(11))


def test_nothing_is_refused_or_skipped():
    text = QASM3 + "qubit q; x q; barrier q; x q; reset q; delay[20ns] q;"
    back = qbridge.to_qiskit(qbridge.to_cirq(text))
    assert [each.name for each in back.data] == ["x", "barrier", "x", "reset", "delay"]
    wait = qbridge.to_qiskit(qbridge.to_cirq(CQASM + "qubit q; wait(5) q")).data[0].operation
    assert (wait.duration, wait.unit) == (5, "dt")
    assert_state(QASM3 + "qubit[4] q; for int i in [0:2] { x q[i]; }", 0b0111)
    assert_state(QASM3 + "qubit q; def f(qubit a) { x a; } f(q);", 1)


def test_errors_point_at_the_fault():
    for statement in ("cx q[1], q[1];", "cx q[1], q[2];"):
        with pytest.raises(qbridge.SourceError) as raised:
            qbridge.to_cirq(f"{QASM2}qreg q[2];\n{statement}")
        assert raised.value.line == 3 and raised.value.column >= 10
    with pytest.raises(qbridge.SourceError, match="'theta'"):
        qbridge.run(qbridge.to_cirq(QASM3 + "input float theta; qubit q; rx(theta) q;"))


def test_what_converts_also_runs_and_scales():
    assert qbridge.run(QASM2 + "qreg q[1]; gate g a { x a; } g q[0];", shots=2).counts == {"1": 2}
    text = QASM2 + "qreg q[2];\n" + "h q[0]; cx q[0], q[1];\n" * 10_000
    assert qbridge.to_qiskit(qbridge.to_cirq(text)).count_ops() == {"h": 10_000, "cx": 10_000}


@pytest.mark.parametrize("values", [(0, 0, 0), (np.pi, 0, 0), (1e-9, 0, 0), (0.7, -2.9, 8.1)])
def test_a_root_of_a_symbolic_gate_binds_in_both_frameworks(values):
    gate = UGate(*map(Parameter, "abc"))
    circuit = QuantumCircuit(1)
    circuit.append(gate.power(0.3, annotated=True), [0])
    expected, named = (
        Operator(UGate(*values)).power(0.3).data,
        dict(zip("abc", values, strict=True)),
    )
    in_qiskit = qbridge.to_qiskit(qbridge.to_program(circuit)).assign_parameters(named)
    in_cirq = cirq.resolve_parameters(qbridge.to_cirq(circuit), named)
    np.testing.assert_allclose(Operator(in_qiskit).data, expected, rtol=0, atol=1e-12)
    np.testing.assert_allclose(in_cirq.unitary(), expected, rtol=0, atol=1e-12)
