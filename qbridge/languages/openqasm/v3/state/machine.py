"""The state of the partial evaluator.

It runs the program as far as that is possible before any measurement, and emits the rest. Code
that this run does not reach is checked instead: nothing is emitted, and only constants are known.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from qbridge.errors import (
    LimitError,
    QBridgeError,
    SourceError,
    UnsupportedError,
    did_you_mean,
    quoted,
)
from qbridge.ir.variables import Role
from qbridge.languages.openqasm.dialects.choice import Choice
from qbridge.languages.openqasm.v3.data.types import BOOL, Type
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.parsing.blocks import FlatBlock
from qbridge.languages.openqasm.v3.parsing.qiskit_text import is_qiskits
from qbridge.languages.openqasm.v3.state.budget import Budget
from qbridge.languages.openqasm.v3.state.emitter import Emitter, Mark
from qbridge.languages.openqasm.v3.state.gate_scope import GateScope
from qbridge.languages.openqasm.v3.state.paths import Action, Label, Paths
from qbridge.languages.openqasm.v3.state.scopes import CONSTANTS, Function, Place, Scope
from qbridge.languages.openqasm.v3.state.storage import Cell, Declared, Storage
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.reading import Reading

if TYPE_CHECKING:
    from qbridge.languages.openqasm.v3.state.run_time_loops import Carried, RunTimeLoop


class Destination(NamedTuple):
    """Where `return` or `end` goes. `flag` takes the jump out through run-time loops."""

    label: Label
    flag: Cell


@dataclass(slots=True)
class Frame:
    """The program, or one call of a subroutine or a gate."""

    calls: tuple[int, ...] = ()
    """The positions of the calls that led here."""
    function: Function | None = None
    result: Cell | None = None
    end: Destination | None = None
    loops: list[Callable[[str, int], None]] = field(default_factory=list)
    """For each open loop, what carries out its `break` and `continue`."""
    gate_qubits: Sequence[int] | None = None
    """Set inside a gate, where only what is unitary may happen."""
    qiskit_phases: bool = False
    uses_u: bool = False
    """Whether it has applied a gate whose phase depends on the dialect."""
    checked: bool = False
    """Its code was checked where it was defined."""


class Checkpoint(NamedTuple):
    storage: tuple[int, int]
    emitter: Mark
    warnings: int


class Machine:
    """`handlers` has the function that evaluates or executes each kind of node."""

    # Set here, since CPython reads attributes more slowly from an instance with 30 or more.
    physical = False
    spans_all_qubits = False
    has_mutable_arrays = False

    def __init__(
        self,
        reading: Reading,
        handlers: Mapping[type, Callable[..., Any]],
        code: str,
        choice: Choice,
    ) -> None:
        self.reading = reading
        self.limits = reading.limits
        self.emitter = Emitter(reading.limits, reading.sources)
        self.storage = Storage(self.emitter)
        self.paths = Paths(self.emitter, self.storage)
        self.globals = self.scope = Scope(None)
        self.gates = GateScope(reading, choice)
        self.frame = Frame()
        self.end = self.destination()
        self.budget = Budget(reading.limits)
        self.checking = False
        self.repeating = 0
        """Open loops and calls. Outside them a statement runs once, and costs no steps."""
        self.open_loops = 0
        self.open_boxes = 0
        self.in_gate_argument = False
        self.run_time_loops: list[RunTimeLoop] = []
        self.carried: dict[Hashable, Carried] = {}
        """What loops were found to change, so that a second trial of an outer loop is quick."""
        self.outputs: dict[str, tuple[Place, Sequence[int], int]] = {}
        self.stretches: set[str] = set()
        self.extern_results: dict[Hashable, Any] = {}
        self.faults = 0
        self.uint_wraps = cache(
            lambda: choice.dialect.wrapping_uint if choice.is_named else is_qiskits(code)
        )
        self.wraps: dict[int, tuple[int, str]] = {}
        """By position, the width in which arithmetic wrapped, and the warning for it."""
        self._handlers = handlers
        self._warnings: list[tuple[str, int]] = []
        self._checked: set[int] = set()
        self._reported: set[int] = set()

    @property
    def choice(self) -> Choice:
        return self.gates.choice

    def doubt_bit_order(self, at: int) -> None:
        self.choice.doubt_braket(
            "to Braket bit 0 is the highest, and by the specification the lowest", at
        )

    def destination(self) -> Destination:
        return Destination(self.paths.label(), self.storage.new_cell(BOOL, 0))

    def evaluate(self, node: syntax.Expression) -> Value:
        value: Value = self._handlers[type(node)](self, node)
        return value

    def execute(self, node: syntax.Statement) -> None:
        if self.repeating:
            self.budget.spend(node.at)
        try:
            self._handlers[type(node)](self, node)
        except QBridgeError as fault:
            # Arithmetic on symbols raises its faults without a position.
            if fault._at < 0:
                fault._at = node.at
            raise

    def run(self, statements: Sequence[syntax.Statement]) -> None:
        """Execute statements in the current scope; check those that no path reaches."""
        if self.checking:
            for statement in statements:
                self._check(statement)
            return
        if type(statements) is FlatBlock and self.paths.alive:
            self._handlers[FlatBlock](statements)
            return
        for index, statement in enumerate(statements):
            if not self.paths.alive:
                self.check(statement.at, partial(self.run, statements[index:]))
                return
            self.execute(statement)

    def run_scope(self, node: syntax.Scope) -> None:
        outer = self.scope
        scope = self.scope = Scope(outer)
        try:
            self.run(node.statements)
        finally:
            scope.close()
            self.scope = outer

    def within(self, scope: Scope, action: Action, frame: Frame | None = None) -> None:
        outer = self.scope, self.frame
        self.scope, self.frame = scope, frame or self.frame
        try:
            action()
        finally:
            scope.close()
            self.scope, self.frame = outer

    def repeated(self, action: Action) -> None:
        self.repeating += 1
        try:
            action()
        finally:
            self.repeating -= 1

    def check(self, at: int, action: Action) -> None:
        """Check the code at that position without running it, the first time that it is skipped."""
        if self.checking:
            action()
        elif not self.frame.checked and at not in self._checked:
            self._checked.add(at)
            self.checking = True
            try:
                action()
            except (AlreadyReported, UnsupportedError):
                pass
            finally:
                self.checking = False

    def check_scope(self, node: syntax.Scope | None) -> None:
        if node is not None:
            self.check(node.at, lambda: self.run_scope(node))

    def _check(self, statement: syntax.Statement) -> None:
        try:
            self.execute(statement)
        except (AlreadyReported, UnsupportedError):
            pass
        except SourceError as fault:
            self.report(fault)

    def report(self, fault: QBridgeError) -> None:
        self.faults += 1
        if isinstance(fault, LimitError) or fault._others or fault._at not in self._reported:
            self._reported.add(fault._at)
            self.reading.report(fault)

    def warn(self, message: str, at: int) -> None:
        if (message, at) not in self._warnings[-20:]:
            self._warnings.append((message, at))

    def settle(self) -> None:
        """Finish a statement at the top level: nothing of it can be undone, so warn of it now."""
        self.storage.commit()
        self.carried.clear()
        if self.wraps:
            self._warnings += [(message, at) for at, (_, message) in self.wraps.items()]
            self.wraps.clear()
        for warning in self._warnings:
            self.reading.warn(*warning)
        self._warnings.clear()

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.storage.mark(), self.emitter.mark(), len(self._warnings))

    def take_back(self, checkpoint: Checkpoint) -> None:
        """Forget a trial, whose instructions were collected apart."""
        self.storage.undo(checkpoint.storage)
        self.storage.forget_homes(range(checkpoint.emitter.bits, self.emitter.num_bits))
        self.emitter.take_back(checkpoint.emitter)
        del self._warnings[checkpoint.warnings :]

    def look_up(self, name: syntax.Name) -> Value | Place | Function:
        scope = self.scope.holding(name)
        if scope is None:
            if name.text in CONSTANTS:
                return CONSTANTS[name.text]
            raise self._undeclared(name)
        scope.used.add(name.text)
        entry = scope.entries[name.text]
        if entry is None or (self.checking and name.text in scope.aliases):
            raise AlreadyReported
        return entry

    def _undeclared(self, name: syntax.Name) -> Exception:
        if name.text in self.reading.lost:
            return AlreadyReported()
        hint = did_you_mean(name.text, [*self.scope.names(), "true", "false"])
        if self.gates.find(name.text):
            hint = "it is a gate, which is not a value"
        return SourceError(f"{quoted(name.text)} is not declared", hint=hint, at=name.at)

    def new_cells(self, of: Type, data: Sequence[Any]) -> list[Cell]:
        """Cells that last as long as the current scope."""
        cells = [self.storage.new_cell(of, each) for each in data]
        self.scope.cells += cells
        return cells

    def name_cells(self, name: syntax.Name, place: Place, role: Role | None) -> Declared:
        """Record that the cells are one variable, which a home can then be named after."""
        variable = Declared(name.text, place.type, (name.at, self.frame.calls), place.cells, role)
        for cell in place.cells:
            cell.declared = variable
        return variable

    def refuse_twice(self, name: syntax.Name) -> None:
        self.scope.refuse_twice(name)
        if self.scope is self.globals:
            self.gates.refuse_twice(name, standard_too=not self.choice.allows_extensions)
            # Qiskit writes a parameter called `tau` as it is, so only π is kept from programs.
            if name.text in ("pi", "π"):
                raise SourceError(f"{quoted(name.text)} is a built-in constant", at=name.at)

    def require_global(self, what: str, at: int) -> None:
        if self.scope is not self.globals:
            raise SourceError(f"{what} must be at the top level, outside all braces", at=at)

    def refuse_in_gate(self, what: str, at: int) -> None:
        if self.frame.gate_qubits is not None:
            raise SourceError(f"a gate cannot {what}", hint="use a subroutine ('def')", at=at)
