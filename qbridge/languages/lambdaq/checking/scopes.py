"""The variables in scope: their types, their uses, and which closures capture them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.checking.literals import literal
from qbridge.languages.lambdaq.machine.bytecode import ListShape, Shape
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.tuple_parameters import has_spread, regrouped, spreads
from qbridge.languages.lambdaq.type_system.types import (
    UNIT,
    ListOf,
    Pair,
    Type,
    Unknown,
    list_of,
    resolved,
    shown,
)

_DOES_NOT_FIT = "the value does not fit this pattern"


@dataclass(slots=True, eq=False)
class Variable:
    name: syntax.Name
    type: Type
    slot: int
    depth: int
    """How many functions enclose its binding."""
    used_at: int | None = None
    generic: Sequence[Unknown] = ()
    """The parts of its type that each use may choose anew."""


class Scopes:
    """One table of the visible names, and a log of those that they hide, to undo on leaving."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.visible: dict[str, Variable] = {}
        self.names: dict[int, str] = {}
        """Of every variable so far, by slot."""
        self._hidden: list[tuple[str, Variable | None]] = []
        self._first_uses: list[tuple[Variable, int]] = []
        self._captures: list[dict[Variable, int]] = []
        self._slots = count()

    def new_slot(self) -> int:
        return next(self._slots)

    @contextmanager
    def scope(self) -> Iterator[None]:
        outer = len(self._hidden)
        yield
        while len(self._hidden) > outer:
            name, variable = self._hidden.pop()
            if variable is None:
                del self.visible[name]
            else:
                self.visible[name] = variable

    @contextmanager
    def function(self) -> Iterator[dict[Variable, int]]:
        """A function's scope. Collects the variables that it captures, and where."""
        self._captures.append({})
        with self.scope():
            yield self._captures[-1]
        self._captures.pop()

    @contextmanager
    def alternative(self, uses: list[tuple[Variable, int]]) -> Iterator[None]:
        """One arm of a branch. Its uses go to `uses`, and count only once `restore` is called."""
        earlier = len(self._first_uses)
        with self.scope():
            yield
        for variable, at in self._first_uses[earlier:]:
            variable.used_at = None
            if self.visible.get(variable.name.text) is variable:
                uses.append((variable, at))
        del self._first_uses[earlier:]

    def restore(self, uses: list[tuple[Variable, int]]) -> None:
        for variable, at in uses:
            if variable.used_at is None:
                variable.used_at = at
                self._first_uses.append((variable, at))

    def use(self, variable: Variable, at: int) -> None:
        if variable.used_at is None:
            self.restore([(variable, at)])
        else:
            self._solver.copying.copy(variable.type, variable.name.text, variable.used_at, at)
        for depth in range(len(self._captures) - 1, variable.depth - 1, -1):
            if variable in self._captures[depth]:
                break
            self._solver.budget.spend(at)
            self._captures[depth][variable] = at

    def bind(self, pattern: syntax.Pattern, of: Type, named: dict[str, int]) -> Shape:
        """Bring a pattern's names into scope. `named` has those that it may not repeat."""
        if isinstance(pattern, syntax.Name):
            return self._declare(pattern, of, named)
        if isinstance(pattern, syntax.TuplePattern):
            if has_spread(of) and len(sizes := spreads(of)) < len(pattern.parts):
                groups = regrouped(pattern.parts, sizes, lambda p: syntax.TuplePattern(p[0].at, p))
                pattern = syntax.TuplePattern(pattern.at, groups)
            parts = zip(pattern.parts, self._components(pattern, of), strict=True)
            return tuple([self.bind(part, inner, named) for part, inner in parts])
        if isinstance(pattern, syntax.ListPattern):
            if not isinstance(items := resolved(of), ListOf):
                self._solver.expect(of, items := list_of(Unknown()), pattern.at, _DOES_NOT_FIT)
            heads = tuple([self.bind(head, items.element, named) for head in pattern.heads])
            tail = self.bind(pattern.tail, of, named) if pattern.tail else None
            return ListShape(heads, tail, pattern.tail is None, pattern.at)
        push, wanted = (
            literal(pattern, of, self._solver)
            if isinstance(pattern, syntax.Literal)
            else (None, UNIT)
        )
        self._solver.expect(of, wanted, pattern.at, _DOES_NOT_FIT)
        return push

    def _declare(self, name: syntax.Name, of: Type, named: dict[str, int]) -> int | None:
        if name.text == syntax.WILDCARD:
            return None
        if named.setdefault(name.text, name.at) != name.at:
            raise SourceError(
                f"{quoted(name.text)} is bound twice",
                at=name.at,
                related=[(named[name.text], "it is first bound here")],
            )
        self._hidden.append((name.text, self.visible.get(name.text)))
        variable = Variable(name, of, self.new_slot(), len(self._captures))
        self.visible[name.text] = variable
        self.names[variable.slot] = name.text
        return variable.slot

    def _components(self, pattern: syntax.TuplePattern, whole: Type) -> list[Type]:
        parts, rest = [], whole
        for _ in pattern.parts[1:]:
            if isinstance(unknown := resolved(rest), Unknown) and not unknown.among:
                self._solver.solve(unknown, self._solver.pairs.of(Unknown(), Unknown()))
            if not isinstance(rest := resolved(rest), Pair):
                raise SourceError(
                    f"expected a tuple of {len(pattern.parts)}, found {shown(whole)}",
                    hint="a list's pattern is [a, b], or x : xs"
                    if isinstance(rest, ListOf)
                    else _DOES_NOT_FIT,
                    at=pattern.at,
                )
            parts.append(rest.first)
            rest = rest.rest
        return [*parts, rest]
