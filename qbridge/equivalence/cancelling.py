"""Taking off what two programs have in common, so that width alone is no obstacle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from qbridge.equivalence.operations import (
    TOLERANCE,
    ControlFlow,
    Operation,
    Unitary,
    apply_unitary,
    matrix_product,
    walk_operations,
    wires_of,
)
from qbridge.ir.instructions import Break, Continue, Noise

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

N = TypeVar("N", bound=Operation)

_WIDEST_MATCH = 5
_LONGEST_MATCH = 2_000
_ROUNDING = 1e-14


class Canceller:
    """Removes what two programs `a` and `b` both start or end with.

    They were equal if and only if what is left of `a`, times `phase`, equals what is left of `b`.
    """

    def __init__(self) -> None:
        self.phase = 1 + 0j
        self._allowance = TOLERANCE / 10

    def both_ends(
        self, a: Sequence[Unitary], b: Sequence[Unitary]
    ) -> tuple[list[Unitary], list[Unitary]]:
        a, b = self.fronts(a, b)
        a, b = self.fronts(_backwards(a), _backwards(b))
        return _backwards(a), _backwards(b)

    def fronts(self, a: Sequence[N], b: Sequence[N]) -> tuple[list[N], list[N]]:
        """Both without their common start. A gate also cancels its decomposition in the other."""
        first, second = self._without_phases(a, 1), self._without_phases(b, -1)
        for _ in range(3):
            before = len(first) + len(second)
            first, second = self._cancel_in_order(first, second, 1)
            second, first = self._cancel_in_order(second, first, -1)
            if len(first) + len(second) in (0, before):
                break
        return first, second

    def _without_phases(self, operations: Sequence[N], sign: int) -> list[N]:
        kept = []
        for operation in operations:
            if isinstance(operation, Unitary) and not operation.qubits:
                self.phase *= complex(operation.matrix[0, 0]) ** sign
            else:
                kept.append(operation)
        return kept

    def _cancel_in_order(
        self, leader: list[N], follower: list[N], sign: int
    ) -> tuple[list[N], list[N]]:
        """Go through `leader`, and take from `follower` what matches each operation."""
        queue = _Queue(follower)
        stuck: set[int] = set()
        left = []
        for operation in leader:
            wires = wires_of(operation)
            if not (stuck.isdisjoint(wires) and self._take(operation, wires, queue, sign)):
                stuck.update(wires)
                left.append(operation)
        return left, [operation for i, operation in enumerate(follower) if i not in queue.taken]

    def _take(self, operation: Operation, wires: tuple[int, ...], queue: _Queue, sign: int) -> bool:
        """Take from the queue the operations that together do what this one does."""
        if (index := queue.next_within(wires)) is not None and self._same(
            operation, queue.operations[index]
        ):
            queue.take(index)
            return True
        if not isinstance(operation, Unitary) or len(wires) > _WIDEST_MATCH:
            return False
        return _take_gates_until(
            partial(self._is_phase, sign=sign), [operation.inverse()], wires, queue
        )

    def _is_phase(self, matrix: Matrix, sign: int) -> bool:
        corner = complex(matrix[0, 0])
        if abs(corner) < 0.5 or not self._is_negligible(matrix - corner * np.eye(len(matrix))):
            return False
        self.phase /= (corner / abs(corner)) ** sign
        return True

    def _is_negligible(self, difference: Matrix) -> bool:
        """Small differences could add up, so they share one allowance."""
        # In a large matrix, a difference on one state may be spread thinly over all entries.
        size = float(np.abs(difference).max()) * max(1, difference.shape[-1] >> _WIDEST_MATCH)
        if size > self._allowance + _ROUNDING:
            return False
        self._allowance -= max(size - _ROUNDING, 0)
        return True

    def _same(self, a: Operation, b: Operation) -> bool:
        if isinstance(a, Unitary) and isinstance(b, Unitary):
            return a[1:] == b[1:] and self._is_negligible(a.matrix - b.matrix)
        if isinstance(a, Noise) and isinstance(b, Noise):
            first, second = np.array(a.channel.kraus), np.array(b.channel.kraus)
            alike = a.qubits == b.qubits and first.shape == second.shape
            return alike and self._is_negligible(first - second)
        if isinstance(a, ControlFlow) and isinstance(b, ControlFlow):
            alike = (a.kind, a.condition, len(a.blocks)) == (b.kind, b.condition, len(b.blocks))
            return alike and all(map(self._same_block, a.blocks, b.blocks))
        return type(a) is type(b) and a == b

    def _same_block(self, a: Sequence[Operation], b: Sequence[Operation]) -> bool:
        if any(isinstance(operation, Break | Continue) for operation in walk_operations([*a, *b])):
            # Nothing may move across a jump.
            return len(a) == len(b) and all(map(self._same, a, b))
        return not any(self.fronts(a, b))


class EntanglerCanceller(Canceller):
    """For gates alone. It lets two gates cancel that differ by one-qubit gates, and carries those.

    So it sees through a compiler that merges or reorders the one-qubit gates in between.
    """

    def _cancel_in_order(
        self, leader: list[N], follower: list[N], sign: int
    ) -> tuple[list[N], list[N]]:
        # On each qubit, what the follower must do before its remaining gates.
        self._carried: dict[int, Matrix] = {}
        left, rest = super()._cancel_in_order(leader, follower, sign)
        carried = [
            Unitary(matrix, (qubit,))
            for qubit, matrix in self._carried.items()
            if not self._is_phase(matrix, sign)
        ]
        return left, cast("list[N]", carried) + rest

    def _take(self, operation: Operation, wires: tuple[int, ...], queue: _Queue, sign: int) -> bool:
        if not isinstance(operation, Unitary) or len(wires) > _WIDEST_MATCH:
            return self._take_wide(operation, wires, queue, sign)
        carried = [Unitary(self._carried[wire], (wire,)) for wire in wires if wire in self._carried]

        def carries(matrix: Matrix) -> bool:
            factors = _one_qubit_factors(matrix)
            if factors is None:
                return False
            apart = matrix_product(map(Unitary, factors, [(wire,) for wire in wires]), wires[::-1])
            if not self._is_negligible(matrix - apart):
                return False
            self._carried.update(zip(wires, factors, strict=True))
            return True

        return _take_gates_until(carries, [operation.inverse(), *carried], wires, queue)

    def _take_wide(
        self, operation: Operation, wires: tuple[int, ...], queue: _Queue, sign: int
    ) -> bool:
        """A gate that is too wide for a matrix cancels only itself, with nothing carried."""
        for wire in wires:
            carried = [Unitary(self._carried[wire], (wire,))] if wire in self._carried else []
            if not _take_gates_until(partial(self._is_phase, sign=sign), carried, (wire,), queue):
                return False
            self._carried.pop(wire, None)
        return super()._take(operation, wires, queue, sign)


def _take_gates_until(
    is_done: Callable[[Matrix], bool],
    start: Sequence[Unitary],
    wires: tuple[int, ...],
    queue: _Queue,
) -> bool:
    """Take gates on the wires until their product with `start` will do, or else take none."""
    size = 1 << len(wires)
    rest = matrix_product(start, wires[::-1]).reshape((2,) * len(wires) + (size,))
    taken: list[int] = []
    while not is_done(rest.reshape(size, size)):
        index = queue.next_within(wires)
        gate = None if index is None else queue.operations[index]
        if index is None or not isinstance(gate, Unitary) or len(taken) == _LONGEST_MATCH:
            for each in taken:
                queue.put_back(each)
            return False
        rest = apply_unitary(rest, gate, wires)
        queue.take(index)
        taken.append(index)
    return True


def _one_qubit_factors(matrix: Matrix) -> list[Matrix] | None:
    """The factors, if the unitary is a Kronecker product. None if it plainly is not one."""
    if len(matrix) == 2:
        return [matrix]
    row, column = divmod(int(np.abs(matrix).argmax()), len(matrix))
    factors, entry = [], 1 + 0j
    for place in reversed(range(len(matrix).bit_length() - 1)):
        bit = 1 << place
        block = matrix[np.ix_((row & ~bit, row | bit), (column & ~bit, column | bit))]
        factor = block * (np.sqrt(2) / np.linalg.norm(block))
        if abs(abs(factor[0, 0] * factor[1, 1] - factor[0, 1] * factor[1, 0]) - 1) > TOLERANCE:
            return None
        factors.append(factor)
        entry *= factor[row >> place & 1, column >> place & 1]
    return [factors[0] * (matrix[row, column] / entry), *factors[1:]]


def _backwards(gates: Sequence[Unitary]) -> list[Unitary]:
    """The transposed circuit, whose start is this one's end."""
    return [gate._replace(matrix=gate.matrix.T) for gate in reversed(gates)]


class _Queue:
    """A program's operations. One may be taken once nothing precedes it on any of its wires."""

    def __init__(self, operations: Sequence[Operation]) -> None:
        self.operations = operations
        self.taken: set[int] = set()
        self._wires = [wires_of(operation) for operation in operations]
        self._by_wire: dict[int, list[int]] = defaultdict(list)
        self._positions: dict[int, int] = defaultdict(int)
        for index, wires in enumerate(self._wires):
            for wire in wires:
                self._by_wire[wire].append(index)

    def next_within(self, wires: Sequence[int]) -> int | None:
        """The earliest operation that may be taken and touches only these wires."""
        heads = {}
        for wire in wires:
            on_wire, position = self._by_wire[wire], self._positions[wire]
            if position < len(on_wire):
                heads[wire] = on_wire[position]
        for index in sorted(set(heads.values())):
            if all(heads.get(wire) == index for wire in self._wires[index]):
                return index
        return None

    def take(self, index: int) -> None:
        self.taken.add(index)
        for wire in self._wires[index]:
            self._positions[wire] += 1

    def put_back(self, index: int) -> None:
        self.taken.remove(index)
        for wire in self._wires[index]:
            self._positions[wire] -= 1
