"""Which Cirq qubit each wire of an exported circuit gets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import cirq

from qbridge.errors import SourceError, counted
from qbridge.frameworks.cirq.importing.wires import checked_order
from qbridge.frameworks.cirq.round_trip import marks
from qbridge.ir.module import Module


def qubits_by_wire(module: Module, noted: Sequence[cirq.Qid], qubit_order: Any) -> list[cirq.Qid]:
    """The qubit of each wire of a lowered module, then any idle ones that the caller named.

    The caller's order names the program's own wires. Helpers get new qubits that sort last.
    """
    if qubit_order is None:
        fresh = _new_qubits(noted)
        return [*noted, *[next(fresh) for _ in range(module.num_qubits - len(noted))]]
    own = module.own_qubits()
    if isinstance(qubit_order, cirq.QubitOrder):
        qubit_order = checked_order(qubit_order, noted)
    named = checked_order(qubit_order, ())
    if len(named) < len(own):
        raise SourceError(
            f"qubit_order= names {counted(len(named), 'qubit')}, and the circuit has {len(own):,}"
        )
    chosen, fresh = dict(zip(own, named, strict=False)), _new_qubits(named)
    wires = [chosen[wire] if wire in chosen else next(fresh) for wire in range(module.num_qubits)]
    return wires + named[len(own) :]


def with_idle_qubits(circuit: cirq.AbstractCircuit, qubit_order: Any) -> cirq.Circuit:
    """A copy that has every qubit of the order."""
    copy, used = circuit.unfreeze(copy=True), circuit.all_qubits()
    named = () if qubit_order is None else checked_order(qubit_order, used)
    if markers := [marks.idle(qubit) for qubit in named if qubit not in used]:
        copy[:1] = [(copy[0] if len(copy) else cirq.Moment()) + markers]
    return copy


def _new_qubits(taken: Sequence[cirq.Qid]) -> Iterator[cirq.Qid]:
    last = max(taken, default=None)
    if isinstance(last, cirq.NamedQubit | cirq.NamedQid):
        return (cirq.NamedQubit(f"{last.name}_helper{i}") for i in count())
    on_line = [each.x for each in taken if isinstance(each, cirq.LineQubit | cirq.LineQid)]
    return map(cirq.LineQubit, count(max(on_line, default=-1) + 1))
