"""Classical work that no later gate depends on, done after the run on all shots at once.

A device does not return stored values, and Aer simulates each shot apart once a circuit has any.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qbridge.execution.result import BitTable, PrintedLine
from qbridge.ir.classical import Bits, Expr, bits_in, evaluate
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction, Print
from qbridge.ir.walk import walk
from qbridge.passes.analysis.survey import bits_used

# Prints keep their order as if each wrote to one more bit.
_OUTPUT = -1


def split_epilogue(body: Block) -> tuple[Block, Block]:
    """What has to run, and the assignments, prints and branches of them that can wait."""
    waiting: list[int] = []
    read_later: set[int] = set()
    written_later: set[int] = set()
    others = [index for index, each in enumerate(body) if type(each) is not Apply]
    if not any(isinstance(body[index], Assign | Print | If) for index in others):
        return body, ()
    for index in reversed(others):
        read, written = bits_used([body[index]])
        if any(type(each) is Print for each in walk([body[index]])):
            written.add(_OUTPUT)
        free = written_later.isdisjoint(read | written) and read_later.isdisjoint(written)
        if free and all(map(_is_classical, walk([body[index]]))):
            waiting.append(index)
        else:
            read_later |= read
            written_later |= written
    moved = set(waiting)
    kept = tuple([each for index, each in enumerate(body) if index not in moved])
    return kept, tuple([body[index] for index in reversed(waiting)])


def _is_classical(instruction: Instruction) -> bool:
    if isinstance(instruction, Print):
        return instruction.value is not None
    return isinstance(instruction, Assign | If)


def run_epilogue(
    block: Block, bits: BitTable, lines: list[list[PrintedLine]], shots: NDArray[np.intp]
) -> None:
    """Run the block for the given shots, on their rows of `bits` and `lines`."""
    for each in block if len(shots) else ():
        if isinstance(each, Assign):
            bits[shots[:, None], list(each.bits)] = _computed(each.value, bits, shots)
        elif isinstance(each, If):
            taken = _computed(each.condition, bits, shots)[:, 0] == 1
            run_epilogue(each.then, bits, lines, shots[taken])
            run_epilogue(each.otherwise, bits, lines, shots[~taken])
        else:
            assert isinstance(each, Print) and each.value is not None
            packed = np.packbits(_computed(each.value, bits, shots), axis=1, bitorder="little")
            for shot, word in zip(shots.tolist(), packed, strict=True):
                lines[shot].append((each.name, int.from_bytes(word.tobytes(), "little")))


def _computed(word: Expr, bits: BitTable, shots: NDArray[np.intp]) -> BitTable:
    """The word's bits in each shot, evaluated once for each distinct input."""
    read = list(word.indices) if isinstance(word, Bits) else sorted(bits_in(word))
    inputs: BitTable = bits[shots[:, None], np.array(read, dtype=np.intp)]
    if isinstance(word, Bits):
        return inputs
    numbers: dict[bytes, int] = {}
    which = [numbers.setdefault(row.tobytes(), len(numbers)) for row in inputs]
    values = [evaluate(word, dict(zip(read, row, strict=True))) for row in numbers]
    distinct: BitTable = unpacked(values, word.width)[which]
    return distinct


def unpacked(words: list[int], width: int) -> BitTable:
    """A row for each word, the least significant bit first."""
    size = (width + 7) // 8
    raw = np.frombuffer(b"".join([word.to_bytes(size, "little") for word in words]), np.uint8)
    return np.unpackbits(raw.reshape(len(words), size), axis=1, count=width, bitorder="little")
