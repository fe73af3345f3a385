"""Writes a module's bit registers as toy variables, which are only measured and tested whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice, product
from typing import TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import Assign, Block, For, If, Measure
from qbridge.ir.walk import walk

Tests: TypeAlias = Sequence[tuple[str, int]]
"""Variables, and the values that they must all have."""

_MOST_TESTED_BITS = 3


class NoDirectForm(Exception):
    """The module does something with its bits that no toy statement does."""


class Variables:
    """Follows a program in written order. `bits` has the visible registers, by their toy names."""

    def __init__(self, bits: Mapping[str, tuple[int, ...]], qubits: Sequence[str]) -> None:
        self._bits = bits
        self._qubits = qubits
        self._whole = {indices: name for name, indices in bits.items()}
        self._places = {
            bit: (name, place)
            for name, indices in bits.items()
            for place, bit in enumerate(indices)
        }
        self._pending: dict[str, dict[int, int]] = {}
        self._written: dict[str, int] = {}
        """How many of its low bits may be 1 by now."""
        self._declared: dict[str, int] = {}
        self._used_early = False

    def is_visible(self, bit: int) -> bool:
        return bit in self._places

    def measure(self, measurement: Measure) -> Iterator[str]:
        """Measurements in a row are kept, to become one statement for each variable."""
        name, place = self._places[measurement.bit]
        if place in self._pending.get(name, ()):
            yield self._measurement(name)
        self._pending.setdefault(name, {})[place] = measurement.qubit

    def assign(self, assignment: Assign) -> Iterator[str]:
        """Only the clearing of the bits above a measurement has a form: the measurement does it."""
        if not any(map(self.is_visible, assignment.bits)):
            return
        name, _ = self._places.get(assignment.bits[0], ("", 0))
        low = len(self._pending.get(name, ()))
        high = low + len(assignment.bits)
        if not low or assignment.bits != self._bits[name][low:high]:
            raise NoDirectForm
        if assignment.value != Const(0, high - low):
            raise NoDirectForm
        yield self._measurement(name, cleared=high)

    def flush(self) -> Iterator[str]:
        for name in list(self._pending):
            yield self._measurement(name)

    def enter_loop(self, loop: For) -> None:
        for name, width in self._written_in(loop.body).items():
            self._written[name] = max(width, self._written.get(name, 0))

    def read(self, value: Expr | None) -> str | None:
        """The variable that is this value, if there is one."""
        name = self._whole.get(value.indices) if isinstance(value, Bits) else None
        self._used_early |= name is not None and name not in self._declared
        return name

    def number(self, word: Expr) -> str | None:
        """The word's text, if it is a constant or a whole variable, which may have been widened."""
        match word:
            case Const(value):
                return str(value)
            case Op("concat", (low, Const(0))):
                return self.number(low)
        return self.read(word)

    def condition(self, word: Expr, negated: bool = False) -> str | None:
        """The text of a condition that only compares whole variables."""
        match word:
            case Bits() if name := self.read(word):
                return f"{name} == {int(not negated)}"
            case Op("not", (inner,)):
                return self.condition(inner, not negated)
            case Op("eq" | "lt" as operator, operands):
                sides = list(map(self.number, operands))
                symbol = {"eq": ("==", "!="), "lt": ("<", ">=")}[operator][negated]
            case Op("and" | "or" as operator, operands):
                texts = [self.condition(each, negated) for each in operands]
                sides = [f"({t})" if t and ("&&" in t or "||" in t) else t for t in texts]
                symbol = "&&" if (operator == "and") != negated else "||"
            case _:
                return None
        return None if None in sides else f" {symbol} ".join(filter(None, sides))

    def arms(self, branch: If) -> list[tuple[Tests, Block]]:
        """A branch on single bits, as blocks under tests for equality. At most one can run."""
        tested = classical.bits_in(branch.condition)
        if not all(map(self.is_visible, tested)):
            raise NoDirectForm
        names = list(dict.fromkeys(self._places[bit][0] for bit in sorted(tested)))
        if sum(len(self._bits[name]) for name in names) > _MOST_TESTED_BITS:
            raise NoDirectForm
        self._used_early |= any(name not in self._declared for name in names)
        arms: list[tuple[Tests, Block]] = []
        for values in product(*[range(1 << len(self._bits[name])) for name in names]):
            tests = list(zip(names, values, strict=True))
            state = {
                bit: value >> place & 1
                for name, value in tests
                for place, bit in enumerate(self._bits[name])
            }
            if (
                block := branch.then
                if classical.evaluate(branch.condition, state)
                else branch.otherwise
            ):
                arms.append((tests, block))
        self._check_arms([block for _, block in arms], names)
        return arms

    def preamble(self) -> list[str]:
        """Declarations, unless the measurements give the same order and widths by themselves."""
        wanted = [(name, len(indices)) for name, indices in self._bits.items()]
        if list(self._declared.items()) == wanted and not self._used_early:
            return []
        return [
            "# This never runs: it only declares the results, in their order and at their widths.",
            "repeat 0 {",
            *(
                f"    measure {', '.join(islice(cycle(self._qubits), width))} => {name};"
                for name, width in wanted
            ),
            "};",
        ]

    def _measurement(self, name: str, cleared: int = 0) -> str:
        qubits = self._pending.pop(name)
        width = len(qubits)
        if max(qubits) >= width or self._written.get(name, 0) > max(width, cleared):
            raise NoDirectForm
        self._written[name] = max(width, self._written.get(name, 0))
        self._declared[name] = max(width, self._declared.get(name, 0))
        return f"measure {', '.join([self._qubits[qubits[i]] for i in range(width)])} => {name};"

    def _check_arms(self, blocks: Sequence[Block], tested: Sequence[str]) -> None:
        if any(name in self._written_in(block) for block in blocks[:-1] for name in tested):
            raise NoDirectForm
        # Copies of copies would double the text at each level.
        copied = [block for i, block in enumerate(blocks) if any(block is b for b in blocks[:i])]
        if any(isinstance(each, If) for block in copied for each in walk(block)):
            raise NoDirectForm

    def _written_in(self, block: Block) -> dict[str, int]:
        widths: dict[str, int] = {}
        for each in walk(block):
            if isinstance(each, Measure) and self.is_visible(each.bit):
                name, place = self._places[each.bit]
                widths[name] = max(place + 1, widths.get(name, 0))
        return widths
