"""Gives back the operations, tags and moments of a Cirq circuit after a round trip.

Each restored moment goes through lowering as one opaque gate, among the instructions that have
changed. What cannot be given back is reported.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import cirq

from qbridge.errors import quoted
from qbridge.frameworks.cirq.round_trip.foreign import annotations_in, users_tags_in
from qbridge.frameworks.cirq.round_trip.notes import Entry, Layout, NotedMoment
from qbridge.frameworks.cirq.round_trip.planning import Candidate, Plan, holds_annotations
from qbridge.frameworks.cirq.round_trip.same_instruction import net_phase
from qbridge.ir.gates import Gate, OpaqueGate, StandardGate
from qbridge.ir.instructions import Apply, Instruction
from qbridge.ir.module import Module
from qbridge.ir.operations import phase

_MOMENT = "qbridge restored moment"
_MOST_OPENINGS = 4
"""Subcircuits that hold an edit are opened to this depth."""
_FALLBACKS = {
    "operation": "only its effect on the state is kept",
    "tag": "it is left out",
    "qubit": "every wire gets a LineQubit",
}


class RestoredMoment(NamedTuple):
    operations: list[cirq.Operation]
    tags: Sequence[Any]
    busy: list[int]
    vacated: list[int]
    """The wires whose operations have changed."""


def is_placeholder(gate: Gate) -> bool:
    """Its one parameter is the number of a `RestoredMoment`."""
    return isinstance(gate, OpaqueGate) and gate.name is _MOMENT


class Restoration:
    """`module` is the program with a placeholder for each of `moments`."""

    def __init__(self, module: Module, layout: Layout, qubits: Sequence[cirq.Qid]) -> None:
        self._circuit = layout.circuit
        self.tags = layout.circuit.tags
        # Entries of one kind are one object, and may be unhashable.
        distinct = {id(entry): entry for own, _ in layout.moments for entry in own}
        placed = {key: _on(entry, qubits) for key, entry in distinct.items()}
        noted: list[NotedMoment] = [
            ([placed[id(entry)] for entry in own], tags) for own, tags in layout.moments
        ]
        self._plan = plan = Plan(module, layout._replace(moments=noted), qubits)
        for _ in range(_MOST_OPENINGS):
            if not any(_is_worth_opening(each, module) for each in plan.candidates):
                break
            noted = list(_opened(plan, noted, qubits, module))
            self._plan = plan = Plan(module, layout._replace(moments=noted), qubits)
        self._noted = noted
        restored = [each for each in plan.candidates if each.restored]
        self.keys = {
            key: plan.records[key][-1]
            for each in restored
            for key in each.writes
            if key in plan.records
        }
        """The keys that restored operations measure, with the bits of their last records."""
        self.edited = bool(plan.rewritten())
        self.moments: list[RestoredMoment] = []
        remainder = net_phase([*plan.phases, *[-part for each in restored for part in each.phases]])
        with cirq.with_debug(False):
            body = (*self._body(module.num_qubits), *([phase(remainder)] if remainder != 0 else ()))
        self.module = replace(module, body=body)
        self._awaiting_tags: dict[cirq.Operation, deque[Candidate]] = {}
        for each in plan.candidates:
            if (
                each.shared
                and not each.restored
                and isinstance(each.entry.value, cirq.TaggedOperation)
            ):
                with suppress(TypeError):  # An operation need not be hashable.
                    self._awaiting_tags.setdefault(each.entry.value.untagged, deque()).append(each)

    def _body(self, num_wires: int) -> Iterator[Instruction]:
        plan = self._plan
        for step in plan.steps:
            kept = [each for each in step.candidates if each.restored]
            changed = [each for each in step.candidates if not each.restored]
            busy = [wire for each in kept for wire in each.entry.wires]
            vacated = [wire for each in changed for wire in each.entry.wires]
            yield from (plan.instructions[number] for number in step.before)
            if kept or vacated or not changed:
                yield self._placeholder(
                    RestoredMoment([*map(plan.operation, kept)], step.tags, busy, vacated)
                )
            later = [*[number for each in changed for number in each.taken], *step.after]
            yield from (plan.instructions[number] for number in later)
        if plan.rest and any(each.restored and holds_annotations(each) for each in plan.candidates):
            # A new measurement must not slip in before an annotation that counts them.
            yield self._placeholder(RestoredMoment([], (), [], list(range(num_wires))))
        yield from (plan.instructions[number] for number in plan.rest)

    def _placeholder(self, moment: RestoredMoment) -> Apply:
        self.moments.append(moment)
        wires = tuple(dict.fromkeys([*moment.busy, *moment.vacated]))
        return Apply(OpaqueGate(_MOMENT, len(wires), 1), wires, (float(len(self.moments) - 1),))

    def with_noted_tags(self, operation: cirq.Operation) -> cirq.Operation:
        """A measurement or conditioned gate is written anew if another use of its key changed."""
        if not (self._awaiting_tags and (awaiting := self._awaiting_tags.get(operation))):
            return operation
        (candidate := awaiting.popleft()).restored = True
        return operation.with_tags(*candidate.entry.value.tags)

    def report_losses(self) -> None:
        """One warning for each kind. Call it once the circuit is written."""
        lost = [(own.moment, *each) for _, own in self._noted for each in own.dropped]
        for each in self._plan.candidates:
            if each.entry.dropped or not each.restored:
                lost += [(each.moment, *loss) for loss in _losses(each)]
        places = [(kind, name, f"moment {moment}") for moment, kind, name in sorted(lost)]
        places += [(kind, name, "the circuit") for kind, name in self._circuit.dropped]
        for kind, instead in _FALLBACKS.items():
            found = [(name, place) for other, name, place in places if other == kind]
            for name, place in found[:1]:
                total = f"; {len(found):,} in all" if found[1:] else ""
                self.module.sources.report_loss(
                    f"the {kind} {quoted(name)} of {place} cannot be restored in Cirq: "
                    f"{instead}{total}"
                )


def _losses(candidate: Candidate) -> Iterator[tuple[str, str]]:
    value, _, tags, dropped, _ = candidate.entry
    yield from dropped
    if isinstance(value, str):
        yield "operation", value
        yield from _named_tags(tags)
    elif isinstance(value, cirq.Operation) and not candidate.restored:
        yield from (("operation", name) for name in annotations_in(value))
        yield from _named_tags(users_tags_in(value))


def _named_tags(tags: Iterable[object]) -> list[tuple[str, str]]:
    return [("tag", tag if isinstance(tag, str) else type(tag).__name__) for tag in tags]


def _on(entry: Entry, qubits: Sequence[cirq.Qid]) -> Entry:
    """With a gate or an operation as the whole operation, on these qubits."""
    value, wires = entry.value, entry.wires
    try:
        own = tuple([qubits[wire] for wire in wires])
        if isinstance(value, str | StandardGate):
            return entry
        if isinstance(value, cirq.Gate):
            value = (
                value.on(*own) if isinstance(value, cirq.Pauli) else cirq.GateOperation(value, own)
            )
        elif entry.dropped and set(value.qubits) < set(own):
            # A subcircuit lacks the qubits that only its unknown operations used.
            entry = entry._replace(wires=tuple([wires[own.index(each)] for each in value.qubits]))
            if not value.qubits:
                return entry._replace(value=None, wires=wires)
        elif tuple(value.qubits) != own:
            value = value.with_qubits(*own)
        return entry._replace(value=value.with_tags(*entry.tags))
    except Exception:  # A damaged note fails in Cirq's constructors, in many ways.
        return entry._replace(value="unreadable", wires=())


def _is_worth_opening(candidate: Candidate, module: Module) -> bool:
    """A subcircuit with an edit in it still has operations that are unchanged."""
    value = getattr(candidate.entry.value, "untagged", None)
    return (
        not candidate.restored
        and bool(candidate.noted)
        and isinstance(value, cirq.CircuitOperation)
        and value.repeat_until is None
        and abs(int(value.repetitions)) * len(value.circuit) <= module.limits.steps // 10
        and (len(candidate.noted) > 1 or any(_losses(candidate)))
    )


def _opened(
    plan: Plan, noted: Sequence[NotedMoment], qubits: Sequence[cirq.Qid], module: Module
) -> Iterator[NotedMoment]:
    """The moments, with those of each such subcircuit in its place."""
    index = {qubit: wire for wire, qubit in enumerate(qubits)}
    for candidates, (_, own) in zip(plan.moments, noted, strict=True):
        entries: list[Entry] = []
        for each in candidates:
            if not _is_worth_opening(each, module):
                entries.append(each.entry)
                continue
            yield from [(entries, own)] if entries else ()
            entries, dropped = [], [*each.entry.dropped, *_named_tags(each.entry.value.tags)]
            for moment in each.entry.value.untagged.mapped_circuit():
                wires = [tuple([index[qubit] for qubit in inner.qubits]) for inner in moment]
                inner = [Entry(*pair) for pair in zip(moment, wires, strict=True)]
                yield inner, Entry(None, (), moment.tags, dropped, own.moment)
                dropped = []
        yield from [(entries, own)] if entries or not candidates else ()
