import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter, library
from qiskit.quantum_info import Operator

import qbridge
from tests.support.lambdaq_programs import main

# RY under a control on the first operand, which is the most significant here.
CRY = cirq.unitary(cirq.ry(0.7).controlled())
CONTROLLED = main("Qbit ** 3 -> Qbit ** 3", "\\(c, t) -> ctrl-gate CNOT t with [c @1]")


def _circuit():
    circuit = QuantumCircuit(2, global_phase=0.3)
    circuit.cry(0.7, 0, 1)
    return circuit


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        (CRY, CRY),
        (CRY.tolist(), CRY),
        (library.CRYGate(0.7), CRY),
        (Operator(library.CRYGate(0.7)), CRY),
        (_circuit(), np.exp(0.3j) * CRY),
        (_circuit().to_gate(), np.exp(0.3j) * CRY),
        (cirq.ry(0.7).controlled(), CRY),
        (cirq.MatrixGate(1j * CRY), 1j * CRY),
        (cirq.XXPowGate(exponent=0.3), cirq.unitary(cirq.XX**0.3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_given_gate_keeps_its_operand_order_and_phase(gate, expected):
    found = Operator(qbridge.from_lambdaq(CONTROLLED, gates={"CNOT": gate})).reverse_qargs().data
    np.testing.assert_allclose(found, cirq.block_diag(np.eye(4), expected), atol=1e-9)


@pytest.mark.parametrize(
    ("gate", "words"),
    [
        ([[1, 1], [0, 1]], "not unitary"),
        ([[0.707, 0.707], [0.707, -0.707]], "every digit"),
        ([[np.nan, 0], [0, 1]], "not unitary"),
        (np.eye(3), "shape"),
        ([1, 0], "shape"),
        ([[1, 0], [1]], "is a list"),
        ("X", "is a str"),
        (None, "is a NoneType"),
        (library.XGate, "a class"),
        (Measure(), "not unitary"),
        (Operator([[1, 1], [0, 1]]), "'G'"),
        (library.GlobalPhaseGate(1), "no qubit"),
        (cirq.depolarize(0.1), "not unitary"),
        (cirq.IdentityGate(qid_shape=(3,)), "'G'"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_no_gate_is_refused(gate, words):
    with pytest.raises(qbridge.QBridgeError, match=words):
        qbridge.loads(main("Bit", "0"), gates={"G": gate})


def test_a_built_in_name_is_not_replaced():
    with pytest.warns(qbridge.QBridgeWarning, match="built in"):
        circuit = qbridge.from_lambdaq(main("Qbit -> Qbit", "gate H"), gates={"H": np.eye(2)})
    assert circuit.count_ops() == {"h": 1}


THETA, PHI = Parameter("theta"), Parameter("phi")
ROTATIONS = {
    "Qiskit gate": library.RGate(THETA, PHI),
    "Qiskit class": library.RGate,
    "matrix function": lambda theta, phi: library.RGate(float(theta), float(phi)).to_matrix(),
}


@pytest.mark.parametrize("form", ROTATIONS)
def test_a_gate_takes_angles_in_the_order_of_its_arguments(form):
    text = "qubit[2] q; gate g(a) r { turn(2 * a, 0.4) r; } ctrl @ inv @ g(0.35) q[1], q[0];"
    expected = QuantumCircuit(2)
    expected.append(library.RGate(-0.7, 0.4).control(annotated=False), [1, 0])
    gates = {"turn": ROTATIONS[form]}
    assert Operator(qbridge.from_qasm3(text, gates=gates)) == Operator(expected)
    second = "OPENQASM 2.0; opaque turn(a, b) q; qreg q[1]; turn(0.7, 0.4) q[0];"
    assert Operator(qbridge.from_qasm2(second, gates=gates)) == Operator(library.RGate(0.7, 0.4))


@pytest.mark.parametrize("gate", [cirq.FSimGate, cirq.FSimGate(*sympy.symbols("theta phi"))])
def test_a_cirq_gate_takes_angles_that_may_stay_free(gate):
    text = "input float w; qubit[2] q; fsim(w, 0.4) q[0], q[1];"
    found = qbridge.unitary(text, gates={"fsim": gate}, parameters={"w": 0.9})
    np.testing.assert_allclose(found, cirq.unitary(cirq.FSimGate(0.9, 0.4)), atol=1e-9)


def test_a_function_of_numbers_refuses_a_free_parameter_at_its_line():
    gates = {"turn": ROTATIONS["matrix function"]}
    text = "input float w; qubit q;\nturn(w, 0) q;"
    with pytest.raises(qbridge.UnsupportedError, match="needs numbers") as raised:
        qbridge.loads(text, gates=gates)
    assert raised.value.line == 2
    found = qbridge.unitary(text, gates=gates, inputs={"w": 0.3})
    np.testing.assert_allclose(found, library.RXGate(0.3).to_matrix())


@pytest.mark.parametrize("text", ["qubit q = |0>; gate G => q;", main("Qbit -> Qbit", "gate G")])
@pytest.mark.parametrize("gate", [library.RXGate, library.RXGate(THETA)])
def test_a_gate_is_not_applied_without_its_angle(text, gate):
    with pytest.raises(qbridge.SourceError, match=r"takes 1 (angle|number)"):
        qbridge.loads(text, gates={"G": gate})


WITH_ANGLES = {
    "R": library.RGate,
    "TWIST": library.RZXGate(Parameter("t")),
    "TILT": cirq.ry(sympy.Symbol("t") + 1),
    "SHIFT": lambda a: [[0, np.exp(1j * a)], [1, 0]],
}


def _shift(angle):
    return library.UnitaryGate(WITH_ANGLES["SHIFT"](angle))


def test_lambdaq_passes_angles():
    term = """\\(a, b) ->
      let turn = pi / 3 in
      let (b, a) = gate TWIST turn (gate R [0.3, -0.4] b, gate SHIFT 1 a) in
      let (a, b) = ctrl-gate SHIFT (2 * turn) b with [a @1] in
      with [inverse (gate SHIFT 0.5) a] ctrl [@1] gate TILT [-0.2] b"""
    expected = QuantumCircuit(2)
    expected.r(0.3, -0.4, 1)
    expected.append(_shift(1), [0])
    expected.rzx(np.pi / 3, 1, 0)
    expected.append(_shift(2 * np.pi / 3).control(1, annotated=True), [0, 1])
    expected.append(_shift(0.5).inverse(), [0])
    expected.cry(0.8, 0, 1)
    found = qbridge.unitary(main("Qbit ** 2 -> Qbit ** 2", term), gates=WITH_ANGLES)
    np.testing.assert_allclose(found, Operator(expected).data, atol=1e-12)


@pytest.mark.parametrize("term", ["gate R", "\\q -> gate R 0.5 q", "gate R (1, 2, 3)"])
def test_lambdaq_counts_the_angles(term):
    with pytest.raises(qbridge.SourceError, match="'R' takes 2 numbers"):
        qbridge.loads(main("Qbit -> Qbit", term), gates=WITH_ANGLES)


def test_the_toy_language_passes_angles():
    text = """register r = 2;
    define gate BOTH for p { gate SHIFT(0.5) => p[0]; gate TWIST(pi / 3) => p[1], p[0]; };
    gate R(0.3, -0.4) => r[1];
    gate BOTH => r;"""
    expected = QuantumCircuit(2)
    expected.r(0.3, -0.4, 1)
    expected.append(_shift(0.5), [0])
    expected.rzx(np.pi / 3, 1, 0)
    found = qbridge.unitary(text, gates=WITH_ANGLES)
    np.testing.assert_allclose(found, Operator(expected).data, atol=1e-12)


def test_a_measured_angle_of_zero_still_applies_the_callers_gate():
    text = "register r = 2; gate H => r[0]; measure r[0] => v; gate {} => r[1]; measure r[1] => w;"
    found = qbridge.probabilities(text.format("R(pi, v)"), gates=WITH_ANGLES)
    assert found == pytest.approx({"1 0": 0.5, "1 1": 0.5})
    with pytest.raises(qbridge.UnsupportedError, match="only one angle"):
        qbridge.loads(text.format("R(v, v)"), gates=WITH_ANGLES)
