"""One call of Aer. What goes in and what comes out can be sent to another process."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator

from qbridge.errors import BackendError, LimitError
from qbridge.execution.shots.epilogue import unpacked
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.aer.prints import Script, printed_lines

_AER_LOG = logging.getLogger("qiskit_aer.backends.aerbackend")


@dataclass(frozen=True, kw_only=True)
class Simulation:
    circuit: Any
    options: Mapping[str, Any]
    shots: int = 1
    seed: int = 0
    values: Mapping[Any, Sequence[float]] = field(default_factory=dict)
    """For each Parameter, its value at each point."""
    prints: Script = ()
    flips: Mapping[int, NDArray[np.bool_]] | None = None
    """From `outcome_flips`: with them, one shot of Aer's gives all the others."""


def execute(simulation: Simulation) -> list[Mapping[str, Any]]:
    """Aer's data for each point."""
    binds = [dict(simulation.values)] if simulation.values else None

    # Aer also logs the failure that is raised below.
    def quiet(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("Simulation failed")

    _AER_LOG.addFilter(quiet)
    try:
        job = AerSimulator(**simulation.options).run(
            simulation.circuit,
            parameter_binds=binds,
            shots=1 if simulation.flips else simulation.shots,
            seed_simulator=simulation.seed,
            memory=bool(simulation.prints),
        )
        result = job.result()
    except MemoryError:
        raise LimitError("Aer ran out of memory", hint="use fewer qubits or shots") from None
    except (QiskitError, RuntimeError, ValueError, IndexError) as error:
        raise BackendError(f"Aer failed: {getattr(error, 'message', error)}") from None
    finally:
        _AER_LOG.removeFilter(quiet)
    # Aer does not raise when it fails.
    if not result.success:
        kind = LimitError if "memory" in result.status or "alloc" in result.status else BackendError
        raise kind(f"Aer failed: {' '.join(result.status.split())}")
    return [result.data(index) for index in range(len(result.results))]


def simulate(simulation: Simulation) -> list[Samples]:
    """The shots of each point."""
    random = np.random.default_rng(simulation.seed)
    return [_samples(simulation, data, random) for data in execute(simulation)]


def _samples(
    simulation: Simulation, data: Mapping[str, Any], random: np.random.Generator
) -> Samples:
    # The last bit is the assembly's own.
    width, shots = simulation.circuit.num_clbits, simulation.shots
    if simulation.prints:
        bits = unpacked([int(word, 16) for word in data["memory"]], width)
        return Samples(bits[:, :-1], printed_lines(data, simulation.prints, shots))
    # Counts in a random order are as good as Aer's list of shots, which is slow to decode and,
    # with shot branching, grouped by branch.
    words = sorted(data["counts"])
    rows = np.arange(len(words)).repeat([data["counts"][word] for word in words])
    bits = unpacked([int(word, 16) for word in words], width)[random.permutation(rows), :-1]
    if simulation.flips:
        flips = np.array(list(simulation.flips.values()), dtype=np.float32).T
        chosen = random.integers(2, size=(shots, len(flips)), dtype=np.uint8)
        bits = bits.repeat(shots, axis=0)
        bits[:, list(simulation.flips)] ^= (chosen @ flips % 2).astype(np.uint8)
    return Samples(bits)
