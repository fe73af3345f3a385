"""The types of top-level names. Each mention gets a copy of its own."""

from __future__ import annotations

from typing import NamedTuple

from qbridge.errors import SourceError, quoted
from qbridge.languages.lambdaq.checking.solver import Cause, Solver
from qbridge.languages.lambdaq.checking.types import (
    BIT,
    NOTHING_HELD,
    QBIT,
    UNIT,
    Arrow,
    Holding,
    Type,
    shown,
)
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.limits import Limits, check

_BASES = {base.name: base for base in (BIT, QBIT, UNIT)}
_SURE = -1


class Instance(NamedTuple):
    """A type, and the holdings of its functions: those a caller passes in, and the others."""

    type: Type
    given: list[Holding]
    made: list[Holding]


class Signature:
    """A declared type, and what its definition has shown about the functions that it makes."""

    def __init__(
        self, name: syntax.Name, written: syntax.TypeTerm, solver: Solver, limits: Limits
    ) -> None:
        self.name = name
        self._written = written
        _count(written, limits)
        self.type = _Instantiation(solver).instance(written).type
        self._flows: set[tuple[int, int]] = set()
        """Which made function holds a qubit: for sure, or if this given one does."""

    def blank(self, solver: Solver) -> Instance:
        if self.type.plain:
            return Instance(self.type, [], [])
        return _Instantiation(solver).instance(self._written)

    def mentioned(self, solver: Solver, at: int) -> Type:
        of, given, made = self.blank(solver)
        solver.budget.spend(at, len(self._flows))
        for origin, index in self._flows:
            if origin == _SURE:
                remark = f"a function from {quoted(self.name.text)} holds a qubit"
                solver.sure[made[index]] = Cause(at, remark)
            else:
                given[origin].passes_to.append(made[index])
        return of

    def learn(self, instance: Instance, solver: Solver) -> bool:
        """Finish checking the definition, and say whether it showed anything new."""
        cause = Cause(
            self._written.at,
            "a function that is passed in may hold one, unless its type has a '!': !(Qbit -> Qbit)",
        )
        solver.finish(dict.fromkeys(instance.given, cause))
        known = len(self._flows)
        made = {holding: index for index, holding in enumerate(instance.made)}
        origins = [solver.sure, *[{holding: cause} for holding in instance.given]]
        for origin, causes in enumerate(origins, _SURE):
            reached = solver.reached(causes.items())
            self._flows.update((origin, made[holding]) for holding in reached if holding in made)
        return len(self._flows) > known


class _Instantiation:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._given: list[Holding] = []
        self._made: list[Holding] = []

    def instance(self, written: syntax.TypeTerm) -> Instance:
        return Instance(self._type(written, False, False), self._given, self._made)

    def _type(self, written: syntax.TypeTerm, given: bool, copyable: bool) -> Type:
        *parameters, result = written.products
        whole = self._product(result, given, copyable and not parameters)
        for index in reversed(range(len(parameters))):
            holding = NOTHING_HELD
            if index or not copyable:
                holding = Holding()
                (self._given if given else self._made).append(holding)
            whole = Arrow(self._product(parameters[index], not given, False), whole, holding)
        return whole

    def _product(self, factors: list[syntax.Factor], given: bool, copyable: bool) -> Type:
        return self._solver.pairs.tuple_of([self._factor(f, given, copyable) for f in factors])

    def _factor(self, factor: syntax.Factor, given: bool, copyable: bool) -> Type:
        def one() -> Type:
            if isinstance(factor.base, syntax.BaseType):
                return _BASES[factor.base.name]
            self._solver.budget.spend(factor.at, len(factor.base.products))
            return self._type(factor.base, given, copyable or factor.copyable)

        first = one()
        if factor.copyable and first.quantum:
            raise SourceError(
                f"'!' demands a value that can be copied, and {shown(first)} is not one",
                hint="to mark a function, put its type in parentheses: !(Qbit -> Qbit)",
                at=factor.at,
            )
        if first.plain:
            return self._solver.pairs.power(first, factor.count, self._solver.budget, factor.at)
        return self._solver.pairs.tuple_of([first, *[one() for _ in range(factor.count - 1)]])


def _count(written: syntax.TypeTerm, limits: Limits) -> tuple[int, int]:
    """The qubits and the other parts of a value, refused if too many, before any are made."""
    for product in written.products:
        qubits = others = 0
        for factor in product:
            if isinstance(factor.base, syntax.TypeTerm):
                inner = _count(factor.base, limits)
            else:
                inner = (1, 0) if factor.base.name == QBIT.name else (0, 1)
            qubits, others = qubits + inner[0] * factor.count, others + inner[1] * factor.count
            check(limits, "qubits", qubits, factor.at)
            check(limits, "bits", others, factor.at)
    return (0, 1) if written.products[1:] else (qubits, others)
