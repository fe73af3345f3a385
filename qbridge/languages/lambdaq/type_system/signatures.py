"""Turns written types into the checker's. Each mention of a top-level name gets its own copy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.languages.lambdaq.parsing import syntax
from qbridge.languages.lambdaq.type_system.copying import Cause
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    BASES,
    NOTHING_HELD,
    QBIT,
    Arrow,
    Holding,
    Type,
    TypeVariable,
    Unknown,
    list_of,
    shown,
)
from qbridge.limits import Limits, check

_SURE = -1
_PASSED_IN = "a function that is passed in may hold one, unless its type has a '!': !(Qbit -> Qbit)"


class Instance(NamedTuple):
    """A type, the holdings of what a caller passes in, and those of the functions it gets back."""

    type: Type
    given: list[Holding]
    made: list[Holding]
    variables: Mapping[str, Type]


class Signature:
    """A declared type, and what its definition has shown about the functions that it makes."""

    def __init__(
        self, name: syntax.Name, written: syntax.TypeTerm, solver: Solver, limits: Limits
    ) -> None:
        self.name = name
        self._written = written
        _check_size(written, limits)
        self._copyable: dict[str, bool] = {}
        """For each type variable, whether any of its places has a `!`."""

        def note(variable: syntax.Name, copyable: bool) -> Type:
            self._copyable[variable.text] = copyable or self._copyable.get(variable.text, False)
            return TypeVariable(variable.text, NOTHING_HELD)

        self.type = _Translation(solver, note).type(written)
        self._flows: set[tuple[int, int]] = set()
        """Pairs (i, j): made function j may hold a qubit if given value i may, or for sure."""

    def for_definition(self, solver: Solver) -> Instance:
        """The type that the definition must have, whatever its variables stand for."""
        variables = {
            name: TypeVariable(name, NOTHING_HELD if copyable else Holding())
            for name, copyable in self._copyable.items()
        }
        instance = self._instance(solver, variables)
        instance.given.extend(
            e.holding for e in variables.values() if e.holding is not NOTHING_HELD
        )
        return instance

    def for_mention(self, solver: Solver, at: int) -> Type:
        of, given, made, variables = self._instance(solver, {n: Unknown() for n in self._copyable})
        for name, copyable in self._copyable.items():
            if copyable:
                solver.copying.mark(variables[name], name, at)
            else:
                given.append(Holding())
                cause = Cause(at, f"a function from {quoted(self.name.text)} holds its argument")
                solver.copying.hold(given[-1], variables[name], cause)
        solver.budget.spend(at, len(self._flows))
        for origin, index in self._flows:
            if origin == _SURE:
                remark = f"a function from {quoted(self.name.text)} holds a qubit"
                solver.copying.sure[made[index]] = Cause(at, remark)
            else:
                given[origin].passes_to.append(made[index])
        return of

    def check_copies(self, instance: Instance, solver: Solver) -> None:
        causes = dict.fromkeys(instance.given, Cause(self._written.at, _PASSED_IN))
        for name, variable in instance.variables.items():
            if isinstance(variable, TypeVariable) and variable.holding in causes:
                remark = f"the type '{name}' may be Qbit, unless it is marked '!{name}'"
                causes[variable.holding] = Cause(self._written.at, remark)
        solver.copying.check(causes)

    def learn(self, instance: Instance, solver: Solver) -> bool:
        """Note which of the functions made may hold a qubit, and say whether any is new."""
        known, cause = len(self._flows), Cause(self._written.at, _PASSED_IN)
        made = {holding: index for index, holding in enumerate(instance.made)}
        origins = [solver.copying.sure, *[{holding: cause} for holding in instance.given]]
        for origin, causes in enumerate(origins, _SURE):
            reached = solver.copying.reached(causes.items())
            self._flows.update((origin, made[holding]) for holding in reached if holding in made)
        return len(self._flows) > known

    def _instance(self, solver: Solver, variables: Mapping[str, Type]) -> Instance:
        if self.type.plain:
            return Instance(self.type, [], [], {})
        translation = _Translation(solver, lambda variable, _: variables[variable.text])
        of = translation.type(self._written)
        return Instance(of, translation.given, translation.made, variables)


def annotated_type(
    written: syntax.TypeTerm, variables: Mapping[str, Type], solver: Solver, limits: Limits
) -> Type:
    """The type that a lambda states, which may use the variables of the signature around it."""

    def variable(name: syntax.Name, copyable: bool) -> Type:
        if name.text not in variables:
            hint = did_you_mean(name.text, BASES, "types") or "a function is written \\x y -> t"
            message = f"the signature has no type variable {quoted(name.text)}"
            raise SourceError(message, hint=hint, at=name.at)
        if copyable:
            solver.copying.mark(variables[name.text], name.text, name.at)
        return variables[name.text]

    _check_size(written, limits)
    return _Translation(solver, variable).type(written)


class _Translation:
    """`variable` gives the type of a type variable, and is told whether it is under a `!`."""

    def __init__(self, solver: Solver, variable: Callable[[syntax.Name, bool], Type]) -> None:
        self._solver = solver
        self._variable = variable
        self.given: list[Holding] = []
        self.made: list[Holding] = []

    def type(self, written: syntax.TypeTerm, given: bool = False, copyable: bool = False) -> Type:
        *parameters, result = written.products
        whole = self._product(result, given, copyable and not parameters)
        for index in reversed(range(len(parameters))):
            holding = NOTHING_HELD
            if index or not copyable:
                holding = Holding()
                (self.given if given else self.made).append(holding)
            whole = Arrow(self._product(parameters[index], not given, False), whole, holding)
        return whole

    def _product(self, factors: list[syntax.Factor], given: bool, copyable: bool) -> Type:
        whole = self._factor(factors[-1], given, copyable)
        for factor in reversed(factors[:-1]):
            first = self._factor(factor, given, copyable)
            whole = self._solver.pairs.of(first, whole, factor.count)
        return whole

    def _factor(self, factor: syntax.Factor, given: bool, copyable: bool) -> Type:
        base, copyable = factor.base, copyable or factor.copyable

        def one() -> Type:
            if isinstance(base, syntax.BaseType):
                return BASES[base.name]
            self._solver.budget.spend(factor.at)
            if isinstance(base, syntax.Name):
                return self._variable(base, copyable)
            if isinstance(base, syntax.ListType):
                return list_of(self.type(base.element, given, copyable))
            self._solver.budget.spend(factor.at, len(base.products))
            return self.type(base, given, copyable)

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


def _check_size(written: syntax.TypeTerm, limits: Limits) -> tuple[int, int]:
    """Count a value's qubits and its other parts, and refuse too many before any are made."""
    for product in written.products:
        qubits = others = 0
        for factor in product:
            base = factor.base.element if isinstance(factor.base, syntax.ListType) else factor.base
            if isinstance(base, syntax.TypeTerm):
                inner = _check_size(base, limits)
            else:
                is_qubit = isinstance(base, syntax.BaseType) and base.name == QBIT.name
                inner = (1, 0) if is_qubit else (0, 1)
            qubits, others = qubits + inner[0] * factor.count, others + inner[1] * factor.count
            check(limits, "qubits", qubits, factor.at)
            check(limits, "bits", others, factor.at)
    return (0, 1) if written.products[1:] else (qubits, others)
