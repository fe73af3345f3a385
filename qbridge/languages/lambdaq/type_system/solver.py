"""Unifies the types of one definition, with an Int allowed where an Angle is due."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qbridge.errors import SourceError
from qbridge.languages.lambdaq.type_system.copying import CopyRules
from qbridge.languages.lambdaq.type_system.mismatches import mismatch
from qbridge.languages.lambdaq.type_system.types import (
    ANGLE,
    INT,
    NOTHING_HELD,
    NUMBERS,
    Arrow,
    Base,
    ListOf,
    Pair,
    Type,
    Unknown,
    list_of,
    resolved,
)
from qbridge.limits import StepBudget


class Pairs:
    """Makes the pair types of one program, so that equal plain ones are one object."""

    def __init__(self) -> None:
        self._known: dict[tuple[Type, Type, int], Pair] = {}
        self._powers: dict[Type, list[Type]] = {}

    def of(self, first: Type, rest: Type, spread: int = 1) -> Pair:
        first, rest = resolved(first), resolved(rest)
        pair = self._known.get((first, rest, spread))
        if pair is None:
            quantum, plain = first.quantum or rest.quantum, first.plain and rest.plain
            spreads = spread > 1 or (isinstance(rest, Pair) and rest.spreads)
            pair = Pair(first, rest, quantum, plain, spread, spreads)
            if plain:
                self._known[first, rest, spread] = pair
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


@dataclass(slots=True, eq=False)
class Decision:
    """An overloaded operation that waits until enough is known of its `types`."""

    types: Sequence[Type]
    attempt: Callable[[bool], bool]
    """Returns whether it has decided. Told that it is the last chance, it must."""
    done: bool = False


class Solver:
    """Types are matched as they are met. What is left undecided is settled by `finish`."""

    def __init__(self, pairs: Pairs, budget: StepBudget) -> None:
        self.pairs = pairs
        self.budget = budget
        self.copying = CopyRules(budget)
        self.decisions: list[Decision] = []
        self.at_finish: list[Callable[[], None]] = []
        """Work that needs the final types."""

    def expect(self, found: Type, expected: Type, at: int, hint: str | None = None) -> None:
        """Let a value of type `found` stand where `expected` is due."""
        pending = [(found, expected)]
        seen = set()
        while pending:
            source, target = map(resolved, pending.pop())
            if source is target or (source, target) in seen or (source, target) == (INT, ANGLE):
                continue
            seen.add((source, target))
            self.budget.spend(at)
            if isinstance(target, Unknown) and not target.among:
                # An Angle may still come, so an Int leaves the choice open.
                like = Unknown(NUMBERS) if source is INT else self._alike(source, target, at)
                self.solve(target, like)
                pending.append((source, target))
            elif isinstance(source, Unknown) and not source.among:
                like = Unknown(NUMBERS) if target is ANGLE else self._alike(target, source, at)
                self.solve(source, like)
                pending.append((source, target))
            elif isinstance(source, Pair) and isinstance(target, Pair):
                pending += [(source.rest, target.rest), (source.first, target.first)]
            elif isinstance(source, ListOf) and isinstance(target, ListOf):
                pending.append((source.element, target.element))
            elif isinstance(source, Arrow) and isinstance(target, Arrow):
                if target.holding is NOTHING_HELD:
                    self.copying.demand(source.holding, found, expected, at)
                elif source.holding is not NOTHING_HELD:
                    source.holding.passes_to.append(target.holding)
                pending += [(source.result, target.result), (target.parameter, source.parameter)]
            elif not self._narrow(source, target):
                raise mismatch(found, expected, source, target, at, hint)

    def solve(self, unknown: Unknown, found: Type) -> None:
        unknown.found = found
        watchers, unknown.watchers = unknown.watchers, []
        for watcher in watchers:
            watcher()

    def decide(self, types: Sequence[Type], attempt: Callable[[bool], bool]) -> None:
        """Make the attempt now, whenever more is known of one of the types, and at the end."""
        if not attempt(False):
            self.decisions.append(decision := Decision(types, attempt))
            for each in types:
                self._watch(each, decision)

    def finish(self) -> None:
        for decision in self.decisions:
            if not decision.done:
                decision.done = True
                decision.attempt(True)
        for work in self.at_finish:
            work()

    def _watch(self, of: Type, decision: Decision) -> None:
        def try_again() -> None:
            if not decision.done:
                # Set first, since the attempt may solve a type that this decision watches.
                decision.done = True
                decision.done = decision.attempt(False)
                self._watch(of, decision)

        if not decision.done and isinstance(unknown := resolved(of), Unknown):
            unknown.watchers.append(try_again)

    def _narrow(self, source: Type, target: Type) -> bool:
        """Where either is a choice among base types, keep the choices that fit the other."""
        offered, taken = _choices(source, INT), _choices(target, ANGLE)
        common = tuple([each for each in taken if each in offered])
        unknowns = [each for each in (source, target) if isinstance(each, Unknown)]
        if not common or not unknowns:
            return False
        if len(unknowns) > 1 or len(common) < len(unknowns[0].among):
            narrowed = Unknown(common) if common[1:] else common[0]
            for unknown in unknowns:
                unknown.found = narrowed
            for unknown in unknowns:
                self.solve(unknown, narrowed)
        return True

    def _alike(self, of: Type, unknown: Unknown, at: int) -> Type:
        """A copy of the type with holdings of its own, so that those of the original stay apart."""
        spine: list[Pair | Arrow] = []
        while isinstance(of := resolved(of), Pair | Arrow) and not of.plain:
            spine.append(of)
            of = of.rest if isinstance(of, Pair) else of.result
        if of is unknown:
            raise SourceError(
                "this needs a type that contains itself",
                hint="only a top-level function can be recursive, and no list can hold itself",
                at=at,
            )
        if isinstance(of, ListOf) and not of.plain:
            of = list_of(self._alike(of.element, unknown, at))
        self.budget.spend(at, len(spine))
        for link in reversed(spine):
            if isinstance(link, Pair):
                of = self.pairs.of(self._alike(link.first, unknown, at), of, link.spread)
            else:
                of = Arrow(self._alike(link.parameter, unknown, at), of)
        return of


def _choices(of: Type, fits_any_number: Base) -> Sequence[Base]:
    if isinstance(of, Unknown):
        return of.among
    if not isinstance(of, Base):
        return ()
    return NUMBERS if of is fits_any_number else (of,)
