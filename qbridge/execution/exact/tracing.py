"""A program's state, with its phases, at the end or after each source line.

A measurement before the end splits the state into branches, each with its bits and its own state.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qbridge.equivalence.branching.simulator import NEGLIGIBLE, value_of, with_stored
from qbridge.equivalence.budget import MAX_QUBITS, OutOfReach, WorkBudget, check_memory, failing_as
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import Opaque, Unitary, apply_unitary
from qbridge.errors import UnsupportedError, quoted
from qbridge.execution.estimation.final_measurements import without_final_measurements
from qbridge.execution.simulators.aer.lowering import lowered
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Break,
    Continue,
    If,
    Instruction,
    Measure,
    Noise,
    Reset,
    While,
)
from qbridge.ir.module import Module

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_MAX_BRANCHES = 256
_MAX_ITERATIONS = 2_000


class PureBranch(NamedTuple):
    probability: float
    bits: int
    """Bit i of the integer is the program's bit i."""
    amplitudes: Matrix
    """Normalised, with qubit 0 as the least significant bit."""


class Snapshot(NamedTuple):
    at: int
    """The position of the instruction that it follows."""
    branches: Sequence[PureBranch]
    measured_bits: frozenset[int]
    """The visible bits that have been measured so far. In the branches, all others are 0."""


def snapshots(module: Module, *, each_line: bool) -> Iterator[Snapshot]:
    """For a module whose parameters have values. Without `each_line`, only the last one."""
    with failing_as("cannot show the state", hint="use run, which samples the outcomes"):
        if module.num_qubits > MAX_QUBITS:
            raise OutOfReach(f"it has {module.num_qubits:,} qubits, and {MAX_QUBITS} is the most")
        module = without_final_measurements(replace(module, depolarizing=0.0))
        tracer = _Tracer(lowered(module, lambda _: True, prints=False), each_line)
        yield from tracer.run()


