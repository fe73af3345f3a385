"""Traversing and rewriting nested blocks: binding symbols, and renumbering qubits and bits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from qbridge.errors import NOWHERE, QBridgeError
from qbridge.ir.angles import Angle, substitute
from qbridge.ir.classical import Expr, bit, replace_bits
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    BoxStart,
    Delay,
    Duration,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    Print,
    Reset,
    While,
)

# Written in place, a union is built again at each test.
_WITH_BODY = For | While | Box
_ON_QUBITS = Apply | Barrier | Delay | Noise | Print


def blocks_of(instruction: Instruction) -> tuple[Block, ...]:
    if type(instruction) is If:
        return instruction.then, instruction.otherwise
    return (instruction.body,) if isinstance(instruction, _WITH_BODY) else ()


def map_blocks(instruction: Instruction, rewrite: Callable[[Block], Block]) -> Instruction:
    """The instruction with the blocks directly inside it rewritten."""
    if isinstance(instruction, If):
        then, otherwise = rewrite(instruction.then), rewrite(instruction.otherwise)
        return If(instruction.condition, then, otherwise, instruction.at)
    if isinstance(instruction, _WITH_BODY):
        return replace(instruction, body=rewrite(instruction.body))
    return instruction


def walk(block: Iterable[Instruction]) -> Iterator[Instruction]:
    """Every instruction, nested ones included, in written order. It enters no gate."""
    pending = [iter(block)]
    while pending:
        for instruction in pending[-1]:
            yield instruction
            if type(instruction) is not Apply and (inner := blocks_of(instruction)):
                pending += map(iter, reversed(inner))
                break
        else:
            pending.pop()


def qubits_in(block: Iterable[Instruction]) -> set[int]:
    found: set[int] = set()
    for instruction in walk(block):
        if isinstance(instruction, _ON_QUBITS):
            found.update(instruction.qubits)
        elif isinstance(instruction, Measure | Reset):
            found.add(instruction.qubit)
    return found


def iteration_count(loop: For) -> int:
    """How often the loop runs; `len` overflows on a huge range."""
    values = loop.values
    if isinstance(values, range):
        return max(0, -((values.start - values.stop) // values.step))
    return len(values)


def bind(block: Block, values: Mapping[str, Angle]) -> Block:
    """The block with symbols replaced. A loop's variable hides a symbol of its name."""
    if not values:
        return block
    bound: list[Instruction] = []
    try:
        for instruction in block:
            bound.append(_bind(instruction, values))
    except QBridgeError as error:
        # Angles know no position.
        if error._at == NOWHERE:
            error._at = block[len(bound)].at
        raise
    return tuple(bound)


def _bind(instruction: Instruction, values: Mapping[str, Angle]) -> Instruction:
    if isinstance(instruction, Apply):
        gate, qubits, parameters, at = instruction
        if not parameters:
            return instruction
        return Apply(gate, qubits, tuple([substitute(each, values) for each in parameters]), at)
    if isinstance(instruction, Delay | Box) and instruction.duration:
        instruction = replace(instruction, duration=_bound_time(instruction.duration, values))
    if isinstance(instruction, Barrier) and isinstance(start := instruction.mark, BoxStart):
        duration = start.duration and _bound_time(start.duration, values)
        return replace(instruction, mark=replace(start, duration=duration))
    if isinstance(instruction, For) and instruction.variable in values:
        values = {name: value for name, value in values.items() if name != instruction.variable}
    return map_blocks(instruction, lambda inner: bind(inner, values))


def _bound_time(duration: Duration, values: Mapping[str, Angle]) -> Duration:
    return tuple((substitute(amount, values), unit) for amount, unit in duration)


def at_position(block: Iterable[Instruction], at: int) -> Block:
    """The block with all its instructions, nested ones too, at one position."""
    made: list[Instruction] = []
    for each in block:
        if isinstance(each, Apply):
            made.append(Apply(each.gate, each.qubits, each.parameters, at))
        else:
            made.append(map_blocks(replace(each, at=at), lambda inner: at_position(inner, at)))
    return tuple(made)


def remap_qubits(
    block: Block, qubits: Sequence[int] | Mapping[int, int], at: int | None = None
) -> Block:
    """The block with qubit i renamed `qubits[i]`, and its gates placed `at` if that is given."""
    moved: list[Instruction] = []
    renamed, new = qubits.__getitem__, tuple.__new__
    for each in block:
        if isinstance(each, Apply):
            gate, operands, parameters, own = each
            operands = tuple(map(renamed, operands))
            moved.append(new(Apply, (gate, operands, parameters, own if at is None else at)))
        elif isinstance(each, Barrier | Delay | Noise | Print):
            moved.append(replace(each, qubits=tuple(qubits[qubit] for qubit in each.qubits)))
        elif isinstance(each, Measure | Reset):
            moved.append(replace(each, qubit=qubits[each.qubit]))
        else:
            moved.append(map_blocks(each, lambda inner: remap_qubits(inner, qubits, at)))
    return tuple(moved)


def remap_bits(block: Block, bits: Mapping[int, int]) -> Block:
    """The block with bit i renamed `bits[i]`, where that is given."""

    def renamed(word: Expr) -> Expr:
        return replace_bits(word, lambda index: bit(bits.get(index, index)))

    made: list[Instruction] = []
    for each in block:
        if isinstance(each, Measure):
            each = replace(each, bit=bits.get(each.bit, each.bit))
        elif isinstance(each, Assign):
            each = Assign(tuple([bits.get(i, i) for i in each.bits]), renamed(each.value), each.at)
        elif isinstance(each, If | While):
            each = replace(each, condition=renamed(each.condition))
        elif isinstance(each, Print) and each.value is not None:
            each = replace(each, value=renamed(each.value))
        made.append(map_blocks(each, lambda inner: remap_bits(inner, bits)))
    return tuple(made)
