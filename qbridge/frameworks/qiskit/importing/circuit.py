"""Reads a `QuantumCircuit` into a module: its registers, its note, and each instruction in turn."""

from __future__ import annotations

import numbers
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import circuit as qk

from qbridge.errors import NOWHERE, QBridgeError, SourceError, UnsupportedError, quoted
from qbridge.frameworks.qiskit.durations import import_duration
from qbridge.frameworks.qiskit.importing.angles import import_angle
from qbridge.frameworks.qiskit.importing.conditions import ExpressionImporter, Places
from qbridge.frameworks.qiskit.importing.gates import GateImporter
from qbridge.frameworks.qiskit.round_trip import marks
from qbridge.frameworks.qiskit.round_trip.annotations import import_annotation
from qbridge.frameworks.qiskit.round_trip.notes import foreign_of, is_hidden, own_name, take_notes
from qbridge.frameworks.qiskit.round_trip.qpy_files import from_qpy
from qbridge.frameworks.qiskit.standard_gates import BY_QISKIT_NAME
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits
from qbridge.ir.gates import MatrixGate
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
    Measure,
    Reset,
    Stretch,
    While,
)
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.operations import phase
from qbridge.ir.walk import at_position, remap_qubits
from qbridge.limits import Limits
from qbridge.passes.boxes import spanning
from qbridge.passes.refusals import free_symbols
from qbridge.positions import SourceMap


def import_circuit(circuit: Any, limits: Limits, *, numbered: bool = False) -> Module:
    """If `numbered`, later errors name the instruction. That is for the user's own circuit."""
    foreign = foreign_of(circuit)
    circuit = from_qpy(circuit)
    builder = Builder(limits, SourceMap("circuit.data[{}]") if numbered else None)
    qubits = _places(circuit.qubits, builder.add_qubits(None, circuit.num_qubits))
    bits = _places(circuit.clbits, builder.add_bits(None, circuit.num_clbits))
    builder.qubit_registers = _registers(circuit, "qubits", circuit.qregs, qubits)
    builder.bit_registers = _registers(circuit, "bits", circuit.cregs, bits)
    importer = _Importer(builder)
    importer.expressions.declare_inputs(circuit)
    try:
        importer.read(circuit, qubits, bits, numbered=numbered)
    except QBridgeError as error:
        if (number := importer.failed_at) is not None:
            error.message += f" (in circuit.data[{number}], {quoted(circuit.data[number].name)})"
        raise
    if importer.may_have_marks:
        builder.body = list(marks.with_marks_read(tuple(builder.body), circuit))
    builder.body[:0] = marks.leading_inits(circuit)
    listed = [parameter.name for parameter in circuit.parameters]
    if bound := importer.loop_variables.intersection(listed):
        # Qiskit 2.3 lists a loop's own variable among the circuit's parameters.
        bound -= {name for name, _ in free_symbols(tuple(builder.body))}
        listed = [name for name in listed if name not in bound]
    builder.parameters = list(dict.fromkeys([*listed, *importer.gates.symbols]))
    return replace(
        builder.finish(),
        name=own_name(circuit),
        foreign=foreign,
        physical=circuit.layout is not None,
        notes=take_notes(circuit, labelled=importer.labelled),
    )


def _places(wires: Sequence[Any], indices: Sequence[int]) -> dict[Any, int]:
    return dict(zip(wires, indices, strict=True))


def _registers(circuit: Any, kind: str, registers: list[Any], places: Places) -> list[Register]:
    return [
        Register(
            each.name, tuple([places[bit] for bit in each]), hidden=is_hidden(circuit, kind, each)
        )
        for each in registers
    ]


class _Stretches(dict[Any, Stretch]):
    """Stretches of one name in different blocks are different stretches."""

    def __missing__(self, stretch: Any) -> Stretch:
        self[stretch] = Stretch(unused_name(stretch.name, {each.name for each in self.values()}))
        return self[stretch]


