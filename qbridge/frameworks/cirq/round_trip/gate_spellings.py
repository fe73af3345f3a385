"""Gives standard gates their names back after a trip through Cirq.

`p(π/2)` would return as `s`, and `ecr` in pieces. The circuit's tag says where each was written.
It gets its name back if the operations there are still the ones that it was written as.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import cirq

from qbridge.errors import QBridgeError
from qbridge.frameworks.cirq.exporting.gates import Part, spelling
from qbridge.frameworks.cirq.importing.gates import GATE_OPERATIONS, known_steps
from qbridge.ir.angles import OPERATORS, Angle, Symbol, call, fold, numeric
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, Block
from qbridge.ir.operations import phase

Place: TypeAlias = tuple[int, int]
"""A moment, and the number of an operation's first qubit."""
_Cell: TypeAlias = tuple[int, cirq.Operation, Sequence[int]]
"""An operation's position in its moment, the operation, and the numbers of its qubits."""

_OLDER_NAMES = frozenset({GATES["u1"], GATES["cu1"]})


class Alias(NamedTuple):
    gate: StandardGate
    angles: tuple[Angle, ...]
    places: Sequence[Place]
    """One for each part of the gate's spelling."""

    def row(self) -> list[Any]:
        """As JSON data."""
        angles = [
            fold(angle, float, lambda symbol: symbol.name, lambda name, operands: [name, *operands])
            for angle in self.angles
        ]
        return [*self.places[0], self.gate.name, angles, *self.places[1:]]


def read_angle(data: Any) -> Angle:
    """A number, a symbol's name, or a list of an operator and its operands."""
    match data:
        case str(name):
            return Symbol(name)
        case [str(name), *operands] if name in OPERATORS:
            if len(operands) == (2 if name in ("*", "/", "**") else 1) or (
                name == "+" and operands
            ):
                return call(name, *map(read_angle, operands))
        case int() | float() if math.isfinite(data):
            return float(data)
    raise ValueError("it is not an angle")


def read_alias(row: Sequence[Any], angle_of: Callable[[Any], Angle]) -> Alias:
    """A damaged row raises one of Python's errors for bad values."""
    moment, qubit, name, angles, *later = row
    gate, places = GATES[name], [(moment, qubit), *map(tuple, later)]
    values = tuple(map(angle_of, angles))
    numbered = all(type(m) is type(q) is int and m >= 0 <= q for m, q in places)
    if not numbered or len(values) != gate.num_parameters:
        raise ValueError("the alias is damaged")
    return Alias(gate, values, places)


def needs_alias(instruction: Apply, parts: Sequence[Part]) -> bool:
    if len(parts) != 1 or instruction.gate in _OLDER_NAMES:
        return bool(parts)
    angles = numeric(instruction.parameters)
    steps = known_steps(parts[0][0]) if angles is not None else None
    if angles is None or steps is None:
        return False
    back = [step for step in steps if step.gate is not GPHASE]
    if len(back) != 1 or back[0].gate is not instruction.gate:
        return True
    pairs = zip(numeric(back[0].parameters) or (), angles, strict=True)
    return any(abs(ours - theirs) > 1e-12 for ours, theirs in pairs)


def aliased_operations(
    aliases: Sequence[Alias], circuit: cirq.AbstractCircuit, index: Mapping[cirq.Qid, int]
) -> dict[int, dict[int, Block]]:
    """By moment and position there, what stands for each part of a gate that is still whole."""
    found: dict[int, dict[int, Block]] = {}
    grid = _Grid(circuit, index)
    for alias in aliases:
        with suppress(QBridgeError, TypeError, ValueError):  # Importing the gate reports its fault.
            blocks = _blocks(alias, grid)
            if not any(position in found.get(moment, ()) for moment, position, _ in blocks):
                for moment, position, block in blocks:
                    found.setdefault(moment, {})[position] = block
    return found


class _Grid(dict[int, dict[int, _Cell]]):
    """A circuit's operations by moment and qubit. Only the moments in question are read."""

    def __init__(self, circuit: cirq.AbstractCircuit, index: Mapping[cirq.Qid, int]) -> None:
        self._moments = circuit.moments
        self._index = index

    def __missing__(self, moment: int) -> dict[int, _Cell]:
        cells = self[moment] = {}
        operations = self._moments[moment].operations if moment < len(self._moments) else ()
        for position, operation in enumerate(operations):
            qubits = [self._index[qubit] for qubit in operation.qubits]
            for qubit in qubits:
                cells[qubit] = position, operation, qubits
        return cells


def _blocks(alias: Alias, grid: _Grid) -> list[tuple[int, int, Block]]:
    """The gate takes the place of the part that brings in the last of its qubits."""
    parts, lacking = spelling(alias.gate, alias.angles)
    if len(parts) != len(alias.places):
        return []
    operands: dict[int, int] = {}
    latest: dict[int, int] = {}
    blocks: list[tuple[int, int, Block]] = []
    pivot = 0
    for (moment, first), (gate, own) in zip(alias.places, parts, strict=True):
        cell = grid[moment].get(first)
        if cell is None or not _has_gate(cell[1], gate):
            return []
        for operand, qubit in zip(own, cell[2], strict=True):
            if operand not in operands:
                operands[operand] = qubit
                pivot = len(blocks) if not blocks or moment > blocks[pivot][0] else pivot
            elif operands[operand] != qubit or not _is_next(grid, qubit, latest[qubit], moment):
                return []
            latest[qubit] = moment
        blocks.append((moment, cell[0], ()))
    if (
        not blocks
        or len(latest) != alias.gate.num_qubits
        or min(latest.values()) < blocks[pivot][0]
    ):
        return []
    whole = Apply(alias.gate, tuple([operands[i] for i in range(len(operands))]), alias.angles)
    blocks[pivot] = (*blocks[pivot][:2], (whole, phase(-lacking)) if lacking else (whole,))
    return blocks


def _is_next(grid: _Grid, qubit: int, before: int, after: int) -> bool:
    return after == before + 1 or (
        before < after and not any(qubit in grid[moment] for moment in range(before + 1, after))
    )


def _has_gate(operation: cirq.Operation, gate: cirq.Gate) -> bool:
    """Cirq's `==` can miss a phase."""
    if type(operation) is cirq.ControlledOperation and type(gate) is cirq.ControlledGate:
        alike = operation.control_values == gate.control_values
        return alike and _has_gate(operation.sub_operation, gate.sub_gate)
    if type(operation) not in GATE_OPERATIONS:
        return False
    return operation.gate is gate or known_steps(operation.gate) == known_steps(gate) is not None
