"""Expectation values beside each framework's own, and the conversion of long Hamiltonians."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import cirq
import numpy as np
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import EstimatorV2

import qbridge
from benchmarks.simulation import Pair, Work

_WIDTH = 14
_TERMS = 500


def hamiltonian(terms: int, width: int, seed: int) -> Any:
    """Each term has random letters on four random qubits."""
    chance = np.random.default_rng(seed)
    wires = chance.random((terms, width)).argsort(axis=1)[:, :4].tolist()
    letters = map("".join, chance.choice(list("XYZ"), (terms, 4)).tolist())
    listed = list(zip(letters, wires, chance.normal(size=terms), strict=True))
    return SparsePauliOp.from_sparse_list(listed, width)


def _problem(points: int, seed: int) -> tuple[Any, Any, Any]:
    ansatz = efficient_su2(_WIDTH, reps=3)
    values = np.random.default_rng(seed).uniform(-3, 3, (points, ansatz.num_parameters))
    return ansatz, hamiltonian(_TERMS, _WIDTH, seed), values


def sweep_beside_aer(points: int, seed: int) -> Pair:
    ansatz, operator, values = pub = _problem(points, seed)
    return (
        partial(qbridge.estimate, ansatz, operator, parameters=values),
        lambda: EstimatorV2().run([pub]).result(),
    )


def sweep_beside_cirq(points: int, seed: int) -> Pair:
    ansatz, operator, values = _problem(points, seed)
    circuit, pauli_sum = qbridge.to_cirq(ansatz), qbridge.to_cirq_observable(operator)
    names = [each.name for each in ansatz.parameters]
    sweep = cirq.Zip(*map(cirq.Points, names, values.T.tolist()))
    return (
        partial(qbridge.estimate, circuit, pauli_sum, parameters=sweep),
        partial(cirq.Simulator().simulate_expectation_values_sweep, circuit, pauli_sum, sweep),
    )


def _to_cirq(terms: int, seed: int) -> Work:
    return partial(qbridge.to_cirq_observable, hamiltonian(terms, 50, seed))


def _from_cirq(terms: int, seed: int) -> Work:
    pauli_sum = qbridge.to_cirq_observable(hamiltonian(terms, 50, seed))
    return partial(qbridge.to_qiskit_observable, pauli_sum)


def _from_text(terms: int, seed: int) -> Work:
    text = " + ".join(
        f"{value.real} " + " ".join(map("{}{}".format, letters, wires))
        for letters, wires, value in hamiltonian(terms, 50, seed).to_sparse_list()
    )
    return partial(qbridge.to_qiskit_observable, text)


CONVERSIONS: dict[str, Callable[[int, int], Work]] = {
    "`to_cirq_observable` from Qiskit": _to_cirq,
    "`to_qiskit_observable` from Cirq": _from_cirq,
    "`to_qiskit_observable` from text": _from_text,
}
