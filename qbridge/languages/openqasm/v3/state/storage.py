"""What each variable holds, as far as the reader knows, and which bits hold it at run time.

A cell with a *home* in the program's bits is assigned there each time that it changes. Any other
cell is a known value or an expression of bits, which is saved before one of them is overwritten.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, MutableSet, Sequence
from dataclasses import dataclass

from qbridge.ir import classical, integers
from qbridge.ir.angles import Symbol
from qbridge.ir.classical import Bits, Const, Expr
from qbridge.ir.instructions import Assign, Measure
from qbridge.ir.integers import Bounds, Integer, Word
from qbridge.ir.variables import Role
from qbridge.languages.openqasm.v3.data.types import Type
from qbridge.languages.openqasm.v3.data.values import Data, conditions_in, merged, rewritten
from qbridge.languages.openqasm.v3.state.emitter import Emitter


@dataclass(slots=True, eq=False)
class Declared:
    """A variable with a name. `key` is the same each time that its declaration is reached."""

    name: str
    type: Type
    key: Hashable
    cells: Sequence[Cell]
    role: Role | None = None


@dataclass(slots=True, eq=False)
class Cell:
    """One scalar, one element of an array, or one bit of a register."""

    type: Type
    data: Data
    born: int = 0
    """Says which cells are older than a branch or a loop, and so outlive it."""
    home: tuple[int, ...] = ()
    in_scope: bool = True
    declared: Declared | None = None


Changes = dict[Cell, Data]


def in_home(cell: Cell, span: Bounds | None = None) -> Integer:
    """What the cell's home holds, which lies in that range."""
    signed, full = cell.type.kind == "int", cell.type.bounds
    low, high = span if span and integers.includes(full, span) else full
    return low if low == high else Word(Bits(cell.home), low, high, signed)


