"""IBM's published limits on a job, and packing circuits within them.

The runtime's client checks none of them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

from qbridge.errors import LimitError
from qbridge.execution.devices.compiling.delays import SECONDS

EXECUTIONS = 10_000_000
QPU_SECONDS = 3 * 60 * 60
TWO_QUBIT_GATES = 5_000_000
INSTRUCTIONS_A_QUBIT = 26_800_000
FED_FORWARD_BITS = 2_400
# There is room for an eighth as many values of 60 bits.
_COST_OF_A_FURTHER_BIT = 7 / 59


@dataclass(frozen=True)
class Usage:
    """What circuits take of a job's limits. Add those of the circuits that share a job."""

    executions: int = 0
    seconds: float = 0.0
    fed_forward: float = 0.0
    instructions: Counter[Any] = field(default_factory=Counter)
    """By qubit."""
    two_qubit_gates: int = 0
    """In the circuit that has most."""

    def __add__(self, other: Usage) -> Usage:
        return Usage(
            self.executions + other.executions,
            self.seconds + other.seconds,
            self.fed_forward + other.fed_forward,
            self.instructions + other.instructions,
            max(self.two_qubit_gates, other.two_qubit_gates),
        )

    def check(self) -> None:
        if (excess := self.excess()) is not None:
            raise excess

    def excess(self) -> LimitError | None:
        busiest = max(self.instructions.values(), default=0)
        fewer_shots, shorter = "use fewer shots", "shorten the circuit"
        for needed, limit, what, hint in [
            (self.executions, EXECUTIONS, "executions (circuits × points × shots)", fewer_shots),
            (self.two_qubit_gates, TWO_QUBIT_GATES, "two-qubit gates in one circuit", shorter),
            (busiest, INSTRUCTIONS_A_QUBIT, "instructions on one qubit", "split the job"),
            (self.seconds, QPU_SECONDS, "seconds of QPU time", f"{fewer_shots} or shorter delays"),
            (self.fed_forward, FED_FORWARD_BITS, "bits fed forward", "use fewer branches"),
        ]:
            if round(needed) > limit:
                message = f"the job needs {round(needed):,} {what}, and IBM allows {limit:,}"
                return LimitError(message, hint=hint)
        return None


def usage_of(circuit: Any, executions: int, device: Any) -> Usage:
    """Of a compiled circuit that runs this many times."""
    flat = _flat(circuit)
    return Usage(
        executions,
        executions * _least_duration(circuit, device),
        _fed_forward(circuit),
        Counter(qubit for each in flat for qubit in each.qubits),
        sum(len(each.qubits) == 2 for each in flat),
    )


def packed(usages: Sequence[Usage]) -> list[list[int]]:
    """Their indices, in jobs that keep to the limits: the largest first, where it first fits."""
    jobs: list[list[int]] = []
    totals: list[Usage] = []
    for index in sorted(range(len(usages)), key=lambda i: -_share(usages[i])):
        for place, total in enumerate(totals):
            if (together := total + usages[index]).excess() is None:
                jobs[place].append(index)
                totals[place] = together
                break
        else:
            jobs.append([index])
            totals.append(usages[index])
    return sorted(map(sorted, jobs))


def _share(usage: Usage) -> float:
    """The part of a job that it fills."""
    return max(
        usage.executions / EXECUTIONS,
        usage.seconds / QPU_SECONDS,
        usage.fed_forward / FED_FORWARD_BITS,
    )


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
