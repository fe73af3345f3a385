"""The types and values of literals. `0` and `1` take their type from their context."""

from __future__ import annotations

from qbridge.ir.classical import FALSE, TRUE
from qbridge.languages.lambdaq.machine.bytecode import Push
from qbridge.languages.lambdaq.machine.values import Value, constant
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    BASES,
    BIT,
    BOOL,
    INT,
    NUMBERS,
    ZERO_OR_ONE,
    Type,
    Unknown,
    resolved,
    settled,
)


def literal(term: syntax.Literal, expected: Type | None, solver: Solver) -> tuple[Push, Type]:
    if term.type_name not in (None, BIT.name):
        return Push(constant(term.value)), BASES[term.type_name or ""]
    expected = resolved(expected) if expected else None
    of: Type = Unknown(ZERO_OR_ONE)
    if term.type_name or expected is BIT:
        of = BIT
    elif expected in NUMBERS:
        of = INT
    return zero_or_one(bool(term.value), of, solver), of


def zero_or_one(is_one: bool, of: Type, solver: Solver) -> Push:
    """Pushes the Bit, the Bool or the number, whichever the type turns out to be."""

    def value() -> Value:
        if settled(of) is BIT:
            return TRUE if is_one else FALSE
        return constant(is_one if settled(of) is BOOL else int(is_one))

    def complete() -> None:
        push.value = value()

    push = Push(value())
    if isinstance(resolved(of), Unknown):
        solver.at_finish.append(complete)
    return push
