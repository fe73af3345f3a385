"""Translates any one Cirq operation into IR instructions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cirq

from qbridge.errors import NOWHERE, SourceError, UnsupportedError, quoted
from qbridge.frameworks.cirq import channels, versions
from qbridge.frameworks.cirq.angles import is_symbolic
from qbridge.frameworks.cirq.importing import decompositions
from qbridge.frameworks.cirq.importing.conditions import import_condition
from qbridge.frameworks.cirq.importing.gates import known_steps, matrix_steps
from qbridge.frameworks.cirq.importing.key_scoping import Protector, loop_parts
from qbridge.frameworks.cirq.importing.records import Records
from qbridge.frameworks.cirq.round_trip import marker_operations
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbol, symbols_in
from qbridge.ir.builder import Builder
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    Delay,
    For,
    If,
    Instruction,
    Measure,
    Noise,
    Reset,
    While,
)
from qbridge.ir.matrices import MAX_MATRIX_QUBITS
from qbridge.ir.operations import phase, standard
from qbridge.ir.walk import qubits_in, remap_qubits, walk
from qbridge.limits import StepBudget, check

_LONGEST_UNROLLED = 1_000
_RESOLVE = "give its symbols values first, with cirq.resolve_parameters"


def require_qubit(qid: cirq.Qid) -> None:
    if cirq.is_parameterized(qid):
        raise UnsupportedError(f"the qubit {quoted(str(qid))} depends on a symbol", hint=_RESOLVE)
    if qid.dimension != 2:
        raise UnsupportedError(
            f"{quoted(str(qid))} is a qudit of dimension {qid.dimension}",
            hint="only qubits can be converted: encode the qudit in qubits",
        )


def free_symbols(block: Iterable[Instruction]) -> list[str]:
    angles: list[Angle] = []
    for each in walk(block):
        if isinstance(each, Apply):
            angles += each.parameters
        elif isinstance(each, Delay):
            angles += [amount for amount, _ in each.duration]
    return symbols_in(angles)


class Translator:
    """Emits into the builder's open block."""

    def __init__(
        self, builder: Builder, index: dict[cirq.Qid, int], records: Records, *, flips_bits: bool
    ) -> None:
        self._flips_bits = flips_bits
        self.protector = Protector()
        self._builder = builder
        self._index = index
        self._records = records
        self._budget = StepBudget(builder.limits)
        self._helpers: list[int] = []
        # By identity, for Cirq's equality can ignore a phase. The object is kept alive.
        self._known: dict[tuple[int, int], tuple[object, Block]] = {}
        self._sizes: dict[int, tuple[object, int]] = {}
        self._definitions: dict[tuple[str, int, Block], DefinedGate] = {}

    def emit(self, operation: cirq.Operation) -> None:
        if isinstance(operation, cirq.TaggedOperation):
            self._tagged(operation)
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            self._conditioned(operation.classical_controls, operation.without_classical_controls())
        elif isinstance(operation, cirq.ControlledOperation):
            self._controlled(operation)
        elif isinstance(operation, cirq.CircuitOperation):
            self._subcircuit(self.protector.protected(operation))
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
        self._index[qubit] = self._builder.helper_qubit()
        return self._index[qubit]

    def _clean_helpers(self, count: int) -> tuple[int, ...]:
        """Qubits at 0, which the caller resets after use."""
        self._helpers += [self._builder.helper_qubit() for _ in range(count - len(self._helpers))]
        return tuple(self._helpers[:count])

    def _collected(self, operations: Iterable[cirq.Operation]) -> Block:
        with self._builder.block() as body:
            for operation in operations:
                self.emit(operation)
        return tuple(body)

    def _gate(
        self, operation: cirq.Operation, gate: cirq.Gate | None, operands: tuple[int, ...]
    ) -> None:
        if (steps := known_steps(gate)) is not None:
            self.place(steps, operands)
        elif isinstance(gate, cirq.MeasurementGate):
            self._measure(gate, operands)
        elif isinstance(gate, cirq.ResetChannel):
            self._builder.emit(Reset(operands[0]))
        elif isinstance(gate, cirq.WaitGate):
            self._builder.emit(Delay(operands, marker_operations.wait_duration(gate)))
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
        if ours and inner.classical_controls:
            bare = inner.without_classical_controls().with_tags(*tags)
            self._conditioned(inner.classical_controls, bare)
            return
        operands = self._operands(inner.qubits) if ours else ()
        if ours and (meant := marker_operations.marked(inner.gate, tags, operands)) is not None:
            self._builder.extend(meant)
            return
        self.emit(inner)
        if ours and tags[0] == marker_operations.PHASE:
            marker_operations.fold_phase(self._builder.body)

    def _all_of(self, conditions: Iterable[cirq.Condition]) -> classical.Expr:
        parts = [import_condition(c, self._records, self._builder.limits) for c in conditions]
        if parts[1:]:
            parts.sort(key=repr)
        return classical.all_of(parts)

    def _conditioned(self, conditions: Iterable[cirq.Condition], operation: cirq.Operation) -> None:
        condition = self._all_of(conditions)
        body = self._collected([operation])
        if condition == classical.TRUE:
            self._builder.extend(body)
        elif body and condition != classical.FALSE:
            self._builder.emit(If(condition, body))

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

    def _measure(self, gate: cirq.MeasurementGate, operands: tuple[int, ...]) -> None:
        """A mask and a confusion map change only the record, the map first."""
        emit, sources = self._builder.emit, list(operands)
        helpers = self._clean_helpers(sum(map(len, gate.confusion_map)))
        spare = iter(helpers)
        for positions, chances in gate.confusion_map.items():
            for position in positions:
                sources[position] = next(spare)
                emit(standard("cx", operands[position], sources[position]))
            emit(Noise(channels.confusion(chances), tuple(sources[i] for i in positions)))
        bits = self._records.write(gate.key, len(operands))
        masked = [position for position, inverted in enumerate(gate.invert_mask) if inverted]
        before: Block = tuple([standard("x", sources[position]) for position in masked])
        after = before
        if self._flips_bits:
            before, after = (), tuple([flip(bits[position]) for position in masked])
        self._builder.extend([*before, *map(Measure, sources, bits), *after, *map(Reset, helpers)])

    def _noise(self, operation: cirq.Operation, operands: tuple[int, ...]) -> None:
        if not cirq.has_kraus(operation):
            raise _refusal(operation)
        channel = channels.channel_of(operation.gate or operation)
        if not cirq.is_measurement(operation):
            self._builder.emit(Noise(channel, operands))
            return
        width = max(len(channel.kraus) - 1, 1).bit_length()
        helpers = self._clean_helpers(width)
        bits = self._records.write(cirq.measurement_key_name(operation), width, numeric=True)
        self._builder.emit(Noise(channels.recording(channel.kraus, width), operands + helpers))
        self._builder.extend([*map(Measure, helpers, bits), *map(Reset, helpers)])

    def _unknown(self, operation: cirq.Operation, operands: tuple[int, ...]) -> Block:
        """By its decomposition where that agrees with its matrix, else as Cirq simulates it."""
        self._budget.spend(NOWHERE, 2)
        parts = cirq.decompose_once(operation, None)
        symbolic = cirq.is_parameterized(operation)
        sample = decompositions.at_generic_values(operation) if symbolic else operation
        missing = None if parts is None else 0.0
        if parts is not None and decompositions.has_own_matrix(sample) and cirq.has_unitary(sample):
            missing = decompositions.missing_phase(sample)
        if parts is not None and missing is not None and not (symbolic and missing):
            return self._collected(parts) + ((phase(missing),) if missing else ())
        with self._builder.block() as body:
            if not cirq.has_unitary(operation):
                self._noise(operation, operands)
            elif len(operands) > MAX_MATRIX_QUBITS:
                raise UnsupportedError(
                    f"{quoted(str(operation))} has only a matrix, on {len(operands)} qubits",
                    hint=f"above {MAX_MATRIX_QUBITS} qubits, give the gate a _decompose_ method",
                )
            else:
                self.place(matrix_steps(cirq.unitary(operation)), operands)
        return tuple(body)

    def _named(self, block: Block, name: str, operands: tuple[int, ...]) -> Block:
        """A unitary block of several instructions as one defined gate."""
        if len(block) < 2 or not operands or not _stands_alone(block, operands):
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
                hint=_RESOLVE,
            )
        count = abs(int(operation.repetitions))
        if operation.repeat_until is not None:
            self._repeat_until(operation)
        elif cirq.is_measurement(operation):
            check(
                self._builder.limits, "bits", self._builder.num_bits + self._measurements(operation)
            )
            self._builder.reserve(count * sum(map(len, operation.circuit)), NOWHERE)
            self._builder.extend(self._collected(operation.mapped_circuit().all_operations()))
        elif count:
            block = self._one_pass(operation)
            if count * len(block) <= _LONGEST_UNROLLED or count == 1:
                self._builder.extend(block * count if block else ())
            else:
                self._builder.emit(For(range(count), block))

    def _one_pass(self, operation: cirq.CircuitOperation) -> Block:
        sign, operands = 1 if operation.repetitions > 0 else -1, self._operands(operation.qubits)
        source = None if operation.param_resolver else operation.circuit
        if known := self._known.get((id(source), sign)):
            return remap_qubits(known[1], operands)
        self._budget.spend(NOWHERE, 10)
        once = operation.replace(repetitions=sign, repetition_ids=None, use_repetition_ids=False)
        block = self._collected(once.mapped_circuit().all_operations())
        block = self._named(block, "subcircuit", operands)
        if not cirq.control_keys(operation):
            self._remember(source, sign, block, operands)
        return block

    def _measurements(self, operation: cirq.Operation) -> int:
        """How many bits it records at least, counted without expanding it."""
        inner = operation.untagged
        if not isinstance(inner, cirq.CircuitOperation):
            return len(inner.qubits) if isinstance(inner.gate, cirq.MeasurementGate) else 0
        circuit = inner.circuit
        if id(circuit) not in self._sizes:
            self._sizes[id(circuit)] = (
                circuit,
                sum(map(self._measurements, circuit.all_operations())),
            )
        count = 1 if is_symbolic(inner.repetitions) else abs(int(inner.repetitions))
        return count * self._sizes[id(circuit)][1]

    def _repeat_until(self, operation: cirq.CircuitOperation) -> None:
        """The first pass stands before the loop: it alone sees the records from before."""
        self._budget.spend(NOWHERE, 100)
        body, until = loop_parts(operation)
        with self._records.loop():
            self._builder.extend(self._collected(body))
            done = import_condition(until, self._records, self._builder.limits)
            self._builder.emit(While(classical.invert(done), self._collected(body)))

    def _while(self, conditions: Sequence[cirq.Condition], body: cirq.Operation) -> None:
        """The loop may make no pass, so its records start as copies of those before it."""
        self._budget.spend(NOWHERE, 100)
        if cirq.measurement_key_objs(body).isdisjoint(k for c in conditions for k in c.keys):
            raise SourceError("a While loop measures no key of its condition, so it cannot end")
        self._all_of(conditions)  # Refuses a key that is first measured inside.
        before = {key: records[-1].bits for key, records in self._records.by_key.items()}
        with self._records.loop():
            self._collected([body])  # Gives the loop its records.
            for key, earlier in before.items():
                if (bits := self._records.read(key).bits) != earlier:
                    self._builder.emit(Assign(bits, classical.Bits(earlier)))
            self._builder.emit(While(self._all_of(conditions), self._collected([body])))


def flip(bit: int) -> Assign:
    return Assign((bit,), classical.invert(classical.bit(bit)))


def _stands_alone(block: Block, operands: tuple[int, ...]) -> bool:
    return decompositions.is_unitary(block) and qubits_in(block) <= set(operands)


def _refusal(operation: cirq.Operation) -> UnsupportedError:
    shown = quoted(str(operation.gate or operation))
    if cirq.is_parameterized(operation):
        return UnsupportedError(f"{shown} has no exact form with free symbols", hint=_RESOLVE)
    return UnsupportedError(
        f"{shown} has no decomposition, matrix or Kraus operators",
        hint="give it a _decompose_, _unitary_ or _kraus_ method",
    )
