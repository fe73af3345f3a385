"""The operators: which types each takes, and what it computes."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from functools import partial

from qbridge.errors import SourceError
from qbridge.ir import angles, classical, integers
from qbridge.ir.angles import Symbolic
from qbridge.ir.classical import Expr
from qbridge.ir.integers import Integer, Word
from qbridge.ir.variables import MACHINE_WIDTH
from qbridge.languages.openqasm.v3.data.types import BOOL, FLOAT, INT, Type
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Real, Value, scaled, summed
from qbridge.languages.openqasm.v3.evaluation.casts import (
    as_condition,
    as_real,
    convert,
    finite_complex,
    known,
    rounded,
    shown,
)
from qbridge.languages.openqasm.v3.evaluation.promotion import (
    arithmetic_type,
    bitwise_type,
    doubt_width,
    fitted,
)
from qbridge.languages.openqasm.v3.evaluation.tables import MOST_BITS, lift, varies
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.limits import check

ARITHMETIC: Mapping[str, Callable[[Data, Data], Data]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "**": operator.pow,
}
COMPARISONS: Mapping[str, Callable[[Data, Data], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ON_WORDS: Mapping[str, Callable[[Integer, Integer], Integer]] = {
    "+": integers.add,
    "-": integers.subtract,
    "*": partial(integers.operate, "mul"),
    "/": partial(integers.operate, "sdiv"),
    "%": partial(integers.operate, "srem"),
    "&": partial(integers.operate, "and"),
    "|": partial(integers.operate, "or"),
    "^": partial(integers.operate, "xor"),
}
_NUMBERS = ("bool", "bit", "int", "uint", "angle", "float", "complex")


def mismatch(symbol: str, left: Type, right: Type, at: int) -> SourceError:
    hint = "'^' is exclusive or: a power is written '**'" if symbol == "^" else None
    hint = hint if "float" in (left.kind, right.kind) else None
    return SourceError(f"'{symbol}' does not take {left} and {right}", hint=hint, at=at)


def on_ints(m: Machine, symbol: str, left: Value, right: Value) -> Value | None:
    """A short route for what loops count with. None if the operation needs any care."""
    a, b = left.data, right.data
    if type(a) is not int or type(b) is not int:
        return None
    if symbol in COMPARISONS:
        return Value(BOOL, int(COMPARISONS[symbol](a, b)), left.const and right.const)
    if symbol in ("+", "-", "*"):
        number = ARITHMETIC[symbol](a, b)
        if number.bit_length() <= m.limits.integer_bits:
            return Value(INT, number, left.const and right.const)
    return None


def binary(m: Machine, symbol: str, left: Value, right: Value, at: int) -> Value:
    """Any operator but `&&` and `||`, on anything but durations."""
    kinds = left.type.kind, right.type.kind
    if kinds[0] not in _NUMBERS or kinds[1] not in _NUMBERS:
        raise mismatch(symbol, left.type, right.type, at)
    if "bit" in kinds and _shows_bit_order(symbol, left, right):
        m.doubt_bit_order(at)
    if "bit" in kinds and symbol in ARITHMETIC:
        _check_arithmetic(m, left.type, at)
        _check_arithmetic(m, right.type, at)
    if symbol in COMPARISONS:
        of, data = BOOL, _compared(m, symbol, left, right, at)
    elif symbol in ("<<", ">>"):
        of, data = _shifted(m, symbol, left, right, at)
    elif symbol not in ARITHMETIC:
        of, data = _bitwise(symbol, left, right, at)
    elif "complex" in kinds:
        of, data = _on_complex(m, symbol, left, right, at)
    elif "angle" in kinds:
        of, data = _on_angles(m, symbol, left, right, at)
    elif "float" in kinds:
        of, data = _on_floats(m, symbol, left, right, at)
    else:
        of, data = _on_integers(m, symbol, left, right, at)
    return Value(of, data, left.const and right.const)


def _check_arithmetic(m: Machine, of: Type, at: int) -> None:
    if of.kind == "bit" and of.num_bits > 1:
        hint = f"cast it first, as in uint[{of.num_bits}](c)"
        m.choice.refuse_if_strict(f"arithmetic on {of}", hint, at)


def _shows_bit_order(symbol: str, left: Value, right: Value) -> bool:
    """Whether a register counts as a number here."""
    registers = [
        each for each in (left, right) if each.type.kind == "bit" and each.type.num_bits > 1
    ]
    if symbol in ("==", "!=") and right.data == 0:
        return False
    return len(registers) == 1 or (bool(registers) and symbol not in ("&", "|", "^", "==", "!="))


def unary(m: Machine, sign: str, value: Value, at: int) -> Value:
    of, data, const = value
    if sign == "!" or (sign == "~" and of.is_truth):
        condition = as_condition(m, value, at)
        data = UNKNOWN if condition is None else integers.of_truth(classical.invert(condition))
        return Value(BOOL, data, const)
    if of.kind not in _NUMBERS or (sign == "~" and not of.is_word):
        raise SourceError(f"'{sign}' does not take {of}", at=at)
    if sign == "-" and of.is_integral:
        _check_arithmetic(m, of, at)
        promoted = Value(INT, data, const) if of.num_bits < MACHINE_WIDTH else value
        return binary(m, "-", Value(INT, 0, const=True), promoted, at)
    if data is UNKNOWN:
        return value
    if sign == "~" and of.kind == "int":
        data = integers.complement(known(data, at))
    elif sign == "~":
        data = integers.unsigned(classical.invert(integers.pattern(known(data, at), of.num_bits)))
    elif of.kind == "angle" and not isinstance(data, Symbolic):
        data = integers.wrapped(integers.subtract(0, data), of.num_bits)
    else:
        data = scaled(data, operator.neg) if varies(data) else -data
    return Value(of, data, const)


def _unknown(left: Value, right: Value) -> bool:
    return left.data is UNKNOWN or right.data is UNKNOWN


def _wider(kind: str, left: Type, right: Type) -> Type:
    """The type of this kind that holds both operands."""
    fractional = [each for each in (left, right) if each.kind in (kind, "float")]
    return Type(kind, max(fractional, key=lambda each: each.num_bits).width)


def _on_integers(m: Machine, symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    of = arithmetic_type(m, left, right)
    if _unknown(left, right):
        return of, UNKNOWN
    a, b = left.data, right.data
    if isinstance(a, Symbolic) or isinstance(b, Symbolic):
        if symbol not in "+-*" or varies(a, b):
            known(a, at), known(b, at)
        return of, real_arithmetic(m, symbol, as_real(m, left, at), as_real(m, right, at), at)
    if symbol == "**" and isinstance(b, int) and b < 0:
        return _on_floats(m, symbol, convert(m, left, FLOAT, at, explicit=True), right, at)
    number = _integer_arithmetic(m, symbol, a, b, at)
    doubt_width(m, left, right, number, at)
    return of, fitted(m, number, of, at)


def _integer_arithmetic(m: Machine, symbol: str, a: Integer, b: Integer, at: int) -> Integer:
    is_wide = isinstance(a, Word) and integers.width_for(a.low, a.high) > MOST_BITS
    if symbol == "**" and is_wide and isinstance(b, int):
        return _by_squaring(m, a, b, at)
    if symbol == "**":
        result: Integer = lift(m, partial(_integer_power, m, at=at), [a, b], at)
        return result
    if symbol in "/%" and b == 0:
        raise SourceError("division by zero", at=at)
    if symbol in "/%" and min(integers.bounds(a)[0], integers.bounds(b)[0]) < 0:
        m.choice.doubt_braket("Braket rounds a negative quotient down, and not towards zero", at)
        if m.choice.dialect.floor_division:
            return integers.operate("floordiv" if symbol == "/" else "smod", a, b)
    if isinstance(a, Word) or isinstance(b, Word):
        result = _ON_WORDS[symbol](a, b)
        check(m.limits, "integer_bits", integers.width_for(*integers.bounds(result)), at)
        return result
    if symbol not in "/%":
        number: int = ARITHMETIC[symbol](a, b)
        check(m.limits, "integer_bits", number.bit_length(), at)
        return number
    rest = abs(a) % abs(b) * (-1 if a < 0 else 1)
    if symbol == "/" and rest and m.in_gate_argument:
        m.warn(
            f"{shown(a)}/{shown(b)} divides integers and gives {shown((a - rest) // b)}; "
            "for the fraction, make one of them a float",
            at,
        )
    return rest if symbol == "%" else (a - rest) // b


def _by_squaring(m: Machine, base: Integer, exponent: int, at: int) -> Integer:
    """For a measured base that is too wide for a table."""
    result: Integer = 1
    for digit in f"{exponent:b}":
        result = m.emitter.kept_small(_integer_arithmetic(m, "*", result, result, at), at)
        if digit == "1":
            result = m.emitter.kept_small(_integer_arithmetic(m, "*", result, base, at), at)
    return result


def _integer_power(m: Machine, base: int, exponent: int, at: int) -> int:
    if exponent < 0:
        raise SourceError("an integer that is measured has no negative power", at=at)
    check(m.limits, "integer_bits", (abs(base).bit_length() - 1) * exponent, at)
    result: int = base**exponent
    check(m.limits, "integer_bits", result.bit_length(), at)
    return result


def _on_floats(m: Machine, symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    of = _wider("float", left.type, right.type)
    if _unknown(left, right):
        return of, UNKNOWN
    result = real_arithmetic(m, symbol, as_real(m, left, at), as_real(m, right, at), at)
    if of.width in (16, 32):
        result = lift(m, partial(rounded, width=of.width, at=at), [result], at)
    return of, result


def real_arithmetic(m: Machine, symbol: str, a: Data, b: Data, at: int) -> Real:
    compute = partial(_computed, symbol, at)
    if not varies(a, b):
        return compute(a, b)
    if symbol in "+-":
        return summed(a, b if symbol == "+" else scaled(b, operator.neg))
    if symbol in ("*", "/") and not varies(b):
        return scaled(a, lambda amount: compute(amount, b))
    if symbol == "*" and not varies(a):
        return scaled(b, lambda amount: compute(a, amount))
    result: Real = lift(m, compute, [a, b], at)
    return result


def _computed(symbol: str, at: int, a: Data, b: Data) -> angles.Angle:
    if symbol in "/%" and b == 0:
        raise SourceError("division by zero", at=at)
    if isinstance(a, Symbolic) or isinstance(b, Symbolic):
        if symbol == "%":
            known(a, at), known(b, at)
        formula: angles.Angle = (
            angles.call("**", a, b) if symbol == "**" else ARITHMETIC[symbol](a, b)
        )
        return formula
    try:
        result = ARITHMETIC[symbol](a, b)
    except ArithmeticError:
        result = math.inf
    if not isinstance(result, float) or not math.isfinite(result):
        raise SourceError(f"{a!r} {symbol} {b!r} has no finite real value", at=at)
    return result


def _on_complex(m: Machine, symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    if symbol == "%" or "angle" in (left.type.kind, right.type.kind):
        raise mismatch(symbol, left.type, right.type, at)
    of = _wider("complex", left.type, right.type)
    if _unknown(left, right):
        return of, UNKNOWN
    a, b = convert(m, left, of, at).data, convert(m, right, of, at).data
    try:
        return of, finite_complex(ARITHMETIC[symbol](a, b), of, at)
    except ArithmeticError:
        raise SourceError(f"{a!r} {symbol} {b!r} has no finite value", at=at) from None


def _on_angles(m: Machine, symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    """Angles wrap, but a float or an input among the operands makes the result a real number."""
    kinds = left.type.kind, right.type.kind
    both = kinds[0] == kinds[1]
    scales = not both and (symbol == "*" or (symbol == "/" and kinds[0] == "angle"))
    on_bits = "float" not in kinds and (scales or (both and symbol in "+-/%"))
    if not (on_bits or "float" in kinds or left.const or right.const or symbol == "**"):
        raise mismatch(symbol, left.type, right.type, at)
    if not on_bits or isinstance(left.data, Symbolic) or isinstance(right.data, Symbolic):
        if _unknown(left, right):
            return FLOAT, UNKNOWN
        return FLOAT, real_arithmetic(m, symbol, as_real(m, left, at), as_real(m, right, at), at)
    angle = _wider("angle", left.type, right.type)
    of = Type("uint", angle.width) if both and symbol == "/" else angle
    if _unknown(left, right):
        return of, UNKNOWN
    a, b = (
        convert(m, side, angle, at).data if side.type.kind == "angle" else side.data
        for side in (left, right)
    )
    if symbol in "/%" and b == 0:
        raise SourceError("division by zero", at=at)
    return of, integers.wrapped(_ON_WORDS[symbol](a, b), angle.num_bits)


def _bitwise(symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    a, b = left.type, right.type
    sized = [each for each in (a, b) if each.width is not None]
    exact = any(each.kind in ("bit", "angle") for each in sized)
    if not a.is_word or not b.is_word or (exact and len({each.width for each in sized}) > 1):
        raise mismatch(symbol, a, b, at)
    of = bitwise_type(left, right)
    if _unknown(left, right):
        return of, UNKNOWN
    result = _ON_WORDS[symbol](known(left.data, at), known(right.data, at))
    return of, integers.wrapped(result, of.width, signed=of.kind == "int") if of.width else result


def _shifted(m: Machine, symbol: str, left: Value, right: Value, at: int) -> tuple[Type, Data]:
    if not left.type.is_word or not right.type.is_integral:
        raise mismatch(symbol, left.type, right.type, at)
    of = INT if left.type.is_truth else left.type
    if isinstance(right.data, int) and right.data < 0:
        raise SourceError("a shift cannot be by a negative amount", at=at)
    if _unknown(left, right):
        return of, UNKNOWN
    number, amount = known(left.data, at), known(right.data, at)
    if isinstance(amount, Word) and amount.low < 0:
        amount = integers.unsigned(integers.narrow_bits(amount))
    if symbol == ">>":
        return of, integers.shift_right(number, amount)
    if of.width is None and of.kind != "angle" and isinstance(amount, int):
        needed = integers.width_for(*integers.bounds(number)) + amount
        check(m.limits, "integer_bits", needed, at)
        return of, integers.shift_left(number, amount)
    if integers.bounds(amount)[1] <= of.num_bits:
        shifted = integers.shift_left(number, amount)
    else:
        places = integers.narrow_bits(amount)
        shifted = integers.unsigned(
            classical.binary("shl", integers.pattern(number, of.num_bits), places)
        )
    return of, integers.wrapped(shifted, of.num_bits, signed=of.kind == "int")


def _compared(m: Machine, symbol: str, left: Value, right: Value, at: int) -> Data:
    kinds = left.type.kind, right.type.kind
    if "complex" in kinds and symbol not in ("==", "!="):
        raise mismatch(symbol, left.type, right.type, at)
    if "angle" in kinds or "complex" in kinds:
        kind = "complex" if "complex" in kinds else "angle"
        if symbol not in ("==", "!="):
            _warn_of_a_wrapped_bound(m, left, at)
            _warn_of_a_wrapped_bound(m, right, at)
        own = [side.type for side in (left, right) if side.type.kind == kind]
        common = max(own, key=lambda each: each.num_bits)
        left, right = convert(m, left, common, at), convert(m, right, common, at)
    if _unknown(left, right):
        return UNKNOWN
    a, b = known(left.data, at), known(right.data, at)
    if left.type.is_word and right.type.is_word:
        if symbol in ("==", "!=") and left.const != right.const:
            variable, constant = (right, left) if left.const else (left, right)
            warn_if_never_equal(m, variable.type, constant.data, at)
        if not isinstance(a, Word) and not isinstance(b, Word):
            return int(COMPARISONS[symbol](a, b))
        return integers.of_truth(compared_words(symbol, a, b))
    return lift(m, lambda x, y: int(COMPARISONS[symbol](known(x, at), known(y, at))), [a, b], at)


def warn_if_never_equal(m: Machine, of: Type, number: int, at: int) -> None:
    if (of.width or of.is_truth) and not of.bounds[0] <= number <= of.bounds[1]:
        if of.kind == "int" and 0 < number < 1 << of.num_bits:
            m.warn(f"{of} is signed, so it never equals {shown(number)}; use uint", at)
        else:
            m.warn(f"{of} never equals {shown(number)}", at)


def _warn_of_a_wrapped_bound(m: Machine, value: Value, at: int) -> None:
    if value.const and value.type.kind != "angle" and not 0 <= value.data < math.tau:
        m.warn("this bound wraps into [0, 2π), as an angle; else cast the angle to float", at)


def compared_words(symbol: str, a: Integer, b: Integer) -> Expr:
    if symbol in ("==", "!="):
        holds = integers.equal(a, b)
    else:
        holds = integers.less(a, b) if symbol in ("<", ">=") else integers.less(b, a)
    return holds if symbol in ("==", "<", ">") else classical.invert(holds)
