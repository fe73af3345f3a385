"""The note that a Cirq circuit leaves in the IR: its qubits, keys, moments, tags and gates.

Values are in Cirq's own JSON. Each is built alone, so one of an unknown class costs only itself.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, NamedTuple, TypeAlias

import cirq

from qbridge.errors import QBridgeError
from qbridge.frameworks.cirq.importing.gates import GATE_OPERATIONS, PLAIN_BY_NAME
from qbridge.frameworks.cirq.json_format import Reader, UnknownTypeError, Writer
from qbridge.frameworks.cirq.round_trip import format_1
from qbridge.frameworks.stored_data import Rule, below, checked, format_of, misfits, parsed
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module
from qbridge.limits import Limits

FORMAT = 2
PREFIX = "qbridge:"
"""Of the circuit tag that `circuit_tag` writes."""
WHAT = "the note metadata['qbridge']['cirq']"


class Entry(NamedTuple):
    """One operation of the noted circuit."""

    value: Any
    """A `StandardGate` for its plain twin, whose angle is not noted; a Cirq gate or operation;
    or the name of a class that cannot be built."""
    wires: tuple[int, ...]
    tags: Sequence[Any] = ()
    dropped: Sequence[tuple[str, str]] = ()
    """The kind and name of each tag or inner operation that cannot be built."""
    moment: int = 0
    """Its number, in the entry of a moment's own tags."""


RecordPlace: TypeAlias = tuple[str, str, Sequence[int]]
"""A record's key, the name of the register that holds it, and its positions there."""


NotedMoment: TypeAlias = tuple[Sequence[Entry], Entry]
"""A moment's operations, and an entry that has only its tags."""


class Layout(NamedTuple):
    num_wires: int
    """Those of the circuit's own qubits, which come before any helper."""
    moments: Sequence[NotedMoment]
    circuit: Entry
    """The circuit's tags. Ours is cut to its prefix."""
    records: Sequence[RecordPlace]
    literal: bool
    """Gates were imported by `literal_steps`, as under format 1."""


@dataclass(frozen=True)
class Note:
    qubits: Sequence[cirq.Qid] = ()
    """By wire. Empty where they no longer fit the module, or cannot be built."""
    keys: Mapping[str, str] = field(default_factory=dict)
    """By register, the key that it came from, where the two differ."""
    stored: Mapping[str, Any] = field(default_factory=dict)


def is_our_tag(tag: object) -> bool:
    return isinstance(tag, str) and tag.startswith(PREFIX)


def write_note(
    circuit: cirq.AbstractCircuit,
    module: Module,
    index: Mapping[cirq.Qid, int],
    keys: Mapping[str, str],
    operations: Iterable[Apply | cirq.Operation],
    records: Sequence[RecordPlace],
) -> dict[str, Any]:
    """`operations` are the circuit's in order, with each plain gate as its instruction."""
    writer = Writer()
    values: defaultdict[str, int] = defaultdict(count().__next__)
    kinds: defaultdict[tuple[Any, ...], int] = defaultdict(count().__next__)
    by_identity: dict[int, int] = {}

    def tags(own: Sequence[Any]) -> int:
        return values[writer.text(own) if own else "[]"]

    def kind(operation: Any) -> tuple[Any, ...]:
        bare = operation.untagged
        value = bare.gate if type(bare) in GATE_OPERATIONS else bare
        if id(value) not in by_identity:
            by_identity[id(value)] = values[writer.text(value)]
        return by_identity[id(value)], tuple([index[q] for q in bare.qubits]), tags(operation.tags)

    numbers = iter(
        [
            kinds[(each.gate, each.qubits) if type(each) is Apply else kind(each)]
            for each in operations
        ]
    )
    layout = {
        "moments": [[tags(each.tags), *islice(numbers, len(each))] for each in circuit.moments],
        "kinds": [each if len(each) == 3 else (each[0].name, each[1], tags(())) for each in kinds],
        "tags": tags([PREFIX if is_our_tag(tag) else tag for tag in circuit.tags]),
        "records": records,
    }
    text = json.dumps(layout, separators=(",", ":"), check_circular=False)
    return {
        "format": FORMAT,
        "width": module.num_qubits,
        "keys": dict(keys),
        "qubits": json.loads(writer.text(list(index))),
        "foreign": [[each.name, each.count] for each in module.foreign],
        # As one string, it costs nothing each time that Qiskit copies its circuit.
        "layout": f'{text[:-1]},"values":[{",".join(values)}]}}',
    }


def read_note(module: Module) -> Note:
    """A note that edits have outdated is used where it fits. A damaged one is an error."""
    if (stored := module.notes.get("cirq")) is None:
        return Note()
    format_of(stored, FORMAT, WHAT)
    checked(stored, {"width": int, "keys": {str: str}, "qubits?": list, "layout?": str}, WHAT)
    qubits = _noted_qubits(stored, module)
    fits = len(qubits) <= stored["width"] <= module.num_qubits and not module.physical
    return Note(qubits if fits else (), stored["keys"], stored)