class _Importer:
    def __init__(self, builder: Builder) -> None:
        self.gates = GateImporter(self._definition)
        self._builder = builder
        self.loop_variables: set[str] = set()
        self.expressions = ExpressionImporter(builder)
        self._stretches = _Stretches()
        self._open: list[Any] = []
        """The control flow around the instruction that is being read."""
        self.labelled = False
        self.may_have_marks = False
        self.failed_at: int | None = None
        """After an error, the number of the outermost instruction that holds its cause."""

    def read(self, circuit: Any, qubits: Places, bits: Places, *, numbered: bool = False) -> None:
        instructions = circuit.data
        self._builder.reserve(len(instructions), NOWHERE)
        body = self._builder.body
        emit = body.append
        if angle := import_angle(circuit.global_phase):
            emit(phase(angle))
        new = tuple.__new__
        known: dict[tuple[Any, ...], tuple[int, ...]] = {}
        try:
            for number, instruction in enumerate(instructions):
                at = number if numbered else NOWHERE
                operands = instruction.qubits
                if (indices := known.get(operands)) is None:
                    indices = known[operands] = tuple([qubits[qubit] for qubit in operands])
                gate = BY_QISKIT_NAME.get(instruction.name)
                if gate is None or not instruction.is_standard_gate():
                    start = len(body)
                    self._other(instruction, indices, bits)
                    if numbered:
                        body[start:] = at_position(body[start:], at)
                    continue
                if instruction.label is not None:
                    self.labelled = True
                if not gate.parameter_names:
                    emit(new(Apply, (gate, indices, (), at)))
                else:
                    angles = tuple(instruction.params)
                    for each in angles:
                        # The difference is NaN, and so true, unless the float is finite.
                        if type(each) is not float or each - each:
                            angles = tuple(map(import_angle, angles))
                            break
                    emit(new(Apply, (gate, indices, angles, at)))
        except Exception as error:
            self.failed_at = number
            raise as_qbridge_error(error, f"the instruction {quoted(instruction.name)}")  # noqa: B904

    def _definition(self, circuit: Any) -> Block:
        with self._builder.block() as body:
            self.read(circuit, _places(circuit.qubits, range(circuit.num_qubits)), {})
        return tuple(body)

    def _other(self, instruction: Any, qubits: tuple[int, ...], scope: Places) -> None:
        operation, builder = instruction.operation, self._builder
        bits = tuple([scope[bit] for bit in instruction.clbits])
        if isinstance(operation, qk.Measure):
            builder.emit(Measure(qubits[0], bits[0]))
        elif isinstance(operation, qk.Reset):
            builder.emit(Reset(qubits[0]))
        elif isinstance(operation, qk.Barrier):
            self.may_have_marks |= operation.label is not None
            builder.emit(Barrier(qubits, operation.label))
        elif isinstance(operation, qk.Delay):
            counts_cycles = operation.label == marks.CYCLES and operation.unit == "dt"
            unit = "cycle" if counts_cycles else operation.unit
            builder.emit(Delay(qubits, import_duration(operation.params[0], unit, self._stretches)))
        elif (variant := marks.import_variant(operation, qubits, bits)) is not None:
            builder.extend(variant)
        elif isinstance(operation, qk.Store):
            self.expressions.store(
                operation, scope, in_block=bool(self._open), in_loop=self._in_loop()
            )
        elif isinstance(operation, qk.BreakLoopOp | qk.ContinueLoopOp):
            if not self._in_loop():
                raise SourceError(f"{operation.name} is outside any loop")
            builder.emit(Break() if isinstance(operation, qk.BreakLoopOp) else Continue())
        elif isinstance(operation, qk.ControlFlowOp):
            self._control_flow(operation, qubits, bits, scope)
        elif _home(operation).startswith("qiskit_aer.library.save_instructions"):
            SourceMap().report_loss(f"Aer's instruction {quoted(operation.name)} is left out")
        elif not bits:
            builder.extend(remap_qubits(self.gates.block(operation), qubits))
        elif (definition := getattr(operation, "definition", None)) is not None:
            builder.extend(self._block(definition, qubits, bits, {}))
        elif operation.name == "roerror" and not qubits:
            self._readout_error(np.array(operation.params, dtype=float), bits)
        else:
            builder.extend(self.gates.block(operation))

    def _in_loop(self) -> bool:
        return any(isinstance(each, qk.ForLoopOp | qk.WhileLoopOp) for each in self._open)

    def _block(
        self, circuit: Any, qubits: Sequence[int], bits: Sequence[int], outer: Places
    ) -> Block:
        scope = ChainMap(_places(circuit.clbits, bits), outer)  # type: ignore[arg-type]
        with self._builder.block() as body:
            self.read(circuit, _places(circuit.qubits, qubits), scope)
        return tuple(body)

    def _control_flow(
        self, operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...], scope: Places
    ) -> None:
        self._open.append(operation)
        blocks = [self._block(each, qubits, bits, scope) for each in operation.blocks]
        self._open.pop()
        emit = self._builder.emit
        if isinstance(operation, qk.IfElseOp):
            condition = self.expressions.condition(operation.condition, scope)
            emit(If(condition, blocks[0], blocks[1] if blocks[1:] else ()))
        elif isinstance(operation, qk.WhileLoopOp):
            emit(While(self.expressions.condition(operation.condition, scope), blocks[0]))
        elif isinstance(operation, qk.ForLoopOp):
            self._counted_loop(operation.params[0], operation.params[1], blocks[0])
        elif isinstance(operation, qk.SwitchCaseOp):
            self._switch(operation, blocks, scope)
        elif isinstance(operation, qk.BoxOp):
            time = operation.duration
            stated = (
                None if time is None else import_duration(time, operation.unit, self._stretches)
            )
            annotations = tuple(map(import_annotation, operation.annotations))
            emit(Box(spanning(blocks[0], qubits, NOWHERE), stated, annotations=annotations))
        else:
            raise UnsupportedError(f"the control flow {quoted(operation.name)} is not known")

    def _switch(self, operation: Any, blocks: list[Block], scope: Places) -> None:
        target = self.expressions.value(operation.target, scope)
        arms = []
        otherwise: Block = ()
        for (values, _), block in zip(operation.cases_specifier(), blocks, strict=True):
            if any(value is qk.CASE_DEFAULT for value in values):
                otherwise = block
            else:
                tests = [classical.equals(target, int(value)) for value in values]
                arms.append((classical.any_of(tests), block))
        self._builder.branch(arms, otherwise)

    def _counted_loop(self, values: Any, variable: Any, body: Block) -> None:
        if not isinstance(values, range):
            if not all(isinstance(value, numbers.Integral) for value in values):
                raise SourceError("the values of a for loop must be integers")
            values = tuple(map(int, values))
        if variable is None or isinstance(variable, qk.Parameter):
            name = None if variable is None else variable.name
            self.gates.symbols.pop(name or "", None)
            self.loop_variables.add(name or "")
            self._builder.emit(For(values, body, name))
            return
        target = self.expressions.value(variable, {})
        assert isinstance(target, Bits)
        if isinstance(values, range):
            counter = self._builder.snapshot(classical.const(values.start, target.width))
            current: classical.Expr = counter
        else:
            counter = self._builder.snapshot(classical.const(0, len(values).bit_length() or 1))
            current = _element(values, counter, target.width)
        step = classical.const(values.step if isinstance(values, range) else 1, counter.width)
        advance = Assign(counter.indices, classical.binary("add", counter, step))
        self._builder.emit(For(values, (Assign(target.indices, current), advance, *body)))

    def _readout_error(self, chances: Any, bits: tuple[int, ...]) -> None:
        """Helper qubits draw the new record from the row of the old one."""
        builder = self._builder
        if chances.shape != (1 << len(bits),) * 2:
            raise SourceError("a readout error needs a row and a column for each value of its bits")
        helpers = tuple(builder.helper_qubit() for _ in bits)
        arms = []
        for value, row in enumerate(chances):
            # Of a unitary whose first column is the row's square root, up to sign.
            basis, _ = np.linalg.qr(np.sqrt(row).reshape(-1, 1).astype(complex), mode="complete")
            draw = Apply(MatrixGate(basis), helpers)
            arms.append((classical.equals(Bits(bits), value), (draw,)))
        builder.extend(map(Reset, helpers))
        builder.extend(If(condition, body) for condition, body in arms)
        builder.extend(map(Measure, helpers, bits))


def _element(values: Sequence[int], index: Bits, width: int) -> classical.Expr:
    """`values[index]`, chosen by the index's bits from the highest down."""
    if len(values) < 2:
        return classical.const(values[0] if values else 0, width)
    half, lower = 1 << index.width - 1, Bits(index.indices[:-1])
    low = _element(values[:half], lower, width)
    if len(values) <= half:
        return low
    high = _element(values[half:], lower, width)
    return classical.select(classical.bit(index.indices[-1]), high, low)


def _home(operation: Any) -> str:
    """The module of its class: Aer is slow to import, and IBM's package is optional."""
    return type(operation).__module__ or ""
