"""IBM's published limits on a job. The runtime's client checks none of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from qbridge.errors import LimitError
from qbridge.execution.devices.delays import SECONDS

EXECUTIONS = 10_000_000
QPU_SECONDS = 3 * 60 * 60
TWO_QUBIT_GATES = 5_000_000
INSTRUCTIONS_A_QUBIT = 26_800_000
FED_FORWARD_BITS = 2_400
# There is room for an eighth as many values of 60 bits.
_COST_OF_A_FURTHER_BIT = 7 / 59


def check_limits(circuits: Sequence[tuple[Any, int]], shots: int, device: Any) -> None:
    """For compiled circuits, each with its number of points."""
    executions = shots * sum(points for _, points in circuits)
    _check(executions, EXECUTIONS, "executions (circuits × points × shots)", "use fewer shots")
    seconds = fed_forward = 0.0
    instructions: Counter[Any] = Counter()
    for circuit, points in circuits:
        pairs = 0
        for each in _flat(circuit):
            instructions.update(each.qubits)
            pairs += len(each.qubits) == 2
        _check(pairs, TWO_QUBIT_GATES, "two-qubit gates in one circuit", "shorten the circuit")
        seconds += shots * points * _least_duration(circuit, device)
        fed_forward += _fed_forward(circuit)
    busiest = max(instructions.values(), default=0)
    _check(busiest, INSTRUCTIONS_A_QUBIT, "instructions on one qubit", "split the job")
    _check(round(seconds), QPU_SECONDS, "seconds of QPU time", "use fewer shots or shorter delays")
    _check(round(fed_forward), FED_FORWARD_BITS, "bits fed forward", "use fewer branches")


def _check(needed: int, limit: int, what: str, hint: str) -> None:
    if needed > limit:
        raise LimitError(f"the job needs {needed:,} {what}, and IBM allows {limit:,}", hint=hint)


def _flat(circuit: Any) -> list[Any]:
    flat = []
    for each in circuit.data:
        if each.is_control_flow():
            flat += _flat(each.operation.blocks[0])
        elif not each.is_directive():
            flat.append(each)
    return flat


def _least_duration(circuit: Any, device: Any) -> float:
    """In seconds: the wait between shots, and the busiest qubit's time outside branches."""
    busy: Counter[Any] = Counter()
    for each in circuit.data:
        if each.name == "delay" and isinstance(length := each.params[0], int | float):
            seconds = length * SECONDS.get(each.operation.unit, device.dt or 0)
        else:
            qubits = tuple([circuit.find_bit(qubit).index for qubit in each.qubits])
            known = device.target[each.name].get(qubits) if each.name in device.target else None
            seconds = getattr(known, "duration", None) or 0
        busy.update(dict.fromkeys(each.qubits, seconds))
    return max(busy.values(), default=0) + (getattr(device, "default_rep_delay", None) or 0)


def _fed_forward(circuit: Any) -> float:
    """A measured value is sent to the controllers once, when a branch first needs it."""
    unsent: set[Any] = set()
    total = 0.0
    for each in circuit.data:
        if each.name == "measure":
            unsent.update(each.clbits)
        elif each.is_control_flow() and (sent := unsent & _tested(each.operation.condition)):
            total += 1 + (len(sent) - 1) * _COST_OF_A_FURTHER_BIT
            unsent -= sent
    return total


def _tested(condition: Any) -> set[Any]:
    simple = isinstance(condition, tuple)
    operands = [condition[0]] if simple else [each.var for each in expr.iter_vars(condition)]
    return {bit for each in operands for bit in ([each] if isinstance(each, Clbit) else each)}
