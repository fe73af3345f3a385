"""Decides which of a noted circuit's operations a program still holds unchanged, and where.

The note only proposes. Each operation is imported again, and stands in for instructions of the
program only if they are the same ones, with nothing in between.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import cirq

from qbridge.errors import QBridgeError
from qbridge.frameworks.cirq.exporting.gates import twin
from qbridge.frameworks.cirq.importing.gates import literal_steps
from qbridge.frameworks.cirq.importing.operations import Translator
from qbridge.frameworks.cirq.importing.records import Records
from qbridge.frameworks.cirq.round_trip.foreign import annotations_in
from qbridge.frameworks.cirq.round_trip.matching import Dependencies, counterparts, wires_of
from qbridge.frameworks.cirq.round_trip.notes import Entry, Layout, NotedMoment, RecordPlace
from qbridge.frameworks.cirq.round_trip.same_instruction import flattened, phase_between
from qbridge.ir.angles import Angle, symbols_in
from qbridge.ir.builder import Builder
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, Instruction, Measure
from qbridge.ir.module import Module
from qbridge.ir.walk import qubits_in, walk
from qbridge.limits import StepBudget


@dataclass(slots=True)
class Candidate:
    """A noted operation. Instructions are named by their numbers."""

    entry: Entry
    moment: int
    noted: range = range(0)
    """Its own instructions, imported again."""
    taken: Sequence[int] = ()
    """The program's instructions that stand in its place."""
    restored: bool = False
    phases: Sequence[Angle] = ()
    writes: Sequence[str] = ()
    shared: Collection[str | int] = ()
    """The keys and helper qubits that it uses."""


@dataclass(slots=True)
class Step:
    """One moment: instructions to write before it, its operations, and instructions after."""

    tags: Sequence[Any] = ()
    before: list[int] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    after: list[int] = field(default_factory=list)


