"""Writes a module as a `QuantumCircuit`: lowers it, and appends each instruction."""

from __future__ import annotations

import cmath
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, assert_never

from qiskit import circuit as qk
from qiskit.circuit.classical import expr

from qbridge.errors import UnsupportedError
from qbridge.frameworks.qiskit import standard_gates
from qbridge.frameworks.qiskit.channels import ChannelExporter
from qbridge.frameworks.qiskit.durations import export_duration
from qbridge.frameworks.qiskit.exporting.angles import export_angle, export_phase
from qbridge.frameworks.qiskit.exporting.block_operands import Span, span_of
from qbridge.frameworks.qiskit.exporting.conditions import ExpressionExporter, needs_bit_logic
from qbridge.frameworks.qiskit.exporting.gates import GateExporter, steps_of
from qbridge.frameworks.qiskit.exporting.variables import (
    Variable,
    VariableExporter,
    split_off_variables,
)
from qbridge.frameworks.qiskit.exporting.wires import empty_circuit
from qbridge.frameworks.qiskit.round_trip import marks
from qbridge.frameworks.qiskit.round_trip.annotations import export_annotation
from qbridge.frameworks.qiskit.round_trip.labels import restore_labels
from qbridge.frameworks.qiskit.round_trip.notes import (
    own_notes,
    part,
    restore_layout,
)
from qbridge.frameworks.qiskit.round_trip.parameters import parameters_of
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.angles import Angle
from qbridge.ir.classical import Bits
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import Controlled, Gate, Inverse, Power, StandardGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Box,
    Break,
    Continue,
    Delay,
    Duration,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    Print,
    Reset,
    Stretch,
    Verbatim,
    While,
)
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.names import unused_name
from qbridge.ir.walk import iteration_count
from qbridge.limits import exceeded
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.boxes import is_idle
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.losses.declarations import QISKIT
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

Placed: TypeAlias = tuple[Any, Sequence[int], Sequence[int]]
"""A Qiskit operation, and the numbers of its qubits and of its bits."""

_MEASURE = qk.CircuitInstruction(qk.Measure())


def _is_native(gate: Gate) -> bool:
    """A row of the table that Qiskit lacks gives way to Qiskit's own gates."""
    while isinstance(gate, Controlled | Inverse):
        gate = gate.base
    return (
        gate in standard_gates.TWINS
        if isinstance(gate, StandardGate)
        else not isinstance(gate, Power)
    )


_QISKIT = Target(
    name="Qiskit",
    native=_is_native,
    control=Control.FULL,
    keeps=QISKIT,
    counted_loops=True,
    loop_variables=True,
    unbounded_loops=True,
    boxes=True,
    noise=True,
    symbols=True,
)


def export_circuit(module: Module, *, variables: bool = False) -> Any:
    """The program as a Qiskit user would have written it: with `Var`s, or as Aer can run it."""
    as_bit_logic = not variables and needs_bit_logic(module)
    target = replace(_QISKIT, control=Control.BIT_LOGIC) if as_bit_logic else _QISKIT
    lowered, inits = marks.without_leading_inits(lower(module, target, synthesise))
    circuit = build_circuit(*split_off_variables(lowered)) if variables else build_circuit(lowered)
    marks.note_marks(circuit, init=inits, physical=inits and circuit.layout is not None)
    restore_labels(circuit, part(own_notes(module), "labels", dict))
    return circuit


def build_circuit(module: Module, variables: Sequence[Variable] | None = None) -> Any:
    """The circuit of a lowered module, less its prints. Qubit i and clbit i are the module's."""
    check_one_shot(module)
    circuit, registers = empty_circuit(module)
    if variables is None:
        expressions = ExpressionExporter(module, list(circuit.clbits), registers)
    else:
        expressions = VariableExporter(module, circuit, registers, variables)
    exporter = _Exporter(module, circuit, expressions)
    exporter.fill_circuit()
    marks.note_marks(circuit, asm=exporter.asm_texts)
    restore_layout(circuit, module)
    return circuit


class _Scope(NamedTuple):
    """What the instructions of one circuit may refer to."""

    qubits: Sequence[Any]
    parameters: Mapping[str, Any]
    span: Span
    operands: dict[tuple[int, ...], tuple[Any, ...]]
    """The qubits for each tuple of indices so far."""
    loop: Span | None = None


