"""Reads a Cirq circuit into a module: its wires, its tag, and each operation in turn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import cirq

from qbridge.errors import NOWHERE, QBridgeError, quoted
from qbridge.frameworks.cirq.exporting.keys import Keys
from qbridge.frameworks.cirq.importing.gates import (
    GATE_OPERATIONS,
    ROTATION_OF,
    plain_gate,
    radians,
)
from qbridge.frameworks.cirq.importing.operations import Translator, free_symbols
from qbridge.frameworks.cirq.importing.records import Record, Records, StaleDeclarationsError
from qbridge.frameworks.cirq.importing.wires import wire_order
from qbridge.frameworks.cirq.round_trip.circuit_tag import (
    Declarations,
    default_qubit_register,
    read_tag,
)
from qbridge.frameworks.cirq.round_trip.foreign import foreign_in, is_library_class, users_tags_in
from qbridge.frameworks.cirq.round_trip.gate_spellings import aliased_operations
from qbridge.frameworks.cirq.round_trip.notes import RecordPlace, write_note
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.ir.angles import in_binding_order
from qbridge.ir.builder import Builder
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, Barrier, Block, If, Instruction, Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import at_position, walk
from qbridge.limits import Limits
from qbridge.passes.boxes import with_boxes_closed
from qbridge.passes.classical.conditions import Comparisons
from qbridge.positions import SourceMap

_LARGEST_FLOAT = 1e308


@dataclass(frozen=True)
class Imported:
    module: Module
    records: Mapping[str, Sequence[Record]]
    """Each key's records, in the order in which they are written."""


class _Options(NamedTuple):
    numbered: bool = False
    """Later errors name the moment. That is for the user's own circuit."""
    to_run: bool = False
    """An invert mask flips the bit. Gates around the measurement would take noise."""
    qubit_order: Any = None


class _Unusual(NamedTuple):
    """An operation that is not the twin of one plain gate."""

    at: int
    operation: cirq.Operation
    start: int
    """Where its instructions begin in the body."""
    block: Block


def import_circuit(
    circuit: cirq.AbstractCircuit,
    limits: Limits,
    *,
    numbered: bool = False,
    to_run: bool = False,
    qubit_order: Any = None,
) -> Module:
    """Unless `to_run`, with the note that `export_circuit` restores the circuit from."""
    importer = _read(circuit, limits, _Options(numbered, to_run, qubit_order), reads_tag=True)
    return importer.module if to_run else importer.with_note()


def import_records(
    circuit: cirq.AbstractCircuit, limits: Limits, *, declared: bool = False
) -> Imported:
    """For running. Unless `declared`, no tag is read, and each record has its own bits."""
    importer = _read(circuit, limits, _Options(numbered=True, to_run=True), reads_tag=declared)
    return Imported(importer.module, importer.records.by_key)


def _read(
    circuit: cirq.AbstractCircuit, limits: Limits, options: _Options, *, reads_tag: bool
) -> _Importer:
    declared = read_tag(circuit, limits) if reads_tag else None
    try:
        importer = _Importer(circuit, limits, declared, options)
    except StaleDeclarationsError:
        # What the tag says of the qubits still holds.
        declared = declared and replace(declared, num_bits=0, bit_registers=(), keys={})
        importer = _Importer(circuit, limits, declared, options)
    importer.warn()
    return importer


