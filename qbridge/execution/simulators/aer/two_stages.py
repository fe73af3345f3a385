"""Simulates a wide statevector in two stages, the first on a state that is many times smaller.

A few qubits are left out, with every gate that comes after one of theirs. In a circuit of
neighbouring gates, a third or more of the gates remain, and cost almost nothing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit_aer.library import SaveStatevector

from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.aer.assembly import Assembly
from qbridge.execution.simulators.aer.simulation import Simulation, execute
from qbridge.execution.simulators.analysis.fusion import fused
from qbridge.execution.simulators.experiment import EngineCall
from qbridge.ir.instructions import Apply, Measure
from qbridge.ir.module import Module
from qbridge.ir.walk import remap_qubits

_NARROWEST = 20
_QUBITS_LEFT_OUT = 5
# Handing the state over costs about as much as this many gates on several qubits.
_FEWEST_GATES_SAVED = 20


@dataclass(frozen=True, kw_only=True)
class _TwoStages(EngineCall):
    first: Simulation
    first_qubits: Sequence[int]
    second: Simulation
    measured: Mapping[int, int]
    """The qubit of each bit that is measured."""
    num_bits: int

    def sample(self) -> list[Samples]:
        circuit = self.second.circuit.copy_empty_like()
        start = Instruction("initialize", len(self.first_qubits), 0, _state(self.first).tolist())
        circuit._append(CircuitInstruction(start, [circuit.qubits[i] for i in self.first_qubits]))
        for each in self.second.circuit.data:
            circuit._append(each)
        # After such an `initialize`, Aer would simulate each shot apart.
        chances = np.abs(_state(replace(self.second, circuit=circuit)))
        cumulative = np.cumsum(np.square(chances, out=chances), out=chances)
        draws = np.random.default_rng(self.seed).random(self.shots) * cumulative[-1]
        states = cumulative.searchsorted(draws, side="right")
        bits = np.zeros((self.shots, self.num_bits), dtype=np.uint8)
        for bit, qubit in self.measured.items():
            bits[:, bit] = states >> qubit & 1
        return [Samples(bits)]


def _state(simulation: Simulation) -> Any:
    return np.asarray(execute(simulation)[0]["statevector"])


def in_two_stages(
    module: Module, qubits: Sequence[int], options: Mapping[str, Any]
) -> EngineCall | None:
    """For gates without symbols, and then measurements. None where it would save too little."""
    if (width := len(qubits)) < _NARROWEST:
        return None
    place = {qubit: index for index, qubit in enumerate(qubits)}
    body = remap_qubits(tuple([e for e in module.body if isinstance(e, Apply | Measure)]), place)
    gates = [each for each in body if isinstance(each, Apply)]
    joins = [each for each in gates if each.qubits[1:]]
    windows = [range(i, i + _QUBITS_LEFT_OUT) for i in range(width - _QUBITS_LEFT_OUT + 1)]
    left_out = max(windows, key=lambda window: len(_split(joins, window)[0]))
    if len(_split(joins, left_out)[0]) < _FEWEST_GATES_SAVED:
        return None
    early, late = _split(gates, left_out)
    kept = [qubit for qubit in range(width) if qubit not in left_out]

    def stage(own: Sequence[Apply], own_qubits: Sequence[int]) -> Simulation:
        count = len(own_qubits)
        assembly = Assembly(replace(module, num_qubits=count, num_bits=0), range(count))
        assembly.add(fused(remap_qubits(tuple(own), {q: i for i, q in enumerate(own_qubits)})))
        assembly.put(SaveStatevector(count, "statevector"), range(count))
        return Simulation(circuit=assembly.circuit, options=options)

    return _TwoStages(
        first=stage(early, kept),
        first_qubits=kept,
        second=stage(late, range(width)),
        measured={each.bit: each.qubit for each in body if isinstance(each, Measure)},
        num_bits=module.num_bits,
    )


def _split(gates: Sequence[Apply], left_out: Sequence[int]) -> tuple[list[Apply], list[Apply]]:
    """The gates that nothing on those qubits comes before, and the others."""
    reached = set(left_out)
    early, late = [], []
    for gate in gates:
        if reached.isdisjoint(gate.qubits):
            early.append(gate)
        else:
            reached.update(gate.qubits)
            late.append(gate)
    return early, late
