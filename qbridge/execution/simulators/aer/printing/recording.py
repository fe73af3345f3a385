"""`print` on Aer, which has no output but saved probabilities: a list for each place in a circuit.

A bit is recorded by flipping one extra qubit while its probabilities are saved. With each printed
bit and each decision on the way to a print recorded, the shots' output can be replayed in order.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from qbridge.errors import NOWHERE
from qbridge.execution.result import PrintedLine
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits, Expr
from qbridge.ir.instructions import Block, Break, Continue, If, Instruction, Print, While
from qbridge.ir.module import Module
from qbridge.ir.operations import standard
from qbridge.ir.walk import map_blocks, walk
from qbridge.passes.control.break_continue import jumps_in

# Enough that equal probabilities compare equal, whatever their rounding errors.
_DIGITS = 12


class _Value(NamedTuple):
    name: str
    labels: Sequence[str]


class _Probabilities(NamedTuple):
    name: str
    label: str
    width: int


class _Branch(NamedTuple):
    label: str
    then: Script
    otherwise: Script


class _Loop(NamedTuple):
    body: Script


Script: TypeAlias = Sequence[_Value | _Probabilities | _Branch | _Loop | Break | Continue]
"""A program's prints, and the control flow that leads to them."""


def _has_prints(block: Block) -> bool:
    return any(isinstance(each, Print) for each in walk(block))


def printing_plain_bits(module: Module) -> Module:
    """With each printed expression stored first, so that lowering reaches it."""
    if not _has_prints(module.body):
        return module
    builder = Builder.rewriting(module)

    def rewrite(block: Block) -> Block:
        with builder.block() as body:
            for each in block:
                if isinstance(each, Print) and not isinstance(each.value, Bits | None):
                    each = Print(each.name, builder.snapshot(each.value, each.at), (), each.at)
                builder.emit(map_blocks(each, rewrite))
        return tuple(body)

    builder.body = list(rewrite(module.body))
    return builder.finish()


def recording(module: Module) -> tuple[Module, Script]:
    """A lowered module in which each print is of qubits, and named for the list that it adds to.

    If it prints, it has one more qubit, which is idle unless there are bits to record.
    """
    if {Print, If, While}.isdisjoint(map(type, module.body)) or not _has_prints(module.body):
        return module, ()
    body, script = _Recorder(module.num_qubits).block(module.body)
    return replace(module, body=body, num_qubits=module.num_qubits + 1), script


class _Recorder:
    def __init__(self, signal: int) -> None:
        self._signal = signal
        self._saves = 0

    def block(self, block: Block) -> tuple[Block, Script]:
        body: list[Instruction] = []
        script: list[Any] = []
        for each in block:
            if isinstance(each, Print) and each.value is None:
                label = self._save(each.qubits, body, each.at)
                script.append(_Probabilities(each.name, label, len(each.qubits)))
            elif isinstance(each, Print) and each.value is not None:
                bits = [classical.extract(each.value, i) for i in range(each.value.width)]
                script.append(_Value(each.name, [self._record(bit, body) for bit in bits]))
            elif isinstance(each, If) and (_has_prints((each,)) or jumps_in((each,))):
                label = self._record(each.condition, body)
                then, otherwise = self.block(each.then), self.block(each.otherwise)
                body.append(If(each.condition, then[0], otherwise[0], each.at))
                script.append(_Branch(label, then[1], otherwise[1]))
            elif isinstance(each, While) and _has_prints(each.body):
                inner = self.block((If(classical.invert(each.condition), (Break(),)), *each.body))
                body.append(While(classical.TRUE, inner[0], each.at))
                script.append(_Loop(inner[1]))
            else:
                body.append(each)
                if isinstance(each, Break | Continue):
                    script.append(each)
        return tuple(body), script

    def _save(self, qubits: tuple[int, ...], body: list[Instruction], at: int = NOWHERE) -> str:
        self._saves += 1
        body.append(Print(f"print{self._saves}", None, qubits, at))
        return f"print{self._saves}"

    def _record(self, truth: Expr, body: list[Instruction]) -> str:
        flip = If(truth, (standard("x", self._signal),))
        body.append(flip)
        label = self._save((self._signal,), body)
        body.append(flip)
        return label


def printed_lines(saved: Mapping[str, Any], script: Script, shots: int) -> list[list[PrintedLine]]:
    records = {label: deque(saved[label]) for label in saved if label.startswith("print")}
    lines: list[list[PrintedLine]] = [[] for _ in range(shots)]
    _replay(script, records, lines[0])
    # Where one pass through the gates served every shot, there is one shot's worth of records.
    sampled = not any(records.values())
    for own in lines[1:]:
        if sampled:
            own += lines[0]
        else:
            _replay(script, records, own)
    return lines


def _replay(
    script: Script, records: Mapping[str, deque[dict[int, float]]], lines: list[PrintedLine]
) -> Break | Continue | None:
    """Add what one run of the script prints, and give the jump that ends it, if any."""

    def bit(label: str) -> int:
        return round(records[label].popleft().get(1, 0))

    for each in script:
        if isinstance(each, _Value):
            lines.append((each.name, sum(bit(label) << i for i, label in enumerate(each.labels))))
        elif isinstance(each, _Probabilities):
            chances = sorted(records[each.label].popleft().items())
            shown = {f"{state:0{each.width}b}": round(chance, _DIGITS) for state, chance in chances}
            lines.append((each.name, shown))
        elif isinstance(each, _Loop):
            while not isinstance(_replay(each.body, records, lines), Break):
                pass
        elif not isinstance(each, _Branch):
            return each
        elif jump := _replay(each.then if bit(each.label) else each.otherwise, records, lines):
            return jump
    return None
