"""The note that a Cirq circuit leaves in the IR: its qubits, keys, moments and spellings."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import cirq

from qbridge.frameworks.cirq.round_trip.serialization import IndescribableError, build, describe
from qbridge.ir.classical import Expr
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import Apply, Block, Delay, If, Instruction
from qbridge.ir.module import Module

_FORMAT = 1

Unusual: TypeAlias = tuple[tuple[int, int], cirq.Operation, Block]
"""An operation that is not the twin of one plain gate: its moment and its position there, the
operation, and what it became."""


@dataclass(frozen=True)
class Note:
    qubits: Sequence[cirq.Qid] = ()
    keys: Mapping[str, str] = field(default_factory=dict)
    """By register, the key that it came from."""
    layout: str | None = None
    """JSON, unchecked: the size of each moment, the unusual operations, the circuit's tags."""


def write_note(
    circuit: cirq.AbstractCircuit,
    module: Module,
    qubits: Sequence[cirq.Qid],
    keys: Mapping[str, str],
    unusual: Sequence[Unusual],
) -> dict[str, Any]:
    note: dict[str, Any] = {"format": _FORMAT, "width": module.num_qubits, "keys": dict(keys)}
    with suppress(IndescribableError):
        note["qubits"] = describe(qubits)
        descriptions = describe([operation for _, operation, _ in unusual])
        layout = {
            "moments": [len(moment) for moment in circuit.moments],
            "unusual": [
                [*place, sum(1 for _ in leaves(block)), description]
                for (place, _, block), description in zip(unusual, descriptions, strict=True)
            ],
            "tags": describe(circuit.tags),
        }
        # As one string, it costs nothing each time that Qiskit copies its circuit.
        note["layout"] = json.dumps(layout, separators=(",", ":"))
    return note


def read_note(module: Module) -> Note:
    """What still fits the module, of a note that may be stale or damaged."""
    note = module.notes.get("cirq")
    if not isinstance(note, Mapping) or note.get("format") != _FORMAT:
        return Note()
    keys, layout = note.get("keys"), note.get("layout")
    return Note(
        _qubits(note, module),
        {
            name: key
            for name, key in (keys.items() if isinstance(keys, Mapping) else ())
            if isinstance(key, str)
        },
        layout if isinstance(layout, str) else None,
    )


def _qubits(note: Mapping[str, Any], module: Module) -> list[cirq.Qid]:
    with suppress(Exception):
        qubits = [build(each) for each in note["qubits"]]
        fits = len(qubits) <= note["width"] == module.num_qubits
        if module.physical:
            fits = qubits == cirq.LineQubit.range(module.num_qubits)
        two_level = all(isinstance(each, cirq.Qid) and each.dimension == 2 for each in qubits)
        if fits and two_level and qubits == sorted(set(qubits)):
            return qubits
    return []


def leaves(
    block: Iterable[Instruction], guards: tuple[Expr, ...] = ()
) -> Iterator[tuple[tuple[Expr, ...], Instruction]]:
    """The instructions under their conditions, counted alike before and after a round trip.

    Frameworks gather phases, and split delays by qubit.
    """
    for each in block:
        if type(each) is Apply:
            if each.gate is not GPHASE:
                yield guards, each
        elif isinstance(each, If) and not each.otherwise:
            yield from leaves(each.then, (*guards, each.condition))
        elif isinstance(each, Delay):
            yield from ((guards, Delay((qubit,), each.duration)) for qubit in each.qubits)
        else:
            yield guards, each
