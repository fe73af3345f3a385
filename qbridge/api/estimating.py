"""Expectation values of observables, for any circuit on any backend."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from qbridge.api.arguments.forms import Circuit, ReadOptions, to_module
from qbridge.api.arguments.parameter_inputs import Case, cases_of
from qbridge.api.exporting import working_on
from qbridge.api.observables import AnyObservable, QubitOrder, Wires, is_one_observable
from qbridge.api.running import Backend, Noise, Parameters
from qbridge.errors import SourceError
from qbridge.execution.backends import open_backend
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import DEFAULT_SHOTS, Estimation, estimation_of
from qbridge.execution.estimation.final_measurements import without_final_measurements
from qbridge.execution.settings import Layout, Settings
from qbridge.ir.module import Module
from qbridge.passes.omissions import without_exact_results

if TYPE_CHECKING:
    from qiskit.transpiler import PassManager


def estimate(
    circuit: Circuit,
    observables: AnyObservable | Iterable[AnyObservable],
    *,
    backend: Backend = "aer",
    shots: int | None = None,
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
    qubit_order: QubitOrder = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Estimate:
    """The expectation values of observables in the state that a circuit prepares.

    Args:
        circuit: A circuit in any form. Its final measurements are left out.
        observables: One observable or a list, in any form that `to_qiskit_observable` takes. They
            speak of the circuit's own qubits, on a device too.
        backend: As for `run`. On IBM's devices, IBM's Estimator does the work.
        shots: The shots for each group of terms that can be measured together. With None a
            simulator is exact, IBM takes its default precision, and other devices take 4,096.
        seed: As for `run`.
        parameters: Values or a sweep, as for `run`, also for the symbols of the coefficients.
        noise: As for `run`.
        method: As for `run`.
        timeout: As for `run`.
        max_iterations: As for `run`.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.
        qubit_order: As for `to_qiskit`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        The values and their standard errors: with an axis for a sweep's points, and then one for a
        list of observables.

    Raises:
        SourceError: An observable does not fit the circuit, or is not Hermitian.
        LimitError: The exact values are out of reach. Shots may still work.
        BackendError: The backend failed. If a job was sent, the error has its id.

    >>> bell = "version 3; qubit[2] q; H q[0]; CNOT q[0], q[1]"
    >>> print(qbridge.estimate(bell, "0.5 Z0 Z1 + X0 X1 - Z0"))
    1.5 ± 0
    """
    settings = Settings(
        backend=backend,
        shots=DEFAULT_SHOTS if shots is None else shots,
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
    order = list(qubit_order) if isinstance(qubit_order, Iterator) else qubit_order
    asked = list(observables) if isinstance(observables, Iterator) else observables

    def read(given: ReadOptions, rest: Parameters) -> Wires:
        return Wires(circuit, order, language, given, to_run=True, parameters=rest)

    estimations = [_question(case, asked) for case in cases_of(read, reading, parameters)]
    answers = open_backend(settings).estimate(estimations, with_shots=shots is not None)
    if not answers[1:]:
        return answers[0]
    return Estimate(
        np.concatenate([each.values for each in answers]),
        np.concatenate([each.errors for each in answers]),
        next((each.job_id for each in answers if each.job_id), None),
    )


def question(wires: Wires, observables: Any, parameters: Parameters) -> Estimation:
    """What `estimate` was asked, checked."""
    return _question(Case(wires, parameters, {}), observables)


def _question(case: Case[Wires], observables: Any) -> Estimation:
    wires = case.program
    if wires.module is None:
        raise SourceError("estimate takes a circuit, not None")
    listed = not is_one_observable(observables)
    found = [wires.read(each) for each in (observables if listed else [observables])]
    symbols = [name for each in found for name in each.symbols()]
    points, swept = case.points(list(dict.fromkeys([*wires.module.parameters, *symbols])))
    with working_on(wires.module):
        module, cirq_circuit = wires.module, wires.cirq_circuit
        if cirq_circuit is not None and module.num_bits:
            module, cirq_circuit = _unmeasured_in_cirq(module, cirq_circuit)
        module = without_final_measurements(without_exact_results(module))
    shape = (len(points),) * swept + (len(found),) * listed
    estimation = estimation_of(module, found, points)
    sweep = estimation.sweep._replace(cirq_circuit=cirq_circuit)
    return estimation._replace(sweep=sweep, asked_shape=shape)


def _unmeasured_in_cirq(module: Module, circuit: Any) -> tuple[Module, Any]:
    """The IR cannot tell which gates and channels are part of a measurement, but Cirq can."""
    from qbridge.frameworks.cirq import final_measurements

    unmeasured = final_measurements.without_final_measurements(circuit)
    if final_measurements.has_compound_measurement(circuit):
        reading: ReadOptions = {"limits": module.limits}
        order = module.framework_qubits
        module = to_module(unmeasured, None, reading, to_run=True, qubit_order=order)
    return module, unmeasured