class Storage:
    def __init__(self, emitter: Emitter) -> None:
        self._emitter = emitter
        self._clock = 0
        self._journal: list[tuple[Cell, Data]] = []
        self._readers: defaultdict[int, dict[Cell, None]] = defaultdict(dict)
        self.homes: dict[int, Cell] = {}
        self.watchers: list[Changes] = []
        """Each keeps what the cells held when it was added, for those that have changed since."""
        self.homeless: dict[Declared, None] = {}
        """The variables without a home that have come to hold a run-time integer."""
        self.housed: MutableSet[Hashable] = set()
        """The keys of the variables that get a home."""
        self.input_symbols: dict[tuple[int, ...], Symbol] = {}
        """By its home, each integer input that is unchanged, and so still a symbol in an angle."""

    def now(self) -> int:
        self._clock += 1
        return self._clock

    def new_cell(self, of: Type, data: Data) -> Cell:
        cell = Cell(of, data, self.now())
        self._note_reads(cell)
        return cell

    def house(self, cells: Sequence[Cell], bits: Sequence[int]) -> None:
        """Share the bits out as the cells' homes. It emits nothing."""
        width = len(bits) // max(len(cells), 1)
        for index, cell in enumerate(cells):
            cell.home = tuple(bits[index * width : (index + 1) * width])
            self.homes.update(dict.fromkeys(cell.home, cell))

    def symbol_of(self, number: Word) -> Symbol | None:
        """The input's symbol, if the number is the value of an input."""
        home = number.bits.indices if isinstance(number.bits, Bits) else ()
        if home in self.input_symbols and number == in_home(self.homes[home[0]]):
            return self.input_symbols[home]
        return None

    def forget_homes(self, bits: Iterable[int]) -> None:
        for bit in bits:
            self.homes.pop(bit, None)

    def set(self, cell: Cell, data: Data) -> None:
        """Change what is known of a cell. It emits nothing."""
        self._journal.append((cell, cell.data))
        self._put(cell, data)

    def _put(self, cell: Cell, data: Data) -> None:
        for watcher in self.watchers:
            watcher.setdefault(cell, cell.data)
        cell.data = data
        if not cell.home and isinstance(data, tuple):
            self._note_reads(cell)
            if cell.declared and isinstance(data, Word):
                self.homeless[cell.declared] = None

    def _note_reads(self, cell: Cell) -> None:
        for word in conditions_in(cell.data):
            for bit in self.homes.keys() & classical.bits_in(word):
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
        """What the cell holds where two paths meet."""
        if cell.home and isinstance(if_true, int | Word) and isinstance(if_false, int | Word):
            span = integers.joined(integers.bounds(if_true), integers.bounds(if_false))
            return if_true if if_true == if_false else in_home(cell, span)
        return self._emitter.kept_small(merged(cell.type, condition, if_true, if_false), at)

    def steady(self, word: Expr, at: int) -> Expr:
        """The word as it is now, whatever is written later."""
        if self.homes.keys().isdisjoint(classical.bits_in(word)):
            return word
        return self._emitter.snapshot(word, at)

    def save_readers(self, homes: Iterable[int], at: int) -> None:
        """Copy the expressions that read these bits, before the bits are overwritten."""
        for home in homes:

            def saved(word: Expr, home: int = home) -> Expr:
                return self._emitter.snapshot(word, at) if home in classical.bits_in(word) else word

            for cell in self._readers.pop(home, ()):
                if cell.in_scope and not cell.home:
                    data = rewritten(cell.data, saved)
                    if data != cell.data:
                        self.set(cell, data)

    def measure(self, qubit: int, cell: Cell, at: int) -> None:
        home = cell.home
        if not home:
            home = (self._emitter.local_bit(cell.declared.name if cell.declared else None, at),)
        elif home[0] in self._readers:
            self.save_readers(home, at)
        self._emitter.emit(Measure(qubit, home[0], at))
        self.set(cell, Word(Bits(home), 0, 1))

    def measure_into_bit(self, qubit: int, cell: Cell, place: int, at: int) -> None:
        """Into one bit of a variable that has a home and holds an integer."""
        bit, width = cell.home[place], len(cell.home)
        self.save_readers([bit], at)
        self.input_symbols.pop(cell.home, None)
        self._emitter.emit(Measure(qubit, bit, at))
        bits = integers.bits_of(cell.data, width)
        bits[place] = integers.of_truth(classical.bit(bit))
        self.set(cell, in_home(cell, integers.bounds(integers.assembled(bits))))

    def store(self, cell: Cell, data: Data, at: int) -> None:
        """Assign to a cell that is not a bit of a register."""
        if not cell.home or not isinstance(data, int | Word):
            self.set(cell, self._emitter.kept_small(data, at))
            return
        data = integers.wrapped(data, len(cell.home), signed=cell.type.kind == "int")
        self.assign(cell, cell.home, data, data, at)

    def assign(
        self, cell: Cell, bits: tuple[int, ...], part: Integer, whole: Integer, at: int
    ) -> None:
        """Write `part` to some bits of the cell's home, after which the cell holds `whole`."""
        self.save_readers(bits, at)
        self.input_symbols.pop(cell.home, None)
        value, body = integers.pattern(part, len(bits)), self._emitter.body
        last = body[-1] if body else None
        if isinstance(value, Const) and isinstance(last, Assign) and last.bits == bits:
            body[-1] = Assign(bits, value, at)
        else:
            self._emitter.emit(Assign(bits, value, at))
        self.set(cell, in_home(cell, integers.bounds(whole)))

    def store_bits(self, cells: Sequence[Cell], number: Integer, at: int) -> None:
        bits = integers.bits_of(number, len(cells))
        written: list[tuple[Cell, Integer]] = []
        for cell, bit in zip(cells, bits, strict=True):
            if not cell.home:
                self.set(cell, bit)
            elif bit != cell.data:
                written.append((cell, bit))
        if not written:
            return
        homes = tuple([cell.home[0] for cell, _ in written])
        self.save_readers(homes, at)
        if len(written) < len(cells):
            number = integers.assembled([bit for _, bit in written])
        self._emitter.emit(Assign(homes, integers.pattern(number, len(homes)), at))
        for cell, bit in written:
            self.set(cell, in_home(cell, integers.bounds(bit)))

    @staticmethod
    def load_bits(cells: Sequence[Cell]) -> Integer:
        if len(cells) == 1:
            bit: Integer = cells[0].data
            return bit
        homes = [cell.home[0] for cell in cells if cell.home]
        bits = [cell.data for cell in cells]
        # Targets can compare a whole register, even where some of its bits are known.
        if len(homes) == len(cells) and any(isinstance(bit, Word) for bit in bits):
            return integers.unsigned(Bits(tuple(homes)))
        return integers.assembled(bits)
