"""Branches and loops: decided now where their conditions are known, else left for run time.

A body is a function that emits it. It is called again for as long as what is known of the
variables differs from one iteration to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

from qbridge.errors import UnsupportedError
from qbridge.ir import classical
from qbridge.ir.classical import Const, Expr
from qbridge.ir.instructions import (
    Block,
    Break,
    Continue,
    For,
    Instruction,
    While,
)
from qbridge.languages.cqasm.v1.evaluation.state import Known, State, merged
from qbridge.languages.cqasm.v1.evaluation.values import Number, Variable
from qbridge.passes.control.break_continue import jumps_in, run_once, without_continue

Body: TypeAlias = Callable[[], None]
Condition: TypeAlias = Callable[[], Expr]

_STEPS_AN_ITERATION = 8
# A loop that can break stays a loop after this many iterations that leave its test as it was.
_MOST_IDLE_ITERATIONS = 200
# Reading a loop in two ways multiplies the work for those inside it.
_DEEPEST_READ_TWICE = 2


@dataclass
class _Exits:
    """What is known at each `break` and `continue` of one iteration."""

    breaks: list[Known] = field(default_factory=list)
    continues: list[Known] = field(default_factory=list)


class _Iteration(NamedTuple):
    block: Block
    breaks: list[Known]
    goes_on: bool
    """Whether another iteration can follow."""


class Flow:
    def __init__(self, state: State) -> None:
        self._state = state
        self._builder = state.builder
        self.reachable = True
        self.depth = 0
        """How many loops and run-time branches are open."""
        self._decided = 0
        self._exits: list[_Exits] = []
        self._varying: dict[int, set[Variable]] = {}

    def branch(
        self, arms: Iterable[tuple[Condition, Body]], otherwise: Body | None, at: int
    ) -> None:
        state = self._state
        undecided: list[tuple[Expr, Body]] = []
        for condition, body in arms:
            uses = state.variable_uses
            test = condition()
            if not isinstance(test, Const):
                undecided.append((test, body))
                continue
            self._decided += state.variable_uses > uses
            if test.value:
                otherwise = body
                break
        if not undecided:
            if otherwise:
                otherwise()
            return
        before, blocks, ends = state.known, [], []
        for each in [*(body for _, body in undecided), otherwise]:
            state.known = before
            state.known, self.reachable = state.snapshot(at), True
            blocks.append(tuple(self._collect(each, at)) if each else ())
            ends += [state.known] if self.reachable else []
        self._join(ends)
        if any(blocks):
            tests = [test for test, _ in undecided]
            self._builder.branch(list(zip(tests, blocks, strict=False)), blocks[-1], at)

    def leave(self, how: Break | Continue) -> None:
        exits = self._exits[-1]
        states = exits.breaks if isinstance(how, Break) else exits.continues
        states.append(self._state.snapshot(how.at))
        self._builder.emit(how)
        self.reachable = False

    def counted(self, values: range, variable: Variable | None, body: Body, at: int) -> None:
        """Unrolls a `foreach` until an iteration changes no known value; the rest stay a loop."""
        state, start = self._state, len(self._builder.body)
        breaks: list[Known] = []
        first: Block | None = None
        for done, value in enumerate(values):
            if variable:
                state.store(variable, value, at)
            before, uses = state.snapshot(at), variable.uses if variable else 0
            one = self._iteration(body, at)
            breaks += one.breaks
            left = abs(values.stop - value)
            counter_matters = variable and (variable.bits or variable.uses > uses)
            if one.goes_on and left > 1 and not counter_matters and state.known == before:
                if done == 1 and one.block == first:
                    del self._builder.body[start:]
                    left += 1
                if one.block:
                    self._builder.emit(For(range(left), one.block, None, at))
                if variable:
                    state.store(variable, values[-1], at)
                    breaks = [{**known, variable: None} for known in breaks]
                break
            first = one.block if done == 0 and not counter_matters else None
            self._builder.extend(without_continue(one.block, self._builder, at))
            if not one.goes_on:
                break
        self._finish(start, breaks, at)

    def loop(self, condition: Condition, body: Body, after: Body | None, at: int) -> None:
        """`while (condition) { body; after }`, where `continue` goes on to `after`."""
        state, emitted = self._state, self._builder.body
        start, entry, decided = len(emitted), state.snapshot(at), self._decided
        breaks: list[Known] = []
        last_inputs, unchanged, unrolled = None, 0, 0
        read_whole = partial(self._run_time_loop, condition, body, after, at)
        while True:
            mark = len(emitted)
            test, inputs = self._with_inputs(condition)
            unchanged, last_inputs = unchanged + 1 if inputs == last_inputs else 0, inputs
            if test == classical.FALSE:
                break
            if test != classical.TRUE or (not inputs and at in self._varying):
                del emitted[mark:]
                read_whole()
                if unrolled and not breaks and self.depth <= _DEEPEST_READ_TWICE:
                    self._prefer_whole(read_whole, entry, start)
                break
            unrolled += 1
            before = state.snapshot(at)
            one = self._iteration(body, at, after)
            if one.goes_on and state.known == before:
                self._builder.emit(While(classical.TRUE, one.block, at))
                self._join(one.breaks)
                break
            breaks += one.breaks
            # A variable that has decided a branch may yet end the loop.
            endless = not inputs and self._decided == decided and breaks
            if one.goes_on and (endless or (breaks and unchanged >= _MOST_IDLE_ITERATIONS)):
                del emitted[start:]
                state.known, breaks = entry, []
                read_whole()
                break
            self._builder.extend(without_continue(one.block, self._builder, at))
            if not one.goes_on:
                break
        self._finish(start, breaks, at)

    def _prefer_whole(self, read_whole: Body, entry: Known, start: int) -> None:
        """Put a loop's unrolled first iterations back into it, unless that loses known values."""
        state, emitted = self._state, self._builder.body
        unrolled = emitted[start:], state.known, self.reachable
        varying = {at: set(variables) for at, variables in self._varying.items()}
        del emitted[start:]
        state.known = dict(entry)
        with suppress(UnsupportedError):
            read_whole()
            if state.known == unrolled[1]:
                return
        emitted[start:], state.known, self.reachable = unrolled
        self._varying = varying

    def _with_inputs(self, condition: Condition) -> tuple[Expr, list[Number | None]]:
        inputs: list[Number | None] = []
        self._state.loaded = inputs
        try:
            return condition(), inputs
        finally:
            self._state.loaded = None

    def repeat(self, body: Body, until: Condition, at: int) -> None:
        def test() -> None:
            self.branch([(until, lambda: self.leave(Break(at)))], None, at)

        self.loop(lambda: classical.TRUE, body, test, at)

    def _run_time_loop(self, condition: Condition, body: Body, after: Body | None, at: int) -> None:
        state, tests = self._state, []

        def tested_body() -> None:
            tests.append(condition())
            if self._builder.body:
                # Working the condition out takes instructions, so it cannot head the loop.
                test = classical.invert(tests.pop())
                tests.append(classical.TRUE)
                self.branch([(lambda: test, lambda: self.leave(Break(at)))], None, at)
            if self.reachable:
                body()

        head = state.known
        # Starting from what varied last time keeps nested loops from doubling the work.
        varying = self._varying.setdefault(at, set())
        while True:
            head = {**head, **dict.fromkeys(varying)}
            state.known = dict(head)
            one = self._iteration(tested_body, at, after)
            widened = merged([head, state.known]) if one.goes_on else head
            if widened == head:
                break
            varying.update(variable for variable, _ in widened.items() ^ head.items())
        self._builder.emit(While(tests[-1], one.block, at))
        self._join(one.breaks + ([] if tests[-1] == classical.TRUE else [head]))

    def _iteration(self, body: Body, at: int, after: Body | None = None) -> _Iteration:
        state, exits = self._state, _Exits()
        state.budget.spend(at, _STEPS_AN_ITERATION)
        self.reachable = True
        self._exits.append(exits)
        try:
            block = self._collect(body, at)
            if block and isinstance(block[-1], Continue):
                block.pop()
            self._join(exits.continues + ([state.known] if self.reachable else []))
            if after and self.reachable:
                block = [
                    *without_continue(tuple(block), self._builder, at),
                    *self._collect(after, at),
                ]
        finally:
            self._exits.pop()
        return _Iteration(tuple(block), exits.breaks, self.reachable)

    def _collect(self, body: Body, at: int) -> list[Instruction]:
        self.depth += 1
        try:
            with self._builder.block(at) as block:
                body()
        finally:
            self.depth -= 1
        return block

    def _join(self, states: Sequence[Known]) -> None:
        self.reachable = bool(states)
        if states:
            self._state.known = merged(states)

    def _finish(self, start: int, breaks: list[Known], at: int) -> None:
        """Give the `break`s of the iterations unrolled since `start` a loop to leave."""
        self._join(breaks + ([self._state.known] if self.reachable else []))
        if not breaks:
            return
        emitted = self._builder.body
        if isinstance(emitted[-1], Break):
            emitted.pop()
        if Break in jumps_in(tuple(emitted[start:])):
            emitted[start:] = [run_once(tuple(emitted[start:]), at)]