class Plan:
    """`steps` and then `rest` cover each of the program's `instructions` once."""

    def __init__(
        self,
        module: Module,
        layout: Layout,
        qubits: Sequence[cirq.Qid],
    ) -> None:
        moments, self._literal = layout.moments, layout.literal
        self._module, self._qubits = module, qubits
        self._budget = StepBudget(module.limits)
        self.phases: list[Angle] = []
        self.instructions = list(flattened(module.body, self.phases, self._budget))
        self._current = Dependencies(self.instructions, module.num_qubits)
        self.records = _record_bits(layout.records, module)
        self._key_of = {
            ~bit: key for key, own in self.records.items() for bits in own for bit in bits
        }
        self._noted: list[Instruction] = []
        self._plain: dict[tuple[StandardGate, tuple[int, ...]], cirq.Operation] = {}
        self.moments = self._imported(moments)
        self.candidates = [each for moment in self.moments for each in moment]
        self._pairs = counterparts(self._noted, self._current, self._summaries())
        self._paired = set(self._pairs.values())
        self.steps = [
            step
            for candidates, (_, own) in zip(self.moments, moments, strict=True)
            for step in self._steps(candidates, own.tags)
        ]
        self.rest = [number for number, taken in enumerate(self._current.taken) if not taken]
        self._give_up_shared()
        if not self._records_in_order():
            for each in self.candidates:
                each.restored = each.restored and not holds_annotations(each)
            self._give_up_shared()

    def operation(self, candidate: Candidate) -> cirq.Operation:
        """For one that is restored. A plain rotation has the program's angle."""
        gate, wires = candidate.entry.value, candidate.entry.wires
        if not isinstance(gate, StandardGate):
            return gate  # type: ignore[no-any-return]
        parameters = self.instructions[candidate.taken[0]].parameters  # type: ignore[union-attr]
        if parameters or (operation := self._plain.get((gate, wires))) is None:
            operation = twin(gate, parameters).on(*[self._qubits[wire] for wire in wires])
            self._plain[gate, wires] = operation
        return operation

    def _imported(self, moments: Sequence[NotedMoment]) -> list[list[Candidate]]:
        """Into the program's own bits, so that the instructions can be compared."""
        builder = Builder(self._module.limits)
        index = dict(zip(self._qubits, builder.add_qubits(None, len(self._qubits)), strict=True))
        builder.add_bits(None, self._module.num_bits)
        records = Records(builder, {}, {key: iter(own) for key, own in self.records.items()})
        translator = Translator(builder, index, records, flips_bits=False)
        if self._literal:
            translator.steps_of = literal_steps
        candidates = [
            [Candidate(entry, own.moment) for entry in entries] for entries, own in moments
        ]
        spans = []
        for each in (each for moment in candidates for each in moment):
            start, written = len(builder.body), len(records.written)
            if isinstance(each.entry.value, StandardGate):
                builder.body.append(Apply(each.entry.value, each.entry.wires))
                each.restored = True
            elif isinstance(each.entry.value, cirq.Operation):
                try:
                    translator.translate(each.entry.value)
                    each.restored = True
                except QBridgeError:  # It may read a key that an unknown gate measured.
                    del builder.body[start:]
                each.shared = {*records.keys_read}
                each.writes = [key for key, _ in records.written[written:]]
            spans.append((each, start, len(builder.body)))
        # Only now, for a phase marker amends the operation before it.
        for each, start, end in spans:
            first, block = len(self._noted), builder.body[start:end]
            if isinstance(each.entry.value, StandardGate):
                self._noted += block
            else:
                each.phases = phases = list[Angle]()
                self._noted += flattened(block, phases, self._budget)
                each.shared = {*each.shared, *each.writes, *self._shared(block)}
            each.noted = range(first, len(self._noted))
        return candidates

    def _shared(self, block: Iterable[Instruction]) -> Iterator[str | int]:
        for wire in (wire for each in block for wire in wires_of(each)):
            if wire >= len(self._qubits) or wire in self._key_of:
                yield self._key_of.get(wire, wire)

    def _summaries(self) -> tuple[list[Hashable], list[Hashable]]:
        """An angle tells two gates apart only where the note has those of all of their kind."""
        angles: dict[Hashable, set[Any]] = defaultdict(set)
        for each in self._noted:
            if type(each) is Apply and each.gate.num_parameters:
                angles[each[:2]].add(each.parameters)
        angles = {kind: own for kind, own in angles.items() if () not in own}

        def summary(each: Instruction) -> Hashable:
            if type(each) is Apply:
                gate, qubits, parameters, _ = each
                if type(gate) is not StandardGate:
                    return qubits
                telling = parameters in angles.get(each[:2], ()) and not symbols_in(parameters)
                return gate, qubits, parameters if telling else None
            return (
                type(each).__name__,
                *(sorted(qubits_in([each])) or wires_of(each)),
                getattr(each, "bit", 0),
            )

        return [*map(summary, self._noted)], [*map(summary, self.instructions)]

    def _steps(self, candidates: Sequence[Candidate], tags: Sequence[Any]) -> Iterator[Step]:
        """One, unless an edit must come between two operations of the moment."""
        step, busy, wires = Step(tags), set[int](), self._current.wires
        for each in candidates:
            group = self._group(each)
            earlier = self._current.take(group)
            each.restored = each.restored and earlier is not None
            each.taken = () if earlier is None else group
            waits = earlier and any(busy.intersection(wires[number]) for number in earlier)
            if waits or not busy.isdisjoint(each.entry.wires):
                yield step
                step, busy = Step(), set()
            step.before += earlier or ()
            step.candidates.append(each)
            busy.update(each.entry.wires, *map(wires.__getitem__, each.taken))
        vacated = [wire for each in step.candidates if not each.taken for wire in each.entry.wires]
        step.after += self._current.take_ready(vacated, self._paired)
        yield step

    def _group(self, candidate: Candidate) -> list[int]:
        """The instructions that take the candidate's place. Clears `restored` if they differ."""
        if isinstance(candidate.entry.value, StandardGate):
            candidate.restored = (pair := self._pairs.get(candidate.noted.start)) is not None
            return [] if pair is None else [pair]
        group = [self._pairs[number] for number in candidate.noted if number in self._pairs]
        if len(group) < len(candidate.noted) or not self._is_same(candidate, group):
            candidate.restored = False
        if candidate.restored or not candidate.writes:
            return group if candidate.restored else sorted(group)
        # The measurements of one record stay together, so that it is one key again.
        noted = [self._noted[number] for number in candidate.noted]
        bits = [each.bit for each in noted if isinstance(each, Measure)]
        measured = [number for bit in bits for number in self._current.on_wire[~bit][:1]]
        return sorted(set(measured)) if len(candidate.writes) == 1 else []

    def _is_same(self, candidate: Candidate, group: Sequence[int]) -> bool:
        value = candidate.entry.value
        if not group:
            return candidate.restored and cirq.parameter_names(value) <= {*self._module.parameters}
        turn = {number: i for i, number in enumerate(group)}
        if any(
            turn.get(i, -1) > turn[number] for number in group for i in self._current.before[number]
        ):
            return False
        differences = [
            phase_between(self._noted[noted], self.instructions[current], self._budget)
            for noted, current in zip(candidate.noted, group, strict=True)
        ]
        candidate.phases = [*candidate.phases, *filter(None, differences)]
        return None not in differences

    def rewritten(self) -> list[Instruction]:
        """The instructions that no restored operation stands for."""
        kept = {number for each in self.candidates if each.restored for number in each.taken}
        return [each for number, each in enumerate(self.instructions) if number not in kept]

    def _give_up_shared(self) -> None:
        """A key or a helper qubit belongs wholly to restored operations, or wholly to new ones."""
        users: defaultdict[str | int, list[Candidate]] = defaultdict(list)
        pending = [*self._shared(self.rewritten())]
        for each in self.candidates:
            pending += () if each.restored else each.writes
            for resource in each.shared if each.restored else ():
                users[resource].append(each)
        while pending:
            for each in users.pop(pending.pop(), ()):
                if each.restored:
                    each.restored, each.taken = False, sorted(each.taken)
                    pending += each.shared

    def _records_in_order(self) -> bool:
        """An annotation may count measurements backwards, so those before it must be as noted."""
        changed = False
        for step in self.steps:
            new = [number for each in step.candidates if not each.restored for number in each.taken]
            written = walk(self.instructions[i] for i in (*step.before, *new, *step.after))
            changed |= any(isinstance(each, Measure) for each in written)
            changed |= any(each.writes and not each.restored for each in step.candidates)
            if changed and any(
                each.restored and holds_annotations(each) for each in step.candidates
            ):
                return False
        return True


def holds_annotations(candidate: Candidate) -> bool:
    value = candidate.entry.value
    return isinstance(value, cirq.Operation) and any(annotations_in(value))


def _record_bits(places: Sequence[RecordPlace], module: Module) -> dict[str, list[tuple[int, ...]]]:
    """By key, the program's bits of each record. Empty for one whose register is gone."""
    registers = {each.name: each.indices for each in module.bit_registers}
    records: dict[str, list[tuple[int, ...]]] = {}
    used: set[int] = set()
    for key, name, positions in places:
        own = registers.get(name, ())
        bits = tuple([own[i] for i in positions if i < len(own)])
        fits = len(set(bits) - used) == len(positions)
        records.setdefault(key, []).append(bits if fits else ())
        used.update(bits)
    return records
