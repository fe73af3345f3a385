"""Clifford gates in any spelling, such as `rx(pi/2)`, as plain ones, and their Pauli frames."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import Angle, numeric
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Block, Instruction, Measure, Reset
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.operations import expand_once, standard
from qbridge.ir.walk import map_blocks, remap_qubits

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# Room for the rounding of a multiple of π, and no more.
_TOLERANCE = 1e-13
WIDEST_MATRIX = 4
_ONE_QUBIT = ("x", "y", "z", "h", "s", "sdg", "sx", "sxdg")
_PLAIN = frozenset(GATES[name] for name in (*_ONE_QUBIT, "id", "cx", "cy", "cz", "swap"))


def in_clifford_gates(
    block: Block,
    who: str = "the stabilizer method",
    hint: str = "leave out method= to have one chosen",
) -> Block:
    """The same block up to global phase, or an UnsupportedError at the first other gate."""
    rewritten: list[Instruction] = []
    for each in block:
        if not isinstance(each, Apply):
            rewritten.append(map_blocks(each, lambda inner: in_clifford_gates(inner, who, hint)))
        elif not each.qubits or each.gate in _PLAIN:
            rewritten.append(each)
        elif (steps := _steps(each.gate, each.parameters)) is not None:
            rewritten += remap_qubits(steps, each.qubits, each.at)
        else:
            raise UnsupportedError(
                f"{who} takes only Clifford gates, and this is not one", hint=hint, at=each.at
            )
    return tuple(rewritten)


def outcome_flips(body: Block, coin: Callable[[], int]) -> dict[int, int]:
    """For each measured bit, the shots in which it differs from one reference shot, as a bit mask.

    The block has plain Clifford gates, measurements and resets. Z does nothing to a qubit that is
    fresh or just measured, so it is applied there in the shots that `coin` draws, and carried
    through the gates as a Pauli frame. Wherever it has become X or Y, it flips a measurement.
    """
    x: defaultdict[int, int] = defaultdict(int)
    z: defaultdict[int, int] = defaultdict(coin)
    flips = {}
    for each in body:
        if isinstance(each, Measure):
            flips[each.bit] = x[each.qubit]
            z.pop(each.qubit, None)
        elif isinstance(each, Reset):
            x.pop(each.qubit, None)
            z.pop(each.qubit, None)
        elif isinstance(each, Apply) and isinstance(each.gate, StandardGate) and each.qubits:
            name, a, b = each.gate.name, each.qubits[0], each.qubits[-1]
            if name == "h":
                x[a], z[a] = z[a], x[a]
            elif name in ("s", "sdg"):
                z[a] ^= x[a]
            elif name in ("sx", "sxdg"):
                x[a] ^= z[a]
            elif name == "cx":
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            elif name == "cy":
                x[b], z[b], z[a] = x[b] ^ x[a], z[b] ^ x[a], z[a] ^ z[b] ^ x[b]
            elif name == "cz":
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            elif name == "swap":
                x[a], z[a], x[b], z[b] = x[b], z[b], x[a], z[a]
    return flips


@lru_cache(maxsize=1024)
def _steps(gate: Gate, parameters: tuple[Angle, ...]) -> Block | None:
    if numeric(parameters) is None or not isinstance(gate, StandardGate | MatrixGate | DefinedGate):
        return None
    if gate.num_qubits == 1:
        word = _word(matrix_of(gate, parameters))
        return None if word is None else tuple([standard(name, 0) for name in word])
    if (inner := expand_once(Apply(gate, tuple(range(gate.num_qubits)), parameters))) is not None:
        with suppress(UnsupportedError):
            return in_clifford_gates(inner)
    return _synthesised(matrix_of(gate, parameters)) if gate.num_qubits <= WIDEST_MATRIX else None


def _synthesised(matrix: Matrix) -> Block | None:
    """For a matrix, and the likes of `cu(pi, 0, pi, 0)`, whose decomposition has other gates."""
    try:
        circuit = Clifford.from_matrix(matrix).to_circuit()
    except QiskitError:
        return None
    # Qiskit's own test allows an error of 1e-6.
    if not _same_but_for_phase(matrix, Operator(circuit).data):
        return None
    places = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    return tuple([standard(each.name, *[places[q] for q in each.qubits]) for each in circuit.data])


def _word(matrix: Matrix) -> tuple[str, ...] | None:
    return next((word for word, own in _group() if _same_but_for_phase(matrix, own)), None)


@cache
def _group() -> list[tuple[tuple[str, ...], Matrix]]:
    """The 24 one-qubit Clifford gates, each with a shortest word."""
    found: list[tuple[tuple[str, ...], Matrix]] = [((), np.eye(2, dtype=complex))]
    for word, matrix in found:
        for name in _ONE_QUBIT:
            product = matrix_of(GATES[name]) @ matrix
            if not any(_same_but_for_phase(product, own) for _, own in found):
                found.append(((*word, name), product))
    return found


def _same_but_for_phase(first: Matrix, second: Matrix) -> bool:
    phase = np.vdot(second, first) / len(first)
    return bool(np.abs(first - phase * second).max() < _TOLERANCE)
