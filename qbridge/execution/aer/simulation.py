"""One call of Aer. What goes in and what comes out can be sent to another process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator

from qbridge.errors import BackendError, LimitError
from qbridge.execution.aer.prints import printed_lines
from qbridge.execution.epilogue import unpacked
from qbridge.execution.readout import Samples
from qbridge.ir.instructions import Print

STABILIZERS = "stabilizers"


@dataclass(frozen=True, kw_only=True)
class Simulation:
    circuit: Any
    options: Mapping[str, Any]
    shots: int = 1
    seed: int = 0
    values: Mapping[Any, Sequence[float]] = field(default_factory=dict)
    """For each Parameter, its value at each point."""
    prints: Sequence[Print] = ()
    stabilized: Mapping[int, int] = field(default_factory=dict)
    """If the circuit saves its stabilizers and then only measures: each bit's column in them."""


def execute(simulation: Simulation) -> list[Mapping[str, Any]]:
    """Aer's data for each point."""
    binds = [dict(simulation.values)] if simulation.values else None
    try:
        job = AerSimulator(**simulation.options).run(
            simulation.circuit,
            parameter_binds=binds,
            shots=1 if simulation.stabilized else simulation.shots,
            seed_simulator=simulation.seed,
            memory=True,
        )
        result = job.result()
    except MemoryError:
        raise LimitError("Aer ran out of memory", hint="use fewer qubits or shots") from None
    except (QiskitError, RuntimeError, ValueError, IndexError) as error:
        raise BackendError(f"Aer failed: {getattr(error, 'message', error)}") from None
    # Aer does not raise when it fails.
    if not result.success:
        kind = LimitError if "memory" in result.status or "alloc" in result.status else BackendError
        raise kind(f"Aer failed: {' '.join(result.status.split())}")
    return [result.data(index) for index in range(len(result.results))]


def simulate(simulation: Simulation) -> list[Samples]:
    """The shots of each point."""
    return [_samples(simulation, data) for data in execute(simulation)]


def _samples(simulation: Simulation, data: Mapping[str, Any]) -> Samples:
    words = [int(word, 16) for word in data["memory"]]
    random = np.random.default_rng(simulation.seed)
    if simulation.options.get("shot_branching_enable"):
        # They come grouped by branch, in an order that depends on the number of threads.
        words.sort()
        random.shuffle(words)
    bits = unpacked(words, simulation.circuit.num_clbits)
    if sources := simulation.stabilized:
        # Aer takes cubic time over each shot. Any other shot is its first, flipped by the X part
        # of a random stabilizer.
        flips = data[STABILIZERS].stab_x[:, list(sources.values())]
        flips = flips[flips.any(axis=1)].astype(np.float32)
        chosen = random.integers(2, size=(simulation.shots, len(flips)), dtype=np.uint8)
        bits = bits.repeat(simulation.shots, axis=0)
        bits[:, list(sources)] ^= (chosen @ flips % 2).astype(np.uint8)
    lines = printed_lines(data, simulation.prints, simulation.shots) if simulation.prints else None
    return Samples(bits[:, :-1], lines)
