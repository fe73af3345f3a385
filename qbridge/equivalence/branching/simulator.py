"""A simulator that follows every outcome of measurements and noise, and samples nothing."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, assert_never

import numpy as np

from qbridge.equivalence.branching.liveness import with_dead_wires_cleared
from qbridge.equivalence.branching.states import State, Vectors, mixture
from qbridge.equivalence.budget import MAX_QUBITS, OutOfReach, WorkBudget, check_memory
from qbridge.equivalence.operations import ControlFlow, Opaque, Operation, Unitary, fused
from qbridge.errors import quoted
from qbridge.ir.classical import Const, Expr, const, replace_bits
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset
from qbridge.ir.linear_algebra.observables import PauliString

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qbridge.ir.gates import Matrix

NEGLIGIBLE = 1e-14
"""A loop is followed until the probability that it is still running is below this."""

_MAX_ITERATIONS = 20_000
_MAX_BRANCHES = 2**15
_ROUNDING = 1e-15
_FUSE_FROM = 13

ReadoutErrors: TypeAlias = "Mapping[int, NDArray[np.float64]]"
"""By qubit, the probability of recording each value (column) when it has each value (row)."""


class Branch(NamedTuple):
    """What is classical about a branch. Branches that are equal in this are merged."""

    bits: int
    """Bit i of the integer is the program's bit i."""
    active: tuple[int, ...]
    """The qubits that the state has an axis for, in order. Each of the others is 0 or 1."""
    ones: int
    """Which of the others are 1."""


Branches: TypeAlias = dict[Branch, State]


class _Jumps(NamedTuple):
    """The branches that have met a `break` or a `continue` of the innermost loop."""

    broken: Branches
    continued: Branches


def value_of(word: Expr, bits: int) -> int:
    """The word's value, where bit i of `bits` is the program's bit i."""
    value = replace_bits(word, lambda index: const(bits >> index, 1))
    assert isinstance(value, Const)
    return value.value


def with_stored(bits: int, places: Sequence[int], value: int) -> int:
    """`bits`, with bit i of `value` written to `places[i]`."""
    for i, place in enumerate(places):
        bits = bits & ~(1 << place) | (value >> i & 1) << place
    return bits


def activated(branch: Branch, state: State, qubits: Iterable[int]) -> tuple[Branch, State]:
    """The same branch, with an axis for each of the qubits."""
    for qubit in qubits:
        if qubit not in branch.active:
            axis = bisect(branch.active, qubit)
            state = state.with_qubit(axis, branch.ones >> qubit & 1)
            active = (*branch.active[:axis], qubit, *branch.active[axis:])
            branch = Branch(branch.bits, active, branch.ones & ~(1 << qubit))
    return branch, state


def expectation(branch: Branch, state: State, paulis: PauliString) -> float:
    """The string's expectation value in this branch, times the branch's probability."""
    factor, flipped, signed = 1 + 0j, [], []
    for letter, qubit in zip(*paulis, strict=True):
        if qubit in branch.active:
            factor *= 1j if letter == "Y" else 1
            flipped += [qubit] * (letter != "Z")
            signed += [qubit] * (letter != "X")
        elif letter != "Z":
            return 0.0
        elif branch.ones >> qubit & 1:
            factor = -factor
    return (factor * state.overlap(_axes(branch, flipped), _axes(branch, signed))).real


