import numpy as np
import pytest
from qiskit.circuit import library
from qiskit.quantum_info import Operator, random_hermitian, random_unitary
from scipy.linalg import expm

import qbridge
from qbridge.frameworks.qiskit.exporting.circuit import export_circuit
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module


def synthesised(gate, *angles, symbols=()):
    qubits = tuple(range(gate.num_qubits))
    steps = tuple(synthesise(Apply(gate, qubits[::-1], angles, 7)))
    assert all(isinstance(step.gate, StandardGate) and step.at == 7 for step in steps)
    return export_circuit(Module(len(qubits), 0, (), (), steps, symbols)).reverse_bits()


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_a_matrix_keeps_its_phase(qubits):
    matrix = random_unitary(2**qubits, seed=qubits).data
    np.testing.assert_allclose(Operator(synthesised(MatrixGate(matrix))), matrix, atol=1e-9)


@pytest.mark.parametrize("size", [0, 1e-8, 1e-5])
@pytest.mark.parametrize("gate", [library.SwapGate(), library.CZGate(), library.CCXGate()])
def test_a_matrix_close_to_a_special_one_is_not_rounded(gate, size):
    nudge = expm(1j * size * random_hermitian(2**gate.num_qubits, seed=1).data)
    matrix = gate.to_matrix() @ nudge
    np.testing.assert_allclose(Operator(synthesised(MatrixGate(matrix))), matrix, atol=5e-10)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
def test_many_controls(count):
    flip = synthesised(Controlled(GATES["x"], (1,) * count))
    np.testing.assert_allclose(Operator(flip), Operator(library.MCXGate(count)), atol=1e-12)
    turn = synthesised(
        Controlled(GATES["p"], (1,) * count), 2 * Symbol("angle"), symbols=("angle",)
    )
    expected = np.diag([1] * (2 ** (count + 1) - 1) + [np.exp(9j)])
    np.testing.assert_allclose(Operator(turn.assign_parameters([4.5])), expected, atol=1e-12)


def test_what_would_take_too_long_is_refused():
    with pytest.raises(qbridge.LimitError, match="matrix on 9 qubits"):
        synthesised(MatrixGate(np.eye(512, dtype=complex)))
    with pytest.raises(qbridge.LimitError, match="1,000 controls"):
        synthesised(Controlled(GATES["x"], (1,) * 1000))
