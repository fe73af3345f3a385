"""The other ways to pass a tuple: one component at a time, or with a leading power in line.

The second lets `Qbit ** 2 * Qbit`, which is `((a, b), c)`, also take `(a, b, c)`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice
from typing import TypeVar

from qbridge.languages.lambdaq.parsing.syntax import Pattern, TuplePattern
from qbridge.languages.lambdaq.type_system.types import (
    Arrow,
    Pair,
    Type,
    components,
    is_open,
    resolved,
)

T = TypeVar("T")


def grouped(parameters: list[Pattern], expected: Type | None, eager: bool = False) -> list[Pattern]:
    """One pattern for each arrow of the type.

    Parameters take components where there are too many for the arrows, or if `eager` wherever
    they can.
    """
    if expected is None or len(parameters) < 2:
        return parameters
    types, result = _arrows(expected, len(parameters))
    surplus = 0 if is_open(result) else len(parameters) - len(types)
    if not surplus and not eager:
        return parameters
    widths = [len(components(each)) for each in types]
    if sum(widths) < len(parameters):
        widths = [sum(spreads(each)) for each in types]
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
    if is_open(argument):
        types, result = _arrows(function.result, arguments_left)
        return len(types) < arguments_left and not is_open(result)
    return isinstance(wanted, Pair)


def has_spread(of: Type) -> bool:
    return isinstance(of := resolved(of), Pair) and of.spreads


def spreads(of: Type) -> list[int]:
    """For each component of a tuple, how many it counts for when it is written in line."""
    sizes = []
    while isinstance(of := resolved(of), Pair):
        sizes.append(of.spread)
        of = of.rest
    return [*sizes, 1]


def differ_in_spread(found: Type, expected: Type) -> bool:
    """Whether two tuples have as many components only when their powers are written in line."""
    if not has_spread(found) and not has_spread(expected):
        return False
    one, other = spreads(found), spreads(expected)
    return len(one) != len(other) and sum(one) == sum(other)


def in_line(of: Type) -> list[Type]:
    """A tuple's components, with those of each power in its place."""
    parts = []
    for part, size in zip(components(of), spreads(of), strict=True):
        for _ in range(size - 1):
            pair = resolved(part)
            assert isinstance(pair, Pair)
            parts.append(pair.first)
            part = pair.rest
        parts.append(part)
    return parts


def regrouped(parts: Sequence[T], sizes: Sequence[int], join: Callable[[list[T]], T]) -> list[T]:
    """The parts in groups of these sizes. Any that are left over follow singly."""
    unused = iter(parts)
    groups = [list(islice(unused, size)) for size in sizes]
    return [*[join(group) if group[1:] else group[0] for group in groups if group], *unused]


def _arrows(of: Type, most: int) -> tuple[list[Type], Type]:
    """The first few parameters, and what is left."""
    parameters: list[Type] = []
    while isinstance(of := resolved(of), Arrow) and len(parameters) < most:
        parameters.append(of.parameter)
        of = of.result
    return parameters, of
