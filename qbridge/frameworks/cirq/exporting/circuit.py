"""Writes a module as a Cirq circuit: lowers it, and places each operation in a moment."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias, assert_never, cast

import cirq
import sympy

from qbridge.frameworks.cirq.channels import channel_gate
from qbridge.frameworks.cirq.exporting.angles import to_value
from qbridge.frameworks.cirq.exporting.conditions import ConditionExporter
from qbridge.frameworks.cirq.exporting.gates import (
    FIXED,
    ROTATIONS,
    Part,
    is_native,
    spelling,
    twin,
)
from qbridge.frameworks.cirq.exporting.keys import Keys
from qbridge.frameworks.cirq.exporting.moments import Timeline
from qbridge.frameworks.cirq.exporting.wires import qubits_by_wire
from qbridge.frameworks.cirq.importing.gates import PLAIN
from qbridge.frameworks.cirq.round_trip import marks
from qbridge.frameworks.cirq.round_trip.circuit_tag import has_extras, is_implied, write_tag
from qbridge.frameworks.cirq.round_trip.gate_spellings import Alias, needs_alias
from qbridge.frameworks.cirq.round_trip.notes import PREFIX, read_layout, read_note
from qbridge.frameworks.cirq.round_trip.restoring import Restoration, is_placeholder
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbolic, call
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Gate, StandardGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    Break,
    Continue,
    Delay,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    Print,
    Reset,
    Verbatim,
    While,
)
from qbridge.ir.module import Module
from qbridge.ir.walk import iteration_count
from qbridge.passes.losses.declarations import CIRQ
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Synthesis, Target

_Placed: TypeAlias = tuple[cirq.Operation, Sequence[int]]
"""An operation, and the numbers of its qubits."""

_CIRQ = Target(
    name="Cirq",
    native=lambda gate: is_native(gate) or is_placeholder(gate),
    control=Control.GUARDS,
    keeps=CIRQ,
    counted_loops=True,
    unbounded_loops=True,
    noise=True,
    symbols=True,
)


def export_circuit(module: Module, synthesis: Synthesis, qubit_order: Any = None) -> cirq.Circuit:
    """If the module came from Cirq, what is unchanged since comes back as it was."""
    note = read_note(module)
    restoration = None
    if (layout := read_layout(note, module)) is not None:
        own = qubits_by_wire(module, note.qubits, qubit_order)[: layout.num_wires]
        restoration = Restoration(module, layout, own)
    lowered = lower(restoration.module if restoration else module, _CIRQ, synthesis)
    qubits = qubits_by_wire(lowered, note.qubits, qubit_order)
    restored_keys = restoration.keys if restoration else {}
    wanted = {name: key for name, key in note.keys.items() if key not in restored_keys}
    keys = Keys(lowered, wanted, restored_keys)
    writer = _Writer(lowered, qubits, keys, restoration)
    # The IR's operands are already checked, and Cirq's own check costs more than all the rest.
    with cirq.with_debug(False):
        writer.write(lowered.body)
    # A helper that only restored operations use is gone again.
    shown = {*lowered.own_qubits(), *range(lowered.num_qubits, len(qubits))}
    timeline = writer.timeline
    idle = sorted((shown if restoration else {*range(len(qubits))}) - timeline.used(qubits))
    for wire in idle:
        timeline.depths[wire] = 0
        timeline.place(marks.idle(qubits[wire]), (wire,))

    tags = list(restoration.tags) if restoration else []
    needs_tag = bool(idle or writer.aliases) or has_extras(lowered)
    if restoration is None or keys.bits:
        needs_tag |= bool(restored_keys) or not is_implied(lowered, keys.bits)
    elif not restoration.edited:
        needs_tag = lowered.physical or bool(idle)
    if needs_tag or PREFIX in tags:
        numbers = timeline.moment_numbers()
        aliases = [
            each._replace(places=[(numbers[m], q) for m, q in each.places])
            for each in writer.aliases
        ]
        ours = write_tag(lowered, qubits, {**restored_keys, **keys.bits}, aliases)
        tags = [ours if tag == PREFIX else tag for tag in tags] if PREFIX in tags else [*tags, ours]
    if restoration:
        restoration.report_losses()
    return cirq.Circuit.from_moments(*timeline.moments(), tags=tags)


class _Writer:
    """Writes one block: the program, or the body of a loop."""

    def __init__(
        self,
        module: Module,
        qubits: Sequence[cirq.Qid],
        keys: Keys,
        restoration: Restoration | None = None,
    ) -> None:
        self._restoration = restoration
        self._module = module
        self._qubits = qubits
        self._keys = keys
        self._tests = ConditionExporter(keys)
        self._phases: list[Angle] = []
        self._measured: dict[int, Measure] = {}
        self._conditions: dict[classical.Expr, tuple[list[cirq.Condition], set[str]]] = {}
        self._pieces: dict[tuple[Gate, tuple[int, ...]], Sequence[_Placed]] = {}
        self.timeline = Timeline()
        self.aliases: list[Alias] = []

    def write(self, block: Block) -> None:
        self._write_without_phases(block)
        self._write_phases()

    def _write_phases(self) -> None:
        for placed in self._phase_operations(self._phases):
            self.timeline.place(*placed)

    def _write_without_phases(self, block: Block) -> None:
        layers, depths = self.timeline.layers, self.timeline.depths
        shared: dict[tuple[Gate, tuple[int, ...]], cirq.Operation] = {}
        on, qubits = cirq.GateOperation, self._qubits
        for instruction in block:
            if type(instruction) is not Apply:
                self._instruction(instruction)
                continue
            gate, operands, parameters, _ = instruction
            if not parameters:
                operation = shared.get((gate, operands))
                if operation is None:
                    if not (isinstance(gate, StandardGate) and gate in PLAIN):
                        self._gate(instruction)
                        continue
                    operation = shared[gate, operands] = FIXED[gate.name].on(*self._at(operands))
            elif type(gate) is StandardGate and gate in ROTATIONS and type(parameters[0]) is float:
                operation = on(ROTATIONS[gate](rads=parameters[0]), (qubits[operands[0]],))
            else:
                self._gate(instruction)
                continue
            if len(operands) == 1:
                moment = depths[operands[0]]
                depths[operands[0]] = moment + 1
            else:
                moment = 0
                for qubit in operands:
                    if depths[qubit] > moment:
                        moment = depths[qubit]
                for qubit in operands:
                    depths[qubit] = moment + 1
            if moment == len(layers):
                layers.append([operation])
            else:
                layers[moment].append(operation)

    def _at(self, operands: Sequence[int]) -> tuple[cirq.Qid, ...]:
        return tuple([self._qubits[index] for index in operands])

    def _gate(self, instruction: Apply) -> None:
        gate, operands, parameters, _ = instruction
        if self._restoration and is_placeholder(gate):
            self.timeline.place_moment(self._restoration.moments[int(cast(float, parameters[0]))])
            return
        parts, phase = spelling(gate, parameters)
        self._phases.append(phase)
        operations = None if parameters else self._pieces.get((gate, operands))
        if operations is None:
            operations = self._on(parts, operands)
            if not parameters and isinstance(gate, StandardGate):
                self._pieces[gate, operands] = operations
        places = [(self.timeline.place(operation, own), own[0]) for operation, own in operations]
        if isinstance(gate, StandardGate) and needs_alias(instruction, parts):
            self.aliases.append(Alias(gate, parameters, places))

    def _on(self, parts: Sequence[Part], operands: Sequence[int]) -> Sequence[_Placed]:
        placed = [(gate, [operands[i] for i in positions]) for gate, positions in parts]
        return [(gate.on(*self._at(own)), own) for gate, own in placed]

    def _instruction(self, instruction: Instruction) -> None:
        match instruction:
            case Measure():
                self._measure(instruction)
            case If(condition, body):
                if condition not in self._conditions:
                    keys = self._keys
                    self._conditions[condition] = (
                        self._tests.conditions(condition),
                        keys.read_by(condition),
                    )
                conditions, read = self._conditions[condition]
                for operation, operands in self._guarded(body):
                    # Cirq drops the tags under a condition, but keeps those around it.
                    guarded = operation.untagged.with_classical_controls(*conditions)
                    tagged = self._with_noted_tags(guarded.with_tags(*operation.tags))
                    self.timeline.place(tagged, operands, reads=read)
            case While():
                self._loop(instruction)
            case _:
                for operation, operands in self._operations(instruction, self._phases):
                    self.timeline.place(operation, operands)

    def _measure(self, measure: Measure) -> None:
        key, register = self._keys.of(measure.bit), self._keys.whole.get(measure.bit)
        bits = register.indices if register else (measure.bit,)
        self._measured[measure.bit] = measure
        if len(self._measured) == len(bits):
            parts = [self._measured.pop(bit) for bit in bits]
            operands = [each.qubit for each in parts]
            gate = cirq.MeasurementGate(len(operands), cirq.MeasurementKey.parse_serialized(key))
            operation = marks.with_variants(
                gate.on(*self._at(operands)), [each.variant for each in parts]
            )
            self.timeline.place(self._with_noted_tags(operation), operands, writes=(key,))

    def _with_noted_tags(self, operation: cirq.Operation) -> cirq.Operation:
        return self._restoration.with_noted_tags(operation) if self._restoration else operation

    def _loop(self, loop: While) -> None:
        """Lowering has made the loop right as "do ... until" too.

        Cirq pads a loop's records with zeros, so the body measures only scratch keys.
        """
        writer = _Writer(self._module, self._qubits, self._keys)
        writer.write(loop.body)
        inner = writer.timeline
        body = cirq.FrozenCircuit.from_moments(*inner.moments())
        until = self._tests.condition(classical.invert(loop.condition))
        operation = cirq.CircuitOperation(body, repeat_until=until)
        self.timeline.place(operation, inner.depths, inner.written, inner.read)

    def _repeated(self, loop: For, phases: list[Angle]) -> Sequence[_Placed]:
        writer, passes = _Writer(self._module, self._qubits, self._keys), iteration_count(loop)
        writer._write_without_phases(loop.body)
        inner = writer.timeline
        if len(inner.depths) == 1:
            # Cirq 1.8 fails on the matrix of a one-qubit CircuitOperation that holds a phase.
            phases += [phase * float(passes) for phase in writer._phases]
        else:
            writer._write_phases()
        circuit = cirq.FrozenCircuit.from_moments(*inner.moments())
        operation = cirq.CircuitOperation(circuit, passes)
        return [(operation, list(inner.depths))] if len(circuit) and passes else []

    def _guarded(self, block: Block) -> Iterator[_Placed]:
        phases: list[Angle] = []
        for instruction in block:
            yield from self._operations(instruction, phases)
        yield from self._phase_operations(phases)

    def _operations(self, instruction: Instruction, phases: list[Angle]) -> Sequence[_Placed]:
        """What may stand under a condition, with its operands. Phases are set aside."""
        match instruction:
            case Apply(gate, operands, parameters):
                parts, phase = spelling(gate, parameters)
                phases.append(phase)
                return self._on(parts, operands)
            case Reset(qubit, _, variant):
                reset = cirq.reset(self._qubits[qubit])
                return [(marks.with_variants(reset, [variant]), (qubit,))]
            case Noise(channel, operands):
                return [(channel_gate(channel).on(*self._at(operands)), operands)]
            case Barrier(()) | Delay(()):
                return []
            case Barrier(operands):
                return [(marks.barrier(self._at(operands), instruction), operands)]
            case Delay(operands):
                waits = marks.waits(self._at(operands), instruction)
                return [(wait, operands) for wait in waits]
            case For():
                return self._repeated(instruction, phases)
            case Verbatim():
                return [(marks.asm(self._qubits, instruction), range(len(self._qubits)))]
            case Measure() | If() | While() | Assign() | Break() | Continue() | Box() | Print():
                raise AssertionError(f"lowering left a {type(instruction).__name__} here")
            case _:
                assert_never(instruction)

    def _phase_operations(self, phases: Sequence[Angle]) -> Iterator[_Placed]:
        numbers = [each for each in phases if not isinstance(each, Symbolic)]
        symbolic = call("+", 0.0, *[each for each in phases if isinstance(each, Symbolic)])
        if isinstance(value := to_value(symbolic), float):
            numbers.append(value)
        if number := math.fsum(numbers):
            quarters = number / (math.pi / 2)
            exact = quarters.is_integer() and abs(quarters) <= 8
            coefficient = 1j ** int(quarters) if exact else cmath.exp(1j * number)
            yield cirq.global_phase_operation(coefficient), ()
        if not isinstance(value, float):
            yield from self._symbolic_phase(symbolic)

    def _symbolic_phase(self, angle: Angle) -> Iterator[_Placed]:
        """Cirq cannot print or save a symbolic global phase, so two Z rotations make it."""
        if not self._qubits:
            yield cirq.global_phase_operation(sympy.exp(sympy.I * to_value(angle))), ()
            return
        yield twin(GATES["p"], (2.0 * angle,)).on(self._qubits[0]), (0,)
        yield (
            twin(GATES["rz"], (-2.0 * angle,)).on(self._qubits[0]).with_tags(marks.PHASE),
            (0,),
        )
