"""Gives back the user's own Cirq circuit after a round trip.

The note only proposes a circuit. That is imported, and used if it is the program at hand.
"""

from __future__ import annotations

import json
from contextlib import suppress
from itertools import islice

import cirq

from qbridge.frameworks.cirq.exporting.gates import twin
from qbridge.frameworks.cirq.importing.circuit import import_quietly
from qbridge.frameworks.cirq.round_trip.module_equality import same_program
from qbridge.frameworks.cirq.round_trip.notes import Note, leaves
from qbridge.frameworks.cirq.round_trip.serialization import build
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module


def restored(module: Module, note: Note) -> cirq.Circuit | None:
    if note.layout is None:
        return None
    # A stale or damaged note can fail in any of Cirq's constructors.
    with suppress(Exception):
        circuit = _proposed(module, note, note.layout)
        proposed = import_quietly(circuit, module.limits)
        if same_program(module, proposed) and _carries_nothing_stale(proposed, module):
            return circuit
    return None


def _carries_nothing_stale(proposed: Module, module: Module) -> bool:
    """The circuit's own tag may hold facts that were edited on the other side."""
    same_notes = all(module.notes.get(name) == note for name, note in proposed.notes.items())
    return (
        same_notes and proposed.name in (None, module.name) and proposed.physical == module.physical
    )


def _proposed(module: Module, note: Note, text: str) -> cirq.Circuit:
    layout = json.loads(text)
    unusual = {(moment, position): rest for moment, position, *rest in layout["unusual"]}
    pending = leaves(module.body)
    moments = []
    for number, size in enumerate(layout["moments"]):
        operations = []
        for position in range(size):
            if (number, position) in unusual:
                count, description = unusual[number, position]
                list(islice(pending, count))
                operations.append(build(description))
                continue
            _, plain = next(pending)
            if not isinstance(plain, Apply):
                raise ValueError("the note is stale")
            with cirq.with_debug(False):
                gate = twin(plain.gate, plain.parameters)
                operations.append(gate.on(*[note.qubits[qubit] for qubit in plain.qubits]))
        moments.append(cirq.Moment.from_ops(*operations))
    return cirq.Circuit.from_moments(*moments, tags=[*map(build, layout["tags"])])
