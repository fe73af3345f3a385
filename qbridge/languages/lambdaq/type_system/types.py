"""The checker's types, and how they are printed. Tuples are pairs that nest to the right."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from qbridge.languages.lambdaq.vocabulary import TYPE_NAMES

_SHOWN_PARTS = 24


@dataclass(slots=True, eq=False)
class Base:
    """Like every type, it has two flags that spare a walk through its parts."""

    name: str
    quantum: bool = False
    """Some part is sure to be a qubit."""
    plain: bool = True
    """No part is, or can turn out to be, a function or a type variable."""


BASES = {name: Base(name, quantum=name == "Qbit") for name in (*TYPE_NAMES, "()")}
BIT, QBIT, INT, BOOL, ANGLE, STATE, UNIT = BASES.values()

NUMBERS = (INT, ANGLE)
CONDITIONS = (BIT, BOOL)
ZERO_OR_ONE = (BIT, INT, ANGLE)


@dataclass(slots=True, eq=False)
class Pair:
    first: Type
    rest: Type
    quantum: bool
    plain: bool
    spread: int = 1
    """`first` was written `T ** spread`, so a tuple may also list its components in line."""
    spreads: bool = False
    """This pair or one in `rest` has a `spread`."""


@dataclass(slots=True, eq=False)
class ListOf:
    element: Type
    quantum: bool
    plain: bool


def list_of(element: Type) -> ListOf:
    element = resolved(element)
    return ListOf(element, element.quantum, element.plain)


@dataclass(slots=True, eq=False)
class Holding:
    """Whether a function may hold a qubit, and so cannot be copied.

    Holdings form a graph: each one in `passes_to` may hold a qubit if this one may.
    """

    passes_to: list[Holding] = field(default_factory=list)


NOTHING_HELD = Holding()
"""The holding of every type under `!`."""


@dataclass(slots=True, eq=False)
class Arrow:
    parameter: Type
    result: Type
    holding: Holding = field(default_factory=Holding)
    quantum: bool = False
    plain: bool = False


@dataclass(slots=True, eq=False)
class TypeVariable:
    """A signature's variable, inside its definition. Like a function, it may hold a qubit."""

    name: str
    holding: Holding
    quantum: bool = False
    plain: bool = False


@dataclass(slots=True, eq=False)
class Unknown:
    """A type that is still to be inferred."""

    among: tuple[Base, ...] = ()
    """If not empty, the only types it can be. It is the first unless something decides."""
    found: Type | None = None
    watchers: list[Callable[[], None]] = field(default_factory=list)
    """Called when more is known of it."""
    instances: list[Type] = field(default_factory=list)
    """For the variable of a polymorphic `let`, what it stands for at each use."""
    quantum: bool = False

    @property
    def plain(self) -> bool:
        return bool(self.among)


Type: TypeAlias = Base | Pair | ListOf | Arrow | TypeVariable | Unknown


def resolved(of: Type) -> Type:
    """The type, past every unknown that has been solved."""
    end = of
    while isinstance(end, Unknown) and end.found is not None:
        end = end.found
    while isinstance(of, Unknown) and of.found is not None:
        of.found, of = end, of.found
    return end


def settled(of: Type) -> Type:
    """As `resolved`, with a choice among base types made."""
    of = resolved(of)
    return of.among[0] if isinstance(of, Unknown) and of.among else of


def is_open(of: Type) -> bool:
    """Whether nothing at all is known of it."""
    of = resolved(of)
    return isinstance(of, Unknown) and not of.among


def may_be_function(of: Type) -> bool:
    return isinstance(resolved(of), Arrow) or is_open(of)


def components(of: Type) -> list[Type]:
    parts = []
    while isinstance(of := resolved(of), Pair):
        parts.append(resolved(of.first))
        of = of.rest
    return [*parts, of]


def parts_of(types: Iterable[Type]) -> Iterator[Type]:
    """Each part of the types that is not plain, once."""
    pending, seen = list(types), set()
    while pending:
        part = resolved(pending.pop())
        if part.plain or part in seen:
            continue
        seen.add(part)
        yield part
        if isinstance(part, Pair):
            pending += [part.rest, part.first]
        elif isinstance(part, Arrow):
            pending += [part.result, part.parameter]
        elif isinstance(part, ListOf):
            pending.append(part.element)


def shown(of: Type) -> str:
    """The type as a user would write it, cut short if it is long."""
    left = _SHOWN_PARTS

    def arrows(of: Type) -> str:
        words = []
        while isinstance(of := resolved(of), Arrow) and of.holding is not NOTHING_HELD and left > 0:
            words.append(product(of.parameter))
            of = of.result
        return " -> ".join([*words, product(of)])

    def product(of: Type) -> str:
        parts = list(map(settled, components(of)))
        if len(parts) > 3 and all(part is parts[0] for part in parts):
            return f"{factor(parts[0])} ** {len(parts)}"
        words = []
        for part in parts:
            words.append(factor(part))
            if words[-1] == "...":
                break
        return " * ".join(words)

    def factor(of: Type) -> str:
        nonlocal left
        left -= 1
        if left < 0:
            return "..."
        if isinstance(of, Base | TypeVariable | Unknown):
            return "_" if isinstance(of, Unknown) else of.name
        if isinstance(of, ListOf):
            return f"[{arrows(of.element)}]"
        if isinstance(of, Arrow) and of.holding is NOTHING_HELD:
            return f"!({product(of.parameter)} -> {arrows(of.result)})"
        return f"({arrows(of)})"

    return arrows(of)
