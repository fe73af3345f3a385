"""Types, and how they read. Tuples are pairs that nest to the right."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

_SHOWN_PARTS = 24


@dataclass(slots=True, eq=False)
class Base:
    name: str
    quantum: bool = False
    plain: bool = True


BIT, QBIT, UNIT = Base("Bit"), Base("Qbit", quantum=True), Base("()")


@dataclass(slots=True, eq=False)
class Pair:
    first: Type
    rest: Type
    quantum: bool
    """Some part is sure to be a qubit."""
    plain: bool
    """It holds no function and nothing unknown. Equal plain types are one object."""


@dataclass(slots=True, eq=False)
class Holding:
    """Whether a function may hold a qubit, and so cannot be copied."""

    passes_to: list[Holding] = field(default_factory=list)


NOTHING_HELD = Holding()
"""That of every function type under `!`."""


@dataclass(slots=True, eq=False)
class Arrow:
    parameter: Type
    result: Type
    holding: Holding = field(default_factory=Holding)
    quantum: bool = False
    plain: bool = False


@dataclass(slots=True, eq=False)
class Unknown:
    found: Type | None = None
    quantum: bool = False
    plain: bool = False


Type: TypeAlias = Base | Pair | Arrow | Unknown


def resolved(of: Type) -> Type:
    end = of
    while isinstance(end, Unknown) and end.found is not None:
        end = end.found
    while isinstance(of, Unknown) and of.found is not None:
        of.found, of = end, of.found
    return end


def components(of: Type) -> list[Type]:
    parts = []
    while isinstance(of := resolved(of), Pair):
        parts.append(resolved(of.first))
        of = of.rest
    return [*parts, of]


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
        parts = components(of)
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
        if isinstance(of, Base | Unknown):
            return of.name if isinstance(of, Base) else "_"
        if isinstance(of, Arrow) and of.holding is NOTHING_HELD:
            return f"!({product(of.parameter)} -> {arrows(of.result)})"
        return f"({arrows(of)})"

    return arrows(of)
