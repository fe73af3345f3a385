"""Running any circuit: on Aer, on a device, or over many workers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, overload

from qbridge.api.exporting import working_on
from qbridge.api.forms import Circuit, ReadOptions, is_cirq_circuit, is_qiskit_circuit, to_module
from qbridge.api.inputs import one_point, with_values
from qbridge.api.parameter_inputs import Case, read_case, read_cases
from qbridge.api.program import Program
from qbridge.errors import QBridgeError, SourceError
from qbridge.execution.backends import open_backend
from qbridge.execution.jobs import Job, retrieve_job, submit_sweep
from qbridge.execution.parameters import as_points, bound, restricted
from qbridge.execution.result import Result
from qbridge.execution.runner import run_all, run_sweeps
from qbridge.execution.settings import Layout, Settings
from qbridge.execution.simulators.aer.states import statevector_of, unitary_of
from qbridge.execution.sweep import Answer, Sweep
from qbridge.ir.module import Module

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import cirq
    from qiskit import QuantumCircuit
    from qiskit.providers import BackendV2
    from qiskit.transpiler import PassManager, Target
    from qiskit_aer.noise import NoiseModel
    from qiskit_ibm_runtime import Session

    from qbridge.ir.gates import Matrix

Backend: TypeAlias = "str | cirq.Sampler | BackendV2 | Session"
Noise: TypeAlias = "NoiseModel | cirq.NoiseModel | cirq.Gate | Backend | None"
Parameters: TypeAlias = Mapping[Any, Any] | Iterable[Any] | None


class _RunOptions(ReadOptions, total=False):
    backend: Backend
    shots: int
    seed: int | None
    noise: Noise
    method: str | None
    timeout: float | None
    max_iterations: int | None
    optimization_level: int | None
    layout: Layout | None
    pass_manager: PassManager | None
    options: Any
    language: str | None


@overload
def run(
    circuit: Circuit,
    *,
    parameters: Mapping[Any, float] | None = None,
    **reading: Unpack[_RunOptions],
) -> Result: ...


@overload
def run(
    circuit: Circuit, *, parameters: Sequence[Mapping[Any, Any]], **reading: Unpack[_RunOptions]
) -> list[Result]: ...


@overload
def run(circuit: Circuit, *, parameters: Parameters, **reading: Unpack[_RunOptions]) -> Any: ...


def run(
    circuit: Circuit,
    *,
    backend: Backend = "aer",
    shots: int = 1024,
    seed: int | None = None,
    parameters: Parameters = None,
    noise: Noise = None,
    method: str | None = None,
    timeout: float | None = None,
    max_iterations: int | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Result | list[Result]:
    """Run any circuit and wait for its Result. One that measures nothing is measured into `meas`.

    Args:
        circuit: a Program, a Qiskit or Cirq circuit, a Path or source text.
        backend: a simulator ("aer", "qsim", "stim", "fastest", an AerSimulator or a cirq.Sampler),
            a fake ("fake_manila", "fake_tuna5"), a device ("ibm_kingston", "least_busy",
            "qi:Tuna-9"), IBM's Batch or Session, or any BackendV2.
        shots: how often to run it.
        seed: makes a simulated run repeatable.
        parameters: values by name. A list of such dictionaries, or a list of values under a name,
            is a sweep.
        noise: for a simulator, a noise model of Aer or Cirq, or a device to imitate.
        method: overrides the choice of Aer's simulation method.
        timeout: the most seconds to wait. A device's job outlives it.
        max_iterations: a bound on each run-time loop, as a device needs.
        optimization_level: for a device, Qiskit's 0 to 3. At 0 every gate is translated, and none
            is merged or cancelled. By default 1, or 0 for a program on physical qubits.
        layout: for a device, the physical qubit of each wire: a list, or a mapping from wire
            numbers, Qiskit qubits or Cirq qubits.
        pass_manager: for a device, the caller's own passes, in place of the two keywords above.
        options: the options of IBM's Sampler, or of a third party's BackendV2.
        language: that of the text. By default it is detected.
        reading: the keywords of the readers.

    Returns:
        A Result, or for a sweep a list of them.

    Raises:
        SourceError: if the program or a keyword is wrong. Nothing is submitted then.
        UnsupportedError: if the backend cannot run the program.
        LimitError: if the work would pass a limit.
        BackendError: if the simulator, the device or its service fails.

    >>> qbridge.run("version 3; qubit[2] q; X q[0]", shots=5).counts
    {'01': 5}
    """
    settings = Settings(
        backend=backend,
        shots=shots,
        seed=seed,
        noise=noise,
        method=method,
        timeout=timeout,
        max_iterations=max_iterations,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
    )
    cases, swept = read_cases(circuit, language, reading, parameters, to_run=True)
    sweeps = [_sweep(circuit, case, settings.shots) for case in cases]
    results = []
    for case, own in zip(cases, run_sweeps(sweeps, settings), strict=True):
        for result in own:
            result._parameters.update(case.inputs)
        results += own
    return Answer(results, swept or sweeps[0].as_list).as_asked


def run_batch(
    circuits: Iterable[Circuit],
    *,
    executor: Executor | None = None,
    backend: Backend = "aer",
    shots: int = 1024,
    seed: int | None = None,
    parameters: Parameters = None,
    noise: Noise = None,
    method: str | None = None,
    timeout: float | None = None,
    max_iterations: int | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> list[Any]:
    """Run many circuits. One that fails to compile or to simulate costs the others nothing.

    On a device they share as few jobs as its limits allow.

    Args:
        circuits: the circuits. The keywords that are not listed here are those of `run`.
        executor: a concurrent.futures executor or a Dask client. A simulator spreads circuits,
            sweep points and slow shots over it. The results for a seed do not depend on it.

    Returns:
        For each circuit what `run` would give, or the QBridgeError that it would raise.

    Raises:
        SourceError: if a keyword is wrong for every circuit.

    >>> results = qbridge.run_batch(["version 3; qubit q", "version 3; qubit q; X q"], shots=2)
    >>> [each.counts for each in results]
    [{'0': 2}, {'1': 2}]
    """
    settings = Settings(
        backend=backend,
        shots=shots,
        seed=seed,
        noise=noise,
        method=method,
        timeout=timeout,
        max_iterations=max_iterations,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
    )
    single = isinstance(circuits, str | bytes | os.PathLike | Program | Mapping)
    if single or is_qiskit_circuit(circuits) or is_cirq_circuit(circuits):
        raise SourceError("run_batch takes a list of circuits", hint="pass [circuit], or use run")
    read: list[Module | QBridgeError] = []
    circuits = list(circuits)
    for circuit in circuits:
        try:
            read.append(to_module(circuit, language, reading, to_run=True, parameters=parameters))
        except QBridgeError as failure:
            read.append(failure)
    modules = [each for each in read if isinstance(each, Module)]
    names = list(dict.fromkeys(name for module in modules for name in module.parameters))
    # A name that no module has may be that of a circuit which could not be read.
    points, swept = as_points(
        parameters, names, strict=len(modules) == len(read), shots=settings.shots
    )
    sweeps = [
        Sweep(each, points, swept, if_cirq(circuit)) if isinstance(each, Module) else each
        for each, circuit in zip(read, circuits, strict=True)
    ]
    return run_all(sweeps, settings, executor)


def submit(
    circuit: Circuit,
    *,
    backend: Backend = "aer",
    shots: int = 1024,
    seed: int | None = None,
    parameters: Parameters = None,
    noise: Noise = None,
    method: str | None = None,
    max_iterations: int | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Job:
    """As `run`, but it returns as soon as the job is on its way.

    Args:
        circuit: any circuit. The keywords are those of `run`, but for `timeout`.

    Returns:
        The Job, whose `result()` waits and gives what `run` would have given.

    Raises:
        QBridgeError: as `run` does, for what can be known before the job starts.

    >>> qbridge.submit("version 3; qubit q; X q", shots=2).result().counts
    {'1': 2}
    """
    settings = Settings(
        backend=backend,
        shots=shots,
        seed=seed,
        noise=noise,
        method=method,
        max_iterations=max_iterations,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
    )
    case = read_case(circuit, language, reading, parameters, to_run=True)
    return submit_sweep(_sweep(circuit, case, settings.shots), settings)


def retrieve(job_id: str | int) -> Job:
    """Find a job again.

    Args:
        job_id: a Job's `id`. Any process can retrieve a job of IBM or Quantum Inspire, with its
            names intact. Any other job is known only to the process that submitted it.

    Returns:
        The Job.

    Raises:
        BackendError: if there is no such job, or its service fails.

    >>> job = qbridge.submit("version 3; qubit q; X q", shots=2)
    >>> qbridge.retrieve(job.id).result().counts
    {'1': 2}
    """
    return retrieve_job(job_id)


def compile_for(
    circuit: Circuit,
    backend: Backend | Target,
    *,
    parameters: Parameters = None,
    max_iterations: int | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> QuantumCircuit:
    """The circuit that the device would run. Unlike `run`, it adds no measurement.

    Args:
        circuit: any circuit. The keywords that are not listed here are those of `run`.
        backend: a backend of `run`, or a Qiskit Target.
        parameters: one value for each of some parameters. The others stay free.

    Returns:
        A QuantumCircuit in the device's gates, on its physical qubits.

    Raises:
        SourceError: if the program or a keyword is wrong.
        UnsupportedError: if the device cannot run the program.

    >>> twice = "version 3; qubit q; X q; X q"
    >>> dict(qbridge.compile_for(twice, "fake_manila", optimization_level=0).count_ops())
    {'x': 2}
    """
    settings = Settings(
        backend=backend,
        max_iterations=max_iterations,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
    )
    module, parameters, _ = read_case(circuit, language, reading, parameters, to_run=True)
    with working_on(module):
        return open_backend(settings).compiled(with_values(module, parameters))


def statevector(
    circuit: Circuit,
    *,
    parameters: Parameters = None,
    language: str | None = None,
    **options: Unpack[ReadOptions],
) -> Matrix:
    """The state before the final measurements, with qubit 0 as the least significant bit."""
    module, parameters, _ = read_case(circuit, language, options, parameters)
    with working_on(module):
        return statevector_of(bound(module, restricted(module, one_point(module, parameters))))


def unitary(
    circuit: Circuit,
    *,
    parameters: Parameters = None,
    language: str | None = None,
    **options: Unpack[ReadOptions],
) -> Matrix:
    """The matrix of all but the final measurements, with qubit 0 as the least significant bit."""
    module, parameters, _ = read_case(circuit, language, options, parameters)
    with working_on(module):
        return unitary_of(bound(module, restricted(module, one_point(module, parameters))))


def _sweep(circuit: Circuit, case: Case, shots: int) -> Sweep:
    points, swept = as_points(case.parameters, case.module.parameters, shots=shots)
    return Sweep(case.module, points, swept, if_cirq(circuit))


def if_cirq(circuit: Circuit) -> Any:
    return circuit if is_cirq_circuit(circuit) else None
