"""Molecules from OpenFermion's data, with the ansatz and the Hamiltonian in different forms."""

from pathlib import Path

import cirq
import numpy as np
import openfermion
import pytest
import sympy
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import minimize_scalar

import qbridge

CQASM = """version 3; qubit[4] q; bit[4] b
Ry(theta) q[2]; CNOT q[2], q[3]; CNOT q[2], q[1]; X q[1]; CNOT q[1], q[0]; b = measure q"""
GRID = cirq.GridQubit.rect(2, 2)
CIRQ = cirq.Circuit(
    cirq.X.on_each(GRID[:2]),
    cirq.ry(sympy.Symbol("theta"))(GRID[3]),
    [cirq.CNOT(GRID[3], each) for each in GRID[:3]],
)


def molecule(name):
    data = openfermion.MolecularData(filename=str(Path(openfermion.config.DATA_DIRECTORY, name)))
    return data, openfermion.jordan_wigner(data.get_molecular_hamiltonian())


def in_qiskit(operator):
    terms = [
        ("".join(letter for _, letter in term), [wire for wire, _ in term], value)
        for term, value in operator.terms.items()
    ]
    return SparsePauliOp.from_sparse_list(terms, 4)


@pytest.mark.parametrize(
    ("ansatz", "convert"),
    [(CQASM, openfermion.qubit_operator_to_pauli_sum), (CQASM, in_qiskit), (CIRQ, in_qiskit)],
    ids=["cqasm with cirq", "cqasm with qiskit", "cirq with qiskit"],
)
def test_the_ground_state_of_hydrogen(ansatz, convert):
    data, operator = molecule("H2_sto-3g_singlet_0.7414")

    def energy(theta, **keywords):
        return qbridge.estimate(ansatz, convert(operator), parameters={"theta": theta}, **keywords)

    best = minimize_scalar(lambda theta: float(energy(theta)), bounds=(-1, 1))
    lowest = np.linalg.eigvalsh(openfermion.get_sparse_operator(operator).toarray())[0]
    assert [lowest, data.fci_energy] == pytest.approx([best.fun] * 2, abs=1e-8)
    on_a_device = energy(best.x, backend="fake_manila", shots=2000, seed=1)
    assert lowest < float(on_a_device) < lowest + 0.3 and 0.001 < on_a_device.errors < 0.02


def test_lithium_hydride_under_openfermions_own_gates():
    _, operator = molecule("H1-Li1_sto-3g_singlet_1.45")
    q = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(
        cirq.X.on_each(q[:4]),
        openfermion.DoubleExcitation(*q[2:6]) ** 0.3,
        [openfermion.Ryxxy(0.1 * i)(q[i], q[i + 1]) for i in range(11)],
        openfermion.FSWAP(q[0], q[7]),
    )
    state = circuit.final_state_vector(dtype=np.complex128)
    expected = openfermion.expectation(openfermion.get_sparse_operator(operator), state).real
    forms = [operator, str(operator), openfermion.qubit_operator_to_pauli_sum(operator)]
    assert qbridge.estimate(circuit, forms).values == pytest.approx([expected] * 3, abs=1e-10)
