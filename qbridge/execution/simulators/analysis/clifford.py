"""Clifford gates in any spelling, such as `rx(pi/2)`, as the gates of Aer's stabilizer method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qbridge.errors import UnsupportedError
from qbridge.execution.simulators.aer.lowering import runs_under
from qbridge.ir.angles import Angle, numeric
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Block, Instruction, Measure
from qbridge.ir.matrices import matrix_of
from qbridge.ir.operations import controlled, expand_once, standard
from qbridge.ir.walk import map_blocks, remap_qubits

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# Room for the rounding of a multiple of π, and no more.
_TOLERANCE = 1e-13


def in_clifford_gates(block: Block) -> Block:
    """The same block up to global phase, or an UnsupportedError at the first other gate."""
    rewritten: list[Instruction] = []
    for each in block:
        if not isinstance(each, Apply):
            rewritten.append(map_blocks(each, in_clifford_gates))
        elif not each.qubits or (not each.parameters and runs_under("stabilizer")(each.gate)):
            rewritten.append(each)
        elif (steps := _steps(each.gate, each.parameters)) is not None:
            rewritten += remap_qubits(steps, each.qubits, each.at)
        else:
            raise UnsupportedError(
                "the stabilizer method takes only Clifford gates, and this is not one",
                hint="leave out method= to have one chosen",
                at=each.at,
            )
    return tuple(rewritten)


def outcome_flips(body: Block, qubits: Sequence[int]) -> dict[int, NDArray[np.bool_]]:
    """For each bit of a circuit that measures last, which stabilizers flip it.

    Aer takes cubic time over each shot. But any shot is the first one, flipped by the X part of
    a random product of the state's stabilizers.
    """
    column = {qubit: index for index, qubit in enumerate(qubits)}
    circuit = QuantumCircuit(len(qubits))
    for each in body:
        if isinstance(each, Apply) and isinstance(each.gate, StandardGate) and each.qubits:
            getattr(circuit, each.gate.name)(*[column[qubit] for qubit in each.qubits])
    parts = Clifford(circuit).stab_x
    parts = parts[parts.any(axis=1)]
    return {each.bit: parts[:, column[each.qubit]] for each in body if isinstance(each, Measure)}


@lru_cache(maxsize=1024)
def _steps(gate: Gate, parameters: tuple[Angle, ...]) -> Block | None:
    if numeric(parameters) is None or not isinstance(gate, StandardGate | MatrixGate):
        return None
    if gate.num_qubits == 1:
        word = _word(matrix_of(gate, parameters))
        return None if word is None else tuple([standard(name, 0) for name in word])
    if gate.num_qubits == 2 and (pauli := _controlled_pauli(matrix_of(gate, parameters))):
        return pauli
    inner = expand_once(Apply(gate, tuple(range(gate.num_qubits)), parameters))
    try:
        return None if inner is None else in_clifford_gates(inner)
    except UnsupportedError:
        return None


def _controlled_pauli(matrix: Matrix) -> Block | None:
    """For the likes of `cu(pi, 0, pi, 0)`, whose usual decomposition has other gates."""
    for name in "xyz":
        gate = controlled(GATES[name], (1,))
        if _same_but_for_phase(matrix, matrix_of(gate)):
            return (Apply(gate, (0, 1)),)
    return None


def _word(matrix: Matrix) -> tuple[str, ...] | None:
    return next((word for word, own in _group() if _same_but_for_phase(matrix, own)), None)


@cache
def _group() -> list[tuple[tuple[str, ...], Matrix]]:
    """The 24 one-qubit Clifford gates, each with a shortest word."""
    found: list[tuple[tuple[str, ...], Matrix]] = [((), np.eye(2, dtype=complex))]
    for word, matrix in found:
        for name in ("x", "y", "z", "h", "s", "sdg", "sx", "sxdg"):
            product = matrix_of(GATES[name]) @ matrix
            if not any(_same_but_for_phase(product, own) for _, own in found):
                found.append(((*word, name), product))
    return found


def _same_but_for_phase(first: Matrix, second: Matrix) -> bool:
    phase = np.vdot(second, first) / len(first)
    return bool(np.abs(first - phase * second).max() < _TOLERANCE)
