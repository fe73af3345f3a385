"""Gives back the user's own Cirq circuit after a round trip.

The note only proposes a circuit. That is imported, and used if it is the program at hand.
"""

from __future__ import annotations

import json
from contextlib import suppress
from itertools import islice

import cirq

from qbridge.frameworks.cirq.descriptions import build
from qbridge.frameworks.cirq.importer import import_records
from qbridge.frameworks.cirq.notes import Note, leaves
from qbridge.frameworks.cirq.sameness import same_program
from qbridge.frameworks.cirq.twins import twin
from qbridge.ir.instructions import Apply
from qbridge.ir.module import Module


def restored(module: Module, note: Note) -> cirq.Circuit | None:
    if note.layout is None:
        return None
    # A stale or damaged note can fail in any of Cirq's constructors.
    with suppress(Exception):
        circuit = _proposed(module, note, note.layout)
        if same_program(module, import_records(circuit, module.limits, warn=False).module):
            return circuit
    return None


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
    return cirq.Circuit.from_moments(*moments, tags=build(layout["tags"]))
