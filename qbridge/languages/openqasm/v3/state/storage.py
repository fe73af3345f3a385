"""What variables hold.

A variable is a value at compile time, or an expression of measured bits, and owns no bits itself.
Only a bit that a result shows, or that a run-time loop changes, has a home in the program's
bits. Before a home is overwritten, the expressions that read it are saved.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Expr
from qbridge.ir.instructions import Assign, Measure
from qbridge.languages.openqasm.v3.data import words
from qbridge.languages.openqasm.v3.data.types import Type
from qbridge.languages.openqasm.v3.data.values import Data, conditions_in, merged, rewritten
from qbridge.languages.openqasm.v3.data.words import Integer, Word
from qbridge.languages.openqasm.v3.state.emitter import Emitter


@dataclass(slots=True, eq=False)
class Cell:
    """One scalar, one element of an array, or one bit of a register."""

    type: Type
    data: Data
    born: int = 0
    """Says which cells are older than a branch or a loop, and so outlive it."""
    home: int | None = None
    in_scope: bool = True


Changes = dict[Cell, Data]


def measured(bit: int) -> Word:
    return Word(Bits((bit,)), 0, 1)


class Storage:
    def __init__(self, emitter: Emitter) -> None:
        self._emitter = emitter
        self._clock = 0
        self._journal: list[tuple[Cell, Data]] = []
        self._readers: defaultdict[int, dict[Cell, None]] = defaultdict(dict)
        self.homes: set[int] = set()
        self.watchers: list[Changes] = []
        """Each keeps what the cells held when it was added, for those that have changed since."""

    def now(self) -> int:
        self._clock += 1
        return self._clock

    def new_cell(self, of: Type, data: Data) -> Cell:
        cell = Cell(of, data, self.now())
        self._note_reads(cell)
        return cell

    def set(self, cell: Cell, data: Data) -> None:
        """Change what is known of a cell. It emits nothing."""
        self._journal.append((cell, cell.data))
        self._put(cell, data)

    def _put(self, cell: Cell, data: Data) -> None:
        for watcher in self.watchers:
            watcher.setdefault(cell, cell.data)
        cell.data = data
        if cell.home is None and isinstance(data, tuple):
            self._note_reads(cell)

    def _note_reads(self, cell: Cell) -> None:
        for word in conditions_in(cell.data):
            for bit in classical.bits_in(word) & self.homes:
                self._readers[bit][cell] = None

    def mark(self) -> tuple[int, int]:
        return len(self._journal), self.now()

    def written_since(self, mark: tuple[int, int]) -> Changes:
        """The cells older than the mark that were written after it, with what they held then."""
        entries, time = mark
        if entries == len(self._journal):
            return {}
        return {cell: data for cell, data in reversed(self._journal[entries:]) if cell.born < time}

    def undo(self, mark: tuple[int, int]) -> Changes:
        """Go back to the mark. Returns what the written cells had come to hold."""
        before = self.written_since(mark)
        after = {cell: cell.data for cell in before}
        for cell, data in before.items():
            self._put(cell, data)
        del self._journal[mark[0] :]
        return after

    def commit(self) -> None:
        """Between statements at the top level, where nothing can be undone."""
        self._journal.clear()

    def either(self, cell: Cell, condition: Expr, if_true: Data, if_false: Data, at: int) -> Data:
        if cell.home is not None:
            return if_true if if_true == if_false else measured(cell.home)
        return self._emitter.kept_small(merged(cell.type, condition, if_true, if_false), at)

    def steady(self, word: Expr, at: int) -> Expr:
        """The word as it is now, whatever is written later."""
        if self.homes.isdisjoint(classical.bits_in(word)):
            return word
        return self._emitter.snapshot(word, at)

    def save_readers(self, homes: Iterable[int], at: int) -> None:
        """Before the homes are overwritten."""
        for home in homes:

            def saved(word: Expr, home: int = home) -> Expr:
                return self._emitter.snapshot(word, at) if home in classical.bits_in(word) else word

            for cell in self._readers.pop(home, ()):
                if cell.in_scope and cell.home is None:
                    data = rewritten(cell.data, saved)
                    if data != cell.data:
                        self.set(cell, data)

    def measure(self, qubit: int, cell: Cell, at: int) -> None:
        bit = cell.home
        if bit is None:
            (bit,) = self._emitter.scratch_bits(1, at)
        elif bit in self._readers:
            self.save_readers([bit], at)
        self._emitter.emit(Measure(qubit, bit, at))
        self.set(cell, measured(bit))

    def store_bits(self, cells: Sequence[Cell], number: Integer, at: int) -> None:
        bits = words.bits_of(number, len(cells))
        written: list[tuple[Cell, int, Integer]] = []
        for cell, bit in zip(cells, bits, strict=True):
            if cell.home is None:
                self.set(cell, bit)
            elif bit != cell.data:
                written.append((cell, cell.home, bit))
        if not written:
            return
        homes = tuple([home for _, home, _ in written])
        self.save_readers(homes, at)
        if len(written) < len(cells):
            number = words.assembled([bit for _, _, bit in written])
        self._emitter.emit(Assign(homes, words.pattern(number, len(homes)), at))
        for cell, home, bit in written:
            self.set(cell, measured(home) if isinstance(bit, Word) else bit)

    @staticmethod
    def load_bits(cells: Sequence[Cell]) -> Integer:
        if len(cells) == 1:
            bit: Integer = cells[0].data
            return bit
        homes = [cell.home for cell in cells if cell.home is not None]
        bits = [cell.data for cell in cells]
        # Targets can compare a whole register, even where some of its bits are known.
        if len(homes) == len(cells) and any(isinstance(bit, Word) for bit in bits):
            return words.unsigned(Bits(tuple(homes)))
        return words.assembled(bits)
