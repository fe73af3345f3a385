"""A tuple parameter may be taken, or passed, one component at a time."""

from __future__ import annotations

from qbridge.languages.lambdaq.checking.types import (
    Arrow,
    Pair,
    Type,
    Unknown,
    components,
    resolved,
)
from qbridge.languages.lambdaq.parsing.syntax import Pattern, TuplePattern


def grouped(parameters: list[Pattern], expected: Type | None, eager: bool = False) -> list[Pattern]:
    """One pattern for each arrow of the type.

    Parameters take components where there are too many for the arrows, or if `eager` wherever
    they can.
    """
    if expected is None or len(parameters) < 2:
        return parameters
    types, result = _arrows(expected, len(parameters))
    surplus = 0 if isinstance(result, Unknown) else len(parameters) - len(types)
    if not surplus and not eager:
        return parameters
    widths = [len(components(each)) for each in types]
    only = widths.index(surplus + 1) if surplus + 1 in widths and not eager else None
    groups: list[Pattern] = []
    index = 0
    for position, width in enumerate(widths):
        size = width if eager else min(width, surplus + 1) if only in (None, position) else 1
        if not (parts := parameters[index : index + size]):
            break
        groups.append(TuplePattern(parts[0].at, parts) if parts[1:] else parts[0])
        index, surplus = index + size, surplus - (size - 1)
    return groups + parameters[index:]


def is_component(argument: Type, function: Arrow, arguments_left: int) -> bool:
    """Whether the argument is only the first component of the function's parameter."""
    wanted, argument = resolved(function.parameter), resolved(argument)
    if not isinstance(wanted, Pair):
        return False
    while isinstance(wanted, Pair) and isinstance(argument, Pair):
        wanted, argument = resolved(wanted.first), resolved(argument.first)
    if isinstance(argument, Unknown):
        types, result = _arrows(function.result, arguments_left)
        return len(types) < arguments_left and not isinstance(result, Unknown)
    return isinstance(wanted, Pair)


def _arrows(of: Type, most: int) -> tuple[list[Type], Type]:
    """The first few parameters, and what is left."""
    parameters: list[Type] = []
    while isinstance(of := resolved(of), Arrow) and len(parameters) < most:
        parameters.append(of.parameter)
        of = of.result
    return parameters, of
