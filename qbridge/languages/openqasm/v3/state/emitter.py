"""An IR builder with rollback, since a loop body is read several times before it is kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import NamedTuple

from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Instruction
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.variables import Role, VariableType
from qbridge.languages.openqasm.v3.data.types import Type
from qbridge.languages.openqasm.v3.data.values import Data, conditions_in, rewritten
from qbridge.limits import Limits
from qbridge.positions import SourceMap

# A value without a home is written out wherever it is used, until it passes this size.
_LARGEST_UNSTORED = 40


class Mark(NamedTuple):
    emitted: int
    excess: int
    bits: int
    registers: int


class Emitter(Builder):
    def __init__(self, limits: Limits, sources: SourceMap) -> None:
        super().__init__(limits, sources)
        self.loop_symbols: list[str] = []
        self._emitted = 0
        self._variables: dict[Hashable, tuple[int, ...]] = {}
        self._local_names: dict[int, str] = {}
        self.parameter_types: dict[str, VariableType] = {}

    def _used(self) -> int:
        return max(self._emitted, len(self.body))

    def emit(self, instruction: Instruction) -> None:
        super().emit(instruction)
        self._emitted += 1

    def extend_small(self, instructions: list[Instruction], at: int) -> None:
        """Many at once, of those that count as one instruction each."""
        self.body += instructions
        self.count_replayed(len(instructions), at)

    def count_replayed(self, count: int, at: int) -> None:
        """For instructions that were appended to the body directly."""
        self._emitted += count
        self.reserve(0, at)

    def variable(
        self, key: Hashable, name: str, of: Type, at: int, role: Role | None = None
    ) -> tuple[int, ...]:
        """The bits of a variable: the same ones, each time that the key is."""
        if key not in self._variables:
            self._variables[key] = self.add_variable(name, of.as_variable, at, role)
        return self._variables[key]

    def local_bit(self, name: str | None, at: int) -> int:
        """A new scratch bit. Those with one name end up as one hidden register."""
        (bit,) = self.scratch_bits(1, at)
        if name:
            self._local_names[bit] = name
        return bit

    def mark(self) -> Mark:
        return Mark(self._emitted, self._excess, self.num_bits, len(self.bit_registers))

    def take_back(self, mark: Mark) -> None:
        """Forget the instructions and the bits of a discarded block."""
        self._emitted, self._excess, self.num_bits, registers = mark
        del self.bit_registers[registers:]
        while self._scratch and self._scratch[-1] >= mark.bits:
            self._local_names.pop(self._scratch.pop(), None)
        while self._variables and next(reversed(self._variables.values()))[0] >= mark.bits:
            self._variables.popitem()

    def release(self, unused: Collection[int]) -> None:
        """Give back unused scratch bits, as far as they are the newest."""
        while self._scratch and self._scratch[-1] == self.num_bits - 1 in unused:
            self._local_names.pop(self._scratch.pop(), None)
            self.num_bits -= 1

    def finish(self) -> Module:
        """Scopes are gone, so a local variable yields its name to any register that has it."""
        named = defaultdict(list)
        for bit, name in self._local_names.items():
            named[name].append(bit)
        self._scratch = [bit for bit in self._scratch if bit not in self._local_names]
        self.bit_registers += [
            Register(name, tuple(bits), len(bits) == 1, hidden=True) for name, bits in named.items()
        ]
        registers = self.qubit_registers + self.bit_registers
        taken = {each.name for each in registers if each.role or not each.hidden}
        for index, each in enumerate(self.bit_registers):
            if each.hidden and not each.role:
                taken.add(name := unused_name(each.name, taken))
                self.bit_registers[index] = replace(each, name=name)
        return replace(super().finish(), parameter_types=self.parameter_types)

    def small(self, word: Expr, at: int) -> Expr:
        return self.snapshot(word, at) if classical.size(word) > _LARGEST_UNSTORED else word

    def kept_small(self, data: Data, at: int) -> Data:
        """The data, with the expressions that have grown large stored in scratch bits."""
        if type(data) is int:
            return data
        if any(classical.size(word) > _LARGEST_UNSTORED for word in conditions_in(data)):
            return rewritten(data, lambda word: self.small(word, at))
        return data
