import pickle

import numpy as np
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Power
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.linear_algebra.one_qubit import euler_angles
from qbridge.ir.operations import controlled, expand_once, inverted

ANGLES = (7.1, -0.9, 2.3, 0.4)
QISKIT = get_standard_gate_name_mapping() | {
    "gphase": get_standard_gate_name_mapping()["global_phase"]
}
every_gate = pytest.mark.parametrize("gate", GATES.values(), ids=GATES)


def use(gate, parameters=ANGLES):
    return Apply(gate, tuple(range(gate.num_qubits)), tuple(parameters[: gate.num_parameters]))


def matrix(gate):
    return matrix_of(gate, ANGLES[: gate.num_parameters])


@pytest.mark.parametrize("name", sorted(GATES.keys() & QISKIT.keys()))
def test_matrix_is_qiskits(name):
    theirs = QISKIT[name].base_class(*ANGLES[: GATES[name].num_parameters])
    np.testing.assert_allclose(matrix(GATES[name]), Operator(theirs).data, atol=1e-12)


@pytest.mark.parametrize("gate", [g for g in GATES.values() if g.decomposition], ids=repr)
def test_decomposition_is_exact_with_symbols(gate):
    body = expand_once(use(gate, [Symbol(name) for name in gate.parameter_names]))
    defined = DefinedGate("g", gate.num_qubits, gate.parameter_names, body)
    np.testing.assert_allclose(matrix(defined), matrix(gate), atol=1e-12)


@every_gate
def test_decomposition_ends_in_the_basis(gate):
    def leaves(operation):
        inner = expand_once(operation)
        return {operation.gate.name} if inner is None else set().union(*map(leaves, inner))

    assert leaves(use(gate)) <= {"gphase", "h", "rz", "cx"}


@every_gate
def test_inverse_undoes_the_gate(gate):
    both = DefinedGate("g", gate.num_qubits, (), (use(gate), inverted(use(gate))))
    np.testing.assert_allclose(matrix(both), np.eye(2**gate.num_qubits), atol=1e-12)


@every_gate
@pytest.mark.parametrize("states", [(1,), (0, 1)])
def test_controls_pick_out_one_block(gate, states):
    selected = np.zeros(2 ** len(states))
    selected[sum(state << i for i, state in enumerate(states))] = 1
    expected = np.kron(matrix(gate), np.diag(selected))
    expected += np.kron(np.eye(2**gate.num_qubits), np.diag(1 - selected))
    np.testing.assert_allclose(matrix(controlled(gate, states)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("base", "root"),
    [("x", "sx"), ("y", "sy"), ("z", "s"), ("swap", "sqrt_swap"), ("iswap", "sqrt_iswap")],
)
def test_a_power_takes_minus_one_to_plus_pi(base, root):
    half = matrix_of(Power(GATES[base]), (0.5,))
    np.testing.assert_allclose(half, matrix(GATES[root]), atol=1e-12)


@pytest.mark.parametrize("gate", [g for g in GATES.values() if g.num_qubits == 1], ids=repr)
def test_euler_angles_keep_the_phase(gate):
    *angles, phase = euler_angles(matrix(gate).tolist())
    rebuilt = np.exp(1j * phase) * matrix_of(GATES["u"], angles)
    np.testing.assert_allclose(rebuilt, matrix(gate), atol=1e-12)


def test_a_pickled_gate_is_the_same_row():
    assert pickle.loads(pickle.dumps(GATES["rx"])) is GATES["rx"]


@pytest.mark.parametrize("gate", [g for g in GATES.values() if g.num_parameters], ids=repr)
def test_a_huge_angle_still_gives_a_unitary(gate):
    for huge in range(gate.num_parameters):
        angles = [1e308 if i == huge else ANGLES[i] for i in range(gate.num_parameters)]
        made = matrix_of(gate, angles)
        np.testing.assert_allclose(made @ made.conj().T, np.eye(len(made)), atol=1e-12)
