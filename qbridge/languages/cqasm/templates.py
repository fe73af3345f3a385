"""Templates: the names that a cQASM program leaves undefined, and arithmetic on free ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.ir.angles import Angle, Symbol, Symbolic, call
from qbridge.parsing.reading import Reading


def _root(x: Angle) -> Angle:
    return call("**", x, 0.5)


def _tanh(x: Angle) -> Angle:
    return 1.0 - 2.0 / (call("exp", 2.0 * x) + 1.0)


ON_SYMBOLS: Mapping[str, Callable[..., Angle]] = {
    **{name: partial(call, name) for name in ("+", "*", "/", "**", "abs", "exp", "log")},
    **{name: partial(call, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "-": lambda *operands: operands[0] - operands[1] if operands[1:] else -operands[0],
    "sqrt": _root,
    "sinh": lambda x: (call("exp", x) - call("exp", -x)) / 2.0,
    "cosh": lambda x: (call("exp", x) + call("exp", -x)) / 2.0,
    "tanh": _tanh,
    "asinh": lambda x: call("log", x + _root(x * x + 1.0)),
    "acosh": lambda x: call("log", x + _root(x * x - 1.0)),
    "atanh": lambda x: call("log", (1.0 + x) / (1.0 - x)) / 2.0,
}
"""By cQASM's name for an operator or a function, the IR's formula for it."""


def value_of(name: str, reading: Reading, at: int) -> bool | int | float | Symbolic | None:
    """What an undefined name stands for: the caller's number, a free symbol, or nothing."""
    given = reading.input(name)
    if given is None:
        return Symbol(name) if reading.undefined_are_free else None
    if isinstance(given, float | Symbolic) or (isinstance(given, int) and abs(given) < 2**63):
        return given
    raise SourceError(f"the input {quoted(name)} needs a real number, or a symbol", at=at)


def formula(name: str, operands: Sequence[Angle], at: int) -> Angle:
    """An operator or a function of `ON_SYMBOLS`, on operands of which one at least is free."""
    if name == "/" and operands[1] == 0:
        raise SourceError("division by zero", at=at)
    return ON_SYMBOLS[name](*[x if isinstance(x, Symbolic) else float(x) for x in operands])


def needs_a_value(what: str, name: str, at: int) -> UnsupportedError:
    return UnsupportedError(
        f"{what} needs the value of {quoted(name)} while the program is read",
        hint="only an angle can stay free: give it a number with inputs= or --input",
        at=at,
    )
