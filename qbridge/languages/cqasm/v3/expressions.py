"""Checks the types of an expression once, and makes it a function of the numerals."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Any, NamedTuple

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir.angles import Symbolic, symbols_in
from qbridge.languages.cqasm.templates import ON_SYMBOLS, formula, needs_a_value, value_of
from qbridge.languages.cqasm.v3.gate_names import CONSTANTS
from qbridge.parsing.cache.statement_cache import Slots
from qbridge.parsing.grammar import Tree
from qbridge.parsing.numerals import real
from qbridge.parsing.precedence import group, levels
from qbridge.parsing.reading import Reading


class Kind(IntEnum):
    """Each widens to those after it."""

    BOOL = 0
    INT = 1
    FLOAT = 2

    def __str__(self) -> str:
        return ("a bool", "an integer", "a float")[self]


class Value(NamedTuple):
    kind: Kind
    compute: Callable[[Sequence[str]], Any]
    varies: bool
    """It reads a numeral that another statement of this shape may spell differently."""
    free: str | None = None
    """The name of a free symbol that it depends on."""
    from_input: bool = False


class _Rule(NamedTuple):
    function: Callable[..., Any]
    widest: Kind
    gives: Kind | None = None
    """None for the wider of its operands, and an integer at least."""


_BITS = 64
_LARGEST = 2 ** (_BITS - 1) - 1
_STRENGTHS = levels(
    "**", "* / %", "+ -", "<< >>", "< <= > >=", "== !=", "&", "^", "|", "&&", "^^", "||"
)


def _quotient(left: int, right: int) -> int:
    whole = abs(left) // abs(right)
    return whole if (left < 0) == (right < 0) else -whole


def _shift_left(value: int, amount: int) -> int:
    return value << min(amount, _BITS)


_BINARY: Mapping[str, _Rule] = {
    "**": _Rule(math.pow, Kind.FLOAT, Kind.FLOAT),
    "*": _Rule(operator.mul, Kind.FLOAT),
    "/": _Rule(operator.truediv, Kind.FLOAT),
    "%": _Rule(lambda left, right: left - right * _quotient(left, right), Kind.INT),
    "+": _Rule(operator.add, Kind.FLOAT),
    "-": _Rule(operator.sub, Kind.FLOAT),
    "<<": _Rule(_shift_left, Kind.INT),
    ">>": _Rule(operator.rshift, Kind.INT),
    "<": _Rule(operator.lt, Kind.FLOAT, Kind.BOOL),
    "<=": _Rule(operator.le, Kind.FLOAT, Kind.BOOL),
    ">": _Rule(operator.gt, Kind.FLOAT, Kind.BOOL),
    ">=": _Rule(operator.ge, Kind.FLOAT, Kind.BOOL),
    "==": _Rule(operator.eq, Kind.FLOAT, Kind.BOOL),
    "!=": _Rule(operator.ne, Kind.FLOAT, Kind.BOOL),
    "&": _Rule(operator.and_, Kind.INT),
    "^": _Rule(operator.xor, Kind.INT),
    "|": _Rule(operator.or_, Kind.INT),
    "&&": _Rule(operator.and_, Kind.BOOL, Kind.BOOL),
    "^^": _Rule(operator.xor, Kind.BOOL, Kind.BOOL),
    "||": _Rule(operator.or_, Kind.BOOL, Kind.BOOL),
}
_UNARY: Mapping[str, _Rule] = {
    "-": _Rule(operator.neg, Kind.FLOAT),
    "~": _Rule(lambda value: -value - 1, Kind.INT),
    "!": _Rule(operator.not_, Kind.BOOL, Kind.BOOL),
}
_FUNCTIONS: Mapping[str, _Rule] = {
    "abs": _Rule(abs, Kind.FLOAT),
    **{
        name: _Rule(getattr(math, name), Kind.FLOAT, Kind.FLOAT)
        for family in ("sin", "cos", "tan")
        for name in (family, f"a{family}", f"{family}h", f"a{family}h", "sqrt", "exp", "log")
    },
}


class Expressions:
    """The expressions of one statement. `numerals` are that statement's own.

    The free symbols that they use are added to `symbols`.
    """

    def __init__(
        self, slots: Slots, registers: Container[str], reading: Reading, symbols: dict[str, None]
    ) -> None:
        self._symbols = symbols
        self._wanted = Kind.FLOAT
        self.numerals = [""] * len(slots)
        self._slots = slots
        self._registers = registers
        self._reading = reading

    @property
    def used_every_slot(self) -> bool:
        return all(self.numerals)

    def of_kind(self, tree: Tree, widest: Kind, what: str, *, may_be_free: bool = False) -> Value:
        outer, self._wanted = self._wanted, widest
        try:
            value = self._value(tree)
        finally:
            self._wanted = outer
        if value.free and not (may_be_free and widest is Kind.FLOAT):
            raise needs_a_value(what, value.free, tree.at)
        if value.kind > widest:
            hint = "'**' always gives a float" if "**" in tree.text else None
            raise SourceError(f"{what} must be {widest}, not {value.kind}", hint=hint, at=tree.at)
        return _widened(value, widest)

    def lone_numeral(self, tree: Tree, kind: str) -> tuple[int, int] | None:
        """The slot and the sign, if the expression is one numeral and perhaps a minus."""
        while tree.kind in ("expression", "operation") and len(tree.children) == 1:
            tree = tree.children[0]
        *signs, last = tree.children
        if tree.kind != "term" or last.kind != kind or last.at not in self._slots:
            return None
        sign = {"": 1, "-": -1}.get("".join(each.text for each in signs))
        return (self._slots[last.at], sign) if sign else None

    def _value(self, tree: Tree) -> Value:
        match tree.kind:
            case "expression":
                return self._choice(tree.children)
            case "operation":
                return group(tree.children, _STRENGTHS, ("**",), self._value, self._binary)
            case "term":
                value = self._value(tree.children[-1])
                for sign in reversed(tree.children[:-1]):
                    # A plus changes nothing, not even a bool.
                    if sign.text != "+":
                        value = self._apply(sign, _UNARY[sign.text], value)
                return value
            case "call":
                return self._call(*tree.children)
            case "name":
                return self._named(tree)
            case "boolean":
                return _constant(Kind.BOOL, tree.text == "true")
            case _:
                return self._numeral(tree)

    def _numeral(self, tree: Tree) -> Value:
        kind, read = (Kind.FLOAT, real) if tree.kind == "float" else (Kind.INT, _integer)
        slot, at = self._slots.get(tree.at), tree.at
        if slot is None:
            return _constant(kind, read(tree.text, at))
        self.numerals[slot] = tree.text
        return Value(kind, lambda numerals: read(numerals[slot], at), True)

    def _named(self, name: Tree) -> Value:
        if name.text in CONSTANTS:
            return _constant(Kind.FLOAT, CONSTANTS[name.text])
        if name.text in self._registers:
            raise SourceError(f"{quoted(name.text)} is a register, not a number", at=name.at)
        given = value_of(name.text, self._reading, name.at)
        if isinstance(given, Symbolic):
            self._symbols.update(dict.fromkeys(symbols_in([given])))
            return Value(Kind.FLOAT, lambda _: given, True, name.text)
        if given is not None:
            kind = {bool: Kind.BOOL, int: Kind.INT}.get(type(given), Kind.FLOAT)
            return _constant(kind, given)._replace(from_input=True)
        hint = did_you_mean(name.text, [*CONSTANTS, *self._reading.inputs])
        hint = hint or "the constants are pi, tau and eu; give others with inputs= or --input"
        raise SourceError(f"unknown constant {quoted(name.text)}", hint=hint, at=name.at)

    def _call(self, name: Tree, arguments: Tree) -> Value:
        if name.text not in _FUNCTIONS:
            hint = did_you_mean(name.text, _FUNCTIONS)
            raise SourceError(f"unknown function {quoted(name.text)}", hint=hint, at=name.at)
        if len(arguments.children) != 1:
            raise SourceError(
                f"{name.text} takes 1 argument, not {len(arguments.children)}",
                hint=decimal_comma_hint(arguments),
                at=arguments.at,
            )
        return self._apply(name, _FUNCTIONS[name.text], self._value(arguments.children[0]))

    def _choice(self, parts: Sequence[Tree]) -> Value:
        """`condition ? value : condition ? value : ... : value`, from the right."""
        result = self._value(parts[-1])
        for first in range(len(parts) - 4, -1, -3):
            condition = self.of_kind(parts[first], Kind.BOOL, "the condition before '?'")
            result = _chosen(condition, self._value(parts[first + 2]), result)
        return result

    def _binary(self, symbol: Tree, left: Value, right: Value) -> Value:
        from_input = left.from_input or right.from_input
        return self._operation(symbol, left, right, from_input)._replace(from_input=from_input)

    def _operation(self, symbol: Tree, left: Value, right: Value, from_input: bool) -> Value:
        kind = max(left.kind, right.kind)
        if symbol.text == "/" and from_input and self._wanted is Kind.FLOAT:
            # `theta/2` must not depend on whether the caller wrote 1 or 1.0.
            kind = Kind.FLOAT
        if symbol.text != "/" or kind is Kind.FLOAT:
            return self._apply(
                symbol, _BINARY[symbol.text], *[_widened(v, kind) for v in (left, right)]
            )
        quotient = self._apply(symbol, _Rule(_quotient, Kind.INT), left, right)
        reading, own, at = self._reading, self.numerals, symbol.at

        def divide(numerals: Sequence[str]) -> Any:
            dividend, divisor = left.compute(numerals), right.compute(numerals)
            if not divisor or dividend < -_LARGEST:
                return quotient.compute(numerals)
            whole = _quotient(dividend, divisor)
            if dividend % divisor and reading.warns:
                if numerals is not own:
                    raise LookupError("only the statement's own tree knows where to warn")
                reading.warn(
                    f"{dividend:d}/{divisor:d} is {whole} in cQASM 3, since both are integers: "
                    f"write {dividend:d}.0/{divisor:d} for the fraction",
                    at,
                )
            return whole

        return (
            Value(Kind.INT, divide, True) if quotient.varies else _constant(Kind.INT, divide(own))
        )

    def _apply(self, symbol: Tree, rule: _Rule, *operands: Value) -> Value:
        if free := next((operand.free for operand in operands if operand.free), None):
            return _formula(symbol, operands, free)
        value = self._numeric(symbol, rule, operands)
        return value._replace(from_input=True) if operands[0].from_input else value

    def _numeric(self, symbol: Tree, rule: _Rule, operands: Sequence[Value]) -> Value:
        function, widest, gives = rule
        given = max(operand.kind for operand in operands)
        if given > widest:
            raise SourceError(f"'{symbol.text}' takes {widest}, not {given}", at=symbol.at)
        kind = max(given, Kind.INT) if gives is None else gives
        high = math.nextafter(math.inf, 0) if kind is Kind.FLOAT else _LARGEST
        low = -high - 1
        first, last = operands[0].compute, operands[-1].compute
        name, at, unary = symbol.text, symbol.at, len(operands) == 1

        def compute(numerals: Sequence[str]) -> Any:
            values = (first(numerals),) if unary else (first(numerals), last(numerals))
            try:
                result = function(*values)
            except ZeroDivisionError:
                raise SourceError("division by zero", at=at) from None
            except (OverflowError, ValueError):
                result = math.nan
            if low <= result <= high:
                return result
            shown = f"{name}({values[0]})" if unary else f"{values[0]} {name} {values[-1]}"
            fault = "finite real value" if kind is Kind.FLOAT else f"value in {_BITS} bits"
            raise SourceError(f"{shown} has no {fault}", at=at)

        if not any(operand.varies for operand in operands):
            # A fault waits until the value is used: it may lie in an arm that is not taken.
            with suppress(SourceError):
                return _constant(kind, compute(()))
        return Value(kind, compute, True)


def _formula(symbol: Tree, operands: Sequence[Value], free: str) -> Value:
    name, at = symbol.text, symbol.at
    if name not in ON_SYMBOLS:
        raise needs_a_value(f"'{name}'", free, at)
    computations = [operand.compute for operand in operands]

    def compute(numerals: Sequence[str]) -> Any:
        return formula(name, [each(numerals) for each in computations], at)

    return Value(Kind.FLOAT, compute, True, free)


def decimal_comma_hint(arguments: Tree) -> str | None:
    for left, right in zip(arguments.children, arguments.children[1:], strict=False):
        if left.text[-1].isdigit() and right.text[0].isdigit() and right.at == left.end + 1:
            return "if that is a decimal comma, write a point: 1.5, not 1,5"
    return None


def _integer(digits: str, at: int) -> int:
    if len(digits) < 19:
        return int(digits)
    significant = digits.lstrip("0") or "0"
    if len(significant) > 19 or int(significant) > _LARGEST:
        raise SourceError(f"the integer {quoted(digits)} does not fit in {_BITS} bits", at=at)
    return int(significant)


def _constant(kind: Kind, value: Any) -> Value:
    return Value(kind, lambda _: value, False)


def _widened(value: Value, kind: Kind) -> Value:
    if value.kind >= kind:
        return value
    convert, compute = float if kind is Kind.FLOAT else int, value.compute
    if not value.varies:
        return _constant(kind, convert(compute(())))
    return Value(kind, lambda numerals: convert(compute(numerals)), True)


def _chosen(condition: Value, if_true: Value, if_false: Value) -> Value:
    kind = max(if_true.kind, if_false.kind)
    from_input = if_true.from_input or if_false.from_input
    branches = _widened(if_false, kind).compute, _widened(if_true, kind).compute

    def compute(numerals: Sequence[str]) -> Any:
        return branches[condition.compute(numerals)](numerals)

    if condition.varies or if_true.varies or if_false.varies:
        return Value(kind, compute, True, if_true.free or if_false.free, from_input)
    return _constant(kind, compute(()))._replace(from_input=from_input)
