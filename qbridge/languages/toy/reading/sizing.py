"""Counts a toy program's instructions and its variables' widths, before any gate is expanded."""

from __future__ import annotations

from qbridge.languages.toy.reading.statements import (
    Application,
    Body,
    Branch,
    Definition,
    Measurement,
    Qubits,
    Repetition,
    Statement,
    Target,
    inner_statements,
)
from qbridge.languages.toy.reading.targets import size_of, takes_register
from qbridge.limits import Limits, StepBudget, check


def check_size(body: Body, limits: Limits, budget: StepBudget) -> None:
    """Give each variable the width of its widest measurement, and refuse too large a program."""
    counter = _Counter(budget)
    total = 0
    for statement in body:
        total += counter.of_statement(statement)
        check(limits, "instructions", total, statement.at)
        # Expanding a gate is work at compile time, so it is counted before it is done.
        if counter.expanded:
            budget.spend(statement.at, counter.expanded)
            counter.expanded = 0


class _Counter:
    def __init__(self, budget: StepBudget) -> None:
        self.expanded = 0
        self._budget = budget
        self._sizes: dict[Qubits, int] = {}
        self._known: dict[tuple[Definition, tuple[int, ...]], int] = {}
        self._depth = 0

    def of_statement(self, statement: Statement) -> int:
        match statement:
            case Application(_, gate, targets, at):
                sizes = [self._size(target) for target in targets]
                size, calls = (sum(sizes), 1) if takes_register(gate) else (1, max(sizes))
                if not isinstance(gate, Definition) or gate.is_unitary:
                    return calls
                count = calls * self._of_call(gate, size, at)
                self.expanded += 0 if self._depth else count
                return count
            case Measurement(targets, variable):
                width = sum(map(self._size, targets))
                variable.width = max(variable.width, width)
                return width
            case Branch() | Repetition():
                return 1 + sum(map(self.of_statement, inner_statements(statement)))
        return 1

    def _of_call(self, definition: Definition, size: int, at: int) -> int:
        key = definition, (size, *map(self._size, definition.captured))
        if key not in self._known:
            self._budget.spend(at, len(definition.body) + len(definition.captured))
            self._sizes[definition.parameter] = size
            self._depth += 1
            self._known[key] = sum([self.of_statement(inner) for inner in definition.body])
            self._depth -= 1
        return self._known[key]

    def _size(self, target: Target) -> int:
        return size_of(target, self._sizes) or 1
