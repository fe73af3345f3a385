"""Readies a Cirq circuit for sampling, and turns the bits of a run into Cirq's records."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qbridge.frameworks.cirq.importing.circuit import Imported
from qbridge.frameworks.cirq.importing.measurements import flip
from qbridge.frameworks.cirq.importing.operations import free_symbols
from qbridge.frameworks.cirq.importing.records import Record
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import Apply, Assign, Block, If, Instruction, Measure, Noise, Reset
from qbridge.ir.module import Register
from qbridge.ir.walk import map_blocks, qubits_in

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]


class Recorder:
    """Cirq keeps a record from every iteration of a loop. `module` has room for `2**depth - 1`."""

    def __init__(self, imported: Imported, depth: int) -> None:
        self._records = imported.records
        self._depth = depth
        every = [record for records in imported.records.values() for record in records]
        builder = Builder.rewriting(imported.module)
        builder.bit_registers = [Register(_name(each), each.bits) for each in every]
        self._loggers = {
            each.bits[-1]: self._logger(builder, each) for each in every if each.looped
        }
        body = _without_aftermath(imported.module.body)
        if builder.parameters and len(body) < len(imported.module.body):
            builder.parameters = sorted(free_symbols(body))
        builder.body = list(self._logged(body) if self._loggers else body)
        self.module = replace(builder.finish(), notes={})

    def _logger(self, builder: Builder, record: Record) -> Block:
        """Copies the record to the slot that a counter names. The counter stops when full."""
        width = len(record.bits)
        counter = Bits(tuple(builder.add_bits(f"{_name(record)}_count", self._depth)))
        slots = builder.add_bits(f"{_name(record)}_log", width << self._depth)

        def store(level: int, slot: int) -> Block:
            if level == self._depth:
                return (Assign(tuple(slots[slot * width : (slot + 1) * width]), Bits(record.bits)),)
            one, zero = store(level + 1, slot | 1 << level), store(level + 1, slot)
            return (If(classical.bit(counter.indices[level]), one, zero),)

        room = classical.invert(classical.equals(counter, (1 << self._depth) - 1))
        return (*store(0, 0), Assign(counter.indices, classical.binary("add", counter, room)))

    def _logged(self, block: Block) -> Block:
        result: list[Instruction] = []
        waiting: Block = ()
        for each in block:
            # A record is whole once its invert mask has been applied.
            if not (isinstance(each, Assign) and each.value == flip(each.bits[0]).value):
                result += waiting
                waiting = self._loggers.get(each.bit, ()) if isinstance(each, Measure) else ()
            result.append(map_blocks(each, self._logged))
        return (*result, *waiting)

    def records(self, bits: Mapping[str, Array]) -> dict[str, Array] | None:
        """By key, arrays of shape (shots, instances, qubits). None if a loop ran out of room."""
        found = {}
        for key, records in self._records.items():
            if any(record.looped for record in records):
                rows = self._padded(records, bits)
                if rows is None:
                    return None
                if not rows.shape[1]:
                    continue  # Cirq has no key that was never measured.
            else:
                rows = np.stack([bits[_name(record)] for record in records], axis=1)
            if records[0].numeric:
                # Cirq gives all the numbers of a channel as one instance.
                found[key] = _numbers(rows[:, :, ::-1])[:, np.newaxis]
            else:
                found[key] = rows.astype(np.int8)
        return found

    def _padded(self, records: Sequence[Record], bits: Mapping[str, Array]) -> Array | None:
        """Each shot's records in order, then zeros up to the length of the longest shot."""
        parts, written = [], []
        for record in records:
            shots, width = bits[_name(record)].shape
            part, counts = bits[_name(record)], np.ones(shots, dtype=int)
            if record.looped:
                part, counts = (
                    bits[f"{_name(record)}_log"],
                    _numbers(bits[f"{_name(record)}_count"]),
                )
                if counts.max() == (1 << self._depth) - 1:
                    return None
            parts.append(part.reshape(shots, -1, width))
            written.append(np.arange(parts[-1].shape[1]) < counts[:, np.newaxis])
        rows, used = np.concatenate(parts, axis=1), np.concatenate(written, axis=1)
        lengths = used.sum(axis=1)
        padded = np.zeros((shots, lengths.max(), width), dtype=rows.dtype)
        padded[np.arange(lengths.max()) < lengths[:, np.newaxis]] = rows[used]
        return padded


def _name(record: Record) -> str:
    return f"m{record.bits[0]}"


def _numbers(bits: Array) -> Array:
    """Along the last axis, the least significant bit first."""
    numbers: Array = bits.astype(np.int64) @ (1 << np.arange(bits.shape[-1]))
    return numbers


def _without_aftermath(body: Block) -> Block:
    """Leave out what follows a qubit's last measurement.

    No record can show it, and it would make a simulator run each shot on its own.
    """
    measured = {each.qubit for each in body if type(each) is Measure}
    kept = []
    for each in reversed(body):
        if measured:
            touched = qubits_in([each])
            if isinstance(each, Apply | Reset | Noise) and touched <= measured:
                continue
            measured -= touched
        kept.append(each)
    return tuple(reversed(kept))
