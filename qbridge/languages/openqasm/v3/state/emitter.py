"""A builder whose work can be taken back, since loops are read on trial."""

from __future__ import annotations

from collections.abc import Collection

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Instruction
from qbridge.languages.openqasm.v3.data.values import Data, conditions_in, rewritten

# A variable is an expression, written out wherever it is used, until it passes this size.
_LARGEST_UNSTORED = 40


class Emitter(Builder):
    _emitted = 0

    def _used(self) -> int:
        return max(self._emitted, len(self.body))

    def emit(self, instruction: Instruction) -> None:
        super().emit(instruction)
        self._emitted += 1

    def count_replayed(self, count: int, at: int) -> None:
        """For instructions that were appended to the body directly."""
        self._emitted += count
        self.reserve(0, at)

    def mark(self) -> tuple[int, int, int]:
        return self._emitted, self._excess, len(self._scratch)

    def take_back(self, mark: tuple[int, int, int]) -> None:
        """Forget the instructions and the scratch bits of a discarded block."""
        self._emitted, self._excess, kept = mark
        self.release(set(self._scratch[kept:]))

    def release(self, unused: Collection[int]) -> None:
        """Give back unused scratch bits, as far as they are the newest."""
        while self._scratch and self._scratch[-1] == self.num_bits - 1 in unused:
            self._scratch.pop()
            self.num_bits -= 1

    def small(self, word: Expr, at: int) -> Expr:
        return self.snapshot(word, at) if classical.size(word) > _LARGEST_UNSTORED else word

    def kept_small(self, data: Data, at: int) -> Data:
        """The data, with the expressions that have grown large stored in scratch bits."""
        if type(data) is int:
            return data
        if any(classical.size(word) > _LARGEST_UNSTORED for word in conditions_in(data)):
            return rewritten(data, lambda word: self.small(word, at))
        return data
