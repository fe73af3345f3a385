"""Following every outcome of a program's measurements and noise, without sampling."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, assert_never

import numpy as np

from qbridge.equivalence.operations import (
    MAX_QUBITS,
    Flow,
    Node,
    Step,
    Unknown,
    Work,
    evolved,
    undecided,
    wires_of,
)
from qbridge.errors import quoted
from qbridge.ir.classical import Const, Expr, const, replace_bits
from qbridge.ir.instructions import Assign, Break, Continue, Measure, Noise, Reset

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_IMPOSSIBLE = 1e-24
_NEGLIGIBLE = 1e-14
_MAX_PASSES = 20_000
_MAX_BRANCHES = 2**15


class Key(NamedTuple):
    """What is classical about a branch."""

    bits: int
    open_qubits: tuple[int, ...]
    """The qubits that the state has an axis for, in order. The others are 0 or 1."""
    ones: int
    """Which of the others are 1."""


Branches: TypeAlias = "dict[Key, Matrix]"
"""Each state has one more axis, over the vectors whose mixture it is. Its norm² is its chance."""


class _Jumps(NamedTuple):
    broken: Branches
    continued: Branches


def value_of(word: Expr, bits: int) -> int:
    value = replace_bits(word, lambda index: const(bits >> index, 1))
    assert isinstance(value, Const)
    return value.value


def stored(bits: int, places: Sequence[int], value: int) -> int:
    for i, place in enumerate(places):
        bits = bits & ~(1 << place) | (value >> i & 1) << place
    return bits


def opened(key: Key, state: Matrix, qubits: Iterable[int]) -> tuple[Key, Matrix]:
    """The branch with an axis for each of the qubits."""
    for qubit in qubits:
        if qubit not in key.open_qubits:
            _check_size(2 * state.size)
            order = tuple(sorted((*key.open_qubits, qubit)))
            halves = [state, np.zeros_like(state)][:: -1 if key.ones >> qubit & 1 else 1]
            state = np.stack(halves, axis=order.index(qubit))
            key = Key(key.bits, order, key.ones & ~(1 << qubit))
    return key, state


def _check_size(amplitudes: int) -> None:
    if amplitudes > 1 << MAX_QUBITS:
        raise undecided(f"their branches take more memory than a state of {MAX_QUBITS} qubits")


def _chance(state: Matrix) -> float:
    return float(np.vdot(state, state).real)


class Brancher:
    def __init__(self, work: Work) -> None:
        self._work = work

    def run(self, nodes: Sequence[Node], branches: Branches, kept: Collection[int]) -> Branches:
        """Wires that are not `kept` are forgotten after their last use, so that branches merge."""
        last_uses = {wire: i for i, node in enumerate(nodes) for wire in wires_of(node)}
        for i, node in enumerate(nodes):
            branches = self._block((node,), branches, _Jumps({}, {}))
            for wire in wires_of(node):
                if last_uses[wire] == i and wire not in kept:
                    forget = Reset(wire) if wire >= 0 else Assign((~wire,), Const(0, 1))
                    branches = self._block((forget,), branches, _Jumps({}, {}))
        return branches

    def _block(self, nodes: Sequence[Node], branches: Branches, jumps: _Jumps) -> Branches:
        for node in nodes:
            if isinstance(node, Break | Continue):
                self._add(jumps[isinstance(node, Continue)], branches.items())
                return {}
            if isinstance(node, Flow):
                branches = self._flow(node, branches, jumps)
                continue
            following: Branches = {}
            for key, state in branches.items():
                self._work.spend(state.size)
                self._add(following, self._outcomes(node, key, state))
            branches = following
            _check_size(sum(state.size for state in branches.values()))
        return branches

    def _outcomes(
        self, node: Step | Unknown | Measure | Reset | Noise | Assign, key: Key, state: Matrix
    ) -> Iterator[tuple[Key, Matrix]]:
        match node:
            case Step():
                if (step := _under_open_controls(node, key)) is not None:
                    key, state = opened(key, state, step.targets)
                    state = evolved(state, step, key.open_qubits)
                yield key, state
            case Noise(channel, qubits):
                key, state = opened(key, state, qubits)
                _check_size(state.size * len(channel.kraus))
                parts = [evolved(state, Step(k, qubits), key.open_qubits) for k in channel.kraus]
                yield key, self._mixed(parts)
            case Assign(bits, value):
                yield key._replace(bits=stored(key.bits, bits, value_of(value, key.bits))), state
            case Measure(qubit, bit):
                for seen, part in _measured(key, state, qubit):
                    yield seen._replace(bits=stored(key.bits, (bit,), seen.ones >> qubit)), part
            case Reset(qubit):
                for seen, part in _measured(key, state, qubit):
                    yield seen._replace(ones=seen.ones & ~(1 << qubit)), part
            case Unknown(name):
                raise undecided(f"nothing is known of the opaque gate {quoted(name)}")
            case _:
                assert_never(node)

    def _flow(self, node: Flow, branches: Branches, jumps: _Jumps) -> Branches:
        if node.kind == "if":
            chosen, others = self._split(node.condition, branches)
            done = self._block(node.blocks[0], chosen, jumps)
            return self._add(done, self._block(node.blocks[1], others, jumps).items())
        done = {}
        for i in range(len(node.blocks) if node.kind == "for" else _MAX_PASSES):
            branches, leaving = self._split(node.condition, branches)
            self._add(done, leaving.items())
            if sum(map(_chance, branches.values())) < _NEGLIGIBLE:
                return done
            inner = _Jumps(done, {})
            branches = self._block(node.blocks[i % len(node.blocks)], branches, inner)
            self._add(branches, inner.continued.items())
        if node.kind == "while":
            raise undecided(f"a loop may still be running after {_MAX_PASSES:,} passes")
        return self._add(done, branches.items())

    def _split(self, condition: Expr, branches: Branches) -> tuple[Branches, Branches]:
        self._work.spend(0, len(branches))
        sides: tuple[Branches, Branches] = {}, {}
        for key, state in branches.items():
            sides[not value_of(condition, key.bits)][key] = state
        return sides

    def _add(self, branches: Branches, more: Iterable[tuple[Key, Matrix]]) -> Branches:
        for key, state in more:
            branches[key] = self._mixed([branches[key], state]) if key in branches else state
        if len(branches) > _MAX_BRANCHES:
            raise undecided(f"one has over {_MAX_BRANCHES:,} measurement branches")
        return branches

    def _mixed(self, states: list[Matrix]) -> Matrix:
        """The mixture, in as few vectors as its rank."""
        joined = np.concatenate(states, axis=-1)
        vectors = joined.reshape(-1, joined.shape[-1])
        self._work.spend(vectors.size * min(vectors.shape) // 8, 2)
        if vectors.shape[1] > vectors.shape[0]:
            vectors = np.linalg.qr(vectors.T).R.T
        weights, directions = np.linalg.eigh(vectors.conj().T @ vectors)
        fewer: Matrix = vectors @ directions[:, weights >= weights[-1] * _NEGLIGIBLE / 10]
        return fewer.reshape(*joined.shape[:-1], -1)


def _under_open_controls(step: Step, key: Key) -> Step | None:
    """The step without the controls whose values are known, or None if one of them fails."""
    remaining = {}
    for control, state in zip(step.controls, step.states, strict=True):
        if control in key.open_qubits:
            remaining[control] = state
        elif key.ones >> control & 1 != state:
            return None
    return Step(step.matrix, step.targets, tuple(remaining), tuple(remaining.values()))


def _measured(key: Key, state: Matrix, qubit: int) -> Iterator[tuple[Key, Matrix]]:
    if qubit not in key.open_qubits:
        yield key, state
        return
    others = tuple(each for each in key.open_qubits if each != qubit)
    axis = key.open_qubits.index(qubit)
    for value in (0, 1):
        part = state.take([value], axis).squeeze(axis)
        if _chance(part) > _IMPOSSIBLE:
            yield Key(key.bits, others, key.ones | value << qubit), part
