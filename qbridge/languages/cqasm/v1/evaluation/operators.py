"""cQASM 1's operators and functions, on constants and on run-time values."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qbridge.errors import SourceError, counted, did_you_mean, listed, quoted
from qbridge.ir import classical
from qbridge.ir.classical import Expr, binary, invert, select
from qbridge.languages.cqasm.templates import ON_SYMBOLS, formula, needs_a_value
from qbridge.languages.cqasm.v1.evaluation.values import (
    INT_WIDTH,
    BitRefs,
    Free,
    RunTime,
    Text,
    Value,
    as_real,
    as_word,
    converted,
    describe,
    from_word,
    kind_of,
    not_known,
    signed,
)
from qbridge.parsing.precedence import levels

STRENGTHS = levels(
    "**", "* / // %", "+ -", "<< >> >>>", "< <= > >=", "== !=", "&", "^", "|", "&&", "^^", "||"
)

_ZERO = classical.const(0, INT_WIDTH)


def _negated(word: Expr) -> Expr:
    return binary("sub", _ZERO, word)


def _magnitude(word: Expr) -> Expr:
    return select(binary("slt", word, _ZERO), _negated(word), word)


def _less(left: Expr, right: Expr) -> Expr:
    return binary("and", invert(left), right) if left.width == 1 else binary("slt", left, right)


def _plain(name: classical.BinaryOperator) -> Callable[[Expr, Expr], Expr]:
    return lambda left, right: binary(name, left, right)


def _shift(amount: int) -> int:
    if amount < 0:
        raise ValueError(amount)
    return min(amount, INT_WIDTH)


_NUMBERS = (int, float, complex)
_ORDERED = (bool, int, float)
# The kinds that an operator takes, narrowest first; its value; and its run-time form.
_BINARY: Mapping[
    str, tuple[Sequence[type], Callable[[Any, Any], Any], Callable[[Expr, Expr], Expr] | None]
] = {
    "**": ((float, complex), lambda a, b: math.pow(a, b) if type(a) is float else a**b, None),
    "*": (_NUMBERS, operator.mul, _plain("mul")),
    "/": ((float, complex), operator.truediv, None),
    "//": ((int,), operator.floordiv, _plain("floordiv")),
    "%": ((int,), operator.mod, _plain("smod")),
    "+": (_NUMBERS, operator.add, _plain("add")),
    "-": (_NUMBERS, operator.sub, _plain("sub")),
    "<<": ((int,), lambda a, b: signed(a << _shift(b)), _plain("shl")),
    ">>": ((int,), lambda a, b: a >> _shift(b), _plain("sar")),
    ">>>": ((int,), lambda a, b: signed(a % (1 << INT_WIDTH) >> _shift(b)), _plain("shr")),
    "<": (_ORDERED, operator.lt, _less),
    "<=": (_ORDERED, operator.le, lambda a, b: invert(_less(b, a))),
    ">": (_ORDERED, operator.gt, lambda a, b: _less(b, a)),
    ">=": (_ORDERED, operator.ge, lambda a, b: invert(_less(a, b))),
    "==": ((bool, *_NUMBERS), operator.eq, _plain("eq")),
    "!=": ((bool, *_NUMBERS), operator.ne, lambda a, b: invert(binary("eq", a, b))),
    "&": ((int,), operator.and_, _plain("and")),
    "^": ((int,), operator.xor, _plain("xor")),
    "|": ((int,), operator.or_, _plain("or")),
    "&&": ((bool,), operator.and_, _plain("and")),
    "^^": ((bool,), operator.xor, _plain("xor")),
    "||": ((bool,), operator.or_, _plain("or")),
}
_UNARY: Mapping[str, tuple[Sequence[type], Callable[[Any], Any], Callable[[Expr], Expr]]] = {
    "+": (_NUMBERS, operator.pos, lambda word: word),
    "-": (_NUMBERS, operator.neg, _negated),
    "~": ((int,), operator.invert, invert),
    "!": ((bool,), operator.not_, invert),
}


def _real_or_complex(name: str) -> Callable[[Any], Any]:
    return lambda x: getattr(math if type(x) is float else cmath, name)(x)


_ANALYTIC = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
# The number of arguments, their kinds, and the value.
_FUNCTIONS: Mapping[str, tuple[int, Sequence[type], Callable[..., Any]]] = {
    **{name: (1, (float, complex), _real_or_complex(name)) for name in _ANALYTIC.split()},
    "abs": (1, _NUMBERS, abs),
    "complex": (2, (float,), complex),
    "polar": (2, (float,), cmath.rect),
    "real": (1, (complex,), lambda z: z.real),
    "imag": (1, (complex,), lambda z: z.imag),
    "arg": (1, (complex,), cmath.phase),
    "norm": (1, (complex,), lambda z: z.real * z.real + z.imag * z.imag),
    "conj": (1, (complex,), complex.conjugate),
}


def unary(symbol: str, value: Value, at: int) -> Value:
    kinds, compute, build = _UNARY[symbol]
    return _apply(symbol, kinds, compute, build, [value], at)


def combine(symbol: str, left: Value, right: Value, at: int) -> Value:
    if symbol == "+" and isinstance(left, Text) and isinstance(right, Text):
        return left
    kinds, compute, build = _BINARY[symbol]
    if symbol in ("/", "//", "%") and kind_of(right) is not bool and right == 0:
        raise SourceError("division by zero", at=at)
    return _apply(symbol, kinds, compute, build, [left, right], at)


def choose(condition: Expr, if_true: Value, if_false: Value, at: int) -> Value:
    """`?:` on a condition that is known only at run time."""
    first, second = _alike("?:", (bool, *_NUMBERS), [if_true, if_false], at)
    if kind_of(first) not in (bool, int):
        raise not_known("this real number", at)
    return from_word(select(condition, as_word(first), as_word(second)))


def call(name: str, arguments: Sequence[Value], at: int) -> Value:
    if name not in _FUNCTIONS:
        hint = did_you_mean(name, _FUNCTIONS)
        raise SourceError(f"unknown function {quoted(name)}", hint=hint, at=at)
    count, kinds, compute = _FUNCTIONS[name]
    if len(arguments) != count:
        wanted = counted(count, "argument")
        raise SourceError(f"'{name}' takes {wanted}, not {len(arguments)}", at=at)
    return _apply(name, kinds, compute, _magnitude if name == "abs" else None, arguments, at)


def _alike(name: str, kinds: Sequence[type], values: Sequence[Value], at: int) -> list[Value]:
    """The values in the narrowest of `kinds` that holds them all."""
    found = set(map(kind_of, values))
    for kind in kinds:
        if found <= ({bool} if kind is bool else set(_NUMBERS[: _NUMBERS.index(kind) + 1])):
            return [converted(value, kind, at) for value in values]
    hint = "on bools use '!', '&&', '^^' and '||'" if found == {bool} else None
    given = listed([describe(value) for value in values], "and")
    raise SourceError(f"'{name}' cannot take {given}", hint=hint, at=at)


def _apply(
    name: str,
    kinds: Sequence[type],
    compute: Callable[..., Any],
    build: Callable[..., Expr] | None,
    values: Sequence[Value],
    at: int,
) -> Value:
    if free := next((value for value in values if isinstance(value, Free)), None):
        if name not in ON_SYMBOLS:
            raise needs_a_value(f"'{name}'", free.name, at)
        reals = [value.angle if isinstance(value, Free) else as_real(value, at) for value in values]
        return Free(formula(name, reals, at), free.name)
    values = _alike(name, kinds, values, at)
    if build and any(isinstance(value, RunTime | BitRefs) for value in values):
        return from_word(build(*map(as_word, values)))
    try:
        result: int | float | complex = compute(*values)
    except (ArithmeticError, ValueError):
        result = math.nan
    if isinstance(result, int) and signed(result) != result:
        raise SourceError(f"the result of '{name}' does not fit in {INT_WIDTH} bits", at=at)
    if not cmath.isfinite(result):
        shown = listed([repr(value) for value in values], "and")
        raise SourceError(f"'{name}' has no finite value for {shown}", at=at)
    return result
