"""Each gate's matrix, phase included, against Cirq's and Qiskit's own."""

import cirq
import numpy as np
import pytest
from qiskit.circuit import library
from qiskit.quantum_info import Operator

import qbridge
from qbridge.languages.lambdaq.gates import gate_names
from tests.support.lambdaq_programs import main, matrix

_PHASE = np.exp(0.7j)
_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z, "SWAP": cirq.SWAP}
GATES = {
    **_PAULIS,
    **{f"SQRT_{name}": _PAULIS[name] ** 0.5 for name in ("X", "Y", "SWAP")},
    **{f"SQRT_{name}_DAG": _PAULIS[name] ** -0.5 for name in ("X", "Y", "SWAP")},
    **{f"ROOT_{name} {k}": g ** (0.5**k) for name, g in _PAULIS.items() for k in range(4)},
    **{f"ROOT_{name}_DAG {k}": g ** -(0.5**k) for name, g in _PAULIS.items() for k in range(4)},
    "ID": cirq.I,
    "H": cirq.H,
    "S": cirq.S,
    "S_DAG": cirq.S**-1,
    "T": cirq.T,
    "T_DAG": cirq.T**-1,
    "RX 0.7": cirq.rx(0.7),
    "RY -7": cirq.ry(-7),
    "RZ 7.0e-1": cirq.rz(0.7),
    "U1 0.7": library.U1Gate(0.7).to_matrix(),
    "U2 (0.7, -0.2)": library.U2Gate(0.7, -0.2).to_matrix(),
    "U3 (0.7, 0.2, 1)": library.U3Gate(0.7, 0.2, 1).to_matrix(),
    "ISWAP": cirq.ISWAP,
    "FSWAP": np.diag([1, 1, 1, -1]) @ cirq.unitary(cirq.SWAP),
    "SWAP_THETA 0.7": np.diag([1, _PHASE, _PHASE, 1]) @ cirq.unitary(cirq.SWAP),
    "QFT [2]": library.QFTGate(2).to_matrix(),
    "QFT_DAG [2]": library.QFTGate(2).to_matrix().conj(),
    "CNOT": cirq.CNOT,
    "CZ": cirq.CZ,
    "TOFFOLI": cirq.TOFFOLI,
    "FREDKIN": cirq.FREDKIN,
}
STATES = {"@0": [1, 0], "@1": [0, 1], "@+": [1, 1], "@-": [1, -1], "@+i": [1, 1j], "@-i": [1, -1j]}


def projector(state):
    vector = np.array(STATES[state]) / np.linalg.norm(STATES[state])
    return np.outer(vector, vector.conj())


def under(active, gate):
    return np.kron(active, gate) + np.kron(np.eye(len(active)) - active, np.eye(len(gate)))


def test_every_gate_is_tested():
    assert {name.split()[0] for name in GATES} == set(gate_names({}))


@pytest.mark.parametrize("name", GATES)
def test_plain_and_under_each_control_state(name):
    gate = cirq.unitary(GATES[name])
    width = len(gate).bit_length() - 1
    np.testing.assert_allclose(matrix(f"\\t -> gate {name} t", width), gate, atol=1e-12)
    for state in STATES:
        found = matrix(f"\\(c, t) -> ctrl-gate {name} t with [c {state}]", width + 1)
        np.testing.assert_allclose(found, under(projector(state), gate), atol=1e-10)


@pytest.mark.parametrize(
    "body",
    [
        "\\(a, b, t) -> ctrl-gate RY 0.7 t with [a @-i, b @0]",
        "\\a b t -> with [a, b] ctrl [@-i, @0] gate RY [0.7] t",
        "\\(a, b, t) -> (with [a, b] ctrl [@-i, @0] gate RY 0.7) t",
    ],
)
def test_several_controls(body):
    active = np.kron(projector("@-i"), projector("@0"))
    expected = under(active, cirq.unitary(cirq.ry(0.7)))
    np.testing.assert_allclose(matrix(body, 3), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("body", "same"),
    [
        ("gate SWAP_THETA p 0.7", "gate SWAP_THETA 0.7 p"),
        ("gate SWAP_THETA p -1", "gate SWAP_THETA -1.0 p"),
        ("gate SWAP_THETA (1 / 2.0) p", "gate SWAP_THETA 0.5 p"),
        ("let k = 2 in gate ROOT_SWAP [k] (gate ROOT_SWAP k p)", "gate SQRT_SWAP p"),
        ("gate ROOT_SWAP p 1", "gate SQRT_SWAP p"),
        ("gate ROOT_SWAP (\\b -> p) 0 2", "gate ROOT_SWAP 2 p"),
        ("gate ROOT_SWAP gate SWAP_THETA p 0.7 2", "gate ROOT_SWAP 2 (gate SWAP_THETA 0.7 p)"),
        ("gate ROOT_SWAP case 1 of 0 -> p 1 -> p 2", "gate ROOT_SWAP 2 p"),
        ("gate ROOT_SWAP let r = p in r 2", "gate ROOT_SWAP 2 p"),
    ],
)
def test_a_final_numeral_belongs_to_the_gate(body, same):
    np.testing.assert_allclose(matrix(f"\\p -> {body}", 2), matrix(f"\\p -> {same}", 2), atol=1e-12)


def test_a_controlled_swap_takes_a_final_numeral():
    found = matrix("\\(c, p) -> ctrl-gate ROOT_SWAP p 2 with [c @1]", 3)
    expected = under(projector("@1"), cirq.unitary(cirq.SWAP**0.25))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("state", STATES)
def test_new_makes_each_state(state):
    found = Operator(qbridge.from_lambdaq(main("Qbit", f"new {state}"))).data[:, 0]
    np.testing.assert_allclose(found, STATES[state] / np.linalg.norm(STATES[state]), atol=1e-12)


def test_turns_scale_angles_but_not_orders():
    found = matrix("gate ROOT_Z 3 . gate RX 0.125", 1, angle_unit="turns")
    expected = cirq.unitary(cirq.Z**0.125) @ cirq.unitary(cirq.rx(np.pi / 4))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_huge_order_is_nearly_the_identity():
    np.testing.assert_allclose(matrix(f"gate ROOT_X {10**30}", 1), np.eye(2), atol=1e-12)