class _Importer:
    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        limits: Limits,
        declared: Declarations | None,
        options: _Options,
    ) -> None:
        self._circuit = circuit
        self._tagged = declared is not None
        self._declared = declared = declared or Declarations()
        try:
            self._qubits = wire_order(
                # Unlike `all_qubits`, a union of sets does not hash each qubit again.
                frozenset().union(*[moment.qubits for moment in circuit.moments]),
                options.qubit_order,
                declared.qubits,
                physical=declared.physical,
            )
        except Exception as error:
            raise as_qbridge_error(error, "a qubit of the circuit")  # noqa: B904 (it has its cause)
        self._numbered = options.numbered
        self._sources = SourceMap("moment {}" if options.numbered else None)
        self._builder = builder = Builder(limits, self._sources)
        self._index = dict(
            zip(self._qubits, builder.add_qubits(None, len(self._qubits)), strict=True)
        )
        builder.add_bits(None, declared.num_bits)
        builder.bit_registers += declared.bit_registers
        self.records = Records(builder, declared.keys)
        self._translator = Translator(
            builder, dict(self._index), self.records, flips_bits=options.to_run
        )
        self._unusual: list[_Unusual] = []
        self._translate()
        self._unmerged = builder.body
        self._renamed = self.records.declare()
        self.module = self._finish()

    def warn(self) -> None:
        for condition in self._translator.protector.fragile[:1]:
            self.module.sources.warn(
                f"the condition {quoted(str(condition))} is converted as written; inside a "
                "CircuitOperation, Cirq's simulator may drop its mask, target and index"
            )

    def with_note(self) -> Module:
        module = self.module
        if self._is_as_exported():
            return module
        operations, records = self._plain_or_not(), list(self._record_places())
        try:
            note = write_note(
                self._circuit, module, self._index, self._renamed, operations, records
            )
        except Exception as error:
            raise as_qbridge_error(error, "saving a gate or tag as JSON")  # noqa: B904 (it has its cause)
        return replace(module, notes={**module.notes, "cirq": note})

    def _is_as_exported(self) -> bool:
        """A circuit that came from here, and would be written the same way again, needs no note."""
        declared, operations = self._declared, [each.operation for each in self._unusual]
        return (
            self._tagged
            and len(self._circuit.tags) == 1
            and self._qubits == declared.qubits == cirq.LineQubit.range(len(self._qubits))
            and declared.keys.keys() == self.records.by_key.keys()
            and not any(register.hidden for register in declared.bit_registers)
            and not any(
                isinstance(each.untagged, cirq.CircuitOperation)
                or is_library_class(each.untagged.gate or each.untagged)
                or [*users_tags_in(each)]
                for each in operations
            )
            and Keys(self.module, {}).bits == declared.keys
        )

    def _plain_or_not(self) -> Iterator[Any]:
        """The instruction of each plain gate, and each other operation itself, in order."""
        done = 0
        for _, operation, start, block in self._unusual:
            yield from self._unmerged[done:start]
            yield operation
            done = start + len(block)
        yield from self._unmerged[done:]

    def _record_places(self) -> Iterator[RecordPlace]:
        registers = reversed(self.module.bit_registers)
        homes = {bit: (each.name, i) for each in registers for i, bit in enumerate(each.indices)}
        for key, record in self.records.written:
            places = [homes.get(bit, ("", 0)) for bit in record.bits]
            yield key, places[0][0], [position for _, position in places]

    def _finish(self) -> Module:
        builder, declared = self._builder, self._declared
        blocks = [instruction for each in self._unusual for instruction in each.block]
        names = set(free_symbols(blocks))
        known = [name for name in declared.parameters if name in names]
        builder.parameters = known + in_binding_order(names - set(known))
        builder.qubit_registers = self._qubit_registers()
        if any(type(each) is If for each in blocks):
            builder.body = _with_merged_branches(builder.body, declared.bit_registers)
        if any(type(each) is Barrier and each.mark for each in walk(blocks)):
            builder.body = list(with_boxes_closed(tuple(builder.body), self._sources))
        same_wires = self._qubits[: len(declared.qubits)] == declared.qubits
        module = replace(
            builder.finish(),
            name=declared.name,
            physical=declared.physical and same_wires,
            foreign=foreign_in((each.at, each.operation) for each in self._unusual),
            notes=declared.notes,
            framework_qubits=tuple(self._qubits),
        )
        if declared.physical and not same_wires:
            module.sources.report_loss(
                "the circuit was on a device's own qubits, and its qubits have changed: "
                "its wires are numbered anew"
            )
        return module

    def _qubit_registers(self) -> list[Register]:
        """A register follows its qubits, or where they were all replaced, its wires."""
        tagged, registers = self._declared.qubits, self._declared.qubit_registers
        if not tagged or len(tagged) != len(self._qubits):
            return default_qubit_register(len(self._qubits), self._builder.bit_registers)
        if self._index.keys() != set(tagged):
            return [replace(each, hidden=False) for each in registers]
        wires = [self._index[qubit] for qubit in tagged]
        return [
            replace(each, indices=tuple([wires[i] for i in each.indices])) for each in registers
        ]

    def _translate(self) -> None:
        """Plain gates take the short way, and the rest are noted as unusual."""
        body, index, new = self._builder.body, self._index, tuple.__new__
        same_wires = self._qubits == self._declared.qubits
        aliases = aliased_operations(
            self._declared.aliases if same_wires else (), self._circuit, index
        )
        plain: dict[int, StandardGate] = {}
        gate: Any
        for number, moment in enumerate(self._circuit.moments):
            self._builder.reserve(0, NOWHERE)
            at = number if self._numbered else NOWHERE
            aliased = aliases.get(number)
            for position, operation in enumerate(moment.operations):
                if aliased and position in aliased:
                    steps = at_position(aliased[position], at)
                    self._unusual.append(_Unusual(at, operation, len(body), steps))
                    body += steps
                    continue
                if type(operation) in GATE_OPERATIONS:
                    gate, qubits = operation.gate, operation.qubits
                    if rotation := ROTATION_OF.get(type(gate)):
                        angle = radians(gate)
                        if isinstance(angle, float) and -_LARGEST_FLOAT < angle < _LARGEST_FLOAT:
                            operands: tuple[int, ...] = (index[qubits[0]],)
                            body.append(new(Apply, (rotation, operands, (float(angle),), at)))
                            continue
                    elif fixed := plain.get(id(gate)) or plain_gate(gate):
                        plain[id(gate)] = fixed
                        if len(qubits) == 1:
                            operands = (index[qubits[0]],)
                        elif len(qubits) == 2:
                            operands = index[qubits[0]], index[qubits[1]]
                        else:
                            operands = tuple([index[qubit] for qubit in qubits])
                        body.append(new(Apply, (fixed, operands, (), at)))
                        continue
                start = len(body)
                try:
                    self._translator.translate(operation)
                except QBridgeError as error:
                    where = [f", on {quoted(str(qubit))}" for qubit in operation.qubits][:1]
                    error.message += f" (in moment {number}{''.join(where)})"
                    raise
                body[start:] = steps = at_position(body[start:], at)
                self._unusual.append(_Unusual(at, operation, start, steps))


def _shared_condition(instruction: Instruction) -> Any:
    if type(instruction) is not If or any(type(each) is Measure for each in walk([instruction])):
        return None
    return instruction.condition


def _with_merged_branches(
    body: Sequence[Instruction], registers: Sequence[Register]
) -> list[Instruction]:
    """Neighbours under one condition share a branch, unless one measures.

    A test of each bit of one of the registers becomes a test of that register again.
    """
    comparisons = Comparisons(registers)
    merged: list[Instruction] = []
    for condition, run in groupby(body, _shared_condition):
        if condition is None:
            merged += run
        else:
            inside: Block = tuple(i for each in run if type(each) is If for i in each.then)
            test = comparisons.register_test(condition) or condition
            merged.append(If(test, inside, (), inside[0].at if inside else NOWHERE))
    return merged
