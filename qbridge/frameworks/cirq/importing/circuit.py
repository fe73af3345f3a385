"""From a Cirq circuit to the IR."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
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
from qbridge.frameworks.cirq.importing.operations import Translator, free_symbols, require_qubit
from qbridge.frameworks.cirq.importing.records import Record, Records, StaleDeclarationsError
from qbridge.frameworks.cirq.round_trip.circuit_tag import (
    Declarations,
    default_qubit_register,
    read_declarations,
)
from qbridge.frameworks.cirq.round_trip.gate_spellings import aliased_operations
from qbridge.frameworks.cirq.round_trip.notes import Unusual, write_note
from qbridge.ir.angles import in_binding_order
from qbridge.ir.builder import Builder
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, Block, If, Instruction
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import at_position
from qbridge.limits import Limits
from qbridge.passes.classical.conditions import Comparisons
from qbridge.positions import SourceMap

_LARGEST_FLOAT = 1e308


@dataclass(frozen=True)
class Imported:
    module: Module
    records: Mapping[str, Sequence[Record]]
    """Each key's records, in the order in which they are written."""


class _Purpose(NamedTuple):
    numbered: bool = False
    """Later errors name the moment. That is for the user's own circuit."""
    to_run: bool = False
    """An invert mask flips the bit. Gates around the measurement would take noise."""


def import_circuit(
    circuit: cirq.AbstractCircuit, limits: Limits, *, numbered: bool = False, to_run: bool = False
) -> Module:
    importer = _read(circuit, limits, _Purpose(numbered, to_run))
    importer.warn()
    return importer.module if to_run else importer.with_note()


def import_quietly(circuit: cirq.AbstractCircuit, limits: Limits) -> Module:
    """With no warning, and no note for the way back."""
    return _read(circuit, limits, _Purpose()).module


def import_records(circuit: cirq.AbstractCircuit, limits: Limits) -> Imported:
    """The circuit as Cirq sees it: no tag is read, and each record has its own bits."""
    importer = _Importer(circuit, limits, None, _Purpose(numbered=True, to_run=True))
    importer.warn()
    return Imported(importer.module, importer.records.by_key)


def _read(circuit: cirq.AbstractCircuit, limits: Limits, purpose: _Purpose) -> _Importer:
    if (declared := read_declarations(circuit, limits)) is not None:
        with suppress(StaleDeclarationsError):
            return _Importer(circuit, limits, declared, purpose)
    return _Importer(circuit, limits, None, purpose)


class _Importer:
    def __init__(
        self,
        circuit: cirq.AbstractCircuit,
        limits: Limits,
        declared: Declarations | None,
        purpose: _Purpose,
    ) -> None:
        self._circuit = circuit
        self._qubits = sorted(circuit.all_qubits())
        for qubit in self._qubits:
            require_qubit(qubit)
        self._declared = declared
        self._numbered = purpose.numbered
        self._builder = Builder(limits, SourceMap("moment {}") if purpose.numbered else None)
        self._index = dict(
            zip(self._qubits, self._builder.add_qubits(None, len(self._qubits)), strict=True)
        )
        self.records = Records(self._builder, declared)
        self._translator = Translator(
            self._builder, self._index, self.records, flips_bits=purpose.to_run
        )
        self._unusual: list[Unusual] = []
        self._translate()
        self._renamed = self.records.declare()
        self.module = self._finish()

    def warn(self) -> None:
        for condition in self._translator.protector.fragile[:1]:
            self.module.sources.warn(
                f"the condition {quoted(str(condition))} is converted as written; inside a "
                "CircuitOperation, Cirq's simulator may drop its mask, target and index"
            )

    def with_note(self) -> Module:
        """A circuit that came from here, and would be written the same way again, needs none."""
        module, declared, keys = self.module, self._declared, self.records.by_key.keys()
        if (
            declared is not None
            and self._has_exported_qubits(declared)
            and declared.keys.keys() == keys
            and not any(isinstance(op, cirq.CircuitOperation) for _, op, _ in self._unusual)
            and not any(register.hidden for register in declared.bit_registers)
            and Keys(module, {}).bits == declared.keys
        ):
            return module
        note = write_note(self._circuit, module, self._qubits, self._renamed, self._unusual)
        return replace(module, notes={**module.notes, "cirq": note})

    def _finish(self) -> Module:
        builder, declared = self._builder, self._declared
        names = set(free_symbols(each for _, _, block in self._unusual for each in block))
        known = [name for name in declared.parameters if name in names] if declared else []
        builder.parameters = known + in_binding_order(names - set(known))
        exported = declared is not None and self._has_exported_qubits(declared)
        if declared and declared.num_qubits == len(self._qubits):
            builder.qubit_registers = [
                replace(each, hidden=each.hidden and exported) for each in declared.qubit_registers
            ]
        else:
            builder.qubit_registers = default_qubit_register(
                len(self._qubits), builder.bit_registers
            )
        if any(type(each) is If for _, _, block in self._unusual for each in block):
            builder.body = _with_merged_branches(
                builder.body, declared.bit_registers if declared else ()
            )
        module = builder.finish()
        if declared is None:
            return module
        physical = declared.physical and exported
        return replace(module, name=declared.name, physical=physical, notes=declared.notes)

    def _has_exported_qubits(self, declared: Declarations) -> bool:
        return self._qubits == cirq.LineQubit.range(declared.num_qubits)

    def _translate(self) -> None:
        """Plain gates take the short way, and the rest are noted as unusual."""
        body, index, new = self._builder.body, self._index, tuple.__new__
        aliases = (
            aliased_operations(self._declared.aliases, self._circuit, index)
            if self._declared
            else {}
        )
        plain: dict[int, StandardGate] = {}
        gate: Any
        for number, moment in enumerate(self._circuit.moments):
            self._builder.reserve(0, NOWHERE)
            at = number if self._numbered else NOWHERE
            aliased = aliases.get(number)
            for position, operation in enumerate(moment.operations):
                if aliased and position in aliased:
                    body += (steps := at_position(aliased[position], at))
                    self._unusual.append(((number, position), operation, steps))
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
                    self._translator.emit(operation)
                except QBridgeError as error:
                    where = f", on {quoted(str(operation.qubits[0]))}" if operation.qubits else ""
                    error.message += f" (in moment {number}{where})"
                    raise
                body[start:] = steps = at_position(body[start:], at)
                self._unusual.append(((number, position), operation, steps))


def _with_merged_branches(
    body: Sequence[Instruction], registers: Sequence[Register]
) -> list[Instruction]:
    """Neighbours under one condition share a branch: nothing in one can change a record.

    A test of each bit of one of the registers becomes a test of that register again.
    """
    comparisons = Comparisons(registers)
    merged: list[Instruction] = []
    for condition, run in groupby(body, lambda each: each.condition if type(each) is If else None):
        if condition is None:
            merged += run
        else:
            inside: Block = tuple(i for each in run if type(each) is If for i in each.then)
            test = comparisons.register_test(condition) or condition
            merged.append(If(test, inside, (), inside[0].at if inside else NOWHERE))
    return merged
