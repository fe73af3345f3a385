"""What is stored with each circuit of a job, so that any process can name its results."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

from qbridge.errors import BackendError
from qbridge.execution.devices.compiling.registers import Wires, program_bits
from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, Result, bits_of_outcome
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.frameworks.stored_data import below, misfits
from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Slice
from qbridge.ir.instructions import Assign, Block, If, Instruction, Print
from qbridge.ir.module import PrintTable
from qbridge.ir.walk import walk
from qbridge.passes.analysis.survey import bits_used

FORMAT = 2
"""Format 1 is the same without "qubits" and "prints", which is left out if it is empty."""
METADATA_KEY = "qbridge_job"
_MOST_BITS = 1 << 24
_DAMAGED = "the names that were stored with the job are damaged"
_NUMBER = below(_MOST_BITS)
_SHAPE = {
    "program": _NUMBER,
    "sweep": bool,
    "points": [{str: float}],
    "wires": {str: [_NUMBER]},
    "bits": _NUMBER,
    "registers": {str: [_NUMBER]},
    "bound?": _NUMBER,
    "afterwards": [list],
    "qubits?": [_NUMBER],
    "prints?": {str: (str, list)},
}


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
    if readout.print_tables:
        data["prints"] = {
            name: (label, [(v.real, v.imag) if isinstance(v, complex) else v for v in values])
            for name, (label, values) in readout.print_tables.items()
        }
    return json.dumps(data, separators=(",", ":"))


def from_text(text: str) -> Stored:
    """A `BackendError` names the field that is damaged."""
    problem = "it is not JSON"
    try:
        data = json.loads(text)
        problem = "['outcome'] or ['afterwards'] is not valid"
        _require(data, {"format": int})
        if data["format"] not in (1, FORMAT):
            raise BackendError(
                f"the job's names are stored in format {data['format']}, "
                f"and this version reads formats up to {FORMAT}",
                hint="upgrade qbridge",
            )
        _require(data, _SHAPE)
        outcome = None if data["outcome"] is None else _outcome(data["outcome"])
        epilogue = _block(data["afterwards"])
        qubits = None if data["format"] == 1 else data["qubits"]
        readout = Readout(
            data["bits"],
            data["registers"],
            outcome,
            data["bound"],
            epilogue,
            print_tables={
                name: PrintTable(label, tuple(map(_printed_value, values)))
                for name, (label, values) in (data.get("prints") or {}).items()
            },
            physical_qubits=None if qubits is None else tuple(qubits),
        )
        stored = Stored(data["program"], data["sweep"], data["points"], data["wires"], readout)
        problem = "a field is empty, or names a bit beyond ['bits']"
        if _is_whole(stored):
            return stored
    except (ValueError, LookupError, TypeError, AttributeError, AssertionError, RecursionError):
        pass
    raise BackendError(f"{_DAMAGED}: {problem}")


def _printed_value(data: Any) -> complex:
    if isinstance(data, int | float):
        return data
    real, imaginary = data
    return complex(real, imaginary)


def _require(data: Any, shape: Any) -> None:
    for problem in misfits(data, shape):
        raise BackendError(f"{_DAMAGED}: {problem}")


def _largest(word: Expr) -> int:
    return word.value if isinstance(word, Const) else (1 << word.width) - 1


def _is_whole(stored: Stored) -> bool:
    """Whether each bit that it names exists, and each assignment has its width."""
    readout = stored.readout
    bits = [
        bit for each in (stored.wires, readout.registers) for own in each.values() for bit in own
    ]
    bits += bits_of_outcome(() if readout.outcome is None else readout.outcome)
    bits += set.union(*bits_used(readout.epilogue))
    bits += [] if readout.bound_flag is None else [readout.bound_flag]
    assignments = [each for each in walk(readout.epilogue) if isinstance(each, Assign)]
    tables = [
        (each.value, readout.print_tables[each.name])
        for each in walk(readout.epilogue)
        if isinstance(each, Print) and each.name in readout.print_tables
    ]
    return (
        all(type(number) is int and number >= 0 for number in bits)
        and all(word and _largest(word) < len(table.values) for word, table in tables)
        and max(bits, default=-1) < readout.num_bits
        and bool(stored.points and stored.wires)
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
        case ["assign", bits, value] if all(map(_NUMBER.holds, bits)):
            return Assign(tuple(bits), _word(value))
        case ["if", condition, then, otherwise]:
            return If(_of_width(1, _word(condition)), _block(then), _block(otherwise))
        case ["print", str(name), value]:
            return Print(name, _word(value))
    raise ValueError(data)


def _word(data: Any) -> Expr:
    match data:
        case ["const", value, width] if _NUMBER.holds(width) and width:
            return classical.const(int(value, 16), width)
        case ["bits", *indices] if indices and all(map(_NUMBER.holds, indices)):
            return Bits(tuple(indices))
        case ["slice", operand, start, width] if type(start) is type(width) is int:
            if 0 <= start < start + width <= (whole := _word(operand)).width:
                return classical.extract(whole, start, width)
        case ["sext", operand, width] if _NUMBER.holds(width) and width:
            return classical.resize(_word(operand), width, signed=True)
        case ["not", operand]:
            return classical.invert(_word(operand))
        case ["select", condition, if_true, if_false]:
            test, first = _of_width(1, _word(condition)), _word(if_true)
            return classical.select(test, first, _of_width(first.width, _word(if_false)))
        case ["concat", *operands] if operands:
            return classical.concat(map(_word, operands))
        case [operator, left, right] if operator in get_args(classical.BinaryOperator):
            first, second = _word(left), _word(right)
            is_shift = operator in ("shl", "shr", "sar")
            return classical.binary(
                operator, first, second if is_shift else _of_width(first.width, second)
            )
    raise ValueError(data)


def _of_width(width: int, word: Expr) -> Expr:
    if word.width != width:
        raise ValueError(word)
    return word


def _outcome(data: Any) -> Any:
    if not isinstance(data, list | str | int):
        raise ValueError(data)
    return tuple(map(_outcome, data)) if isinstance(data, list) else data
