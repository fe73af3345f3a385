"""The no-cloning rule: works out which values may hold a qubit, and refuses to copy those."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.type_system.types import (
    NOTHING_HELD,
    Arrow,
    Holding,
    ListOf,
    Pair,
    Type,
    TypeVariable,
    Unknown,
    resolved,
    shown,
)
from qbridge.limits import StepBudget


class Cause(NamedTuple):
    """Why a value may hold a qubit."""

    at: int
    remark: str


class CopyRules:
    """Collects what one definition holds and copies, and judges it when its types are known."""

    def __init__(self, budget: StepBudget) -> None:
        self._budget = budget
        self.sure: dict[Holding, Cause] = {}
        """The functions that hold a qubit whatever the definition is given."""
        self._held: list[tuple[Type, Holding, Cause]] = []
        self._copies: list[tuple[Type, str, int, int]] = []
        self._demands: list[tuple[Holding, Type, Type, int]] = []
        self._marked: list[tuple[Type, str, int]] = []

    def hold(self, holding: Holding, held: Type, cause: Cause) -> None:
        """Note that a function holds a value of this type."""
        if held.quantum or not held.plain:
            self._held.append((held, holding, cause))

    def copy(self, of: Type, name: str, first: int, second: int) -> None:
        """Note that a variable is used again."""
        of = resolved(of)
        if of.quantum:
            raise _used_twice(of, name, first, second, None)
        if not of.plain:
            self._copies.append((of, name, first, second))

    def demand(self, holding: Holding, found: Type, expected: Type, at: int) -> None:
        """Note that a function stands where one with a `!` is expected."""
        self._demands.append((holding, found, expected, at))

    def mark(self, of: Type, variable: str, at: int) -> None:
        """Note that a type stands for a variable with a `!`."""
        self._marked.append((of, variable, at))

    def check(self, given: dict[Holding, Cause]) -> None:
        """Refuse each copy of what may hold a qubit, as the values in `given` may."""
        for held, holding, cause in self._held:
            quantum, functions = self._contents(held, cause.at)
            if quantum:
                self.sure.setdefault(holding, cause)
            for function in functions:
                function.passes_to.append(holding)
        causes = {**self.reached(given.items()), **self.reached(self.sure.items())}

        def reasons(of: Type, at: int) -> tuple[bool, Cause | None]:
            quantum, functions = self._contents(of, at)
            why = next((causes[each] for each in functions if each in causes), None)
            return quantum or why is not None, why

        for of, name, first, second in self._copies:
            refused, why = reasons(of, second)
            if refused:
                raise _used_twice(of, name, first, second, why)
        for of, variable, at in self._marked:
            refused, why = reasons(of, at)
            if refused:
                raise SourceError(
                    f"this function copies its '!{variable}', which is {shown(of)} here and "
                    + _cannot_copy(why),
                    hint="for several fresh qubits, write: map new (replicate n 0)",
                    at=at,
                    related=[why] if why else [],
                )
        for holding, found, expected, at in self._demands:
            if holding in causes:
                raise SourceError(
                    f"expected {shown(expected)}, found {shown(found)}",
                    hint="'!' demands a function that can be copied, and this may hold a qubit",
                    at=at,
                    related=[causes[holding]],
                )

    def reached(self, origins: Iterable[tuple[Holding, Cause]]) -> dict[Holding, Cause]:
        """All that hold a qubit if the origins do."""
        causes = dict(origins)
        pending = list(causes)
        while pending:
            holding = pending.pop()
            self._budget.spend(causes[holding].at, len(holding.passes_to))
            for other in holding.passes_to:
                if other not in causes:
                    causes[other] = causes[holding]
                    pending.append(other)
        return causes

    def _contents(self, of: Type, at: int) -> tuple[bool, list[Holding]]:
        """Whether a value has a qubit among its parts, and the holdings of its other parts."""
        holdings = []
        pending, seen = [of], set()
        while pending:
            part = resolved(pending.pop())
            if part.quantum:
                return True, []
            if part.plain or part in seen:
                continue
            seen.add(part)
            self._budget.spend(at)
            if isinstance(part, Pair):
                pending += [part.rest, part.first]
            elif isinstance(part, ListOf):
                pending.append(part.element)
            elif isinstance(part, Unknown):
                pending += part.instances
            elif isinstance(part, Arrow | TypeVariable) and part.holding is not NOTHING_HELD:
                holdings.append(part.holding)
        return False, holdings


def _cannot_copy(why: Cause | None) -> str:
    return "may hold a qubit" if why else "a qubit cannot be copied"


def _used_twice(of: Type, name: str, first: int, second: int, why: Cause | None) -> SourceError:
    of = resolved(of)
    hint = "this is the second use"
    if isinstance(of, ListOf):
        hint += "; 'case' takes a list apart, and 'withLength' gives it back with its length"
    kind = "is used for a qubit" if isinstance(of, Unknown) else f"has type {shown(of)}"
    return SourceError(
        f"{quoted(name)} is used twice, but it {kind} and {_cannot_copy(why)}",
        hint=hint,
        at=second,
        related=[(first, "the first use is here"), *([why] if why else [])],
    )