class _Exporter:
    def __init__(self, module: Module, circuit: Any, expressions: ExpressionExporter) -> None:
        self._module = module
        self._circuit = circuit
        self._clbits = list(circuit.clbits)
        self._expressions = expressions
        self._gates = GateExporter(module.limits, self._definition)
        self._channels = ChannelExporter()
        self._stretches: dict[str, Any] = {}
        self.asm_texts: list[list[str]] = []

    def fill_circuit(self) -> None:
        module = self._module
        everything = Span(range(module.num_qubits), range(module.num_bits))
        scope = _Scope(list(self._circuit.qubits), parameters_of(module), everything, {})
        self._fill(self._circuit, module.body, scope)

    def _definition(self, block: Block, num_qubits: int, parameters: Mapping[str, Any]) -> Any:
        circuit = qk.QuantumCircuit(num_qubits)
        scope = _Scope(list(circuit.qubits), parameters, Span(range(num_qubits), ()), {})
        return self._fill(circuit, block, scope)

    def _fill(self, circuit: Any, block: Block, scope: _Scope) -> Any:
        makers: Mapping[Any, Any] = standard_gates.APPENDER.makers
        qubits, parameters, known = scope.qubits, scope.parameters, scope.operands
        made: list[Any] = []
        phases: list[Angle] = []
        qubit_at = qubits.__getitem__
        angles: Sequence[Any]
        for each in block:
            if type(each) is not Apply:
                if type(each) is Measure and not each.variant:
                    made.append(
                        _MEASURE.replace(None, (qubits[each.qubit],), (self._clbits[each.bit],))
                    )
                else:
                    made += self._instructions(each, scope)
                continue
            indices, angles = each.qubits, each.parameters
            if (operands := known.get(indices)) is None:
                if not indices:
                    phases += _phases_of(each)
                    continue
                operands = known[indices] = tuple(map(qubit_at, indices))
            if (make := makers.get(each.gate)) is None:
                operation = self._gates.operation(each, parameters)
                made.append(qk.CircuitInstruction(operation, operands))
                continue
            if parameters and angles:
                angles = [export_angle(angle, parameters) for angle in angles]
            made.append(make(operands, angles))
        standard_gates.APPENDER.extend(circuit, made)
        if phases:
            circuit.global_phase = export_phase(phases, parameters)
        return circuit

    def _instructions(self, instruction: Instruction, scope: _Scope) -> list[Any]:
        return [
            qk.CircuitInstruction(
                operation, [scope.qubits[i] for i in qubits], [self._clbits[i] for i in bits]
            )
            for operation, qubits, bits in self._operations(instruction, scope)
        ]

    def _operations(self, instruction: Instruction, scope: _Scope) -> Iterable[Placed]:
        assert not isinstance(instruction, Apply)
        match instruction:
            case If() | While() | Box():
                return [self._control_flow(instruction, scope)]
            case For():
                return self._counted_loop(instruction, scope)
            case Measure(qubit, bit, _, variant):
                measure = marks.export_variant(instruction) if variant else qk.Measure()
                return [(measure, (qubit,), (bit,))]
            case Reset(qubit, _, variant):
                reset = marks.export_variant(instruction) if variant else qk.Reset()
                return [] if reset is None else [(reset, (qubit,), ())]
            case Barrier(qubits, label, _, mark):
                return _barrier(qubits, marks.INIT if mark == "init" else label)
            case Delay(qubits, duration, at):
                delay = qk.Delay(*self._duration(duration, scope, at))
                if any(unit == "cycle" for _, unit in duration):
                    delay.label = marks.CYCLES
                # Qiskit's delay is on one qubit, and ours starts when all its qubits are free.
                start = _barrier(qubits, marks.JOINT_DELAY) if qubits[1:] else []
                return [*start, *[(delay.copy(), (qubit,), ()) for qubit in qubits]]
            case Noise(channel, qubits):
                noise = self._channels.instruction(channel, in_loop=scope.loop is not None)
                return [(noise, qubits, ())]
            case Assign(bits, value):
                sides = self._expressions.value(Bits(bits)), self._expressions.value(value)
                return [(qk.Store(*sides), (), ())]
            case Break() | Continue():
                kind = qk.BreakLoopOp if isinstance(instruction, Break) else qk.ContinueLoopOp
                span = scope.span
                return [(kind(len(span.qubits), len(span.bits)), span.qubits, span.bits)]
            case Print():
                return []
            case Verbatim(_, name, text):
                self.asm_texts.append([name, text])
                everywhere = scope.span.qubits
                return [(qk.Barrier(len(everywhere), marks.asm_label(name)), everywhere, ())]
            case _:
                assert_never(instruction)

    def _duration(self, duration: Duration, scope: _Scope, at: int) -> tuple[Any, str]:
        for _, unit in duration:
            if isinstance(unit, Stretch):
                self._stretch(unit.name)
        return export_duration(duration, scope.parameters, self._stretches, at)

    def _stretch(self, name: str) -> Any:
        if name not in self._stretches:
            self._stretches[name] = self._circuit.add_stretch(expr.Stretch.new(name))
        return self._stretches[name]

    def _span(self, instruction: Instruction, scope: _Scope) -> Span:
        span = span_of(instruction, scope.span)
        if span.bits and span.bits[-1] >= len(self._clbits):
            span = span._replace(bits=[bit for bit in span.bits if bit < len(self._clbits)])
        if scope.loop and jumps_in((instruction,)):
            # Qiskit wants a jump, and each block around it, to be as wide as the loop.
            return span._replace(qubits=scope.loop.qubits, bits=scope.loop.bits)
        return span

    def _control_flow(self, instruction: If | While | Box, scope: _Scope) -> Placed:
        span = self._span(instruction, scope)
        inner = scope._replace(span=span)
        if isinstance(instruction, Box):
            duration = instruction.duration
            time = () if duration is None else self._duration(duration, scope, instruction.at)
            if time and isinstance(time[0], qk.ParameterExpression):
                raise UnsupportedError(
                    "Qiskit cannot hold a box whose length has a free parameter",
                    hint="give the parameter a value first",
                    at=instruction.at,
                )
            body = self._block(tuple(x for x in instruction.body if not is_idle(x)), inner)
            annotations = list(map(export_annotation, instruction.annotations))
            return qk.BoxOp(body, *time, annotations=annotations), span.qubits, span.bits
        condition = self._expressions.condition(instruction.condition)
        if isinstance(instruction, While):
            body = self._block(instruction.body, inner._replace(loop=span))
            return qk.WhileLoopOp(condition, body), span.qubits, span.bits
        then = self._block(instruction.then, inner)
        otherwise = self._block(instruction.otherwise, inner) if instruction.otherwise else None
        return qk.IfElseOp(condition, then, otherwise), span.qubits, span.bits

    def _counted_loop(self, loop: For, scope: _Scope) -> list[Placed]:
        if iteration_count(loop) > sys.maxsize:
            raise exceeded(self._module.limits, "instructions", loop.at)
        span = self._span(loop, scope)
        parameters, variable = scope.parameters, None
        if loop.variable is not None:
            taken = {each.name for each in parameters.values()}
            variable = qk.Parameter(unused_name(loop.variable, taken))
            # The parameter that it hides keeps its name taken.
            hidden = {f" {variable.name}": parameters.get(loop.variable, variable)}
            parameters = {**parameters, **hidden, loop.variable: variable}
        body = self._block(loop.body, scope._replace(parameters=parameters, span=span, loop=span))
        if variable is None or variable not in body.parameters:
            own = isinstance(loop.values, range) and _fits_a_word(loop.values)
            counter = loop.values if own else range(len(loop.values))
            return [(qk.ForLoopOp(counter, None, body), span.qubits, span.bits)]
        if not _fits_a_word(loop.values):
            raise UnsupportedError("Qiskit cannot hold a loop over values of 64 bits", at=loop.at)
        runs = [loop.values] if jumps_in(loop.body) else _distinct_runs(loop.values)
        return [(qk.ForLoopOp(run, variable, body), span.qubits, span.bits) for run in runs]

    def _block(self, block: Block, scope: _Scope) -> Any:
        """On the outer circuit's own bits, as Aer needs."""
        span = scope.span
        registers = [each for word in span.words for each in self._expressions.registers_in(word)]
        exporter = self._expressions
        variables = (
            exporter.captures(span.words) if isinstance(exporter, VariableExporter) else None
        )
        circuit = qk.QuantumCircuit()
        # Qiskit adds a register several times faster if it does not have the bits yet.
        bits = () if registers and registers[0] is exporter.register_of(span.bits) else span.bits
        circuit.add_bits(
            [*map(scope.qubits.__getitem__, span.qubits), *map(self._clbits.__getitem__, bits)]
        )
        circuit.add_register(*dict.fromkeys(registers))
        for captured in (*map(self._stretch, span.stretches), *(variables or ())):
            circuit.add_capture(captured)
        kinds = set(map(type, block))
        if Assign in kinds and Barrier not in kinds and variables is None:
            # The transpiler takes idle qubits off a block, and Aer then runs its stores regardless.
            block = (Barrier(tuple(span.qubits[:1])), *block)
        return self._fill(circuit, block, scope)


def _barrier(qubits: Sequence[int], label: str | None) -> list[Placed]:
    qubits = tuple(dict.fromkeys(qubits))
    return [(qk.Barrier(len(qubits), label), qubits, ())] if qubits else []


def _phases_of(call: Apply) -> list[Angle]:
    """Of a gate on no qubits."""
    if call.gate is GPHASE:
        return [call.parameters[0]]
    if (steps := steps_of(call)) is None:
        return [cmath.phase(matrix_of(call.gate, call.parameters, call.at)[0, 0])]
    return [angle for each in steps if isinstance(each, Apply) for angle in _phases_of(each)]


def _fits_a_word(values: range | tuple[int, ...]) -> bool:
    numbers = (values.start, values.stop, values.step) if isinstance(values, range) else values
    return all(abs(number) < sys.maxsize for number in numbers)


def _distinct_runs(values: range | tuple[int, ...]) -> list[Sequence[int]]:
    """Aer refuses a loop that takes one value twice."""
    if isinstance(values, range):
        return [values]
    runs: list[dict[int, None]] = [{}]
    for value in values:
        if value in runs[-1]:
            runs.append({})
        runs[-1][value] = None
    return [tuple(run) for run in runs]
