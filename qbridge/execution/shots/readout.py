"""From the bits that a backend gives to a `Result`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, PrintedLine, Result, bits_of_outcome
from qbridge.execution.shots.epilogue import run_epilogue
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Assign, Block, Measure, Print
from qbridge.ir.module import QUBIT_OUTCOME, Module, Outcome, PrintTable, Register
from qbridge.ir.names import unused_name
from qbridge.ir.walk import walk

_LOOSE_BITS = "bits"
_FINAL_MEASUREMENT = "meas"


class Samples(NamedTuple):
    """Shots as a backend gives them. Column i is the circuit's bit i."""

    bits: BitTable
    lines: list[list[PrintedLine]] | None = None
    engine: str | None = None
    method: str | None = None


@dataclass(frozen=True)
class Readout:
    """All that is needed of a program to name its results."""

    num_bits: int
    registers: Mapping[str, Sequence[int]]
    outcome: Outcome | None = None
    bound_flag: int | None = None
    """The bit that is set in a shot whose loop was cut short."""
    epilogue: Block = ()
    physical_qubits: Sequence[int] | None = None
    """Those of the device that the program was compiled onto."""
    print_tables: Mapping[str, PrintTable] = field(default_factory=dict)

    def result(self, samples: Samples, point: Point) -> Result:
        """It takes over the samples' table, which may be too large to copy."""
        bits = samples.bits
        shots, width = bits.shape
        if width < self.num_bits:
            bits = np.hstack([bits, np.zeros((shots, self.num_bits - width), dtype=np.uint8)])
        lines = samples.lines or []
        if not lines and any(isinstance(each, Print) for each in walk(self.epilogue)):
            lines = [[] for _ in range(shots)]
        run_epilogue(self.epilogue, bits, lines, np.arange(shots))
        if self.print_tables:
            lines = [list(map(self._decoded, shot)) for shot in lines]
        outcome = self.outcome
        return Result(
            bits={name: columns(bits, indices) for name, indices in self.registers.items()},
            shots=shots,
            parameters=point,
            lines=lines,
            outcome=None if outcome is None else (outcome, bits[:, bits_of_outcome(outcome)]),
            hit_bound=None if self.bound_flag is None else bits[:, self.bound_flag] == 1,
            engine=samples.engine,
            method=samples.method,
            physical_qubits=self.physical_qubits,
        )

    def _decoded(self, line: PrintedLine) -> PrintedLine:
        name, word = line
        if (table := self.print_tables.get(name)) is None or not isinstance(word, int):
            return line
        return table.label, table.values[word]


def columns(bits: BitTable, indices: Sequence[int]) -> BitTable:
    """Those columns of a table: a view where they are neighbours, and else a copy."""
    first = indices[0] if indices else 0
    if list(indices) == list(range(first, first + len(indices))):
        return bits[:, first : first + len(indices)]
    return bits.take(list(indices), axis=1)


def readout_of(module: Module) -> Readout:
    """The registers that users see, and after them the bits that no register holds."""
    registers = {each.name: each.indices for each in module.bit_registers if not each.hidden}
    held = {bit for each in module.bit_registers for bit in each.indices}
    if loose := [bit for bit in range(module.num_bits) if bit not in held]:
        registers[unused_name(_LOOSE_BITS, registers)] = loose
    return Readout(module.num_bits, registers, module.outcome, print_tables=module.print_tables)


def measured(module: Module) -> Module:
    """The module, with the qubits that a result shows measured at the end.

    Those are all its qubits if it measures nothing, and otherwise those in its own value.
    """
    ended = _measured_if_nothing_is(module)
    count = 0 if module.outcome is None else _count_qubits(module.outcome)
    if module.outcome is None or not count:
        return ended
    if ended is module:
        builder = Builder.rewriting(module)
        name = unused_name(_FINAL_MEASUREMENT, [each.name for each in module.bit_registers])
        bits = builder.add_bits(name, count, hidden=bool(module.result_bits()))
        builder.body = [*module.body, *map(Measure, range(count), bits)]
        ended = builder.finish()
    return replace(ended, outcome=_with_bits(module.outcome, iter(ended.bit_registers[-1].indices)))


def _count_qubits(outcome: Outcome) -> int:
    if isinstance(outcome, tuple):
        return sum(map(_count_qubits, outcome))
    return outcome == QUBIT_OUTCOME


def _with_bits(outcome: Outcome, bits: Iterator[int]) -> Outcome:
    if isinstance(outcome, tuple):
        return tuple([_with_bits(part, bits) for part in outcome])
    return next(bits) if outcome == QUBIT_OUTCOME else outcome


def _measured_if_nothing_is(module: Module) -> Module:
    if Measure in map(type, reversed(module.body)):
        return module
    kinds = set(map(type, walk(module.body)))
    qubits = module.own_qubits()
    if Measure in kinds or not qubits:
        return module
    builder = Builder.rewriting(module)
    declared = {each.name: each for each in module.bit_registers}
    own = declared.get(_FINAL_MEASUREMENT, Register("", ()))
    bits = own.indices
    if len(bits) != len(qubits) or own.hidden or Assign in kinds:
        bits = builder.add_bits(unused_name(_FINAL_MEASUREMENT, declared), len(qubits))
    builder.body = [*module.body, *map(Measure, qubits, bits)]
    return builder.finish()


def keeping(module: Module, bits: Collection[int]) -> Module:
    """The module with these bits made visible, since lowering may drop a hidden bit's value."""
    registers = [
        replace(each, hidden=False) if any(bit in bits for bit in each.indices) else each
        for each in module.bit_registers
    ]
    return replace(module, bit_registers=tuple(registers))
