"""Assignment statements, and measurements into bits and variables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir import classical, instructions
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import Assign, Block, Instruction
from qbridge.ir.integers import Word
from qbridge.ir.walk import map_blocks, remap_bits, walk
from qbridge.languages.openqasm.v3.data.types import BIT, BOOL, FLOAT, INT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Value
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.evaluation.expressions import call, operate
from qbridge.languages.openqasm.v3.evaluation.operators import unary
from qbridge.languages.openqasm.v3.evaluation.promotion import MODULAR, note_narrowing
from qbridge.languages.openqasm.v3.evaluation.qubits import Qubits, operand, with_fixed
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Place
from qbridge.languages.openqasm.v3.state.storage import Cell, in_home


def assignment(m: Machine, node: syntax.Assignment) -> None:
    if m.frame.function is None:
        m.refuse_in_gate("measure" if isinstance(node.value, syntax.Measure) else "assign", node.at)
    if m.repeating and _updated_number(m, node):
        return
    m.budget.weigh(node.at, 3)
    found = places.writable(m, node.target)
    if not node.operator:
        assign_to(m, found, node.value, node.at)
        return
    value = m.evaluate(node.value)
    if node.operator == "~":
        value = unary(m, "~", value, node.at)
    else:
        value = operate(m, node.operator, places.read(m, found, node.at), value, node.at)
        if found.type.kind == "angle" and value.type.kind == "uint":
            # The quotient of two angles is a `uint`, and `a /= b` keeps its bits.
            value = convert(m, value, Type("uint", found.type.num_bits), node.at, explicit=True)
            value = value._replace(type=found.type)
        m.wraps.pop(node.at, None)
        if node.operator in MODULAR:
            note_narrowing(m, node.value, found.type)
    places.write(m, found, value, node.at)


def _updated_number(m: Machine, node: syntax.Assignment) -> bool:
    """A short route for `n += 1` and its kin, which most loops hold."""
    if type(node.target) is not syntax.Name or node.operator == "~" or m.checking:
        return False
    place = m.look_up(node.target)
    if type(place) is not Place or place.fixed_as or place.type not in (INT, FLOAT):
        return False
    value, cell = m.evaluate(node.value), place.cells[0]
    if node.operator:
        before = Value(place.type, places.available(cell.data, node.at))
        value = operate(m, node.operator, before, value, node.at)
    places.store_in(m, cell, convert(m, value, place.type, node.at).data, node.at)
    return True


def assign_to(m: Machine, found: places.Found, node: syntax.Expression, at: int) -> None:
    if isinstance(node, syntax.CustomMeasure) and is_variant_call(m, node, measures=True):
        with _measuring_by(m, node) as plain:
            assign_to(m, found, plain, at)
        return
    place = found.options[0][1]
    is_register = place.type.kind == "bit" and place.bits is None and not found.options[1:]
    if isinstance(node, syntax.Measure) and place.type.kind == "bit":
        qubits = _measured_qubits(m, node)
        if len(qubits.data) != place.type.num_bits:
            sizes = counted(len(qubits.data), "qubit"), counted(place.type.num_bits, "bit")
            raise SourceError(f"cannot measure {sizes[0]} into {sizes[1]}", at=at)
        if is_register:
            _measure(m, qubits.data, place.cells, at)
        elif not m.checking and _has_home(found):
            _measure_into_variable(m, qubits.data, place, at)
        else:
            places.write(m, found, _into_scratch(m, qubits, at), at)
    elif isinstance(node, syntax.Measure) and not m.checking and _has_home(found):
        qubits = _measured_qubits(m, node)
        if len(qubits.data) == 1:
            _measure_into_variable(m, qubits.data, place, at)
        else:
            places.write(m, found, _into_scratch(m, qubits, at), at)
    elif is_register and isinstance(node, syntax.Call | syntax.CustomMeasure) and not m.checking:
        _call_into(m, found, node, at)
    else:
        places.write(m, found, m.evaluate(node), at)
        note_narrowing(m, node, found.type)


def _has_home(found: places.Found) -> bool:
    """Whether it is a `bool` or some bits of a number, in a variable that has its own bits."""
    place = found.options[0][1]
    if found.options[1:] or (place.bits is None and place.type != BOOL):
        return False
    return bool(place.cells[0].home) and isinstance(place.cells[0].data, int | Word)


def _measure_into_variable(m: Machine, qubits: Qubits, place: Place, at: int) -> None:
    def each(fixed: Qubits) -> None:
        for qubit, index in zip(fixed, places.in_index_order(m, place.bits or [0]), strict=False):
            m.storage.measure_into_bit(qubit, place.cells[0], index, at)

    with_fixed(m, qubits, each, at)


def measure(m: Machine, node: syntax.Measure) -> Value:
    return _into_scratch(m, _measured_qubits(m, node), node.at)


def custom_measure(m: Machine, node: syntax.CustomMeasure) -> Value:
    if isinstance(m.globals.entries.get(node.name.text), Function):
        return call(m, syntax.Call(node.at, node.name, node.arguments + node.operands))
    if is_variant_call(m, node, measures=True):
        with _measuring_by(m, node) as plain:
            return measure(m, plain)
    known = m.gates.find(node.name.text) or m.gates.undefined(node.name, len(node.operands))
    if not known.calibrated_only:
        raise SourceError(f"the gate {quoted(node.name.text)} gives no value", at=node.at)
    raise UnsupportedError(
        f"only its defcal says what {quoted(node.name.text)} gives, and no target runs pulses",
        hint="use 'measure'",
        at=node.at,
    )


def is_variant_call(
    m: Machine, node: syntax.GateCall | syntax.CustomMeasure, *, measures: bool
) -> bool:
    """Whether it is IBM's `measure_2` or `reset_2`, which Qiskit writes with no declaration."""
    name = node.name.text
    has_more = node.arguments or node.operands[1:] or getattr(node, "modifiers", None)
    is_free = name not in m.globals.entries and m.gates.find(name) is None
    is_ibms = re.fullmatch(r"measure_[0-9]+" if measures else r"reset_[0-9]+", name) is not None
    return is_ibms and is_free and not has_more and m.choice.may_be_qiskits


