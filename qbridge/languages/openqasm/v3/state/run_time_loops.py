"""Loops that stay loops. The body is read on trial until it is known what a pass can change.

Those cells are *carried*: they get bits of their own for the length of the loop, as few as hold
every value that they can take.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import TRUE, Bits, Expr
from qbridge.ir.instructions import Assign, Block, Break, Continue, Instruction, While
from qbridge.languages.openqasm.v3.data import words
from qbridge.languages.openqasm.v3.data.types import BIT
from qbridge.languages.openqasm.v3.data.values import Data, Unavailable
from qbridge.languages.openqasm.v3.data.words import Bounds, Word
from qbridge.languages.openqasm.v3.state.machine import Destination, Machine
from qbridge.languages.openqasm.v3.state.storage import Cell, measured

Carried: TypeAlias = dict[Cell, Bounds | None]
"""The range of each carried cell; None if it holds something that bits cannot."""


def leave(m: Machine, destination: Destination, at: int) -> None:
    """Jump to the end of a subroutine or the program, one run-time loop at a time."""
    loop = m.run_time_loops[-1] if m.run_time_loops else None
    if loop is None or loop.born < destination.label.born:
        m.paths.jump(destination.label, at)
        return
    m.storage.set(destination.flag, 1)
    loop.left_for[destination] = None
    loop.end_pass(Break(at))


class RunTimeLoop:
    """`read_pass` reads the body once, and returns what makes the instruction from its block."""

    def __init__(
        self,
        m: Machine,
        read_pass: Callable[[RunTimeLoop], Callable[[Block], Instruction]],
        at: int,
    ) -> None:
        self.born = m.storage.now()
        self.left_for: dict[Destination, None] = {}
        self.jumps = 0
        self._has_break = False
        self._m = m
        self._read_pass = read_pass
        self._at = at
        self._bits: dict[Cell, tuple[int, ...]] = {}
        self._seen: Carried = {}
        self._pass_mark = m.storage.mark()

    def run(self) -> None:
        m, at = self._m, self._at
        key = at, m.frame.calls
        remembered = m.carried.get(key, {})
        carried = {
            cell: _with(span, cell.data)
            for cell, span in remembered.items()
            if cell.in_scope and cell.born < self.born
        }
        may_narrow = not remembered
        while True:
            checkpoint = m.checkpoint()
            path = m.paths.collect(lambda: self._trial(carried), at, levels=0)  # noqa: B023
            seen = self._seen
            m.storage.undo(self._pass_mark)
            entry = m.storage.written_since(checkpoint.storage)
            needed = {cell: _with(span, entry.get(cell, cell.data)) for cell, span in seen.items()}
            better = _widened(carried, needed)
            if better == carried and may_narrow:
                may_narrow, better = False, _narrowed(carried, needed)
            if better == carried:
                break
            m.take_back(checkpoint)
            carried = better
        m.carried[key] = carried
        m.paths.follow(path, at)
        loop = path.body[-1]
        ends_by_itself = self._has_break or not isinstance(loop, While) or loop.condition != TRUE
        for number, destination in enumerate(self.left_for, 1):
            self._pass_on(destination, surely=number == len(self.left_for) and not ends_by_itself)

    def _pass_on(self, destination: Destination, *, surely: bool) -> None:
        m, flag = self._m, destination.flag
        left = words.truth(flag.data)
        m.storage.set(flag, 0)
        if surely:
            leave(m, destination, self._at)
            return
        m.paths.choose([(left, lambda: leave(m, destination, self._at))], None, self._at)

    def _trial(self, carried: Carried) -> None:
        m = self._m
        self._bits, self._seen, self.left_for, self._has_break = {}, {}, {}, False
        housed = [cell for cell in carried if cell.home is not None]
        guests = [cell for cell in carried if cell.home is None and cell.type == BIT]
        makers: list[Callable[[Block], Instruction]] = []

        def one_pass() -> None:
            makers.append(self._read_pass(self))
            if m.paths.alive:
                self._store_carried(self._at)

        m.run_time_loops.append(self)
        try:
            for cell, span in carried.items():
                if cell.home is None:
                    self._give_bits(cell, span)
            homes = [cell.home for cell in housed if cell.home is not None]
            m.storage.save_readers(homes, self._at)
            for cell, home in zip(housed, homes, strict=True):
                m.storage.set(cell, measured(home))
            self._pass_mark = m.storage.mark()
            body = m.paths.collect(lambda: m.repeated(one_pass), self._at).body
            m.emitter.emit(makers[0](body))
        finally:
            m.run_time_loops.pop()
            for cell in guests:
                m.storage.homes.discard(cell.home)
                cell.home = None

    def _give_bits(self, cell: Cell, span: Bounds | None) -> None:
        m, at = self._m, self._at
        if span is None:
            what = f"a {cell.type} that a run-time loop changes"
            m.storage.set(cell, Unavailable(what, "use an integer or an angle, or a 'for' loop"))
            return
        low, high = (0, 1) if cell.type == BIT else span
        bits = m.emitter.scratch_bits(words.width_for(low, high), at)
        # New bits are 0, unless an outer loop comes back to them.
        if cell.data != 0 or m.open_loops > 1:
            m.emitter.emit(Assign(bits, words.pattern(cell.data, len(bits)), at))
        if cell.type == BIT:
            cell.home = bits[0]
            m.storage.homes.add(bits[0])
        else:
            self._bits[cell] = bits
        m.storage.set(cell, words.ranged(Bits(bits), low, high))

    def carries(self, cell: Cell) -> bool:
        return cell in self._bits

    def jump(self, keyword: str, at: int) -> None:
        self._has_break |= keyword == "break"
        self.end_pass(Break(at) if keyword == "break" else Continue(at))

    def end_pass(self, jump: Break | Continue) -> None:
        self.jumps += 1
        self._store_carried(jump.at)
        self._m.emitter.emit(jump)
        self._m.paths.alive = False

    def _store_carried(self, at: int) -> None:
        """At each end of a pass: all at once, since each value may read the others' bits."""
        targets: list[int] = []
        values: list[Expr] = []
        for cell, before in self._m.storage.written_since(self._pass_mark).items():
            if cell.home is None and cell.data == before:
                continue
            span = _span(cell.data)
            self._seen[cell] = _with(self._seen[cell], cell.data) if cell in self._seen else span
            if cell in self._bits and span is not None:
                bits = self._bits[cell]
                targets += bits
                values.append(words.pattern(cell.data, len(bits)))
        if targets:
            self._m.emitter.emit(Assign(tuple(targets), classical.concat(values), at))


def _span(data: Data) -> Bounds | None:
    return words.bounds(data) if isinstance(data, int | Word) else None


def _with(span: Bounds | None, data: Data) -> Bounds | None:
    other = _span(data)
    return words.joined(span, other) if span and other else None


def _widened(carried: Carried, needed: Carried) -> Carried:
    """A range that grows a second time may never stop, so it goes to the end of its type."""
    # What only read bits that the loop overwrites can be saved before it, and need not be carried.
    if housed := [cell for cell in needed if cell.home is not None and cell not in carried]:
        return {**carried, **dict.fromkeys(housed, (0, 1))}
    wider = dict(carried)
    for cell, span in needed.items():
        old = carried.get(cell, span)
        if cell.type == BIT:
            span = 0, 1
        elif old and span:
            least, most = cell.type.bounds
            span = least if span[0] < old[0] else old[0], most if span[1] > old[1] else old[1]
        wider[cell] = span if old else None
    return wider


def _narrowed(carried: Carried, needed: Carried) -> Carried:
    """One pass from a range that holds gives another that holds, and may be much smaller."""
    return {
        cell: span if cell.type == BIT or span is None else needed.get(cell, span)
        for cell, span in carried.items()
    }
