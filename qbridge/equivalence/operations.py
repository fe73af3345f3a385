"""The form in which programs are compared and simulated: every gate is a numeric matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from qbridge.ir.classical import Expr, bits_in
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

TOLERANCE = 1e-8
"""Programs that differ by less are the same."""

_WIDEST_FUSION = 4


class Unitary(NamedTuple):
    """A matrix on `targets`, where `controls` are in `states`. With no qubits it is a phase."""

    matrix: Matrix
    targets: tuple[int, ...]
    controls: tuple[int, ...] = ()
    states: tuple[int, ...] = ()

    @property
    def qubits(self) -> tuple[int, ...]:
        return self.controls + self.targets

    def inverse(self) -> Unitary:
        return self._replace(matrix=self.matrix.conj().T)


@dataclass(frozen=True)
class Opaque:
    """A gate that is built on an opaque one: it is equal to itself, and no more is known."""

    name: str
    description: object
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ControlFlow:
    """The blocks are "then" and "else", or a `while`'s body, or each iteration of a `for`."""

    kind: Literal["if", "while", "for"]
    condition: Expr
    blocks: tuple[Sequence[Operation], ...]


Operation: TypeAlias = (
    Unitary | Opaque | ControlFlow | Measure | Reset | Noise | Assign | Break | Continue
)


def walk_operations(operations: Iterable[Operation]) -> Iterator[Operation]:
    """Every operation, nested ones included."""
    for operation in operations:
        yield operation
        if isinstance(operation, ControlFlow):
            for block in operation.blocks:
                yield from walk_operations(block)


def wires_of(operation: Operation) -> tuple[int, ...]:
    """The qubits that an operation touches, and `~bit` for each of its bits."""
    if isinstance(operation, Unitary | Opaque | Noise):
        return operation.qubits
    if isinstance(operation, Measure):
        return operation.qubit, ~operation.bit
    if isinstance(operation, Reset):
        return (operation.qubit,)
    if isinstance(operation, Assign):
        return tuple(~bit for bit in {*operation.bits, *bits_in(operation.value)})
    if isinstance(operation, ControlFlow):
        inside = {wire for block in operation.blocks for each in block for wire in wires_of(each)}
        return tuple(inside | {~bit for bit in bits_in(operation.condition)})
    return ()


def split_final_measurements(
    operations: Sequence[Operation],
) -> tuple[list[Operation], list[Measure]]:
    """The rest, and the measurements that only other measurements follow on their wires."""
    used: set[int] = set()
    body: list[Operation] = []
    final: list[Measure] = []
    for operation in reversed(operations):
        if isinstance(operation, Measure) and used.isdisjoint(wires_of(operation)):
            final.append(operation)
        else:
            body.append(operation)
            used.update(wires_of(operation))
    return body[::-1], final[::-1]


def connected_groups(links: Iterable[Sequence[int]]) -> dict[int, int]:
    """For each wire of the links, the one wire that stands for all that it is connected to."""
    leaders: dict[int, int] = {}

    def leader(wire: int) -> int:
        while (above := leaders.setdefault(wire, wire)) != wire:
            leaders[wire] = wire = leaders[above]
        return wire

    for wires in links:
        for wire in wires:
            leaders[leader(wire)] = leader(wires[0])
    return {wire: leader(wire) for wire in sorted(leaders)}


def apply_unitary(tensor: Matrix, gate: Unitary, qubits: Sequence[int]) -> Matrix:
    """A new tensor. Axis i is for `qubits[i]`; any further axes are left alone."""
    if gate.controls:
        where: list[int | slice] = [slice(None)] * len(qubits)
        for control, state in zip(gate.controls, gate.states, strict=True):
            where[qubits.index(control)] = state
        others = [qubit for qubit in qubits if qubit not in gate.controls]
        result = tensor.copy()
        result[tuple(where)] = apply_unitary(tensor[tuple(where)], Unitary(*gate[:2]), others)
        return result
    front = [qubits.index(qubit) for qubit in reversed(gate.targets)]
    order = front + [axis for axis in range(tensor.ndim) if axis not in front]
    moved = tensor.transpose(order)
    product = (gate.matrix @ moved.reshape(len(gate.matrix), -1)).reshape(moved.shape)
    return product.transpose(sorted(range(len(order)), key=order.__getitem__))


def matrix_product(gates: Iterable[Unitary], qubits: Sequence[int]) -> Matrix:
    """The matrix of the gates, with `qubits[0]` as its least significant bit."""
    size, axes = 1 << len(qubits), qubits[::-1]
    tensor = np.eye(size, dtype=complex).reshape((2,) * len(qubits) + (size,))
    for gate in gates:
        tensor = apply_unitary(tensor, gate, axes)
    return tensor.reshape(size, size)


def fused(gates: Iterable[Unitary]) -> Iterator[Unitary]:
    """Neighbours as one matrix, since each gate costs a pass over the state."""
    group: list[Unitary] = []
    qubits: dict[int, None] = {}

    def joined() -> list[Unitary]:
        return [Unitary(matrix_product(group, list(qubits)), tuple(qubits))] if group[1:] else group

    for gate in gates:
        if len(qubits.keys() | gate.qubits) > _WIDEST_FUSION:
            yield from joined()
            group, qubits = [], {}
        group.append(gate)
        qubits |= dict.fromkeys(gate.qubits)
    yield from joined()


def random_tensor(shape: Sequence[int], random: np.random.Generator) -> Matrix:
    pairs = random.standard_normal((*shape, 2))
    return pairs.view(complex).reshape(shape)
