"""Translates any one Cirq operation into IR instructions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import cast

import cirq

from qbridge.errors import NOWHERE, SourceError, UnsupportedError, quoted
from qbridge.frameworks.cirq import versions
from qbridge.frameworks.cirq.importing import decompositions
from qbridge.frameworks.cirq.importing.ancillas import Allocations, HelperPool
from qbridge.frameworks.cirq.importing.angles import is_symbolic
from qbridge.frameworks.cirq.importing.conditions import import_condition
from qbridge.frameworks.cirq.importing.gates import known_steps, matrix_steps
from qbridge.frameworks.cirq.importing.key_scoping import Protector, loop_parts
from qbridge.frameworks.cirq.importing.measurements import MeasurementImporter
from qbridge.frameworks.cirq.importing.records import Records, StaleDeclarationsError
from qbridge.frameworks.cirq.importing.refusals import RESOLVE, class_names, refusal
from qbridge.frameworks.cirq.importing.wires import require_qubit
from qbridge.frameworks.cirq.round_trip import marks
from qbridge.frameworks.cirq.untrusted import TextGuard
from qbridge.frameworks.stored_data import is_text
from qbridge.frameworks.user_code import as_qbridge_error
from qbridge.interpreter_settings import callers_settings
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbol, symbols_in
from qbridge.ir.builder import Builder
from qbridge.ir.gates import SUBCIRCUIT, DefinedGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    BoxStart,
    Delay,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    Reset,
    While,
)
from qbridge.ir.linear_algebra.matrices import MAX_MATRIX_QUBITS
from qbridge.ir.operations import phase
from qbridge.ir.walk import qubits_in, remap_qubits, walk
from qbridge.limits import StepBudget, check

_LONGEST_UNROLLED = 1_000


def free_symbols(block: Iterable[Instruction]) -> list[str]:
    angles: list[Angle] = []
    for each in walk(block):
        if isinstance(each, Apply):
            angles += each.parameters
        elif isinstance(each, Delay):
            angles += [amount for amount, _ in each.duration]
        elif isinstance(each, Barrier) and isinstance(each.mark, BoxStart):
            angles += [amount for amount, _ in each.mark.duration or ()]
    return symbols_in(angles)


class Translator:
    """Emits into the builder's open block."""

    def __init__(
        self, builder: Builder, index: dict[cirq.Qid, int], records: Records, *, flips_bits: bool
    ) -> None:
        self.steps_of: Callable[[cirq.Gate | None], list[Apply] | None] = known_steps
        """How Cirq's own gates are spelled."""
        self._guard = TextGuard()
        self.protector = Protector()
        self._builder = builder
        self._index = index
        self._records = records
        self._budget = StepBudget(builder.limits)
        self._helpers = HelperPool(builder)
        self._measurements = MeasurementImporter(
            builder, records, self._helpers, flips_bits=flips_bits
        )
        self._decompositions = count()
        # By identity, for Cirq's equality can ignore a phase. The object is kept alive.
        self._known: dict[tuple[int, int], tuple[object, Block]] = {}
        self._sizes: dict[int, tuple[object, int]] = {}
        self._definitions: dict[tuple[str, int, Block], DefinedGate] = {}

    def translate(self, operation: cirq.Operation) -> None:
        """Emit one operation of a circuit. Whatever its own methods raise becomes our error."""
        self._records.keys_read.clear()
        try:
            self._emit(self._guard.operation(operation))
            self._records.hide_scratch(operation)
        except StaleDeclarationsError:
            raise
        except Exception as error:
            raise as_qbridge_error(error, class_names(operation))  # noqa: B904 (it has its cause)

    def _emit(self, operation: cirq.Operation) -> None:
        if isinstance(operation, cirq.TaggedOperation):
            self._tagged(operation)
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            self._conditioned(operation.classical_controls, operation.without_classical_controls())
        elif isinstance(operation, cirq.ControlledOperation):
            self._controlled(operation)
        elif isinstance(operation, cirq.CircuitOperation):
            self._subcircuit(cast(cirq.CircuitOperation, self.protector.operation(operation)))
        elif isinstance(operation, versions.If):
            self._conditioned(operation.conditions, operation.sub_operation)
        elif isinstance(operation, versions.While):
            self._while(operation.conditions, operation.sub_operation)
        elif isinstance(operation, versions.SetVariable):
            raise UnsupportedError(
                f"{quoted(str(operation))} changes a symbol while the circuit runs",
                hint="put the gates under classical controls instead",
            )
        else:
            self._gate(operation, operation.gate, self._operands(operation.qubits))

    def place(self, steps: Sequence[Instruction], operands: Sequence[int]) -> None:
        self._builder.extend(remap_qubits(tuple(steps), operands))

    def _operands(self, qubits: Iterable[cirq.Qid]) -> tuple[int, ...]:
        index = self._index
        return tuple([index[each] if each in index else self._ancilla(each) for each in qubits])

    def _ancilla(self, qubit: cirq.Qid) -> int:
        """A qubit that only a decomposition brings in."""
        require_qubit(qubit)
        self._index[qubit] = self._helpers.take()
        return self._index[qubit]

    def _collected(self, operations: Iterable[cirq.Operation]) -> Block:
        with self._builder.block() as body:
            for operation in operations:
                self._emit(operation)
        return tuple(body)

    def _gate(
        self, operation: cirq.Operation, gate: cirq.Gate | None, operands: tuple[int, ...]
    ) -> None:
        if (steps := self.steps_of(gate)) is not None:
            numbers = [angle for step in steps for angle in step.parameters if type(angle) is float]
            if not all(map(math.isfinite, numbers)):
                raise SourceError("an angle is too large to be a finite number")
            self.place(steps, operands)
        elif isinstance(gate, cirq.MeasurementGate):
            self._measurements.measurement(gate, operands)
        elif isinstance(gate, cirq.ResetChannel):
            self._builder.emit(Reset(operands[0]))
        elif isinstance(gate, cirq.WaitGate):
            self._builder.emit(Delay(operands, marks.wait_duration(gate)))
        elif isinstance(gate, cirq.StatePreparationChannel):
            self._builder.extend(map(Reset, operands))
            self.place(matrix_steps(decompositions.preparing(gate.state), "prepare"), operands)
        elif isinstance(gate, cirq.ControlledGate) and gate.num_controls():
            controls, targets = (
                operation.qubits[: gate.num_controls()],
                operation.qubits[gate.num_controls() :],
            )
            inner = gate.sub_gate.on(*targets)
            self._controlled(cirq.ControlledOperation(controls, inner, gate.control_values))
        elif known := self._known.get((id(gate), 0)):
            self.place(known[1], operands)
        else:
            source = gate or operation
            name = type(source).__name__.strip("_")
            block = self._named(self._unknown(operation, operands), name, operands)
            self._remember(gate, 0, block, operands)
            self._builder.extend(block)

    def _tagged(self, operation: cirq.TaggedOperation) -> None:
        inner, tags = operation.sub_operation, operation.tags
        ours = tags and isinstance(tags[0], str) and tags[0].startswith("qbridge.")
        if ours and not all(is_text(tag) for tag in tags if isinstance(tag, str)):
            raise SourceError(f"a tag after {quoted(str(tags[0]))} is not Unicode text")
        if ours and inner.classical_controls:
            bare = inner.without_classical_controls().with_tags(*tags)
            self._conditioned(inner.classical_controls, bare)
            return
        operands = self._operands(inner.qubits) if ours else ()
        if ours and (meant := marks.marked(inner.gate, tags, operands)) is not None:
            self._builder.extend(meant)
            return
        self._emit(inner)
        if ours:
            marks.apply_tags(self._builder.body, tags, operands)

    def _all_of(self, conditions: Iterable[cirq.Condition]) -> classical.Expr:
        parts = [import_condition(c, self._records, self._builder.limits) for c in conditions]
        if parts[1:]:
            parts.sort(key=repr)
        return classical.all_of(parts)

    def _conditioned(self, conditions: Iterable[cirq.Condition], operation: cirq.Operation) -> None:
        condition = self._all_of(conditions)
        body = self._optional(operation)
        if condition == classical.TRUE:
            self._builder.extend(body)
        elif body and condition != classical.FALSE:
            self._builder.emit(If(condition, body))

    def _optional(self, operation: cirq.Operation) -> Block:
        """For an operation that may not run: the records that it makes start as copies."""
        since = len(self._records.written)
        with self._records.loop():
            body = self._collected([operation])
        for record, earlier in self._records.superseded(since):
            self._builder.emit(Assign(record.bits, classical.Bits(earlier.bits)))
        return body

    def _controlled(self, operation: cirq.ControlledOperation) -> None:
        body = self._collected([operation.sub_operation])
        if not decompositions.is_unitary(body):
            self._noise(operation, self._operands(operation.qubits))
            return
        controls = self._operands(operation.controls)
        for pattern in decompositions.control_patterns(operation.control_values):
            used = [controls[position] for position in pattern]
            self._builder.extend(
                decompositions.controlled_block(body, used, list(pattern.values()))
            )

    def _noise(self, operation: cirq.Operation, operands: tuple[int, ...]) -> None:
        if not cirq.has_kraus(operation):
            raise refusal(operation)
        self._measurements.channel(operation, operands)

    def _unknown(self, operation: cirq.Operation, operands: tuple[int, ...]) -> Block:
        """By its decomposition where that agrees with its matrix, else as Cirq simulates it."""
        self._budget.spend(NOWHERE, 2)
        allocations = Allocations(next(self._decompositions))
        with callers_settings():
            parts = decompositions.parts_of(operation, allocations)
        symbolic = cirq.is_parameterized(operation)
        sample = decompositions.at_generic_values(operation) if symbolic else operation
        missing = None if parts is None else 0.0
        if parts is not None and decompositions.has_own_matrix(sample) and cirq.has_unitary(sample):
            missing = decompositions.missing_phase(sample)
        if parts is not None and missing is not None and not (symbolic and missing):
            return self._decomposition(parts, allocations.freed) + (
                (phase(missing),) if missing else ()
            )
        with self._builder.block() as body:
            if not cirq.has_unitary(operation):
                self._noise(operation, operands)
            elif len(operands) > MAX_MATRIX_QUBITS:
                raise UnsupportedError(
                    f"{quoted(str(operation))} has only a matrix, on {len(operands)} qubits",
                    hint=f"above {MAX_MATRIX_QUBITS} qubits, give the gate a _decompose_ method",
                )
            else:
                with callers_settings():
                    matrix = cirq.unitary(operation)
                self.place(matrix_steps(matrix), operands)
        return tuple(body)

    def _decomposition(self, parts: Sequence[cirq.Operation], freed: set[cirq.Qid]) -> Block:
        """A freed ancilla holds a wire only from its first use to its last."""
        last_use = {
            qubit: i for i, part in enumerate(parts) for qubit in part.qubits if qubit in freed
        }
        first_use: dict[cirq.Qid, int] = {}
        with self._builder.block() as body:
            for i, part in enumerate(parts):
                ancillas = [qubit for qubit in part.qubits if qubit in last_use]
                first_use |= {qubit: len(body) for qubit in ancillas if qubit not in first_use}
                self._emit(self._guard.operation(part))
                # Inner ancillas first: the check of an outer one needs them known to be at 0.
                for qubit in sorted(ancillas, key=first_use.__getitem__, reverse=True):
                    if last_use[qubit] == i and qubit in self._index:
                        self._helpers.release(self._index.pop(qubit), body[first_use[qubit] :])
        return tuple(body)

    def _named(self, block: Block, name: str, operands: tuple[int, ...]) -> Block:
        """A unitary block of several instructions as one defined gate."""
        if len(block) < 2 or not operands or not _stands_alone(block, operands):
            return block
        # A gate's definition cannot hold a box or `init`.
        if any(isinstance(each, Barrier) and each.mark for each in walk(block)):
            return block
        body = remap_qubits(block, {qubit: i for i, qubit in enumerate(operands)})
        gate = DefinedGate(name, len(operands), tuple(free_symbols(body)), body)
        gate = self._definitions.setdefault((name, len(operands), body), gate)
        return (Apply(gate, operands, tuple(map(Symbol, gate.parameters))),)

    def _remember(self, source: object, sign: int, block: Block, operands: tuple[int, ...]) -> None:
        noise = len(block) == 1 and isinstance(block[0], Noise)
        if source is not None and (noise or _stands_alone(block, operands)):
            local = remap_qubits(block, {qubit: i for i, qubit in enumerate(operands)})
            self._known[id(source), sign] = source, local

    def _subcircuit(self, operation: cirq.CircuitOperation) -> None:
        if is_symbolic(operation.repetitions):
            raise UnsupportedError(
                f"a CircuitOperation repeats {quoted(str(operation.repetitions))} times",
                hint=RESOLVE,
            )
        times = abs(int(operation.repetitions))
        if operation.repeat_until is not None:
            self._repeat_until(operation)
        elif cirq.is_measurement(operation):
            check(self._builder.limits, "bits", self._builder.num_bits + self._bit_count(operation))
            self._builder.reserve(times * sum(map(len, operation.circuit)), NOWHERE)
            self._builder.extend(self._collected(operation.mapped_circuit().all_operations()))
        elif times:
            self._repeated(operation, times)

    def _repeated(self, operation: cirq.CircuitOperation, times: int) -> None:
        """A gate can measure through its decomposition without declaring a key."""
        writes = self._records.writes
        block = self._iteration(operation)
        if self._records.writes > writes:
            self._builder.reserve(times * len(block), NOWHERE)
            self._builder.extend(block)
            for _ in range(times - 1):
                self._builder.extend(self._iteration(operation))
        elif times * len(block) <= _LONGEST_UNROLLED or times == 1:
            self._builder.extend(block * times if block else ())
        else:
            self._builder.emit(For(range(times), block))

    def _iteration(self, operation: cirq.CircuitOperation) -> Block:
        sign, operands = 1 if operation.repetitions > 0 else -1, self._operands(operation.qubits)
        source = None if operation.param_resolver else operation.circuit
        if known := self._known.get((id(source), sign)):
            return remap_qubits(known[1], operands)
        self._budget.spend(NOWHERE, 10)
        once = operation.replace(repetitions=sign, repetition_ids=None, use_repetition_ids=False)
        block = self._collected(once.mapped_circuit().all_operations())
        block = self._named(block, SUBCIRCUIT, operands)
        if not cirq.control_keys(operation):
            self._remember(source, sign, block, operands)
        return block

    def _bit_count(self, operation: cirq.Operation) -> int:
        """How many bits it records at least, counted without expanding it."""
        inner = operation.untagged
        if not isinstance(inner, cirq.CircuitOperation):
            return len(inner.qubits) if isinstance(inner.gate, cirq.MeasurementGate) else 0
        circuit = inner.circuit
        if id(circuit) not in self._sizes:
            self._sizes[id(circuit)] = (
                circuit,
                sum(map(self._bit_count, circuit.all_operations())),
            )
        times = 1 if is_symbolic(inner.repetitions) else abs(int(inner.repetitions))
        return times * self._sizes[id(circuit)][1]

    def _repeat_until(self, operation: cirq.CircuitOperation) -> None:
        """The first iteration stands before the loop: it alone sees the records from before."""
        self._budget.spend(NOWHERE, 100)
        body, until = loop_parts(operation)
        with self._records.loop():
            self._builder.extend(self._collected(body))
            done = import_condition(until, self._records, self._builder.limits)
            self._builder.emit(While(classical.invert(done), self._collected(body)))

    def _while(self, conditions: Sequence[cirq.Condition], body: cirq.Operation) -> None:
        self._budget.spend(NOWHERE, 100)
        before = self._all_of(conditions)  # Refuses a key that is first measured inside.
        with self._records.loop():
            self._optional(body)  # Gives the loop its records.
            condition, block = self._all_of(conditions), self._collected([body])
        measured = {each.bit for each in walk(block) if isinstance(each, Measure)}
        if measured.isdisjoint(classical.bits_in(before) | classical.bits_in(condition)):
            raise SourceError("a While loop measures no key of its condition, so it cannot end")
        self._builder.emit(While(condition, block))


def _stands_alone(block: Block, operands: tuple[int, ...]) -> bool:
    return decompositions.is_unitary(block) and qubits_in(block) <= set(operands)
