"""The variables in scope: their types, their uses, and which closures capture them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.checking.solver import Solver
from qbridge.languages.lambdaq.checking.types import BIT, UNIT, Pair, Type, Unknown, resolved, shown
from qbridge.languages.lambdaq.machine.bytecode import Shape
from qbridge.languages.lambdaq.parsing import syntax


@dataclass(slots=True, eq=False)
class Variable:
    name: syntax.Name
    type: Type
    slot: int
    depth: int
    """How many functions enclose its binding."""
    used_at: int | None = None


class Scopes:
    """One table, with a log to undo: entering a scope copies nothing."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.visible: dict[str, Variable] = {}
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
            self._solver.copy(variable.type, variable.name.text, variable.used_at, at)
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
            parts = zip(pattern.parts, self._components(pattern, of), strict=True)
            return tuple([self.bind(part, inner, named) for part, inner in parts])
        is_bit = isinstance(pattern, syntax.Bit)
        hint = "the value does not fit this pattern"
        self._solver.expect(of, BIT if is_bit else UNIT, pattern.at, hint)
        return bool(pattern.value) if isinstance(pattern, syntax.Bit) else None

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
        return variable.slot

    def _components(self, pattern: syntax.TuplePattern, whole: Type) -> list[Type]:
        parts, rest = [], whole
        for _ in pattern.parts[1:]:
            if isinstance(unknown := resolved(rest), Unknown):
                unknown.found = self._solver.pairs.of(Unknown(), Unknown())
            if not isinstance(rest := resolved(rest), Pair):
                raise SourceError(
                    f"expected a tuple of {len(pattern.parts)}, found {shown(whole)}",
                    hint="the value does not fit this pattern",
                    at=pattern.at,
                )
            parts.append(rest.first)
            rest = rest.rest
        return [*parts, rest]