def _noted_qubits(stored: Mapping[str, Any], module: Module) -> list[cirq.Qid]:
    described = stored.get("qubits") or []
    if stored["format"] == 1:
        described = [format_1.as_cirq_json(each) for each in described]
    return read_qubits(described, module.limits)


def read_qubits(described: Any, limits: Limits) -> list[cirq.Qid]:
    """Empty unless all are distinct qubits that can be built."""
    with suppress(QBridgeError, TypeError, AttributeError):
        qubits = Reader(limits).build(described)
        two_level = all(isinstance(each, cirq.Qid) and each.dimension == 2 for each in qubits)
        if two_level and len(sorted(set(qubits))) == len(qubits):
            return list(qubits)
    return []


def read_layout(note: Note, module: Module) -> Layout | None:
    if note.stored.get("layout") is None:
        return None
    what = f"{WHAT}['layout']"
    data = parsed(note.stored["layout"], what)
    if note.stored["format"] == 1:
        data = format_1.upgraded_layout(data, note.keys, module, what)
    checked(data, {"values": list, "kinds": list}, what)
    value, kind = below(len(data["values"])), below(len(data["kinds"]))
    gate = Rule("a gate", lambda it: value.holds(it) or (type(it) is str and it in PLAIN_BY_NAME))
    moment = Rule(
        "a moment",
        lambda it: type(it) is list and it and value.holds(it[0]) and all(map(kind.holds, it[1:])),
    )
    wires = [below(max(note.stored["width"], module.num_qubits))]
    shape = {"moments": [moment], "kinds": [(gate, wires, value)], "tags": value}
    checked(data, shape | {"records": [(str, str, [below(2**63)])]}, what)
    values = _Values(data["values"], module.limits)
    kinds = [values.entry(*each) for each in data["kinds"]]
    if note.stored["format"] == 1:
        index = {qubit: wire for wire, qubit in enumerate(_noted_qubits(note.stored, module))}
        kinds = [_with_own_wires(each, index) for each in kinds]
    moments = [
        ([kinds[i] for i in own], values.tags(tags)._replace(moment=number))
        for number, (tags, *own) in enumerate(data["moments"])
    ]
    qubits = note.stored.get("qubits") or []
    unknown = [
        ("qubit", str(each["unknown"]))
        for each in qubits
        if not any(misfits(each, {"unknown": str}))
    ]
    circuit = values.tags(data["tags"])
    return Layout(
        min(len(qubits), module.num_qubits),
        moments,
        circuit._replace(dropped=[*circuit.dropped, *unknown]),
        data["records"],
        literal=note.stored["format"] == 1,
    )


def _with_own_wires(entry: Entry, index: Mapping[cirq.Qid, int]) -> Entry:
    """Format 1 has whole operations, and not their wires."""
    with suppress(AttributeError, KeyError, TypeError):
        return entry._replace(wires=tuple([index[qubit] for qubit in entry.value.qubits]))
    return entry


class _Values:
    """Builds each value once."""

    def __init__(self, described: Sequence[Any], limits: Limits) -> None:
        self._described = described
        self._limits = limits
        self._gates: dict[int, Entry] = {}
        self._tags: dict[int, Entry] = {}

    def entry(self, what: str | int, wires: Sequence[int], tags: int) -> Entry:
        if isinstance(what, str):
            return Entry(PLAIN_BY_NAME[what], tuple(wires))
        if what not in self._gates:
            self._gates[what] = self._built(self._described[what], as_tags=False)
        gate, own = self._gates[what], self.tags(tags)
        return Entry(gate.value, tuple(wires), own.tags, [*gate.dropped, *own.dropped])

    def tags(self, number: int) -> Entry:
        if number not in self._tags:
            built = self._built(self._described[number], as_tags=True)
            lost = isinstance(built.value, str)
            self._tags[number] = (
                Entry(None, (), (), [("tag", built.value)])
                if lost
                else built._replace(tags=built.value)
            )
        return self._tags[number]

    def _built(self, described: Any, *, as_tags: bool) -> Entry:
        reader = Reader(self._limits, drops_unknown=True)
        try:
            value = (
                reader.build({"tags": described})["tags"] if as_tags else reader.build(described)
            )
        except UnknownTypeError as unknown:
            return Entry(unknown.message, ())
        except QBridgeError as error:
            # Not the whole note's fault: another release of a library may have written it.
            return Entry(f"unreadable: {error.message}", ())
        valid = as_tags or isinstance(value, cirq.Gate | cirq.Operation)
        return Entry(value if valid else "unreadable", (), (), reader.dropped)
