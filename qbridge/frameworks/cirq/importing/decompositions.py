"""Decomposes a gate of an unknown class, and checks the result against the gate's own matrix."""

from __future__ import annotations

import cmath
import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np
from cirq.ops import AbstractControlValues

from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import Apply, Barrier, Block, Delay, For, Instruction
from qbridge.ir.linear_algebra.matrices import MAX_MATRIX_QUBITS
from qbridge.ir.operations import standard, under_controls
from qbridge.ir.walk import walk


def parts_of(operation: cirq.Operation, ancillas: cirq.QubitManager) -> list[cirq.Operation] | None:
    """One level down, or None for an operation that has no decomposition."""
    gate: Any = operation.gate
    is_stims = type(gate).__module__.startswith("stimcirq.")
    if is_stims and getattr(gate, "measure_flip_probability", None):
        return _noisy_measurement(gate, operation.qubits)
    return cirq.decompose_once(operation, None, context=cirq.DecompositionContext(ancillas))


def _noisy_measurement(gate: Any, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Stim's `M(p)`, which stimcirq cannot decompose, reports the wrong bit with chance p."""
    clean, p = copy.copy(gate), gate.measure_flip_probability
    clean.measure_flip_probability = 0
    confusion: Any = {(0,): np.array([[1 - p, p], [p, 1 - p]])}
    return [
        cirq.measure(
            *qubits, key=gate.key, invert_mask=part.gate.invert_mask, confusion_map=confusion
        )
        if isinstance(part.gate, cirq.MeasurementGate)
        else part
        for part in cirq.decompose_once(clean.on(*qubits))
    ]


def is_unitary(block: Sequence[Instruction]) -> bool:
    return all(isinstance(each, Apply | Barrier | Delay | For) for each in walk(block))


def controlled_block(
    block: Sequence[Instruction], controls: Sequence[int], states: Sequence[int]
) -> Block:
    """For a block that `is_unitary`."""
    result: list[Instruction] = []
    for each in block:
        if isinstance(each, Apply) and each.gate is GPHASE and states and not states[-1]:
            # No framework has a gate for a phase on state 0: it is a phase on both, less one on 1.
            undo = standard("p", controls[-1], parameters=[-each.parameters[0]])
            result += controlled_block([each, undo], controls[:-1], states[:-1])
            continue
        if isinstance(each, Apply):
            each = under_controls(each, controls, states)
        elif isinstance(each, For):
            each = replace(each, body=controlled_block(each.body, controls, states))
        result.append(each)
    return tuple(result)


def control_patterns(values: AbstractControlValues) -> list[dict[int, int]]:
    """Patterns that exclude each other, as states by the control's position."""
    if isinstance(values, cirq.ProductOfSums):
        return [{i: int(states[0]) for i, states in enumerate(values) if len(set(states)) == 1}]
    return [dict(enumerate(map(int, states))) for states in dict.fromkeys(values.expand())]


def has_own_matrix(operation: cirq.Operation) -> bool:
    source = operation.gate or operation
    return len(operation.qubits) <= MAX_MATRIX_QUBITS and (
        hasattr(source, "_unitary_") or hasattr(source, "_apply_unitary_")
    )


def missing_phase(operation: cirq.Operation) -> float | None:
    """The global phase by which the decomposition falls short of the operation's own matrix.

    Cirq allows that difference. None if they differ by more, as seen on one generic state.
    """
    qubits, parts = operation.qubits, cirq.decompose_once(operation)
    if not {qubit for part in parts for qubit in part.qubits} <= set(qubits):
        return None
    real, imaginary = np.random.default_rng(0).normal(size=(2,) + (2,) * len(qubits))
    state = np.asarray(real + 1j * imaginary)

    def after(operations: Sequence[cirq.Operation]) -> np.ndarray | None:
        arguments = cirq.ApplyUnitaryArgs(state.copy(), np.empty_like(state), range(len(qubits)))
        return cirq.apply_unitaries(operations, qubits, arguments, default=None)

    whole, pieces = after([operation]), after(parts)
    if whole is None or pieces is None:
        return None
    angle = cmath.phase(np.vdot(pieces, whole))
    if not np.allclose(whole, pieces * cmath.exp(1j * angle), rtol=0, atol=1e-10):
        return None
    return angle if abs(angle) > 1e-13 else 0.0


def at_generic_values(operation: cirq.Operation) -> cirq.Operation:
    names = sorted(cirq.parameter_names(operation))
    values = np.random.default_rng(0).uniform(0.1, 0.9, len(names))
    return cirq.resolve_parameters(operation, dict(zip(names, values.tolist(), strict=True)))


def preparing(state: np.ndarray) -> np.ndarray:
    """A unitary whose first column is the state."""
    matrix, triangle = np.linalg.qr(state.reshape(-1, 1).astype(complex), mode="complete")
    matrix[:, 0] *= triangle[0, 0] / abs(triangle[0, 0])
    return matrix
