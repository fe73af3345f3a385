"""From the IR to nodes: symbols bound, definitions opened and counted loops unrolled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, assert_never

import numpy as np

from qbridge.equivalence.operations import Flow, Node, Step, Unknown, undecided
from qbridge.errors import UnsupportedError
from qbridge.ir import classical
from qbridge.ir.angles import Angle, substitute
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, Gate, Inverse, MatrixGate, OpaqueGate, Power
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    Break,
    Channel,
    Continue,
    Delay,
    For,
    If,
    Measure,
    Noise,
    Print,
    Reset,
    Verbatim,
    While,
)
from qbridge.ir.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import expand_once, inverted, split_controls, under_controls
from qbridge.ir.walk import iteration_count
from qbridge.limits import check
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.control.unrolling import repeated

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_WIDEST_MATRIX = 4
_WIDEST_POWER = 10
_MAX_NODES = 2_000_000


def flatten(
    module: Module, values: Mapping[str, float], qubits: Sequence[int], bits: Sequence[int]
) -> list[Node]:
    """Qubit i becomes `qubits[i]`, and bit i `bits[i]`."""
    _check_size(check_one_shot(module))
    return _Flattener(module, qubits, bits).block(module.body, values)


def _check_size(count: int) -> None:
    if count > _MAX_NODES:
        raise undecided(f"one has over {_MAX_NODES:,} instructions once it is unrolled")


class _Flattener:
    def __init__(self, module: Module, qubits: Sequence[int], bits: Sequence[int]) -> None:
        self._limits = module.limits
        self._qubits = qubits
        self._bits = bits
        self._error = _depolarizing(module.depolarizing) if module.depolarizing else None
        self._matrices: dict[tuple[Gate, tuple[Angle, ...]], Matrix | None] = {}
        self._count = 0

    def block(self, block: Block, values: Mapping[str, float]) -> list[Node]:
        nodes: list[Node] = []
        for each in block:
            match each:
                case Apply(gate, qubits, angles, at):
                    qubits = self._placed(qubits)
                    angles = tuple([substitute(angle, values) for angle in angles])
                    nodes += self._gate(Apply(gate, qubits, angles, at))
                    if self._error:
                        nodes += [Noise(self._error, (qubit,)) for qubit in qubits]
                case Measure(qubit, bit):
                    nodes.append(Measure(self._qubits[qubit], self._bits[bit]))
                case Reset(qubit):
                    nodes.append(Reset(self._qubits[qubit]))
                case Noise(channel, qubits):
                    nodes.append(Noise(channel, self._placed(qubits)))
                case Assign(bits, value):
                    nodes.append(Assign(tuple(self._bits[i] for i in bits), self._word(value)))
                case If(condition, then, otherwise):
                    blocks = self.block(then, values), self.block(otherwise, values)
                    nodes.append(Flow("if", self._word(condition), blocks))
                case While(condition, body):
                    nodes.append(Flow("while", self._word(condition), (self.block(body, values),)))
                case For():
                    nodes += self._counted_loop(each, values)
                case Box(body):
                    nodes += self.block(body, values)
                case Break() | Continue():
                    nodes.append(type(each)())
                case Barrier() | Delay() | Print() | Verbatim():
                    pass
                case _:
                    assert_never(each)
        return nodes

    def _placed(self, qubits: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([self._qubits[qubit] for qubit in qubits])

    def _word(self, word: Expr) -> Expr:
        return classical.replace_bits(word, lambda index: classical.bit(self._bits[index]))

    def _spend(self, count: int, at: int) -> None:
        self._count += count
        check(self._limits, "instructions", self._count, at)
        _check_size(self._count)

    def _counted_loop(self, loop: For, values: Mapping[str, float]) -> list[Node]:
        self._spend(iteration_count(loop), loop.at)
        passes = tuple(
            self.block(loop.body, {**values, loop.variable: float(i)} if loop.variable else values)
            for i in loop.values
        )
        if jumps_in(loop.body):
            return [Flow("for", classical.TRUE, passes)]
        return [node for each in passes for node in each]

    def _gate(self, call: Apply) -> Iterator[Step | Unknown]:
        self._spend(1, call.at)
        base, states = split_controls(call.gate)
        controls, targets = call.qubits[: len(states)], call.qubits[len(states) :]
        if base is GATES["id"]:
            return
        inner = Apply(base, targets, call.parameters, call.at)
        if (matrix := self._matrix(inner)) is not None:
            yield Step(matrix, targets, controls, states)
        elif (body := self._opened(inner)) is not None:
            for each in body:
                yield from self._gate(under_controls(each, controls, states))
        elif isinstance(root := _root(base), OpaqueGate):
            yield Unknown(root.name, (call.gate, call.parameters), call.qubits)
        else:
            raise undecided("one takes a fractional power of a gate that has no small matrix")

    def _matrix(self, call: Apply) -> Matrix | None:
        gate, qubits, angles, at = call
        widest = _WIDEST_POWER if isinstance(gate, Power) else _WIDEST_MATRIX
        if len(qubits) > widest and not isinstance(_root(gate), MatrixGate):
            return None
        if (gate, angles) not in self._matrices:
            try:
                self._matrices[gate, angles] = matrix_of(gate, angles, at, self._limits)
            except UnsupportedError:
                self._matrices[gate, angles] = None
        return self._matrices[gate, angles]

    def _opened(self, call: Apply) -> list[Apply] | None:
        gate, qubits, angles, at = call
        if isinstance(gate, Inverse):
            forward = Apply(gate.base, qubits, angles, at)
            if (simpler := inverted(forward)).gate != gate:
                return [simpler]
            body = self._opened(forward)
            return None if body is None else [inverted(each) for each in reversed(body)]
        if isinstance(gate, Power) and isinstance(times := angles[0], float | int):
            if times != int(times):
                return None
            self._spend(abs(int(times)), at)
            once = Apply(gate.base, qubits, angles[1:], at)
            return [once if times > 0 else inverted(once)] * abs(int(times))
        inside = expand_once(call)
        return None if inside is None else list(_gates_of(inside))


def _root(gate: Gate) -> Gate:
    while isinstance(gate, Controlled | Inverse | Power):
        gate = gate.base
    return gate


def _gates_of(body: Block) -> Iterator[Apply]:
    for each in body:
        if isinstance(each, Apply):
            yield each
        elif isinstance(each, Box):
            yield from _gates_of(each.body)
        elif isinstance(each, For):
            yield from _gates_of(repeated(each, each.body))


def _depolarizing(chance: float) -> Channel:
    weights = {"id": 1 - chance, "x": chance / 3, "y": chance / 3, "z": chance / 3}
    return Channel(tuple(np.sqrt(p) * matrix_of(GATES[name]) for name, p in weights.items()))
