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
        (library.RXGate(Parameter("t")), "free parameter 't'"),
        (library.GlobalPhaseGate(1), "no qubit"),
        (cirq.rx(sympy.Symbol("t")), "free parameter 't'"),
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
