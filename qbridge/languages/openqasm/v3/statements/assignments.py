"""Assignments, and measurements, which go straight into their bits wherever that is the same."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir import classical, instructions
from qbridge.ir.classical import Bits, Expr
from qbridge.ir.instructions import Assign, Block, If, Instruction, While
from qbridge.ir.walk import map_blocks, walk
from qbridge.languages.openqasm.v3.data.types import BIT, FLOAT, INT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Value
from qbridge.languages.openqasm.v3.data.words import Word
from qbridge.languages.openqasm.v3.evaluation import places
from qbridge.languages.openqasm.v3.evaluation.casts import convert
from qbridge.languages.openqasm.v3.evaluation.expressions import call, operate
from qbridge.languages.openqasm.v3.evaluation.operators import unary
from qbridge.languages.openqasm.v3.evaluation.promotion import MODULAR, note_narrowing
from qbridge.languages.openqasm.v3.evaluation.qubits import Qubits, operand, with_fixed
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Place
from qbridge.languages.openqasm.v3.state.storage import Cell, measured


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
    data = convert(m, value, place.type, node.at).data
    m.storage.set(cell, m.emitter.kept_small(data, node.at))
    return True


def assign_to(m: Machine, found: places.Found, node: syntax.Expression, at: int) -> None:
    place = found.options[0][1]
    is_register = place.type.kind == "bit" and place.bits is None and not found.options[1:]
    if isinstance(node, syntax.Measure) and place.type.kind == "bit":
        qubits = _measured_qubits(m, node)
        if len(qubits.data) != place.type.num_bits:
            sizes = counted(len(qubits.data), "qubit"), counted(place.type.num_bits, "bit")
            raise SourceError(f"cannot measure {sizes[0]} into {sizes[1]}", at=at)
        if is_register:
            _measure(m, qubits.data, place.cells, at)
        else:
            places.write(m, found, _into_scratch(m, qubits, at), at)
    elif is_register and isinstance(node, syntax.Call | syntax.CustomMeasure) and not m.checking:
        _call_into(m, found, node, at)
    else:
        places.write(m, found, m.evaluate(node), at)
        note_narrowing(m, node, found.type)


def measure(m: Machine, node: syntax.Measure) -> Value:
    return _into_scratch(m, _measured_qubits(m, node), node.at)


def custom_measure(m: Machine, node: syntax.CustomMeasure) -> Value:
    if isinstance(m.globals.entries.get(node.name.text), Function):
        return call(m, syntax.Call(node.at, node.name, node.arguments + node.operands))
    known = m.gates.find(node.name.text)
    if known is None:
        raise m.gates.unknown(node.name)
    if not known.calibrated_only:
        raise SourceError(f"the gate {quoted(node.name.text)} gives no value", at=node.at)
    raise UnsupportedError(
        f"only its defcal says what {quoted(node.name.text)} gives, and no target runs pulses",
        hint="use 'measure'",
        at=node.at,
    )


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
        for qubit, cell in zip(fixed, cells, strict=True):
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
    homes = {bit: cell.home for bit, cell in moves.items() if cell.home is not None}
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
    m.paths.follow(path._replace(body=_moved(homes, path.body)), at)
    for bit, cell in moves.items():
        m.storage.set(cell, measured(homes[bit]))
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


def _moved(homes: Mapping[int, int], body: Block) -> Block:
    def renamed(word: Expr) -> Expr:
        return classical.replace_bits(word, lambda bit: classical.bit(homes.get(bit, bit)))

    moved: list[Instruction] = []
    for each in body:
        if isinstance(each, instructions.Measure):
            each = replace(each, bit=homes.get(each.bit, each.bit))
        elif isinstance(each, Assign):
            bits = tuple([homes.get(bit, bit) for bit in each.bits])
            each = Assign(bits, renamed(each.value), each.at)
        elif isinstance(each, If | While):
            each = replace(each, condition=renamed(each.condition))
        moved.append(map_blocks(each, partial(_moved, homes)))
    return tuple(moved)
