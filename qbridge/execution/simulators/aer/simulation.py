"""One call of Aer, and the decoding of its shots."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator

from qbridge.errors import BackendError, LimitError
from qbridge.execution.shots.epilogue import unpacked
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.aer.printing.recording import Script, printed_lines
from qbridge.execution.simulators.analysis.clifford import outcome_flips
from qbridge.execution.simulators.experiment import EngineCall
from qbridge.ir.instructions import Block

_AER_LOG = logging.getLogger("qiskit_aer.backends.aerbackend")


@dataclass(frozen=True, kw_only=True)
class Simulation(EngineCall):
    circuit: Any
    options: Mapping[str, Any]
    prints: Script = ()
    frames: Block | None = None
    """The circuit's instructions, if one shot of Aer's gives all the others by `outcome_flips`.

    Aer takes cubic time in the width over each shot of a stabilizer state.
    """

    def sample(self) -> list[Samples]:
        random = np.random.default_rng(self.seed)
        return [_samples(self, data, random) for data in execute(self)]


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
            shots=simulation.shots if simulation.frames is None else 1,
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
    distinct = unpacked([int(word, 16) for word in words], width)[:, :-1]
    if simulation.frames is None:
        return Samples(distinct.take(random.permutation(rows), axis=0))
    size = (shots + 7) // 8
    flips = outcome_flips(simulation.frames, lambda: int.from_bytes(random.bytes(size)))
    by_bit = unpacked([flips.get(bit, 0) for bit in range(width - 1)], 8 * size)[:, :shots]
    return Samples(np.bitwise_xor(by_bit.T, distinct, order="C"))
