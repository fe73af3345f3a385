"""Lists the gates and the other instructions of a block, and the bits that they read and write."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from qbridge.ir.classical import Expr, bits_in
from qbridge.ir.gates import Gate
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction, Measure, Print, While
from qbridge.ir.walk import blocks_of, walk


@dataclass
class Survey:
    """What a block holds at any depth, the bodies of gates aside."""

    gates: set[Gate] = field(default_factory=set)
    kinds: set[type] = field(default_factory=set)
    """The types of `others`."""
    others: list[Instruction] = field(default_factory=list)
    """The instructions that are not gates."""

    def has(self, *kinds: type) -> bool:
        return not self.kinds.isdisjoint(kinds)


def survey(block: Block) -> Survey:
    found = Survey()
    note: Callable[[Gate], object] = found.gates.add
    pending = [block]
    while pending:
        # One loop does both jobs: `note` gives None, so no gate gets into the list.
        others = [each for each in pending.pop() if type(each) is not Apply or note(each.gate)]
        found.others += others
        for each in others:
            if type(each) is not Measure:
                pending += blocks_of(each)
    found.kinds.update(map(type, found.others))
    return found


def word_read(instruction: Instruction) -> Expr | None:
    """Its condition or its value, if it has one; not those of instructions inside it."""
    if isinstance(instruction, If | While):
        return instruction.condition
    return instruction.value if isinstance(instruction, Assign | Print) else None


def own_bits_written(instruction: Instruction) -> tuple[int, ...]:
    if isinstance(instruction, Measure):
        return (instruction.bit,)
    return instruction.bits if isinstance(instruction, Assign) else ()


def bits_read(block: Block) -> set[int]:
    words = {id(word): word for word in map(word_read, survey(block).others) if word is not None}
    return {index for word in words.values() for index in bits_in(word)}


def bits_written(block: Block) -> set[int]:
    return {index for each in survey(block).others for index in own_bits_written(each)}


def bits_used(block: Iterable[Instruction]) -> tuple[set[int], set[int]]:
    """The bits that it reads and those that it writes, in one walk that starts quickly."""
    read: set[int] = set()
    written: set[int] = set()
    for each in walk([each for each in block if type(each) is not Apply]):
        written.update(own_bits_written(each))
        if (word := word_read(each)) is not None:
            read |= bits_in(word)
    return read, written
