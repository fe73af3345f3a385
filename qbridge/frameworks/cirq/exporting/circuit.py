"""From the IR to a Cirq circuit."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias, assert_never

import cirq
import sympy

from qbridge.frameworks.cirq.angles import to_value
from qbridge.frameworks.cirq.channels import channel_gate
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
from qbridge.frameworks.cirq.importing.gates import PLAIN
from qbridge.frameworks.cirq.round_trip import marker_operations
from qbridge.frameworks.cirq.round_trip.circuit_tag import circuit_tags
from qbridge.frameworks.cirq.round_trip.gate_spellings import Alias, needs_alias
from qbridge.frameworks.cirq.round_trip.notes import read_note
from qbridge.frameworks.cirq.round_trip.restoring import restored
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
    native=is_native,
    control=Control.GUARDS,
    keeps=CIRQ,
    counted_loops=True,
    unbounded_loops=True,
    noise=True,
    symbols=True,
)


def export_circuit(module: Module, synthesis: Synthesis) -> cirq.Circuit:
    note = read_note(module)
    if (original := restored(module, note)) is not None:
        return original
    lowered = lower(module, _CIRQ, synthesis)
    qubits = _extended(note.qubits, lowered.num_qubits)
    keys = Keys(lowered, note.keys)
    writer = _Writer(lowered, qubits, keys)
    # The IR's operands are already checked, and Cirq's own check costs more than all the rest.
    with cirq.with_debug(False):
        writer.write(lowered.body)
    for index, qubit in enumerate(qubits):
        if index not in writer.timeline.depths:
            writer.timeline.place(marker_operations.idle(qubit), (index,))
    tags = circuit_tags(lowered, keys, writer.aliases)
    return cirq.Circuit.from_moments(*writer.timeline.moments(), tags=tags)


def _extended(own: Sequence[cirq.Qid], count: int) -> list[cirq.Qid]:
    """The user's qubits, then as many as are missing, all in sorted order."""
    missing = range(count - len(own))
    if own and isinstance(own[-1], cirq.NamedQubit | cirq.NamedQid):
        return [*own, *[cirq.NamedQubit(f"{own[-1].name}_helper{i}") for i in missing]]
    on_line = [each.x for each in own if isinstance(each, cirq.LineQubit | cirq.LineQid)]
    first = max(on_line, default=-1) + 1
    return [*own, *[cirq.LineQubit(first + i) for i in missing]]


class _Writer:
    """Writes one block: the program, or the body of a loop."""

    def __init__(self, module: Module, qubits: Sequence[cirq.Qid], keys: Keys) -> None:
        self._module = module
        self._qubits = qubits
        self._keys = keys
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
                        keys.conditions(condition),
                        keys.read_by(condition),
                    )
                conditions, read = self._conditions[condition]
                for operation, operands in self._guarded(body):
                    # Cirq drops the tags under a condition, but keeps those around it.
                    guarded = operation.untagged.with_classical_controls(*conditions)
                    self.timeline.place(guarded.with_tags(*operation.tags), operands, reads=read)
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
            operation = marker_operations.with_variants(
                gate.on(*self._at(operands)), [each.variant for each in parts]
            )
            self.timeline.place(operation, operands, writes=(key,))

    def _loop(self, loop: While) -> None:
        """Lowering has made the loop right as "do ... until" too."""
        writer = _Writer(self._module, self._qubits, self._keys)
        writer.write(loop.body)
        inner = writer.timeline
        body = cirq.FrozenCircuit.from_moments(*inner.moments())
        until = self._keys.condition(classical.invert(loop.condition))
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
                return [(marker_operations.with_variants(reset, [variant]), (qubit,))]
            case Noise(channel, operands):
                return [(channel_gate(channel).on(*self._at(operands)), operands)]
            case Barrier(()) | Delay(()):
                return []
            case Barrier(operands):
                return [(marker_operations.barrier(self._at(operands), instruction), operands)]
            case Delay(operands):
                waits = marker_operations.waits(self._at(operands), instruction)
                return [(wait, operands) for wait in waits]
            case For():
                return self._repeated(instruction, phases)
            case Verbatim():
                return [
                    (marker_operations.asm(self._qubits, instruction), range(len(self._qubits)))
                ]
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
            twin(GATES["rz"], (-2.0 * angle,))
            .on(self._qubits[0])
            .with_tags(marker_operations.PHASE),
            (0,),
        )