@contextmanager
def _measuring_by(m: Machine, node: syntax.CustomMeasure) -> Iterator[syntax.Measure]:
    """Gives the plain measurement; those that the block emits get the variant's name."""
    body, start = m.emitter.body, len(m.emitter.body)
    yield syntax.Measure(node.at, node.operands[0])

    def named(block: Sequence[Instruction]) -> Block:
        return tuple(
            replace(each, variant=node.name.text)
            if isinstance(each, instructions.Measure)
            else map_blocks(each, named)
            for each in block
        )

    body[start:] = named(body[start:])


def _measured_qubits(m: Machine, node: syntax.Measure) -> Value:
    m.refuse_in_gate("measure", node.at)
    return operand(m, node.operand)


def _into_scratch(m: Machine, qubits: Value, at: int) -> Value:
    of = Type("bit", qubits.type.width)
    if m.checking:
        return Value(of, UNKNOWN)
    cells = [m.storage.new_cell(BIT, 0) for _ in qubits.data]
    _measure(m, qubits.data, cells, at)
    return Value(of, m.storage.load_bits(cells))


def _measure(m: Machine, qubits: Qubits, cells: Sequence[Cell], at: int) -> None:
    def each(fixed: Qubits) -> None:
        for qubit, cell in zip(fixed, places.in_index_order(m, cells), strict=True):
            m.storage.measure(qubit, cell, at)

    if m.repeating:
        m.budget.spend(at, len(cells) // 2)
    if not m.checking:
        with_fixed(m, qubits, each, at)


def _call_into(m: Machine, found: places.Found, node: syntax.Expression, at: int) -> None:
    """Let the subroutine measure into the target, in place of the local bits that it returns."""
    cells, first_local, mark = found.options[0][1].cells, m.emitter.num_bits, m.storage.mark()
    values: list[Value] = []
    path = m.paths.collect(lambda: values.append(m.evaluate(node)), at, levels=0)
    value = convert(m, values[0], found.type, at)
    moves = {}
    if isinstance(value.data, Word) and isinstance(value.data.bits, Bits) and not path.exits:
        moves = dict(zip(value.data.bits.indices, cells, strict=False))
    homes = {bit: cell.home[0] for bit, cell in moves.items() if cell.home}
    if (
        len(homes) < len(cells)
        or min(homes, default=-1) < first_local
        or m.storage.written_since(mark)
        or not _can_move(path.body, homes)
    ):
        m.paths.follow(path, at)
        places.write(m, found, value, at)
        return
    m.storage.save_readers(homes.values(), at)
    m.paths.follow(path._replace(body=remap_bits(path.body, homes)), at)
    for cell in moves.values():
        m.storage.set(cell, in_home(cell))
    m.emitter.release(homes)


def _can_move(body: Block, homes: Mapping[int, int]) -> bool:
    """Each local bit must be measured on every path before it is read, and no target be read."""
    unset, targets = set(homes), set(homes.values())
    for outermost in body:
        for each in walk([outermost]):
            word = each.value if isinstance(each, Assign) else getattr(each, "condition", None)
            if word is not None and classical.bits_in(word) & (unset | targets):
                return False
        if isinstance(outermost, instructions.Measure):
            unset.discard(outermost.bit)
    return not unset
