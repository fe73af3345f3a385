"""Loops that stay loops. The body is read on trial until it is known what an iteration changes.

Those cells are *carried* from one iteration to the next, so each needs a home. One that has none,
such as a subroutine's result, gets one for the length of the loop.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qbridge.ir import classical, integers
from qbridge.ir.classical import TRUE, Bits, Expr
from qbridge.ir.instructions import Block, Break, Continue, Instruction, While
from qbridge.ir.integers import Bounds, Word
from qbridge.languages.openqasm.v3.data.types import BIT
from qbridge.languages.openqasm.v3.data.values import Data, Unavailable
from qbridge.languages.openqasm.v3.state.machine import Destination, Machine
from qbridge.languages.openqasm.v3.state.storage import Cell, in_home
from qbridge.passes.variables.loop_ranges import LoopRanges
from qbridge.passes.variables.ranges import Ranges, Variable

Carried: TypeAlias = dict[Cell, Bounds | None]
"""The range of each carried cell; None if it holds something that bits cannot."""


def leave(m: Machine, destination: Destination, at: int) -> None:
    """Jump to the end of a subroutine or the program, one run-time loop at a time."""
    loop = m.run_time_loops[-1] if m.run_time_loops else None
    if loop is None or loop.born < destination.label.born:
        m.paths.jump(destination.label, at)
        return
    m.storage.store(destination.flag, 1, at)
    loop.left_for[destination] = None
    loop.end_iteration(Break(at))


class RunTimeLoop:
    """`read_body` reads the body once, and returns what makes the instruction from its block."""

    def __init__(
        self,
        m: Machine,
        read_body: Callable[[RunTimeLoop], Callable[[Block], Instruction]],
        at: int,
        iterations: int | None = None,
    ) -> None:
        self.born = m.storage.now()
        self.left_for: dict[Destination, None] = {}
        self.jumps = 0
        self.carried: Carried = {}
        self._has_break = False
        self._m = m
        self._read_body = read_body
        self._at = at
        self._iterations = iterations
        self._seen: Carried = {}
        self._homes: dict[Cell, tuple[int, ...]] = {}
        self._body_mark = m.storage.mark()

    def run(self) -> None:
        m, at = self._m, self._at
        key = at, m.frame.calls
        # Starting from what an outer loop's last trial found keeps nested loops from multiplying.
        remembered = m.carried.get(key, {})
        self.carried = {
            cell: _with(span, cell.data) if span is None or not self._iterations else _span(cell)
            for cell, span in remembered.items()
            if cell.in_scope and cell.born < self.born
        }
        ranges = self._ranges()
        ranges.may_narrow = not remembered
        while True:
            checkpoint = m.checkpoint()
            path = m.paths.collect(self._trial, at, levels=0)
            m.storage.undo(self._body_mark)
            entry = m.storage.written_since(checkpoint.storage)
            needed = {c: _with(span, entry.get(c, c.data)) for c, span in self._seen.items()}
            spans = {cell: span for cell, span in needed.items() if span and cell in ranges.head}
            new = self._newly_carried(needed)
            if not new and ranges.settle(spans):
                break
            m.take_back(checkpoint)
            self.carried.update(ranges.head)
            if new:
                self.carried.update({cell: needed[cell] and _span(cell) for cell in new})
                ranges = self._ranges()
        m.carried[key] = self.carried
        m.paths.follow(path, at)
        for cell, span in spans.items():
            # A counted loop's last iteration may pass the range that the others began in.
            held = Cell(cell.type, 0, home=self._homes[cell])
            m.storage.set(cell, in_home(held, integers.joined(ranges.head[cell], span)))
        loop = path.body[-1]
        ends_by_itself = self._has_break or not isinstance(loop, While) or loop.condition != TRUE
        for number, destination in enumerate(self.left_for, 1):
            self._leave_on(destination, surely=number == len(self.left_for) and not ends_by_itself)

    def _ranges(self) -> LoopRanges[Cell]:
        head = {cell: span for cell, span in self.carried.items() if span}
        return LoopRanges(head, lambda cell: cell.type.bounds, self._iterations)

    def _newly_carried(self, needed: Carried) -> list[Cell]:
        """Those with a home come first: a cell that only read them is saved before the loop."""
        new = [cell for cell in needed if cell not in self.carried]
        lost = [cell for cell, span in self.carried.items() if span and not needed.get(cell, span)]
        return [cell for cell in new if cell.home] or new + lost

    def _leave_on(self, destination: Destination, *, surely: bool) -> None:
        """After the loop, go on with a `return` or an `end` that left it."""
        m, flag = self._m, destination.flag
        left = integers.truth(flag.data)
        if surely:
            leave(m, destination, self._at)
            return
        m.paths.choose([(left, lambda: leave(m, destination, self._at))], None, self._at)
        # Where the program goes on, the flag was not set.
        m.storage.set(flag, 0)

    def _trial(self) -> None:
        m, at = self._m, self._at
        self._seen, self.left_for, self._has_break = {}, {}, False
        guests = [cell for cell, span in self.carried.items() if span and not cell.home]
        makers: list[Callable[[Block], Instruction]] = []

        def iteration() -> None:
            makers.append(self._read_body(self))
            if m.paths.alive:
                self._note_changes()

        m.run_time_loops.append(self)
        try:
            for cell in guests:
                self._lend_home(cell)
            self._homes = {cell: cell.home for cell in self.carried}
            m.storage.save_readers([bit for cell in self.carried for bit in cell.home], at)
            for cell, span in self.carried.items():
                m.storage.set(cell, in_home(cell, span) if span else _unavailable(cell))
                m.storage.input_symbols.pop(cell.home, None)
            self._body_mark = m.storage.mark()
            body = m.paths.collect(lambda: m.repeated(iteration), at).body
            m.emitter.emit(makers[0](body))
        finally:
            m.run_time_loops.pop()
            for cell in guests:
                m.storage.forget_homes(cell.home)
                cell.home = ()

    def _lend_home(self, cell: Cell) -> None:
        m, at = self._m, self._at
        name = cell.declared.name if cell.declared else None
        if cell.type.is_truth:
            bits: tuple[int, ...] = (m.emitter.local_bit(name, at),)
        else:
            of = cell.type._replace(kind="uint") if cell.type.kind == "bit" else cell.type
            bits = m.emitter.variable(object(), name or "value", of, at)
        m.storage.house([cell], bits)
        if cell.declared:
            m.storage.homeless[cell.declared] = None
        # New bits are 0, unless an outer loop comes back to them.
        if cell.data != 0 or m.open_loops > 1:
            m.storage.store(cell, cell.data, at)

    def assume(self, condition: Expr) -> None:
        """Inside `while (n < 3)`, n is below 3, so it may index three qubits."""
        storage = self._m.storage
        read = {storage.homes.get(bit) for bit in classical.bits_in(condition)}
        variables = {
            cell: Variable(cell.home, cell.type.kind == "int")
            for cell in read
            if cell and cell.in_scope and cell.type != BIT and isinstance(cell.data, Word)
            if cell.data.bits == Bits(cell.home)
        }
        owners = {bit: variable for variable in variables.values() for bit in variable.bits}
        ranges = Ranges(owners, {variable: cell.data for cell, variable in variables.items()})
        if ranges.assume(condition, True):
            for cell, variable in variables.items():
                if cell in self.carried and cell.type.kind in ("int", "uint"):
                    storage.set(cell, in_home(cell, integers.bounds(ranges.values[variable])))

    def jump(self, keyword: str, at: int) -> None:
        self._has_break |= keyword == "break"
        self.end_iteration(Break(at) if keyword == "break" else Continue(at))

    def end_iteration(self, jump: Break | Continue) -> None:
        self.jumps += 1
        self._note_changes()
        self._m.emitter.emit(jump)
        self._m.paths.alive = False

    def _note_changes(self) -> None:
        for cell, before in self._m.storage.written_since(self._body_mark).items():
            if cell.home or cell.data != before:
                self._seen[cell] = _with(self._seen.get(cell, _span(cell)), cell.data)


def _span(cell: Cell) -> Bounds | None:
    if not isinstance(cell.data, int | Word):
        return None
    return (0, 1) if cell.type.is_truth else integers.bounds(cell.data)


def _with(span: Bounds | None, data: Data) -> Bounds | None:
    fits = span and isinstance(data, int | Word)
    return integers.joined(span, integers.bounds(data)) if span and fits else None


def _unavailable(cell: Cell) -> Unavailable:
    what = f"a {cell.type} that a run-time loop changes"
    return Unavailable(what, "use an integer or an angle, or a 'for' loop")
