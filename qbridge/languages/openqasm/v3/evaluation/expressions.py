"""Evaluates each kind of expression."""

from __future__ import annotations

from functools import partial

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir import classical, integers
from qbridge.ir.classical import Const
from qbridge.ir.integers import Word
from qbridge.languages.openqasm.v3.data.types import (
    ANY_LENGTH,
    BIT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    Type,
    array_of,
)
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value, rewritten
from qbridge.languages.openqasm.v3.evaluation import durations, operators, places
from qbridge.languages.openqasm.v3.evaluation.casts import as_condition, convert
from qbridge.languages.openqasm.v3.evaluation.functions.built_ins import BUILT_INS, call_built_in
from qbridge.languages.openqasm.v3.evaluation.functions.calls import call_function
from qbridge.languages.openqasm.v3.evaluation.indexing import plain_element
from qbridge.languages.openqasm.v3.evaluation.promotion import note_narrowing
from qbridge.languages.openqasm.v3.evaluation.qubits import indexed_qubits
from qbridge.languages.openqasm.v3.evaluation.type_names import resolve
from qbridge.languages.openqasm.v3.gate_names import RESERVED_WORDS
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Place
from qbridge.limits import check
from qbridge.parsing import numerals
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import first_repeat

_STEPS_A_FUNCTION = 2
_BASES = {"0b": 2, "0B": 2, "0o": 8, "0x": 16, "0X": 16}
_SMALL_NUMBERS = {str(each): Value(INT, each, True) for each in range(100)}


def number(m: Machine, node: syntax.Number) -> Value:
    at, text, unit = node
    if not unit:
        if small := _SMALL_NUMBERS.get(text):
            return small
        if "." in text:
            return Value(FLOAT, numerals.real(text, at), True)
    if text[:2] in _BASES:
        return Value(INT, numerals.integer(text[2:], m.limits, at, _BASES[text[:2]]), True)
    if not unit and text.replace("_", "").isdigit():
        return Value(INT, numerals.integer(text, m.limits, at), True)
    real = numerals.real(text, at)
    if unit in ("im", "j"):
        return Value(COMPLEX, complex(0.0, real), True)
    return durations.literal(real, unit) if unit else Value(FLOAT, real, True)


def boolean(m: Machine, node: syntax.Boolean) -> Value:
    return Value(BOOL, int(node.value), True)


def bit_string(m: Machine, node: syntax.BitString) -> Value:
    check(m.limits, "bits", len(node.digits), node.at)
    if node.digits != node.digits[::-1]:
        m.doubt_bit_order(node.at)
    return Value(Type("bit", len(node.digits)), int(node.digits, 2), True)


def name(m: Machine, node: syntax.Name) -> Value:
    entry = m.look_up(node)
    if type(entry) is Value:
        return entry
    if type(entry) is Place and not m.checking:
        return Value(entry.type, places.load(m, entry, node.at))
    return places.read(m, places.find(m, node), node.at)


def indexed(m: Machine, node: syntax.Indexed) -> Value:
    if not m.checking and (plain := plain_element(node)):
        entry, index = m.look_up(plain[0]), plain[1]
        if type(entry) is Place and entry.bits is None and index < _num_bit_cells(entry.type):
            return Value(BIT, entry.cells[~index if m.choice.dialect.big_endian else index].data)
    m.budget.weigh(node.at)
    base = places.find(m, node.base)
    if isinstance(base, Value) and base.type.kind == "qubit":
        return indexed_qubits(m, base, node)
    return places.read(m, places.indexed(m, base, node), node.at)


def _num_bit_cells(of: Type) -> int:
    return of.width or 0 if of.kind == "bit" else 0


def signed(m: Machine, node: syntax.Signed) -> Value:
    m.budget.weigh(node.at, len(node.signs))
    value = m.evaluate(node.operand)
    for sign in reversed(node.signs):
        if sign == "-" and value.type == DURATION:
            value = durations.operate(m, "*", value, Value(INT, -1, True), node.at)
        else:
            value = _small(m, operators.unary(m, sign, value, node.at), node.at)
    return value


def chain(m: Machine, node: syntax.Chain) -> Value:
    if m.repeating:
        m.budget.spend(node.at, len(node.operations))
    value = m.evaluate(node.first)
    for at, symbol, operand in node.operations:
        if symbol in ("&&", "||"):
            value = _logical(m, symbol == "||", value, operand, at)
        else:
            value = operate(m, symbol, value, m.evaluate(operand), at)
    return value


def operate(m: Machine, symbol: str, left: Value, right: Value, at: int) -> Value:
    if left.type == INT == right.type and (known := operators.on_ints(m, symbol, left, right)):
        return known
    m.budget.weigh(at, 2 if left.type.is_integral and right.type.is_integral else 3)
    if left.type.kind == "duration" or right.type.kind == "duration":
        return durations.operate(m, symbol, left, right, at)
    if m.checking and symbol in "/%" and right.data == 0:
        # The condition that skips this code may be what prevents the division.
        right = Value(right.type, UNKNOWN)
    return _small(m, operators.binary(m, symbol, left, right, at), at)


