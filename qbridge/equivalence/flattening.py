"""From the IR to operations: symbols bound, definitions expanded and counted loops unrolled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, assert_never

import numpy as np

from qbridge.equivalence.budget import OutOfReach
from qbridge.equivalence.operations import ControlFlow, Opaque, Operation, Unitary
from qbridge.errors import UnsupportedError
from qbridge.ir import classical
from qbridge.ir.angles import Angle, substitute
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate, Inverse, MatrixGate, OpaqueGate, Power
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
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import (
    expand_once,
    inverted,
    split_controls,
    under_controls,
    without_modifiers,
)
from qbridge.ir.walk import iteration_count
from qbridge.limits import check
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.control.unrolling import straight_line

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_WIDEST_MATRIX = 4
_WIDEST_POWER = 10
_MAX_OPERATIONS = 2_000_000


def flatten(
    module: Module, values: Mapping[str, float], qubits: Sequence[int], bits: Sequence[int]
) -> list[Operation]:
    """Qubit i becomes `qubits[i]`, and bit i `bits[i]`."""
    _check_size(check_one_shot(module))
    return _Flattener(module, qubits, bits).block(module.body, values)


def _check_size(count: int) -> None:
    if count > _MAX_OPERATIONS:
        raise OutOfReach(f"there are over {_MAX_OPERATIONS:,} instructions after unrolling")


class _Flattener:
    def __init__(self, module: Module, qubits: Sequence[int], bits: Sequence[int]) -> None:
        self._limits = module.limits
        self._qubits = qubits
        self._bits = bits
        self._error = _depolarizing(module.depolarizing) if module.depolarizing else None
        self._matrices: dict[tuple[Gate, tuple[Angle, ...]], Matrix | None] = {}
        self._count = 0

    def block(self, block: Block, values: Mapping[str, float]) -> list[Operation]:
        operations: list[Operation] = []
        for each in block:
            match each:
                case Apply(gate, qubits, angles, at):
                    qubits = self._placed(qubits)
                    angles = tuple([substitute(angle, values) for angle in angles])
                    operations += self._gate(Apply(gate, qubits, angles, at))
                    if self._error:
                        operations += [Noise(self._error, (qubit,)) for qubit in qubits]
                case Measure(qubit, bit):
                    operations.append(Measure(self._qubits[qubit], self._bits[bit]))
                case Reset(qubit):
                    operations.append(Reset(self._qubits[qubit]))
                case Noise(channel, qubits):
                    operations.append(Noise(channel, self._placed(qubits)))
                case Assign(bits, value):
                    operations.append(Assign(tuple(self._bits[i] for i in bits), self._word(value)))
                case If(condition, then, otherwise):
                    blocks = self.block(then, values), self.block(otherwise, values)
                    operations.append(ControlFlow("if", self._word(condition), blocks))
                case While(condition, body):
                    operations.append(
                        ControlFlow("while", self._word(condition), (self.block(body, values),))
                    )
                case For():
                    operations += self._counted_loop(each, values)
                case Box(body):
                    operations += self.block(body, values)
                case Break() | Continue():
                    operations.append(type(each)())
                case Barrier() | Delay() | Print() | Verbatim():
                    pass
                case _:
                    assert_never(each)
        return operations

    def _placed(self, qubits: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([self._qubits[qubit] for qubit in qubits])

    def _word(self, word: Expr) -> Expr:
        return classical.replace_bits(word, lambda index: classical.bit(self._bits[index]))

    def _spend(self, count: int, at: int) -> None:
        self._count += count
        check(self._limits, "instructions", self._count, at)
        _check_size(self._count)

    def _counted_loop(self, loop: For, values: Mapping[str, float]) -> list[Operation]:
        self._spend(iteration_count(loop), loop.at)
        iterations = tuple(
            self.block(loop.body, {**values, loop.variable: float(i)} if loop.variable else values)
            for i in loop.values
        )
        if jumps_in(loop.body):
            return [ControlFlow("for", classical.TRUE, iterations)]
        return [operation for each in iterations for operation in each]

    def _gate(self, call: Apply) -> Iterator[Unitary | Opaque]:
        self._spend(1, call.at)
        base, states = split_controls(call.gate)
        controls, targets = call.qubits[: len(states)], call.qubits[len(states) :]
        if base is GATES["id"]:
            return
        inner = Apply(base, targets, call.parameters, call.at)
        if (matrix := self._matrix(inner)) is not None:
            yield Unitary(matrix, targets, controls, states)
        elif (body := self._expanded(inner)) is not None:
            for each in body:
                yield from self._gate(under_controls(each, controls, states))
        elif isinstance(root := without_modifiers(base), OpaqueGate):
            yield Opaque(root.name, (call.gate, call.parameters), call.qubits)
        else:
            raise OutOfReach("a gate with no small matrix is raised to a fractional power")

    def _matrix(self, call: Apply) -> Matrix | None:
        gate, qubits, angles, at = call
        widest = _WIDEST_POWER if isinstance(gate, Power) else _WIDEST_MATRIX
        if len(qubits) > widest and not isinstance(without_modifiers(gate), MatrixGate):
            return None
        if (gate, angles) not in self._matrices:
            try:
                self._matrices[gate, angles] = matrix_of(gate, angles, at, self._limits)
            except UnsupportedError:
                self._matrices[gate, angles] = None
        return self._matrices[gate, angles]

    def _expanded(self, call: Apply) -> list[Apply] | None:
        gate, qubits, angles, at = call
        if isinstance(gate, Inverse):
            forward = Apply(gate.base, qubits, angles, at)
            if (simpler := inverted(forward)).gate != gate:
                return [simpler]
            body = self._expanded(forward)
            return None if body is None else [inverted(each) for each in reversed(body)]
        if isinstance(gate, Power) and isinstance(times := angles[0], float | int):
            if times != int(times):
                return None
            self._spend(abs(int(times)), at)
            once = Apply(gate.base, qubits, angles[1:], at)
            return [once if times > 0 else inverted(once)] * abs(int(times))
        inside = expand_once(call)
        if inside is None:
            return None
        return [each for each in straight_line(inside) if isinstance(each, Apply)]


def _depolarizing(chance: float) -> Channel:
    weights = {"id": 1 - chance, "x": chance / 3, "y": chance / 3, "z": chance / 3}
    return Channel(tuple(np.sqrt(p) * matrix_of(GATES[name]) for name, p in weights.items()))
