"""Solves for the types of one definition, and for which of its functions may hold a qubit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.checking.types import (
    BIT,
    NOTHING_HELD,
    QBIT,
    Arrow,
    Holding,
    Pair,
    Type,
    Unknown,
    resolved,
    shown,
)
from qbridge.limits import StepBudget


class Cause(NamedTuple):
    """Why a function may hold a qubit."""

    at: int
    remark: str


class Pairs:
    """Makes the pair types of one program, so that equal plain ones are one object."""

    def __init__(self) -> None:
        self._known: dict[tuple[Type, Type], Pair] = {}
        self._powers: dict[Type, list[Type]] = {}

    def of(self, first: Type, rest: Type) -> Pair:
        first, rest = resolved(first), resolved(rest)
        pair = self._known.get((first, rest))
        if pair is None:
            pair = Pair(first, rest, first.quantum or rest.quantum, first.plain and rest.plain)
            if pair.plain:
                self._known[first, rest] = pair
        return pair

    def tuple_of(self, parts: Sequence[Type]) -> Type:
        whole = parts[-1]
        for part in reversed(parts[:-1]):
            whole = self.of(part, whole)
        return whole

    def power(self, plain: Type, count: int, budget: StepBudget, at: int) -> Type:
        powers = self._powers.setdefault(plain, [plain])
        budget.spend(at, max(count - len(powers), 0))
        while len(powers) < count:
            powers.append(self.of(plain, powers[-1]))
        return powers[count - 1]


class Solver:
    """Types are matched as they are met. What can be copied is settled last, by `finish`."""

    def __init__(self, pairs: Pairs, budget: StepBudget) -> None:
        self.pairs = pairs
        self.budget = budget
        self.sure: dict[Holding, Cause] = {}
        """Those that hold a qubit whatever the definition is given."""
        self._held: list[tuple[Type, Holding, Cause]] = []
        self._copies: list[tuple[Type, str, int, int]] = []
        self._demands: list[tuple[Holding, Type, Type, int]] = []

    def expect(self, found: Type, expected: Type, at: int, hint: str | None = None) -> None:
        """Let a value of type `found` stand where `expected` is due."""
        pending = [(found, expected)]
        seen = set()
        while pending:
            source, target = map(resolved, pending.pop())
            if source is target or (source, target) in seen:
                continue
            seen.add((source, target))
            self.budget.spend(at)
            if isinstance(target, Unknown):
                target.found = self._alike(source, target, at)
                pending.append((source, target))
            elif isinstance(source, Unknown):
                source.found = self._alike(target, source, at)
                pending.append((source, target))
            elif isinstance(source, Pair) and isinstance(target, Pair):
                pending += [(source.rest, target.rest), (source.first, target.first)]
            elif isinstance(source, Arrow) and isinstance(target, Arrow):
                if target.holding is NOTHING_HELD:
                    self._demands.append((source.holding, found, expected, at))
                elif source.holding is not NOTHING_HELD:
                    source.holding.passes_to.append(target.holding)
                pending += [(source.result, target.result), (target.parameter, source.parameter)]
            else:
                message = f"expected {shown(expected)}, found {shown(found)}"
                raise SourceError(message, hint=hint or _remedy(source, target, found), at=at)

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

    def finish(self, given: dict[Holding, Cause]) -> None:
        """Refuse each copy of what may hold a qubit, as the functions in `given` may."""
        for held, holding, cause in self._held:
            quantum, functions = self._contents(held, cause.at)
            if quantum:
                self.sure.setdefault(holding, cause)
            for function in functions:
                function.passes_to.append(holding)
        causes = {**self.reached(given.items()), **self.reached(self.sure.items())}
        for of, name, first, second in self._copies:
            quantum, functions = self._contents(of, second)
            why = next((causes[each] for each in functions if each in causes), None)
            if quantum or why:
                raise _used_twice(of, name, first, second, why)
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
            self.budget.spend(causes[holding].at, len(holding.passes_to))
            for other in holding.passes_to:
                if other not in causes:
                    causes[other] = causes[holding]
                    pending.append(other)
        return causes

    def _contents(self, of: Type, at: int) -> tuple[bool, list[Holding]]:
        """Whether a value has a qubit among its parts, and its functions."""
        functions = []
        pending, seen = [of], set()
        while pending:
            part = resolved(pending.pop())
            if part.quantum:
                return True, []
            if part.plain or part in seen:
                continue
            seen.add(part)
            self.budget.spend(at)
            if isinstance(part, Pair):
                pending += [part.rest, part.first]
            elif isinstance(part, Arrow) and part.holding is not NOTHING_HELD:
                functions.append(part.holding)
        return False, functions

    def _alike(self, of: Type, unknown: Unknown, at: int) -> Type:
        """The type with holdings of its own, so that what flows into one spares the other."""
        spine: list[Pair | Arrow] = []
        while isinstance(of := resolved(of), Pair | Arrow) and not of.plain:
            spine.append(of)
            of = of.rest if isinstance(of, Pair) else of.result
        if of is unknown:
            raise SourceError(
                "this needs a type that contains itself",
                hint="only a top-level function can be recursive",
                at=at,
            )
        self.budget.spend(at, len(spine))
        for link in reversed(spine):
            if isinstance(link, Pair):
                of = self.pairs.of(self._alike(link.first, unknown, at), of)
            else:
                of = Arrow(self._alike(link.parameter, unknown, at), of)
        return of


def _remedy(found: Type, expected: Type, whole: Type) -> str | None:
    """For a mismatch of the `whole` value. One between its parts could have any cause."""
    if found is not resolved(whole):
        return None
    if isinstance(found, Arrow):
        return "is an argument missing, or the parentheses of a call or of a parameter's type?"
    if isinstance(expected, Arrow) and found.quantum:
        return "a gate takes all that follows it: to pass one, write (gate H)"
    if found is QBIT and expected is BIT:
        return "'measure' gives the bit of a qubit"
    if found is BIT and expected is QBIT:
        return "'new' makes a qubit from a bit"
    if isinstance(found, Pair) and expected is QBIT:
        return "take the tuple apart first: let (a, b) = t in ..."
    return None


def _used_twice(of: Type, name: str, first: int, second: int, why: Cause | None) -> SourceError:
    return SourceError(
        f"{quoted(name)} is used twice, but it has type {shown(of)} and "
        + ("may hold a qubit" if why else "a qubit cannot be copied"),
        hint="this is the second use",
        at=second,
        related=[(first, "the first use is here"), *([why] if why else [])],
    )
