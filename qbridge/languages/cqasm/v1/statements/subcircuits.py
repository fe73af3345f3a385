"""Subcircuits that must be evaluated more than once: repeated ones, and targets of `goto`."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.ir import classical
from qbridge.ir.instructions import Assign, Break
from qbridge.languages.cqasm.v1.evaluation.expressions import Evaluator, descendants
from qbridge.languages.cqasm.v1.evaluation.state import Binding
from qbridge.languages.cqasm.v1.statements.dispatch import Statements
from qbridge.parsing.grammar import Tree

_NAMES_A_STEP = 50
_STEPS_A_JUMP = 8


@dataclass
class Subcircuit:
    name: str
    count: Tree | None
    at: int
    trees: list[Tree] = field(default_factory=list)
    repeats: int = 1

    def count_repeats(self, evaluator: Evaluator) -> None:
        """To be called where the names mean what they do at the header."""
        if self.count is not None:
            self.repeats = evaluator.integer(self.count)
            if self.repeats < 1:
                message = f"a subcircuit runs at least once, not {self.repeats} times"
                raise SourceError(message, at=self.count.at)


def run_subcircuit(statements: Statements, subcircuit: Subcircuit) -> None:
    """Every iteration sees the names as they were at the header; its declarations then last."""
    state = statements.state
    declared: dict[str, Binding] = {}

    def body() -> None:
        declared.clear()
        with state.scope(state.names.new_child(declared)):
            statements.run_all(subcircuit.trees)

    try:
        statements.flow.counted(range(subcircuit.repeats), None, body, subcircuit.at)
    finally:
        state.names.update(declared)


class _RunTimeJump(Exception):
    """A `goto` that cannot simply be followed while reading."""


class Jumps:
    """Follows each `goto` while reading, until one depends on a measurement.

    From there on a `goto` sets two flags, "jumping" and its target's, and leaves its subcircuit.
    Subcircuits are skipped while the first is set, in a loop if any jump goes backwards.
    """

    def __init__(self, statements: Statements, subcircuits: Sequence[Subcircuit]) -> None:
        self._statements = statements
        self._state = statements.state
        self._flow = statements.flow
        self._subcircuits = subcircuits
        self._targets: dict[int, int] = {}
        self._backward: list[int] = []
        self._flags: dict[int, tuple[int, ...]] = {}
        self._jumping: tuple[int, ...] = ()
        self._next = 0
        self._scopes: list[dict[str, Binding]] = []

    def run(self) -> None:
        self._resolve()
        self._declare_in_written_order()
        state = self._state
        self._statements.goto = self._follow
        while self._next < len(self._subcircuits):
            index, at = self._next, self._subcircuits[self._next].at
            state.budget.spend(at, _STEPS_A_JUMP)
            before, mark = state.snapshot(at), len(state.builder.body)
            self._next, self._flow.reachable = index + 1, True
            try:
                self._enter(index, as_loop=self._subcircuits[index].repeats > 1)
            except _RunTimeJump:
                state.known, self._flow.reachable = before, True
                del state.builder.body[mark:]
                self._run_with_flags(index)
                return

    def _resolve(self) -> None:
        by_name: dict[str, list[int]] = {}
        for index, subcircuit in enumerate(self._subcircuits):
            by_name.setdefault(subcircuit.name, []).append(index)
        for index, subcircuit in enumerate(self._subcircuits):
            for label in (label for tree in subcircuit.trees for label in _labels(tree)):
                found = by_name.get(label.text.lower(), [])
                if len(found) != 1:
                    raise SourceError(
                        f"{len(found) or 'no'} subcircuits are called {quoted(label.text)}",
                        hint=None if found else did_you_mean(label.text.lower(), by_name),
                        at=label.at,
                    )
                self._targets[label.at] = found[0]
                self._backward += found if found[0] <= index else []

    def _declare_in_written_order(self) -> None:
        """A name means what the text above it says, by whatever way the program gets there."""
        state = self._state
        names = dict(state.names)
        for subcircuit in self._subcircuits:
            self._scopes.append(names)
            with state.scope(ChainMap(names)):
                subcircuit.count_repeats(self._statements.evaluator)
            kinds = ("mapping", "variables", "error_model")
            if declarations := [tree for tree in subcircuit.trees if tree.kind in kinds]:
                state.budget.spend(subcircuit.at, len(names) // _NAMES_A_STEP)
                names = dict(names)
                with state.scope(ChainMap(names)):
                    self._statements.run_all(declarations)

    def _enter(self, index: int, *, as_loop: bool) -> None:
        subcircuit = self._subcircuits[index]
        with self._state.scope(ChainMap({}, self._scopes[index])):
            if as_loop:
                run_subcircuit(self._statements, subcircuit)
            else:
                self._statements.run_all(subcircuit.trees)

    def _follow(self, label: Tree) -> None:
        if self._flow.depth:
            raise _RunTimeJump
        self._next, self._flow.reachable = self._targets[label.at], False

    def _run_with_flags(self, start: int) -> None:
        builder, at = self._state.builder, self._subcircuits[start].at
        first = min([start, *self._backward])
        targets = {*self._targets.values(), *([start] if first < start else [])}
        self._jumping = builder.scratch_bits(1, at)
        self._flags = {target: builder.scratch_bits(1, at) for target in sorted(targets)}
        self._statements.goto = self._jump
        self._statements.after_loop = self._keep_leaving
        if first < start:
            self._aim(start, at)

        def sweep() -> None:
            for index in range(first, len(self._subcircuits)):
                self._enter_unless_jumping(index)

        if self._backward:
            self._flow.repeat(sweep, self._settled, at)
        else:
            sweep()

    def _enter_unless_jumping(self, index: int) -> None:
        at = self._subcircuits[index].at
        if flag := self._flags.get(index):
            elsewhere = classical.invert(classical.Bits(flag))
            still = classical.binary("and", classical.Bits(self._jumping), elsewhere)
            self._state.builder.emit(Assign(self._jumping, still, at))
            self._state.builder.emit(Assign(flag, classical.FALSE, at))
        self._flow.branch([(self._settled, lambda: self._enter(index, as_loop=True))], None, at)

    def _settled(self) -> classical.Expr:
        return classical.invert(classical.Bits(self._jumping))

    def _aim(self, target: int, at: int) -> None:
        for flag in (self._jumping, self._flags[target]):
            self._state.builder.emit(Assign(flag, classical.TRUE, at))

    def _jump(self, label: Tree) -> None:
        self._aim(self._targets[label.at], label.at)
        self._flow.leave(Break(label.at))

    def _keep_leaving(self, loop: Tree) -> None:
        """A `goto` in a loop has left only that loop."""
        if _labels(loop):
            arm = lambda: classical.Bits(self._jumping), lambda: self._flow.leave(Break(loop.at))
            self._flow.branch([arm], None, loop.at)


def _labels(tree: Tree) -> list[Tree]:
    return [each.children[0] for each in descendants(tree) if each.kind == "goto"]
