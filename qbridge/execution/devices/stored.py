"""What is stored with each circuit of a job, so that any process can name its results."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from qbridge.errors import BackendError
from qbridge.execution.devices.registers import Wires, program_bits
from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, Result, bits_of_outcome
from qbridge.execution.shots.epilogue import bits_used
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Slice
from qbridge.ir.instructions import Assign, Block, If, Instruction, Print
from qbridge.ir.walk import walk

FORMAT = 2
"""Format 1 is the same without "qubits"."""
METADATA_KEY = "qbridge_job"
_MOST_BITS = 1 << 24


@dataclass(frozen=True)
class Stored:
    program: int
    """Which of the job's programs the circuit belongs to."""
    as_list: bool
    points: Sequence[Point]
    wires: Wires
    readout: Readout

    def result(self, columns: BitTable, point: Point) -> Result:
        """From the shots of the compiled circuit at one of the points."""
        bits = program_bits(self.wires, columns, self.readout.num_bits)
        return self.readout.result(Samples(bits), point)


def to_text(stored: Stored) -> str:
    """JSON as one string, which the service hands back untouched."""
    readout = stored.readout
    data = {
        "format": FORMAT,
        "program": stored.program,
        "sweep": stored.as_list,
        "points": stored.points,
        "wires": {name: list(bits) for name, bits in stored.wires.items()},
        "bits": readout.num_bits,
        "registers": {name: list(bits) for name, bits in readout.registers.items()},
        "outcome": readout.outcome,
        "bound": readout.bound_flag,
        "afterwards": _block_data(readout.epilogue),
        "qubits": readout.physical_qubits,
    }
    return json.dumps(data, separators=(",", ":"))


def from_text(text: str) -> Stored:
    try:
        data = json.loads(text)
        if data["format"] not in (1, FORMAT):
            raise BackendError(
                f"the job's names are stored in format {data['format']}, "
                f"and this version reads formats up to {FORMAT}",
                hint="upgrade qbridge",
            )
        outcome, epilogue = _outcome(data["outcome"]), _block(data["afterwards"])
        qubits = None if data["format"] == 1 else data["qubits"]
        readout = Readout(
            data["bits"],
            data["registers"],
            outcome,
            data["bound"],
            epilogue,
            physical_qubits=None if qubits is None else tuple(qubits),
        )
        stored = Stored(data["program"], data["sweep"], data["points"], data["wires"], readout)
        if _is_whole(stored):
            return stored
    except (ValueError, LookupError, TypeError, AttributeError, AssertionError, RecursionError):
        pass
    raise BackendError("the names that were stored with the job are damaged")


def _is_whole(stored: Stored) -> bool:
    """Whether each part has its type, and each bit that it names exists."""
    readout = stored.readout
    bits = [
        bit for each in (stored.wires, readout.registers) for own in each.values() for bit in own
    ]
    bits += bits_of_outcome(readout.outcome or ())
    bits += [bit for bit in set.union(*bits_used(readout.epilogue)) if bit != -1]
    bits += [] if readout.bound_flag is None else [readout.bound_flag]
    numbers = [stored.program, readout.num_bits, *bits, *(readout.physical_qubits or ())]
    values = [value for point in stored.points for value in point.values()]
    assignments = [each for each in walk(readout.epilogue) if isinstance(each, Assign)]
    return (
        all(type(number) is int and number >= 0 for number in numbers)
        and max(bits, default=-1) < readout.num_bits <= _MOST_BITS
        and bool(stored.points and stored.wires)
        and all(isinstance(value, int | float) for value in values)
        and all(len(each.bits) == each.value.width for each in assignments)
    )


def _block_data(block: Block) -> list[Any]:
    return [_instruction_data(each) for each in block]


def _instruction_data(each: Instruction) -> list[Any]:
    if isinstance(each, Assign):
        return ["assign", each.bits, _word_data(each.value)]
    if isinstance(each, If):
        arms = _block_data(each.then), _block_data(each.otherwise)
        return ["if", _word_data(each.condition), *arms]
    assert isinstance(each, Print) and each.value is not None
    return ["print", each.name, _word_data(each.value)]


def _word_data(word: Expr) -> list[Any]:
    if isinstance(word, Const):
        return ["const", hex(word.value), word.width]
    if isinstance(word, Bits):
        return ["bits", *word.indices]
    if isinstance(word, Slice):
        return ["slice", _word_data(word.operand), word.start, word.width]
    if word.operator == "sext":
        return ["sext", _word_data(word.operands[0]), word.width]
    return [word.operator, *map(_word_data, word.operands)]


def _block(data: list[Any]) -> Block:
    return tuple([_instruction(each) for each in data])


def _instruction(data: Any) -> Instruction:
    match data:
        case ["assign", bits, value]:
            return Assign(tuple(bits), _word(value))
        case ["if", condition, then, otherwise]:
            return If(_word(condition), _block(then), _block(otherwise))
        case ["print", name, value]:
            return Print(name, _word(value))
    raise ValueError(data)


def _word(data: Any) -> Expr:
    match data:
        case ["const", value, width]:
            return Const(int(value, 16), width)
        case ["bits", *indices]:
            return Bits(tuple(indices))
        case ["slice", operand, start, width]:
            return classical.extract(_word(operand), start, width)
        case ["sext", operand, width]:
            return classical.resize(_word(operand), width, signed=True)
        case ["not", operand]:
            return classical.invert(_word(operand))
        case ["select", *operands]:
            return classical.select(*map(_word, operands))
        case ["concat", *operands]:
            return classical.concat(map(_word, operands))
        case [operator, left, right] if operator in get_args(classical.BinaryOperator):
            return classical.binary(operator, _word(left), _word(right))
    raise ValueError(data)


def _outcome(data: Any) -> Any:
    return tuple(map(_outcome, data)) if isinstance(data, list) else data
