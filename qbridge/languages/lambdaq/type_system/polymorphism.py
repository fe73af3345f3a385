"""Lets a lambda that is bound by `let` be used at several types."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    Arrow,
    ListOf,
    Pair,
    Type,
    Unknown,
    list_of,
    parts_of,
    resolved,
)


def generic_unknowns(of: Type, fixed: Iterable[Type], solver: Solver, at: int) -> list[Unknown]:
    """The unknowns of a lambda's type that none of the `fixed` types can decide any more."""
    own = _unknowns([of], solver, at)
    shared = set(_unknowns(fixed, solver, at)) if own else set()
    return [unknown for unknown in own if unknown not in shared]


def instantiated(of: Type, generic: Sequence[Unknown], solver: Solver, at: int) -> Type:
    """The type with fresh unknowns for the generic ones.

    Each use is recorded, and shares the holdings of the original. So what the lambda copies or
    holds is judged for all its uses together.
    """
    copies: dict[Type, Type] = {}
    for unknown in generic:
        copies[unknown] = Unknown()
        unknown.instances.append(copies[unknown])

    def copy(of: Type) -> Type:
        if (of := resolved(of)) not in copies:
            solver.budget.spend(at)
            if isinstance(of, Arrow):
                copies[of] = Arrow(copy(of.parameter), copy(of.result), of.holding)
            elif isinstance(of, Pair) and not of.plain:
                copies[of] = solver.pairs.of(copy(of.first), copy(of.rest), of.spread)
            elif isinstance(of, ListOf) and not of.plain:
                copies[of] = list_of(copy(of.element))
        return copies.get(of, of)

    return copy(of)


def _unknowns(types: Iterable[Type], solver: Solver, at: int) -> list[Unknown]:
    parts = list(parts_of(types))
    solver.budget.spend(at, len(parts))
    return [part for part in parts if isinstance(part, Unknown)]
