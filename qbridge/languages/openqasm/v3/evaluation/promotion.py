"""The type of an operation on integers, which says whether its result wraps."""

from __future__ import annotations

from collections.abc import Iterator

from qbridge.ir import integers
from qbridge.ir.integers import Integer
from qbridge.ir.variables import MACHINE_WIDTH
from qbridge.languages.openqasm.dialects.choice import settling
from qbridge.languages.openqasm.dialects.qiskit import QISKIT
from qbridge.languages.openqasm.v3.data.types import INT, Type
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.evaluation.casts import shown
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine

# The low bits of their results depend only on the low bits of their operands.
MODULAR = frozenset("+-*&|^")
_KEPT_WHOLE = "this is computed as an int, but Qiskit would wrap it in"


def _widest(left: Type, right: Type) -> Type:
    sized = [each for each in (left, right) if each.width is not None]
    return max(sized, key=lambda each: (each.num_bits, each.kind != "int"), default=INT)


def _holds(of: Type, value: Value) -> bool:
    """By the operand's type, or a constant's value: never by what a variable is known to hold."""
    is_number = value.const and isinstance(value.data, int)
    low, high = (value.data, value.data) if is_number else value.type.bounds
    return of.bounds[0] <= low and high <= of.bounds[1]


def arithmetic_type(m: Machine, left: Value, right: Value) -> Type:
    """Operands narrower than `int` count as `int`, as in C. Registers keep their width."""
    if left.type.width is None and right.type.width is None:
        return INT
    widest = _widest(left.type, right.type)
    if (own := _qiskits_type(left, right)) and (own.kind == "bit" or m.uint_wraps()):
        return own
    if widest.num_bits < MACHINE_WIDTH:
        return INT
    return widest if widest.kind == "int" else Type("uint", widest.width)


def _qiskits_type(left: Value, right: Value) -> Type | None:
    """The type in which Qiskit would compute, if it could have written these operands."""
    widest = _widest(left.type, right.type)
    kinds = {each.kind for each in (left.type, right.type) if each.width is not None}
    # Qiskit has no constants of a declared width, and `qubit[2 * SIZE]` must not wrap.
    if not kinds or "int" in kinds or (left.const and right.const):
        return None
    if not all(_is_word_of(widest, each) for each in (left, right)):
        return None
    return widest if kinds == {"bit"} else Type("uint", widest.width)


def doubt_width(m: Machine, left: Value, right: Value, number: Integer, at: int) -> None:
    """Warn of a result that is kept whole, where Qiskit would wrap it."""
    if (
        m.choice.is_named
        or m.in_gate_argument
        or (left.type.width is None and right.type.width is None)
    ):
        return
    of = _qiskits_type(left, right)
    if of is None or of.kind == "bit" or of.num_bits >= MACHINE_WIDTH or m.uint_wraps():
        return
    if not integers.includes(of.bounds, integers.bounds(number)):
        message = f"{_KEPT_WHOLE} {of}; {settling(QISKIT)}"
        m.wraps.setdefault(at, (of.num_bits, message))


def note_qubit_index(m: Machine, start: int) -> None:
    """Qiskit never computes a qubit's index, so the one at `start` has only one reading."""
    for at, (_, message) in list(m.wraps.items()):
        if at >= start and message.startswith(_KEPT_WHOLE):
            del m.wraps[at]


def _is_word_of(of: Type, value: Value) -> bool:
    return value.type.width is not None or (value.const and _holds(of, value))


def bitwise_type(left: Value, right: Value) -> Type:
    """The wider type, unless that would lose bits of the other operand."""
    if left.type.is_truth and right.type.is_truth:
        return left.type
    widest = _widest(left.type, right.type)
    if widest.kind == "angle" or widest.num_bits >= MACHINE_WIDTH:
        return widest
    for each in (left, right):
        # `~1` is negative, and stands for a mask of any width.
        is_mask = each.const and each.type.width is None and isinstance(each.data, int)
        if not _holds(widest, each._replace(data=max(each.data, ~each.data)) if is_mask else each):
            return INT
    return widest


def fitted(m: Machine, number: Integer, of: Type, at: int) -> Integer:
    """The result of arithmetic in its type, with a warning where a wrap could surprise."""
    if of.width is None:
        return number
    kept = integers.wrapped(number, of.width, signed=of.kind == "int")
    if kept == number or (of.width < MACHINE_WIDTH and m.choice.dialect.wrapping_uint):
        return kept
    if of.width < MACHINE_WIDTH or (m.in_gate_argument and isinstance(number, int)):
        what = f"{shown(number)} wraps" if isinstance(number, int) else "this may wrap"
        why = ", as in Qiskit" if of.width < MACHINE_WIDTH else ""
        message = f"{what} around in {of}{why}; to keep it whole, cast an operand to int"
        m.wraps.setdefault(at, (of.width, message))
    return kept


def note_narrowing(m: Machine, node: syntax.Expression, target: Type) -> None:
    """A wrap needs no warning if the value is then stored or cast, and would wrap there too."""
    if m.wraps and target.is_integral and not target.is_truth:
        for at in _last_operations(node):
            if at in m.wraps and m.wraps[at][0] >= target.num_bits:
                del m.wraps[at]


def _last_operations(node: syntax.Expression) -> Iterator[int]:
    """Those whose result goes on through modular operators alone."""
    while isinstance(node, syntax.Chain):
        for at, symbol, operand in reversed(node.operations):
            yield at
            if symbol not in MODULAR:
                return
            yield from _last_operations(operand)
        node = node.first
