"""The types of the built-in functions, some of which no signature could state."""

from __future__ import annotations

from qbridge.languages.lambdaq.type_system.copying import Cause
from qbridge.languages.lambdaq.type_system.mismatches import mismatch
from qbridge.languages.lambdaq.type_system.solver import Solver
from qbridge.languages.lambdaq.type_system.types import (
    BIT,
    CONDITIONS,
    INT,
    NOTHING_HELD,
    QBIT,
    STATE,
    Arrow,
    ListOf,
    Pair,
    Type,
    Unknown,
    is_open,
    list_of,
    resolved,
)


def built_in_type(name: str, solver: Solver, at: int) -> Arrow:
    if name == "new":
        return Arrow(Unknown((BIT, STATE)), QBIT)
    if name == "reset":
        return Arrow(QBIT, QBIT)
    if name == "not":
        return Arrow(condition := Unknown(CONDITIONS), condition)
    if name == "measure":
        qubits = Unknown()
        return Arrow(qubits, measured_type(qubits, solver, at))
    target = Unknown()
    if name == "power":
        return Arrow(INT, Arrow(Arrow(target, target, NOTHING_HELD), Arrow(target, target)))
    operand = solver.pairs.of(QBIT, target) if name == "control" else target
    return modifier_type(target, operand, operand, solver, at)


def modifier_type(target: Type, operand: Type, result: Type, solver: Solver, at: int) -> Arrow:
    """`(target -> target) -> operand -> result`, which calls the function at most once."""
    function, modified = Arrow(target, target), Arrow(operand, result)
    solver.copying.hold(modified.holding, function, Cause(at, "it holds the function it is given"))
    return Arrow(function, modified)


def measured_type(qubits: Type, solver: Solver, at: int) -> Type:
    """The same tuples and lists with bits for qubits. There may be nothing else in them."""
    result = Unknown()

    def bits(of: Type) -> Type:
        solver.budget.spend(at)
        if is_open(of := resolved(of)):
            return measured_type(of, solver, at)
        if isinstance(of, ListOf):
            return list_of(bits(of.element))
        if not isinstance(of, Pair):
            if of is not QBIT:
                raise mismatch(of, QBIT, of, QBIT, at, "it is a bit already" if of is BIT else None)
            return BIT
        spine = []
        while isinstance(of := resolved(of), Pair):
            spine.append((bits(of.first), of.spread))
            of = of.rest
        whole = bits(of)
        for first, spread in reversed(spine):
            whole = solver.pairs.of(first, whole, spread)
        return whole

    def attempt(last_chance: bool) -> bool:
        if is_open(qubits):
            if not last_chance and resolved(result) is not BIT:
                return False
            solver.expect(qubits, QBIT, at)
        solver.expect(bits(qubits), result, at)
        return True

    solver.decide([qubits, result], attempt)
    return result
