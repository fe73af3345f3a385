"""Builds a `Module`, within its limits."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import prod

from qbridge.errors import NOWHERE
from qbridge.ir import classical
from qbridge.ir.classical import Bits, Expr
from qbridge.ir.footprint import CHARACTERS_AN_INSTRUCTION, OPERANDS_AN_INSTRUCTION, footprint
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.variables import Role, VariableType
from qbridge.limits import Limits, check, exceeded
from qbridge.positions import SourceMap

_LONGEST_NESTED_CHAIN = 8
_LARGEST_EXPRESSION = 200


class Builder:
    """`body` is the open block. Fast paths append to it directly."""

    def __init__(self, limits: Limits, sources: SourceMap | None = None) -> None:
        self.limits = limits
        self.body: list[Instruction] = []
        self.num_qubits = 0
        self.num_bits = 0
        self.qubit_registers: list[Register] = []
        self.bit_registers: list[Register] = []
        self.parameters: list[str] = []
        self._base = Module(0, 0, (), (), (), limits=limits, sources=sources or SourceMap())
        self._helpers: list[int] = []
        self._scratch: list[int] = []
        self._elsewhere = 0
        """The instructions that are not in the open block."""
        self._excess = 0
        """What wide instructions and operand lists count as, beyond one each."""
        self._depth = 0

    @classmethod
    def rewriting(cls, module: Module) -> Builder:
        """A builder with everything of `module` but its instructions."""
        builder = cls(module.limits, module.sources)
        builder._base = module
        builder.num_qubits, builder.num_bits = module.num_qubits, module.num_bits
        builder.qubit_registers = list(module.qubit_registers)
        builder.bit_registers = list(module.bit_registers)
        builder.parameters = list(module.parameters)
        return builder

    def add_qubits(
        self, name: str | None, size: int, at: int = NOWHERE, *, scalar: bool = False
    ) -> range:
        """Declare qubits; with no name they are loose."""
        check(self.limits, "qubits", self.num_qubits + size, at)
        self._count_name(name, size, at)
        indices = range(self.num_qubits, self.num_qubits + size)
        self.num_qubits += size
        if name is not None:
            self.qubit_registers.append(Register(name, indices, scalar))
        return indices

    def add_bits(
        self,
        name: str | None,
        size: int,
        at: int = NOWHERE,
        *,
        scalar: bool = False,
        hidden: bool = False,
    ) -> range:
        check(self.limits, "bits", self.num_bits + size, at)
        self._count_name(name, size, at)
        indices = range(self.num_bits, self.num_bits + size)
        self.num_bits += size
        if name is not None:
            self.bit_registers.append(Register(name, indices, scalar, hidden))
        return indices

    def add_variable(
        self, name: str, of: VariableType, at: int = NOWHERE, role: Role | None = None
    ) -> tuple[int, ...]:
        """Declare a classical variable. A result shows it only if it is an output."""
        size = of.element_width * prod(of.shape)
        scalar = of.kind in ("bit", "bool") and of.width is None and not of.shape
        indices = self.add_bits(name, size, at, scalar=scalar, hidden=role != "output")
        self.bit_registers[-1] = replace(self.bit_registers[-1], type=of, role=role)
        return tuple(indices)

    def _count_name(self, name: str | None, size: int, at: int) -> None:
        """Writers and Cirq repeat a register's name in each of its elements."""
        if name and len(name) > CHARACTERS_AN_INSTRUCTION:
            self.count_excess(len(name) // CHARACTERS_AN_INSTRUCTION * size, at)

    def helper_qubit(self, at: int = NOWHERE) -> int:
        """A new hidden qubit. Helpers come last, so declare the program's own before."""
        self._helpers += self.add_qubits(None, 1, at)
        return self._helpers[-1]

    def scratch_bits(self, size: int, at: int = NOWHERE) -> tuple[int, ...]:
        indices = tuple(self.add_bits(None, size, at))
        self._scratch += indices
        return indices

    def reserve(self, count: int, at: int) -> None:
        """Refuse `count` more instructions before they are made."""
        if self._used() + self._excess + count > self.limits.instructions:
            cause = "one with many operands counts as several" if self._excess else ""
            raise exceeded(self.limits, "instructions", at, cause)

    def _used(self) -> int:
        return self._elsewhere + len(self.body)

    def count_excess(self, instructions: int, at: int) -> None:
        """Count memory or work that no instruction of the body stands for."""
        self._excess += instructions
        self.reserve(0, at)

    def count_operands(self, count: int, at: int) -> None:
        """Count a list of qubits or bits that is kept, before it is made."""
        self.count_excess(count // OPERANDS_AN_INSTRUCTION, at)

    def emit(self, instruction: Instruction) -> None:
        if type(instruction) is not Apply or len(instruction[1]) >= OPERANDS_AN_INSTRUCTION:
            self._excess += footprint(instruction) - 1
        if self._used() + self._excess >= self.limits.instructions:
            self.reserve(1, instruction.at)
        self.body.append(instruction)

    def extend(self, instructions: Iterable[Instruction]) -> None:
        for instruction in instructions:
            self.emit(instruction)

    @contextmanager
    def block(self, at: int = NOWHERE) -> Iterator[list[Instruction]]:
        """Collect what is emitted inside, for the body of a branch or a loop."""
        check(self.limits, "nesting", self._depth + 1, at)
        outer, self.body = self.body, []
        self._elsewhere += len(outer)
        self._depth += 1
        try:
            yield self.body
        finally:
            self._depth -= 1
            self._elsewhere += len(self.body) - len(outer)
            self.body = outer

    def snapshot(self, value: Expr, at: int = NOWHERE) -> Bits:
        """Scratch bits that keep the value as it is now."""
        bits = self.scratch_bits(value.width, at)
        self.emit(Assign(bits, value, at))
        return Bits(bits)

    def bounded(self, value: Expr, at: int = NOWHERE) -> Expr:
        """The value, stored first if it has grown large, so that no expression gets deep."""
        return self.snapshot(value, at) if classical.size(value) > _LARGEST_EXPRESSION else value

    def branch(
        self, arms: Sequence[tuple[Expr, Block]], otherwise: Block = (), at: int = NOWHERE
    ) -> None:
        """Emit if, else if, ..., else. A long chain is laid out flat, around a flag."""
        if len(arms) <= _LONGEST_NESTED_CHAIN:
            for condition, body in reversed(arms):
                otherwise = (If(condition, body, otherwise, at),)
            self.extend(otherwise)
            return
        pending = self.snapshot(classical.TRUE, at)
        taken = Assign(pending.indices, classical.FALSE, at)
        for condition, body in arms:
            self.emit(If(classical.binary("and", pending, condition), (taken, *body), (), at))
        if otherwise:
            self.emit(If(pending, otherwise, (), at))

    def finish(self) -> Module:
        self.reserve(0, self.body[-1].at if self.body else NOWHERE)
        # A reader may live on in a reference cycle, and must not keep the instructions alive.
        body, self.body = tuple(self.body), []
        taken = {register.name for register in self.qubit_registers + self.bit_registers}
        return replace(
            self._base,
            num_qubits=self.num_qubits,
            num_bits=self.num_bits,
            qubit_registers=_with_hidden(self.qubit_registers, "helper", self._helpers, taken),
            bit_registers=_with_hidden(self.bit_registers, "scratch", self._scratch, taken),
            body=body,
            parameters=tuple(self.parameters),
        )


def _with_hidden(
    registers: list[Register], name: str, indices: list[int], taken: Collection[str]
) -> tuple[Register, ...]:
    if not indices:
        return tuple(registers)
    return (*registers, Register(unused_name(name, taken), tuple(indices), hidden=True))
