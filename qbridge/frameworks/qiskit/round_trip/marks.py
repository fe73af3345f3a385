"""Instructions that Qiskit lacks, as harmless ones with a label, and back.

`asm` is a barrier on every qubit, with its text in the circuit's metadata. An `init` that
precedes all else on its qubits is only in the metadata, so that the circuit can still be a gate.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from qiskit import circuit as qk

from qbridge.frameworks.qiskit.round_trip.notes import FORMAT, METADATA_KEY, part
from qbridge.ir.instructions import Barrier, Block, Delay, Instruction, Measure, Reset, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks, qubits_in, walk

INIT = "cQASM init"
JOINT_DELAY = "joint delay"
"""On the barrier before the delays, one for each qubit, that stand for one on several."""
CYCLES = "cycles"
"""On a delay in dt that counts cQASM's cycles."""

_MEASURE_RESET = "measure_reset"
_IBM_CLASSES = {"MidCircuitMeasure", "MidCircuitReset", "MeasureReset"}
_IBM_NAMES = {r"measure_\d+": 1, r"reset_\d+": 0, r"measure_reset(_\d+)?": 1}
"""With their number of bits. A `Target` and QPY give these as plain instructions."""


def noted_marks(circuit: Any) -> Any:
    return part(part(circuit.metadata, METADATA_KEY, dict), "marks", dict)


def note_marks(circuit: Any, **marks: Any) -> None:
    if facts := {key: value for key, value in marks.items() if value}:
        ours = {"format": FORMAT, **part(circuit.metadata, METADATA_KEY, dict)}
        ours["marks"] = {**noted_marks(circuit), **facts}
        circuit.metadata = {**circuit.metadata, METADATA_KEY: ours}


def asm_label(name: str) -> str:
    return f"asm({name})"


def without_leading_inits(module: Module) -> tuple[Module, list[list[int]]]:
    """The module without them, and the qubits of each."""
    if Barrier not in map(type, module.body) or not any(
        type(each) is Barrier and each.mark == "init" for each in module.body
    ):
        return module, []
    inits: list[list[int]] = []
    body: list[Instruction] = []
    used: set[int] = set()
    for each in module.body:
        if isinstance(each, Barrier) and each.mark == "init" and used.isdisjoint(each.qubits):
            inits.append(list(each.qubits))
        else:
            body.append(each)
            used |= set(range(module.num_qubits)) if type(each) is Verbatim else qubits_in([each])
    return replace(module, body=tuple(body)), inits


def leading_inits(circuit: Any) -> Block:
    """Those of the note, on the qubits where a later transpilation has put them."""
    marks, layout = noted_marks(circuit), circuit.layout
    wires: Sequence[int] = range(circuit.num_qubits)
    if layout is not None and not marks.get("physical"):
        wires = layout.initial_index_layout()
    return tuple(
        Barrier(tuple(dict.fromkeys(wires[qubit] for qubit in qubits)), mark="init")
        for qubits in part(marks, "init", list)
        if isinstance(qubits, list)
        and all(type(qubit) is int and 0 <= qubit < len(wires) for qubit in qubits)
    )


def with_marks_read(block: Block, circuit: Any) -> Block:
    """The imported block with what its labelled barriers stand for."""
    texts: dict[str | None, list[Verbatim]] = {}
    for noted in part(noted_marks(circuit), "asm", list):
        match noted:
            case [str(name), str(text)]:
                texts.setdefault(asm_label(name), []).append(Verbatim("asm", name, text))
    labels = [each.label for each in walk(block) if isinstance(each, Barrier)]
    # After an edit that added or removed one, nothing tells which text is whose.
    unread = {label: iter(own) for label, own in texts.items() if labels.count(label) == len(own)}

    def read(block: Block) -> Block:
        made: list[Instruction] = []
        for each in _with_joint_delays(block):
            if isinstance(each, Barrier) and each.label == INIT:
                made.append(Barrier(each.qubits, None, each.at, "init"))
            elif isinstance(each, Barrier) and each.label in unread:
                made.append(replace(next(unread[each.label]), at=each.at))
            else:
                made.append(map_blocks(each, read))
        return tuple(made)

    return read(block)


def _with_joint_delays(block: Block) -> Iterator[Instruction]:
    place = 0
    while place < len(block):
        each, place = block[place], place + 1
        if isinstance(each, Barrier) and each.label == JOINT_DELAY:
            delays = [d for d in block[place : place + len(each.qubits)] if isinstance(d, Delay)]
            if qubits_in(delays) == set(each.qubits) and len({d.duration for d in delays}) == 1:
                each, place = replace(delays[0], qubits=each.qubits), place + len(delays)
        yield each


def import_variant(operation: Any, qubits: Sequence[int], bits: Sequence[int]) -> Block | None:
    """IBM's other ways to measure and to reset; None for any other operation."""
    kind, name = type(operation), operation.name
    if kind is qk.Instruction and len(qubits) == 1 and operation.definition is None:
        known = any(re.fullmatch(form, name) and len(bits) == n for form, n in _IBM_NAMES.items())
    else:
        known = kind.__name__ in _IBM_CLASSES and kind.__module__.startswith("qiskit_ibm")
    if not known:
        return None
    reset = Reset(qubits[0], variant=name)
    if not bits:
        return (reset,)
    measure = Measure(qubits[0], bits[0], variant=name)
    return (measure, reset) if name.startswith(_MEASURE_RESET) else (measure,)


def export_variant(instruction: Measure | Reset) -> Any:
    """IBM's own class for those who have imported it, since that takes seconds.

    None for the reset of a `measure_reset`, which its measurement stands for too.
    """
    name, measures = str(instruction.variant), isinstance(instruction, Measure)
    class_name = "MidCircuitMeasure" if measures else "MidCircuitReset"
    if name.startswith(_MEASURE_RESET):
        if not measures:
            return None
        class_name = "MeasureReset"
    own_class = getattr(sys.modules.get("qiskit_ibm_runtime.circuit"), class_name, None)
    return own_class(name) if own_class else qk.Instruction(name, 1, int(measures), [])
