"""Collects the output of `guards`, in which each measurement has a bit (a record) of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qbridge.errors import NOWHERE
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import FALSE, TRUE, Expr
from qbridge.ir.instructions import If, Instruction, Measure, Reset, While
from qbridge.ir.operations import standard
from qbridge.limits import check
from qbridge.passes.classical.conditions import parity_terms
from qbridge.passes.target import Control, Target


class FlatOutput:
    """One helper qubit serves throughout, and is reset only when it is needed again."""

    def __init__(self, builder: Builder, target: Target) -> None:
        self.homes: list[int | None] = []
        """For each record, the program's bit that it was measured for."""
        self.at = NOWHERE
        self._builder = builder
        self._resets = target.resets
        self._takes_parities = target.control is Control.GUARDS
        self._body: list[Instruction] = []
        self._guard: Expr = TRUE
        self._guarded: list[Instruction] = []
        self._helper: int | None = None
        self._used = False
        self._count = 0

    def new_record(self, home: int | None = None) -> int:
        self.homes.append(home)
        return len(self.homes) - 1

    def emit(self, instruction: Instruction, guard: Expr = TRUE) -> None:
        self._count += 1
        if self._count > self._builder.limits.instructions:
            check(self._builder.limits, "instructions", self._count, instruction.at)
        if guard is not self._guard and guard != self._guard:
            self._close()
            self._guard = guard
        (self._body if guard is TRUE or guard == TRUE else self._guarded).append(instruction)

    def _close(self) -> None:
        if self._guarded:
            self._body.append(If(self._guard, tuple(self._guarded), (), self._guarded[0].at))
            self._guarded = []

    def helper(self) -> int:
        """A qubit in state 0, until the next call."""
        if self._helper is None or (self._used and not self._resets):
            self._helper, self._used = self._builder.helper_qubit(self.at), False
        self._reset_helper()
        self._used = True
        return self._helper

    def _reset_helper(self) -> None:
        if self._used and self._helper is not None:
            self.emit(Reset(self._helper, self.at))
            self._used = False

    def measure_value(self, record: int, value: Expr) -> None:
        """Write a classical value in the only way there is: put it on a qubit and measure."""
        helper = self.helper()
        if value == FALSE:
            self._used = False
        else:
            for term in [value] if self._takes_parities else parity_terms(value):
                self.emit(standard("x", helper, at=self.at), term)
        self.emit(Measure(helper, record, self.at))

    @contextmanager
    def loop(self, record: int, at: int) -> Iterator[None]:
        self._reset_helper()
        outer = self.finish()
        yield
        self._reset_helper()
        body = self.finish()
        self._body = outer
        self.emit(While(classical.bit(record), tuple(body), at))

    def finish(self) -> list[Instruction]:
        self._close()
        body, self._body = self._body, []
        return body
