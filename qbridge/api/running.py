"""Running any circuit: on Aer, on a device, or over many workers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, overload

from qbridge.api.arguments.forms import (
    Circuit,
    ReadOptions,
    is_cirq_circuit,
    is_qiskit_circuit,
)
from qbridge.api.arguments.inputs import with_values
from qbridge.api.arguments.parameter_inputs import Case, read_case, read_cases, reusable, without
from qbridge.api.exporting import working_on
from qbridge.api.program import Program
from qbridge.errors import QBridgeError, SourceError
from qbridge.execution.backends import open_backend
from qbridge.execution.jobs import Job, retrieve_job, submit_sweep
from qbridge.execution.parameters import as_points
from qbridge.execution.result import Result
from qbridge.execution.runner import run_all, run_sweeps
from qbridge.execution.settings import Layout, Settings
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
    parameters: Mapping[Any, float] | Sequence[float] | None = None,
    **reading: Unpack[_RunOptions],
) -> Result: ...


@overload
def run(
    circuit: Circuit,
    *,
    parameters: Sequence[Mapping[Any, Any] | Sequence[float]] | cirq.Sweep,
    **reading: Unpack[_RunOptions],
) -> list[Result]: ...


# Only the circuit tells whether {"v": [1, 2]} sweeps a symbol or gives a vector its values.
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
    """Run a circuit, and wait for its shots.

    Args:
        circuit: A circuit in any form. One that measures nothing is measured into `meas`.
        backend: "aer", "qsim", "stim", "fastest", a fake such as "fake_manila", a device such as
            "ibm_kingston", "least_busy" or "qi:Tuna-9", a `BackendV2`, a `cirq.Sampler`, or IBM's
            `Batch` or `Session`.
        shots: How often to run it.
        seed: Makes a simulator's shots repeatable.
        parameters: The symbols' values, by name. A list of such dictionaries, a list under a name,
            or a Cirq sweep gives several points.
        noise: A noise model of Aer or Cirq, or a device to imitate.
        method: Aer's simulation method. By default the cheapest is chosen.
        timeout: The seconds to wait at most. A device's job outlives it.
        max_iterations: Cuts each unbounded loop off, as a device needs.
        optimization_level: For a device, Qiskit's 0 to 3. At 0 no gate is merged or cancelled.
            By default 1, or 0 for a program on physical qubits.
        layout: For a device, the physical qubit of each wire: a list, or a mapping from wire
            numbers, Qiskit qubits or Cirq qubits.
        pass_manager: For a device, your own passes in place of Qiskit's preset ones.
        options: Passed to IBM's primitive, or to a third party's `BackendV2`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        A `Result`, or for a sweep a list with one for each point.

    Raises:
        SourceError: The circuit or a keyword is wrong.
        UnsupportedError: The backend cannot run the circuit.
        LimitError: The run needs too much memory or time.
        BackendError: The backend failed.

    >>> qbridge.run("version 3; qubit[2] q; X q[0]", shots=10).counts
    {'01': 10}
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
    cases = read_cases(circuit, language, reading, parameters, to_run=True)
    sweeps = [_sweep(circuit, case, settings.shots) for case in cases]
    return _answer(cases, sweeps, run_sweeps(sweeps, settings))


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

    Args:
        circuits: Circuits in any forms.
        executor: A `concurrent.futures` executor or a Dask client, to share out the simulation.
            It does not change a seed's results.
        backend: As for `run`.
        shots: As for `run`.
        seed: As for `run`.
        parameters: As for `run`.
        noise: As for `run`.
        method: As for `run`.
        timeout: As for `run`.
        max_iterations: As for `run`.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        For each circuit what `run` would give, or the error that it would raise.

    Raises:
        SourceError: A keyword is wrong.

    >>> qbridge.run_batch(["version 3; qubit q; X q"], shots=5)
    [<Result: 5 shots, {'1': 5}>]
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
    circuits, parameters = list(circuits), reusable(parameters)
    cases: dict[int, list[Case[Module]]] = {}
    failures: dict[int, QBridgeError] = {}
    for index, circuit in enumerate(circuits):
        try:
            cases[index] = read_cases(circuit, language, reading, parameters, to_run=True)
        except QBridgeError as failure:
            failures[index] = failure
    every = [case for own in cases.values() for case in own]
    names = list(dict.fromkeys(name for case in every for name in case.program.parameters))
    inputs = {name for case in every for name in case.inputs}.difference(names)
    # A name that no module has may be that of a circuit which could not be read.
    shared = as_points(without(inputs, parameters), names, strict=not failures, shots=shots)

    def sweep(case: Case[Module], circuit: Circuit) -> Sweep:
        points, swept = case.points(names, strict=False, shots=shots) if case.inputs else shared
        return Sweep(case.program, points, swept, if_cirq(circuit))

    sweeps = {index: [sweep(case, circuits[index]) for case in own] for index, own in cases.items()}
    found = run_all(
        [failures.get(i) or sweeps[i] for i in range(len(circuits))], settings, executor
    )
    return [
        own if isinstance(own, QBridgeError) else _answer(cases[index], sweeps[index], own)
        for index, own in enumerate(found)
    ]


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
    """Start a run, without waiting for it.

    Args:
        circuit: As for `run`.
        backend: As for `run`.
        shots: As for `run`.
        seed: As for `run`.
        parameters: As for `run`.
        noise: As for `run`.
        method: As for `run`.
        max_iterations: As for `run`.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        A `Job`.

    Raises:
        QBridgeError: As for `run`.

    >>> qbridge.submit("version 3; qubit q; X q", shots=5).result().counts
    {'1': 5}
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
    case = Case(*read_case(circuit, language, reading, parameters, to_run=True))
    return submit_sweep(_sweep(circuit, case, settings.shots), settings)


def retrieve(job_id: str | int) -> Job:
    """Find a job. Any process finds a service's, with the circuit's own register names.

    Args:
        job_id: The job's `id`.

    Returns:
        A `Job`.

    Raises:
        BackendError: There is no such job, or its service failed.

    >>> job = qbridge.submit("version 3; qubit q; X q")
    >>> qbridge.retrieve(job.id) is job
    True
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
    """Compile a circuit as `run` would, but add no measurement and do not run it.

    Args:
        circuit: A circuit in any form.
        backend: A backend of `run`, or a Qiskit `Target`.
        parameters: Values for some symbols. The others stay free.
        max_iterations: As for `run`.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        The `QuantumCircuit` that the device would get.

    Raises:
        QBridgeError: As for `run`.

    >>> qbridge.compile_for("version 3; qubit q; H q", "fake_manila").count_ops()["sx"]
    1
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


def _sweep(circuit: Circuit, case: Case[Module], shots: int) -> Sweep:
    points, swept = case.points(case.program.parameters, shots=shots)
    return Sweep(case.program, points, swept, if_cirq(circuit))


def _answer(
    cases: Sequence[Case[Module]], sweeps: Sequence[Sweep], results: Sequence[list[Result]]
) -> Result | list[Result]:
    """What `run` gives, from the results of each case of one circuit."""
    for case, own in zip(cases, results, strict=True):
        for result in own:
            result._parameters.update(case.inputs)
    return Answer([result for own in results for result in own], sweeps[0].as_list).as_asked


def if_cirq(circuit: Circuit) -> Any:
    return circuit if is_cirq_circuit(circuit) else None
