"""Register allocation after flattening: gives each measured value a bit of the program."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction, Measure, Print, While
from qbridge.ir.walk import map_blocks, walk
from qbridge.passes.analysis.survey import own_bits_written, word_read
from qbridge.passes.classical.conditions import Comparisons


def allocate_bits(
    block: Block,
    homes: Sequence[int | None],
    finals: Mapping[int, int | None],
    builder: Builder,
    tidy: Comparisons | None,
) -> Block:
    """The block on the program's bits. Each bit in `finals` ends as that record, or as 0."""
    bits = _bits_of_records(block, homes, finals, builder)

    def renamed(word: Expr) -> Expr:
        return classical.replace_bits(word, lambda record: classical.bit(bits[record]))

    def place(each: Instruction) -> Instruction:
        if type(each) is Apply:
            return each
        if isinstance(each, Measure):
            return Measure(each.qubit, bits[each.bit], each.at, each.variant)
        if isinstance(each, Assign):
            return Assign((bits[each.bits[0]],), renamed(each.value), each.at)
        if isinstance(each, Print) and each.value is not None:
            return replace(each, value=renamed(each.value))
        if isinstance(each, If | While):
            condition = renamed(each.condition)
            each = replace(each, condition=tidy.tidied(condition) if tidy else condition)
        return map_blocks(each, lambda inner: tuple(map(place, inner)))

    return tuple(map(place, block))


def _bits_of_records(
    block: Block, homes: Sequence[int | None], finals: Mapping[int, int | None], builder: Builder
) -> dict[int, int]:
    # No record with a home is written in a loop, so written order tells which ones overlap.
    written: dict[int, tuple[int, int]] = {}
    last_read: dict[int, int] = {}
    for moment, each in enumerate(walk(block)):
        if type(each) is Apply:
            continue
        if (word := word_read(each)) is not None:
            last_read.update(dict.fromkeys(classical.bits_in(word), moment))
        for record in own_bits_written(each):
            written.setdefault(record, (moment, each.at))

    bits = {record: bit for bit, record in finals.items() if record is not None}
    free_until = {bit: -1 if r is None else written[r][0] for bit, r in finals.items()}
    for record, (moment, _) in reversed(written.items()):
        home = homes[record]
        if record in bits or home is None:
            continue
        if last_read.get(record, moment) <= free_until.get(home, math.inf):
            bits[record], free_until[home] = home, moment
    for record, (_, at) in written.items():
        if record not in bits:
            (bits[record],) = builder.scratch_bits(1, at)
    return bits
