"""Taking off what two programs have in common, so that width alone is no obstacle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from qbridge.equivalence.operations import (
    TOLERANCE,
    Flow,
    Node,
    Step,
    every,
    evolved,
    product,
    wires_of,
)
from qbridge.ir.instructions import Break, Continue, Noise

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

N = TypeVar("N", bound=Node)

_WIDEST_MATCH = 5
_LONGEST_MATCH = 2_000
_ROUNDING = 1e-14


class Canceller:
    """Each removal keeps `a` equal to `b` if it was, and `phase` is what `a` has lost over `b`."""

    def __init__(self) -> None:
        self.phase = 1 + 0j
        self._allowance = TOLERANCE / 10

    def both_ends(self, a: Sequence[Step], b: Sequence[Step]) -> tuple[list[Step], list[Step]]:
        a, b = self.fronts(a, b)
        a, b = self.fronts(_backwards(a), _backwards(b))
        return _backwards(a), _backwards(b)

    def fronts(self, a: Sequence[N], b: Sequence[N]) -> tuple[list[N], list[N]]:
        """Either program may hold the gates that the other has broken up."""
        first, second = self._without_phases(a, 1), self._without_phases(b, -1)
        for _ in range(3):
            before = len(first) + len(second)
            first, second = self._lead(first, second, 1)
            second, first = self._lead(second, first, -1)
            if len(first) + len(second) in (0, before):
                break
        return first, second

    def _without_phases(self, nodes: Sequence[N], sign: int) -> list[N]:
        kept = []
        for node in nodes:
            if isinstance(node, Step) and not node.qubits:
                self.phase *= complex(node.matrix[0, 0]) ** sign
            else:
                kept.append(node)
        return kept

    def _lead(self, leader: list[N], follower: list[N], sign: int) -> tuple[list[N], list[N]]:
        queue = _Queue(follower)
        stuck: set[int] = set()
        left = []
        for node in leader:
            wires = wires_of(node)
            if not (stuck.isdisjoint(wires) and self._take(node, wires, queue, sign)):
                stuck.update(wires)
                left.append(node)
        return left, [node for i, node in enumerate(follower) if i not in queue.taken]

    def _take(self, node: Node, wires: tuple[int, ...], queue: _Queue, sign: int) -> bool:
        """Take from the queue the nodes that together do what this one does."""
        if (index := queue.next_within(wires)) is not None and self._same(node, queue.nodes[index]):
            queue.take(index)
            return True
        if not isinstance(node, Step) or len(wires) > _WIDEST_MATCH:
            return False
        return _take_until(partial(self._is_phase, sign=sign), [node.inverse()], wires, queue)

    def _is_phase(self, matrix: Matrix, sign: int) -> bool:
        corner = complex(matrix[0, 0])
        if abs(corner) < 0.5 or not self._allows(matrix - corner * np.eye(len(matrix))):
            return False
        self.phase /= (corner / abs(corner)) ** sign
        return True

    def _allows(self, difference: Matrix) -> bool:
        """Small differences could add up, so they share one allowance."""
        size = float(np.abs(difference).max())
        if size > self._allowance + _ROUNDING:
            return False
        self._allowance -= max(size - _ROUNDING, 0)
        return True

    def _same(self, a: Node, b: Node) -> bool:
        if isinstance(a, Step) and isinstance(b, Step):
            return a[1:] == b[1:] and self._allows(a.matrix - b.matrix)
        if isinstance(a, Noise) and isinstance(b, Noise):
            first, second = np.array(a.channel.kraus), np.array(b.channel.kraus)
            alike = a.qubits == b.qubits and first.shape == second.shape
            return alike and self._allows(first - second)
        if isinstance(a, Flow) and isinstance(b, Flow):
            alike = (a.kind, a.condition, len(a.blocks)) == (b.kind, b.condition, len(b.blocks))
            return alike and all(map(self._same_block, a.blocks, b.blocks))
        return type(a) is type(b) and a == b

    def _same_block(self, a: Sequence[Node], b: Sequence[Node]) -> bool:
        if any(isinstance(node, Break | Continue) for node in every([*a, *b])):
            # Nothing may move across a jump.
            return len(a) == len(b) and all(map(self._same, a, b))
        return not any(self.fronts(a, b))


class EntanglerCanceller(Canceller):
    """For gates alone. It lets two gates cancel that differ by one-qubit gates, and carries those.

    So it sees through a compiler that merges or reorders the one-qubit gates in between.
    """

    def _lead(self, leader: list[N], follower: list[N], sign: int) -> tuple[list[N], list[N]]:
        # On each qubit, what the follower must do before its remaining steps.
        self._carried: dict[int, Matrix] = {}
        left, rest = super()._lead(leader, follower, sign)
        carried = [
            Step(matrix, (qubit,))
            for qubit, matrix in self._carried.items()
            if not self._is_phase(matrix, sign)
        ]
        return left, cast("list[N]", carried) + rest

    def _take(self, node: Node, wires: tuple[int, ...], queue: _Queue, sign: int) -> bool:
        if not isinstance(node, Step) or len(wires) > _WIDEST_MATCH:
            return self._take_wide(node, wires, queue, sign)
        carried = [Step(self._carried[wire], (wire,)) for wire in wires if wire in self._carried]

        def carries(matrix: Matrix) -> bool:
            factors = _one_qubit_factors(matrix)
            if factors is None:
                return False
            apart = product(map(Step, factors, [(wire,) for wire in wires]), wires[::-1])
            if not self._allows(matrix - apart):
                return False
            self._carried.update(zip(wires, factors, strict=True))
            return True

        return _take_until(carries, [node.inverse(), *carried], wires, queue)

    def _take_wide(self, node: Node, wires: tuple[int, ...], queue: _Queue, sign: int) -> bool:
        """A gate that is too wide for a matrix cancels only itself, with nothing carried."""
        for wire in wires:
            carried = [Step(self._carried[wire], (wire,))] if wire in self._carried else []
            if not _take_until(partial(self._is_phase, sign=sign), carried, (wire,), queue):
                return False
            self._carried.pop(wire, None)
        return super()._take(node, wires, queue, sign)


def _take_until(
    is_done: Callable[[Matrix], bool], start: Sequence[Step], wires: tuple[int, ...], queue: _Queue
) -> bool:
    """Take steps on the wires until their product with `start` will do, or else take none."""
    size = 1 << len(wires)
    rest = product(start, wires[::-1]).reshape((2,) * len(wires) + (size,))
    taken: list[int] = []
    while not is_done(rest.reshape(size, size)):
        index = queue.next_within(wires)
        step = None if index is None else queue.nodes[index]
        if index is None or not isinstance(step, Step) or len(taken) == _LONGEST_MATCH:
            for each in taken:
                queue.put_back(each)
            return False
        rest = evolved(rest, step, wires)
        queue.take(index)
        taken.append(index)
    return True


def _one_qubit_factors(matrix: Matrix) -> list[Matrix] | None:
    """If the unitary is a Kronecker product of such, these are they. None if it plainly is not."""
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


def _backwards(steps: Sequence[Step]) -> list[Step]:
    return [step._replace(matrix=step.matrix.T) for step in reversed(steps)]


class _Queue:
    """A program's nodes, of which any that no other precedes on a wire may be taken."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.taken: set[int] = set()
        self._wires = [wires_of(node) for node in nodes]
        self._lanes: dict[int, list[int]] = defaultdict(list)
        self._positions: dict[int, int] = defaultdict(int)
        for index, wires in enumerate(self._wires):
            for wire in wires:
                self._lanes[wire].append(index)

    def next_within(self, wires: Sequence[int]) -> int | None:
        """The earliest node that may be taken and touches only these wires."""
        heads = {}
        for wire in wires:
            lane, position = self._lanes[wire], self._positions[wire]
            if position < len(lane):
                heads[wire] = lane[position]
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
