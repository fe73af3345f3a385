"""A program as the comparisons see it: matrices, and the instructions that are not unitary."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from qbridge.errors import LimitError
from qbridge.ir.classical import Expr, bits_in
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

TOLERANCE = 1e-8
"""Programs that differ by less are the same."""
MAX_QUBITS = 24
_MAX_WORK = 2**32
_WORK_A_CALL = 2**11


class Step(NamedTuple):
    """A matrix on `targets`, where `controls` are in `states`. With no qubits it is a phase."""

    matrix: Matrix
    targets: tuple[int, ...]
    controls: tuple[int, ...] = ()
    states: tuple[int, ...] = ()

    @property
    def qubits(self) -> tuple[int, ...]:
        return self.controls + self.targets

    def inverse(self) -> Step:
        return self._replace(matrix=self.matrix.conj().T)


@dataclass(frozen=True)
class Unknown:
    """A gate that is built on an opaque one: it is equal to itself, and no more is known."""

    name: str
    description: object
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Flow:
    """The blocks are "then" and "else", or a `while`'s body, or each pass of a `for`."""

    kind: Literal["if", "while", "for"]
    condition: Expr
    blocks: tuple[Sequence[Node], ...]


Node: TypeAlias = Step | Unknown | Flow | Measure | Reset | Noise | Assign | Break | Continue


def every(nodes: Iterable[Node]) -> Iterator[Node]:
    for node in nodes:
        yield node
        if isinstance(node, Flow):
            for block in node.blocks:
                yield from every(block)


def wires_of(node: Node) -> tuple[int, ...]:
    """The qubits that a node touches, and `~bit` for each of its bits."""
    if isinstance(node, Step | Unknown | Noise):
        return node.qubits
    if isinstance(node, Measure):
        return node.qubit, ~node.bit
    if isinstance(node, Reset):
        return (node.qubit,)
    if isinstance(node, Assign):
        return tuple(~bit for bit in {*node.bits, *bits_in(node.value)})
    if isinstance(node, Flow):
        inside = {wire for block in node.blocks for each in block for wire in wires_of(each)}
        return tuple(inside | {~bit for bit in bits_in(node.condition)})
    return ()


def evolved(tensor: Matrix, step: Step, qubits: Sequence[int]) -> Matrix:
    """A new tensor. Axis i is for `qubits[i]`; any further axes are left alone."""
    if step.controls:
        where: list[int | slice] = [slice(None)] * len(qubits)
        for control, state in zip(step.controls, step.states, strict=True):
            where[qubits.index(control)] = state
        others = [qubit for qubit in qubits if qubit not in step.controls]
        result = tensor.copy()
        result[tuple(where)] = evolved(tensor[tuple(where)], Step(*step[:2]), others)
        return result
    front = [qubits.index(qubit) for qubit in reversed(step.targets)]
    order = front + [axis for axis in range(tensor.ndim) if axis not in front]
    moved = tensor.transpose(order)
    product = (step.matrix @ moved.reshape(len(step.matrix), -1)).reshape(moved.shape)
    return product.transpose(sorted(range(len(order)), key=order.__getitem__))


def product(steps: Iterable[Step], qubits: Sequence[int]) -> Matrix:
    """The matrix of the steps, with `qubits[0]` as its least significant bit."""
    size, axes = 1 << len(qubits), qubits[::-1]
    tensor = np.eye(size, dtype=complex).reshape((2,) * len(qubits) + (size,))
    for step in steps:
        tensor = evolved(tensor, step, axes)
    return tensor.reshape(size, size)


def random_tensor(shape: Sequence[int], random: np.random.Generator) -> Matrix:
    pairs = random.standard_normal((*shape, 2))
    return pairs.view(complex).reshape(shape)


def undecided(cause: str) -> LimitError:
    return LimitError(
        f"cannot decide whether the programs are equivalent: {cause}",
        hint="compare smaller parts of them",
    )


class Work:
    """Counts the amplitudes that a comparison computes, so that it ends."""

    def __init__(self) -> None:
        self._left = _MAX_WORK

    def spend(self, amplitudes: int, times: int = 1) -> None:
        self._left -= (amplitudes + _WORK_A_CALL) * times
        if self._left < 0:
            raise undecided("simulating them would take too long")