class _Tracer:
    def __init__(self, module: Module, each_line: bool) -> None:
        self._module = module
        self._each_line = each_line
        self._work = WorkBudget()
        self._visible = set(module.result_bits())
        self._measured_bits: frozenset[int] = frozenset()
        start = np.zeros(1 << module.num_qubits, dtype=complex)
        start[0] = 1
        self._running = [PureBranch(1.0, 0, start)]
        # For each block that is being run, the branches that wait for it to end.
        self._waiting: list[list[PureBranch]] = []
        self._loops: list[tuple[list[PureBranch], list[PureBranch]]] = []

    def run(self) -> Iterator[Snapshot]:
        last = self._snapshot(-1)
        is_empty = True
        for last in self._block(self._module.body):
            if self._each_line:
                is_empty = False
                yield last
        if is_empty:
            yield self._snapshot(last.at)

    def _block(self, block: Block) -> Iterator[Snapshot]:
        for _, line in groupby(block, self._line_of):
            at = None
            for each in line:
                if isinstance(each, If | While):
                    if at is not None:
                        yield self._snapshot(at)
                    at = None
                    yield from self._branch(each) if isinstance(each, If) else self._loop(each)
                elif self._running and self._step(each):
                    at = each.at
            if at is not None:
                yield self._snapshot(at)

    def _line_of(self, instruction: Instruction) -> Hashable:
        place = self._module.sources.place(instruction.at) if self._each_line else None
        return (place.file, place.line) if place else self._each_line and instruction.at

    def _snapshot(self, at: int) -> Snapshot:
        mask = sum(1 << bit for bit in self._measured_bits)
        groups = self._running, *self._waiting
        branches = [each._replace(bits=each.bits & mask) for own in groups for each in own]
        return Snapshot(at, _merged(branches), self._measured_bits)

    def _branch(self, branch: If) -> Iterator[Snapshot]:
        self._waiting.append(self._set_aside(branch))
        yield from self._block(branch.then)
        self._running, self._waiting[-1] = self._waiting[-1], self._running
        yield from self._block(branch.otherwise)
        self._running = _merged(self._running + self._waiting.pop())

    def _loop(self, loop: While) -> Iterator[Snapshot]:
        done: list[PureBranch] = []
        continued: list[PureBranch] = []
        self._waiting += [done, continued]
        self._loops.append((done, continued))
        for _ in range(_MAX_ITERATIONS):
            done[:] = _merged(done + self._set_aside(loop))
            if sum(each.probability for each in self._running) < NEGLIGIBLE:
                break
            yield from self._block(loop.body)
            self._running = _merged(self._running + continued)
            continued.clear()
        else:
            raise OutOfReach(f"this loop may not end in {_MAX_ITERATIONS:,} iterations", at=loop.at)
        del self._waiting[-2:], self._loops[-1]
        self._running = done

    def _set_aside(self, test: If | While) -> list[PureBranch]:
        """Keep running the branches in which the condition holds, and give the others."""
        others = [each for each in self._running if not value_of(test.condition, each.bits)]
        self._running = [each for each in self._running if value_of(test.condition, each.bits)]
        return others

    def _step(self, instruction: Instruction) -> bool:
        """Whether the instruction is one that can change the state."""
        self._work.spend(1 << self._module.num_qubits, len(self._running))
        match instruction:
            case Apply():
                self._apply(instruction)
            case Measure() | Reset():
                parts = [part for each in self._running for part in _collapsed(each, instruction)]
                self._running = _merged(parts)
                count = len(self._running) + sum(map(len, self._waiting))
                check_memory(count << self._module.num_qubits)
                if count > _MAX_BRANCHES:
                    raise OutOfReach(f"it has over {_MAX_BRANCHES} branches", at=instruction.at)
                if isinstance(instruction, Measure):
                    self._measured_bits |= {instruction.bit} & self._visible
            case Assign(bits, value):
                self._running = [
                    each._replace(bits=with_stored(each.bits, bits, value_of(value, each.bits)))
                    for each in self._running
                ]
            case Break() | Continue():
                self._loops[-1][isinstance(instruction, Continue)].extend(self._running)
                self._running = []
            case Noise():
                raise UnsupportedError(
                    "the program has noise, so it has no statevector",
                    hint="use run --exact or estimate",
                    at=instruction.at,
                )
        return isinstance(instruction, Apply | Measure | Reset)

    def _apply(self, gate: Apply) -> None:
        width = self._module.num_qubits
        for part in flatten(replace(self._module, body=(gate,)), {}, range(width), ()):
            if isinstance(part, Opaque):
                raise UnsupportedError(f"the gate {quoted(part.name)} is opaque", at=gate.at)
            assert isinstance(part, Unitary)
            for i, each in enumerate(self._running):
                tensor = each.amplitudes.reshape((2,) * width + (1,))
                after = apply_unitary(tensor, part, range(width)[::-1])
                self._running[i] = each._replace(amplitudes=after.ravel())


def _collapsed(branch: PureBranch, instruction: Measure | Reset) -> Iterator[PureBranch]:
    halves = branch.amplitudes.reshape(-1, 2, 1 << instruction.qubit)
    for value in (0, 1):
        if (norm := float(np.linalg.norm(halves[:, value]))) > 1e-12:
            after, bits = np.zeros_like(halves), branch.bits
            after[:, value if isinstance(instruction, Measure) else 0] = halves[:, value] / norm
            if isinstance(instruction, Measure):
                bits = with_stored(bits, [instruction.bit], value)
            yield PureBranch(branch.probability * norm**2, bits, after.ravel())


def _merged(branches: Sequence[PureBranch]) -> list[PureBranch]:
    """Branches with the same bits and, but for a phase, the same state are one."""
    by_bits: dict[int, list[PureBranch]] = {}
    for branch in branches:
        alike = by_bits.setdefault(branch.bits, [])
        for i, other in enumerate(alike):
            overlap = np.vdot(other.amplitudes, branch.amplitudes)
            if np.abs(branch.amplitudes - overlap * other.amplitudes).max() < 1e-12:
                alike[i] = other._replace(probability=other.probability + branch.probability)
                break
        else:
            alike.append(branch)
    return [each for bits in sorted(by_bits) for each in by_bits[bits]]
