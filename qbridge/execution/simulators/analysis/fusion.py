"""Merges neighbouring gates into small matrices, so that a large state is swept less often.

Aer's own fusion joins only gates that follow each other in the circuit's list.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.ir.angles import numeric
from qbridge.ir.gates import MatrixGate
from qbridge.ir.instructions import Apply, Block, Instruction
from qbridge.ir.linear_algebra.matrices import applied, matrix_of

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

# Aer applies a matrix on three qubits in little more time than one on two, and twice as fast as
# one on four. A diagonal costs the same at any width.
_WIDEST = 3
_WIDEST_DIAGONAL = 6


class _Node(NamedTuple):
    call: Apply
    matrix: Matrix | None
    """None for a gate that stays as it is."""
    diagonal: bool


def fusion_pays(width: int, passes: float) -> bool:
    """Merging a gate here takes as long as Aer does to apply it to about 2^16 amplitudes."""
    return width >= 10 and passes * 2.0 ** min(width, 64) >= 1 << 18


def fused(body: Block) -> Block:
    """The same unitary. Gates with free symbols, and all that is not a gate, stay in place."""
    merged: list[Instruction] = []
    for is_gate, run in groupby(body, lambda each: type(each) is Apply):
        if not is_gate:
            merged += run
            continue
        nodes = [_node(each) for each in run if type(each) is Apply]
        # Pairs first, so that one-qubit gates do not use up the width of a group.
        for widest, widest_diagonal in ((2, 2), (_WIDEST, _WIDEST_DIAGONAL)):
            nodes = list(map(_product, _Grouping(nodes, widest, widest_diagonal)))
        merged += [node.call for node in nodes]
    return tuple(merged)


def _node(call: Apply) -> _Node:
    if not 0 < len(call.qubits) <= _WIDEST or numeric(call.parameters) is None:
        return _Node(call, None, False)
    matrix = matrix_of(call.gate, call.parameters, call.at)
    return _Node(call, matrix, _is_diagonal(matrix))


def _is_diagonal(matrix: Matrix) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def _product(group: Sequence[_Node]) -> _Node:
    if len(group) == 1:
        return group[0]
    qubits = sorted({qubit for node in group for qubit in node.call.qubits})
    matrix: Matrix = np.eye(1 << len(qubits), dtype=complex)
    for node in group:
        assert node.matrix is not None
        matrix = applied(node.matrix, [qubits.index(each) for each in node.call.qubits], matrix)
    call = Apply(MatrixGate(matrix), tuple(qubits), (), group[0].call.at)
    return _Node(call, matrix, _is_diagonal(matrix))


class _Grouping:
    """Starts a group at the first gate left, and adds the ready gate that widens it least."""

    def __init__(self, nodes: Sequence[_Node], widest: int, widest_diagonal: int) -> None:
        self._nodes = nodes
        self._widest = {False: widest, True: widest_diagonal}
        # For each qubit, the numbers of its gates that are in no group yet.
        self._waiting: defaultdict[int, deque[int]] = defaultdict(deque)
        for number, node in enumerate(nodes):
            for qubit in node.call.qubits:
                self._waiting[qubit].append(number)

    def __iter__(self) -> Iterator[list[_Node]]:
        taken: set[int] = set()
        for first in range(len(self._nodes)):
            group: list[_Node] = []
            qubits: set[int] = set()
            diagonal, number = True, None if first in taken else first
            while number is not None:
                group.append(node := self._nodes[number])
                taken.add(number)
                qubits.update(node.call.qubits)
                diagonal &= node.diagonal
                for qubit in node.call.qubits:
                    self._waiting[qubit].popleft()
                number = None if node.matrix is None else self._next(qubits, diagonal)
            if group:
                yield group

    def _next(self, qubits: set[int], diagonal: bool) -> int | None:
        nodes, waiting = self._nodes, self._waiting
        # The next gate on each qubit of the group, or the gates that hold it up.
        following = [nodes[waiting[qubit][0]].call for qubit in qubits if waiting[qubit]]
        choices = []
        for number in {waiting[qubit][0] for call in following for qubit in call.qubits}:
            call, matrix, also_diagonal = nodes[number]
            width = len(qubits.union(call.qubits))
            ready = all(waiting[qubit][0] == number for qubit in call.qubits)
            if ready and matrix is not None and width <= self._widest[diagonal and also_diagonal]:
                choices.append((width, number))
        return min(choices)[1] if choices else None
