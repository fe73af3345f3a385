"""Running modules on any backend, and waiting for their results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qbridge.errors import counted
from qbridge.execution import backends
from qbridge.execution.devices.compiling import compile_module
from qbridge.execution.devices.sampling import chosen_device, pubs_of, submit_pubs
from qbridge.execution.result import Result
from qbridge.execution.settings import Settings
from qbridge.execution.simulators.aer.backend import LocalRun, simulator_for
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.ir.module import Module
from qbridge.passes.control.loop_bounds import bound_loops
from qbridge.positions import SourceMap


def run_sweeps(sweeps: Sequence[Sweep], settings: Settings) -> list[list[Result]]:
    """A Result for each point of each sweep. On a device, they are all one job."""
    backend = backends.resolve(settings.backend)
    if simulator := simulator_for(backend, settings):
        runs = [
            LocalRun(sweep, index, simulator, settings, spread=False)
            for index, sweep in enumerate(sweeps)
        ]
        results = [each.run() for each in runs]
    else:
        device = chosen_device(backend, sweeps, settings.max_iterations)
        pubs = [pub for i, each in enumerate(sweeps) for pub in pubs_of(each, i, device, settings)]
        done = submit_pubs(pubs, device, settings).results(settings.timeout) if pubs else {}
        results = [done[index].results if index in done else [] for index in range(len(sweeps))]
    warn_of_bounds(each for own in results for each in own)
    return results


def compiled_circuit(module: Module, settings: Settings) -> Any:
    backend = backends.resolve(settings.backend)
    simulator = simulator_for(backend, settings)
    if simulator is None or simulator.device is not None:
        device = chosen_device(backend, [Sweep(module)], settings.max_iterations)
        return compile_module(module, device, settings.max_iterations).circuit
    if settings.max_iterations is not None:
        module, _ = bound_loops(module, settings.max_iterations)
    method = simulator.options.get("method", "statevector")
    return build_circuit(lowered(module, runs_under(method), prints=False))


def warn_of_bounds(results: Iterable[Result]) -> None:
    if cut := sum(int(result.hit_bound.sum()) for result in results):
        SourceMap().warn(
            f"max_iterations cut a loop short in {counted(cut, 'shot')}, "
            "which Result.hit_bound marks"
        )