def _small(m: Machine, value: Value, at: int) -> Value:
    if not isinstance(value.data, tuple):
        return value
    if isinstance(value.data, Word):
        return value._replace(data=rewritten(value.data, partial(m.emitter.bounded, at=at)))
    return Value(value.type, m.emitter.kept_small(value.data, at), value.const)


def _logical(m: Machine, decisive: bool, left: Value, node: syntax.Expression, at: int) -> Value:
    """The right side is evaluated only if the left is not `decisive`."""
    first = as_condition(m, left, at)
    seen: list[Value] = []

    def right() -> Data:
        seen.append(m.evaluate(node))
        condition = as_condition(m, seen[0], node.at)
        return UNKNOWN if condition is None else integers.of_truth(condition)

    if isinstance(first, Const) and first.value == decisive:
        m.check(node.at, right)
        return Value(BOOL, first.value, left.const and all(each.const for each in seen))
    if first is None or isinstance(first, Const):
        data = right()
        return Value(BOOL, UNKNOWN if first is None else data, left.const and seen[0].const)
    result = m.storage.new_cell(BOOL, int(decisive))
    undecided = classical.invert(first) if decisive else first
    m.paths.choose([(undecided, lambda: m.storage.set(result, right()))], None, at)
    result.in_scope = False
    return Value(BOOL, result.data)


def call(m: Machine, node: syntax.Call) -> Value:
    text = node.name.text
    scope = m.scope.holding(node.name) if text not in BUILT_INS else None
    declared = scope.entries[text] if scope else m.globals.entries.get(text)
    if isinstance(declared, Function):
        return call_function(m, declared, node.arguments, node.at)
    if text in BUILT_INS and (m.choice.allows_extensions or text in RESERVED_WORDS):
        m.budget.weigh(node.at, _STEPS_A_FUNCTION)
        arguments = [_argument(m, text, argument) for argument in node.arguments]
        return _small(m, call_built_in(m, text, arguments, node.at), node.at)
    if (scope and declared is None) or text in m.reading.lost:
        raise AlreadyReported
    m.choice.refuse(text, node.at)
    hint = "the natural logarithm is 'log'" if text == "ln" else None
    if text in BUILT_INS:
        own = f"arc{text[1:]}"
        hint = f"write '{own}'" if own in BUILT_INS else "the specification does not have it"
    if m.gates.find(text):
        hint = "it is a gate: its qubits come last, outside any parentheses, as in 'rx(pi) q'"
    functions = [each for each, entry in m.globals.entries.items() if isinstance(entry, Function)]
    raise SourceError(
        f"{quoted(text)} is not a function" if scope else f"unknown function {quoted(text)}",
        hint=hint or did_you_mean(text, [*functions, *BUILT_INS]),
        at=node.at,
    )


def _argument(m: Machine, function: str, node: syntax.Expression) -> Value:
    if function != "sizeof":
        return m.evaluate(node)
    found = places.find(m, node)
    return (
        Value(found.type, UNKNOWN) if found.type.kind == "array" else places.read(m, found, node.at)
    )


def cast(m: Machine, node: syntax.Cast) -> Value:
    m.budget.weigh(node.at, _STEPS_A_FUNCTION)
    value = convert(m, m.evaluate(node.operand), resolve(m, node.type), node.at, explicit=True)
    note_narrowing(m, node.operand, value.type)
    return _small(m, value, node.at)


def joined(m: Machine, node: syntax.Joined) -> Value:
    parts = [m.evaluate(part) for part in node.parts]
    of = joined_type(m, [part.type for part in parts], node)
    if of.kind == "bit":
        m.choice.refuse_if_strict("'++' on bits outside 'let'", "name the whole first", node.at)
    const = all(part.const for part in parts)
    if any(part.data is UNKNOWN for part in parts):
        return Value(of, UNKNOWN)
    if of.kind == "bit":
        parts = list(places.in_index_order(m, parts))
        bits = [bit for part in parts for bit in integers.bits_of(part.data, part.type.num_bits)]
        return Value(of, integers.assembled(bits), const)
    elements = tuple([element for part in parts for element in part.data])
    if of.kind == "qubit" and first_repeat(elements, UNKNOWN) is not None:
        raise SourceError("a register cannot be joined with a part of itself", at=node.at)
    return Value(of, elements, const)


def joined_type(m: Machine, types: list[Type], node: syntax.Joined) -> Type:
    first = types[0]
    for of, part in zip(types, node.parts, strict=True):
        same = of.kind == first.kind and (of.element, of.shape[1:]) == (
            first.element,
            first.shape[1:],
        )
        if not same or of.kind not in ("qubit", "bit", "array"):
            hint = "it joins qubits, bits or arrays of one type"
            raise SourceError(f"'++' cannot join {first} and {of}", hint=hint, at=part.at)
    if first.kind != "array":
        width = sum(of.length for of in types)
        check(m.limits, "bits" if first.kind == "bit" else "qubits", width, node.at)
        return Type(first.kind, width)
    lengths = [of.shape[0] for of in types]
    length = ANY_LENGTH if ANY_LENGTH in lengths else sum(lengths)
    m.budget.spend(node.at, max(length, 0))
    return array_of(first.scalar, (length, *first.shape[1:]))