class BranchSimulator:
    """`unexplored` is the probability of the branches that were left inside loops."""

    def __init__(self, work: WorkBudget, readout_errors: ReadoutErrors | None = None) -> None:
        self._work = work
        self._readout_errors = readout_errors or {}
        self.unexplored = 0.0

    def run(
        self,
        operations: Sequence[Operation],
        kept: Collection[int],
        inputs: Sequence[int] = (),
        amplitudes: Matrix | None = None,
    ) -> Branches:
        """The final branches, in which all but the `kept` wires are 0.

        The qubits `inputs`, which are in order, start with `amplitudes`, and all others at 0.
        """
        start = np.ones(1, dtype=complex) if amplitudes is None else amplitudes[..., None]
        operations = with_dead_wires_cleared(operations, inputs, kept, self._work)
        operations = list(_with_gates_fused(operations))
        branches: Branches = {Branch(0, tuple(inputs), 0): Vectors(start)}
        return self._block(operations, branches, _Jumps({}, {}))

    def _block(self, block: Sequence[Operation], branches: Branches, jumps: _Jumps) -> Branches:
        for operation in block if branches else ():
            if isinstance(operation, Break | Continue):
                self._merge(jumps[isinstance(operation, Continue)], branches.items())
                return {}
            if isinstance(operation, ControlFlow) and operation.kind == "if":
                chosen, others = self._split(operation.condition, branches)
                branches = self._block(operation.blocks[0], chosen, jumps)
                self._merge(branches, self._block(operation.blocks[1], others, jumps).items())
            elif isinstance(operation, ControlFlow):
                branches = self._loop(operation, branches)
            else:
                following: Branches = {}
                size = 0
                for branch, state in branches.items():
                    self._work.spend(state.tensor.size)
                    size += self._merge(following, self._outcomes(operation, branch, state))
                    check_memory(size)
                branches = following
        return branches

    def _outcomes(
        self,
        operation: Unitary | Opaque | Measure | Reset | Noise | Assign,
        branch: Branch,
        state: State,
    ) -> Iterator[tuple[Branch, State]]:
        match operation:
            case Unitary():
                yield _after_gate(operation, branch, state)
            case Noise(channel, qubits):
                branch, state = activated(branch, state, qubits)
                yield branch, state.after_channel(channel, _axes(branch, qubits), self._work)
            case Assign(bits, value):
                assigned = with_stored(branch.bits, bits, value_of(value, branch.bits))
                yield branch._replace(bits=assigned), state
            case Measure(qubit, bit):
                for seen, part in _measured(branch, state, qubit):
                    for recorded, share in self._records(qubit, seen.ones >> qubit & 1, part):
                        yield seen._replace(bits=with_stored(seen.bits, (bit,), recorded)), share
            case Reset(qubit):
                if qubit in branch.active:
                    state = state.traced_out(branch.active.index(qubit), self._work)
                yield _deactivated(branch, qubit, 0), state
            case Opaque(name):
                raise OutOfReach(f"nothing is known of the opaque gate {quoted(name)}")
            case _:
                assert_never(operation)

    def _records(self, qubit: int, value: int, state: State) -> list[tuple[int, State]]:
        if qubit not in self._readout_errors:
            return [(value, state)]
        row = self._readout_errors[qubit][value]
        return [(recorded, state.scaled(float(p))) for recorded, p in enumerate(row) if p]

    def _loop(self, loop: ControlFlow, branches: Branches) -> Branches:
        done: Branches = {}
        for i in range(len(loop.blocks) if loop.kind == "for" else _MAX_ITERATIONS):
            branches, leaving = self._split(loop.condition, branches)
            self._merge(done, leaving.items())
            if (running := sum(state.probability() for state in branches.values())) < NEGLIGIBLE:
                self.unexplored += max(running, 0)
                return done
            jumps = _Jumps(done, {})
            branches = self._block(loop.blocks[i % len(loop.blocks)], branches, jumps)
            self._merge(branches, jumps.continued.items())
        if loop.kind == "while":
            raise OutOfReach(
                f"a loop may still be running after {_MAX_ITERATIONS:,} iterations, "
                f"which leaves a probability of {running:.3g} unexplored"
            )
        self._merge(done, branches.items())
        return done

    def _split(self, condition: Expr, branches: Branches) -> tuple[Branches, Branches]:
        """The branches in which the condition holds, and the others."""
        self._work.spend(0, len(branches))
        sides: tuple[Branches, Branches] = {}, {}
        for branch, state in branches.items():
            sides[not value_of(condition, branch.bits)][branch] = state
        return sides

    def _merge(self, branches: Branches, more: Iterable[tuple[Branch, State]]) -> int:
        """Add to `branches`. Gives the number of amplitudes by which they grew."""
        growth = 0
        for branch, state in more:
            if (known := branches.get(branch)) is not None:
                growth -= known.tensor.size
                state = mixture([known, state], self._work)
            branches[branch] = state
            growth += state.tensor.size
        if len(branches) > _MAX_BRANCHES:
            raise OutOfReach(f"there are over {_MAX_BRANCHES:,} measurement branches")
        return growth


def _with_gates_fused(operations: Sequence[Operation]) -> Iterator[Operation]:
    for _, group in groupby(operations, type):
        run = list(group)
        gates = [each for each in run if isinstance(each, Unitary)]
        width = len({qubit for gate in gates for qubit in gate.qubits})
        # A circuit that is wider still needs most of its qubits to stay inactive.
        yield from fused(gates) if _FUSE_FROM <= width <= MAX_QUBITS else run


def _after_gate(gate: Unitary, branch: Branch, state: State) -> tuple[Branch, State]:
    controls = {}
    for control, wanted in zip(gate.controls, gate.states, strict=True):
        if control in branch.active:
            controls[control] = wanted
        elif branch.ones >> control & 1 != wanted:
            return branch, state
    if not controls and not any(target in branch.active for target in gate.targets):
        # A gate that takes this basis state to another needs no axis. No phase of a branch shows.
        column = sum((branch.ones >> target & 1) << i for i, target in enumerate(gate.targets))
        rows = np.flatnonzero(np.abs(gate.matrix[:, column]) > _ROUNDING)
        if len(rows) == 1:
            return branch._replace(ones=with_stored(branch.ones, gate.targets, int(rows[0]))), state
    branch, state = activated(branch, state, gate.targets)
    on_axes = _axes(branch, gate.targets), _axes(branch, controls), tuple(controls.values())
    return branch, state.after_gate(Unitary(gate.matrix, *on_axes))


def _measured(branch: Branch, state: State, qubit: int) -> Iterator[tuple[Branch, State]]:
    if qubit not in branch.active:
        yield branch, state
        return
    for value in (0, 1):
        part = state.projected(branch.active.index(qubit), value)
        if part.probability() > state.rounding():
            yield _deactivated(branch, qubit, value), part


def _deactivated(branch: Branch, qubit: int, value: int) -> Branch:
    active = tuple([each for each in branch.active if each != qubit])
    return Branch(branch.bits, active, with_stored(branch.ones, (qubit,), value))


def _axes(branch: Branch, qubits: Iterable[int]) -> tuple[int, ...]:
    return tuple([branch.active.index(qubit) for qubit in qubits])
