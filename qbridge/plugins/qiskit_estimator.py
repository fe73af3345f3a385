"""A Qiskit `BaseEstimatorV2` on any backend."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveResult, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from qbridge.errors import SourceError
from qbridge.execution import backends
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import DEFAULT_SHOTS, Estimation, estimation_of
from qbridge.execution.estimation.final_measurements import without_final_measurements
from qbridge.execution.parameters import as_points, require_room_for_points
from qbridge.execution.settings import Layout, Settings
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.frameworks.qiskit.observables import import_observable
from qbridge.interpreter_settings import headroom
from qbridge.limits import Limits
from qbridge.passes.variables.lowering import lower_variables
from qbridge.plugins.qiskit_job import ThreadJob
from qbridge.plugins.qiskit_pubs import coerced, require_list


class QiskitEstimator(BaseEstimatorV2):  # type: ignore[misc]
    """Qiskit's Estimator interface to `estimate`. Circuits need not be transpiled.

    Args:
        backend: As for `run`.
        default_precision: For PUBs and calls that state none. A precision p stands for 1 / p²
            shots for each group of terms, and 0 for `shots=None`: exact on a simulator.
        seed: Estimators with one seed give the same results for the same calls.
        noise: As for `run`.
        method: As for `run`.
        timeout: As for `run`.
        max_iterations: As for `run`.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.

    Raises:
        SourceError: A keyword has a wrong value.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.x(0)
    >>> job = qbridge.QiskitEstimator().run([(circuit, ["IZ", "ZI"])])
    >>> job.result()[0].data.evs.tolist()
    [-1.0, 1.0]
    """

    def __init__(
        self,
        backend: Any = "aer",
        *,
        default_precision: float = 0.0,
        seed: int | None = None,
        noise: Any = None,
        method: str | None = None,
        timeout: float | None = None,
        max_iterations: int | None = None,
        optimization_level: int | None = None,
        layout: Layout | None = None,
        pass_manager: Any = None,
        options: Any = None,
    ) -> None:
        _shots_for(default_precision)
        self.default_precision = default_precision
        self._settings = Settings(
            backend=backend,
            shots=DEFAULT_SHOTS,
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
        self._calls = count()

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> Any:
        """Start a job. PUBs with one precision share a job of the backend.

        Args:
            pubs: Tuples of a circuit, observables, and optionally parameter values and a precision.
            precision: For the PUBs that state none.

        Returns:
            A job whose result has `data.evs` and `data.stds` for each PUB, in its broadcast shape.

        Raises:
            SourceError: A PUB is not valid.
        """
        precision = self.default_precision if precision is None else precision
        _shots_for(precision)
        require_list(pubs, "QiskitEstimator", "(circuit, observables)")
        coerce = partial(EstimatorPub.coerce, precision=precision)
        plans = [
            _PubPlan(coerced(pub, number, "QiskitEstimator", coerce))
            for number, pub in enumerate(pubs)
        ]
        self._settings = replace(self._settings, backend=backends.resolve(self._settings.backend))
        settings, call = self._settings, next(self._calls)

        def work(on_submit: Callable[[str], None]) -> Any:
            results: dict[_PubPlan, Any] = {}
            for number, shots in enumerate(dict.fromkeys(plan.shots for plan in plans)):
                own = [plan for plan in plans if plan.shots == shots]
                job = settings.for_job(call, number)
                backend = backends.open_backend(
                    replace(job, shots=shots or DEFAULT_SHOTS, on_submit=on_submit)
                )
                estimations = [each for plan in own for each in plan.estimations]
                found = iter(backend.estimate(estimations, with_shots=shots is not None))
                results |= {
                    plan: plan.result([next(found) for _ in plan.estimations]) for plan in own
                }
            return PrimitiveResult([results[plan] for plan in plans], metadata={"version": 2})

        return ThreadJob(work, remote=backends.is_remote(settings.backend))


def _shots_for(precision: Any) -> int | None:
    if not isinstance(precision, Real) or not 0 <= float(precision) < math.inf:
        raise SourceError(f"a precision is a number, 0 or more, not {precision!r}")
    return max(math.ceil(float(precision) ** -2 - 1e-6), 1) if precision else None


class _PubPlan:
    """One PUB as estimations. Points that are paired with the same observables share one."""

    def __init__(self, pub: Any) -> None:
        self._pub = pub
        self.shots = _shots_for(pub.precision)
        with headroom(Limits()):
            module = import_circuit(pub.circuit, Limits(), numbered=True)
        with Sweep(module).working():
            module = replace(module, framework_qubits=tuple(pub.circuit.qubits))
            module = without_final_measurements(lower_variables(module))
        operators = pub.observables.sparse_observables_array().ravel()
        observables = [import_observable(each) for each in operators]
        values, names = pub.parameter_values, [each.name for each in pub.circuit.parameters]
        require_room_for_points(math.prod(pub.shape), len(names))
        rows = values.as_array(pub.circuit.parameters).reshape(values.size, len(names))
        by_name = [dict(zip(names, row, strict=True)) for row in rows.tolist()]
        points, _ = as_points(by_name, module.parameters, strict=False)

        arrays = values, pub.observables
        places = np.broadcast_arrays(*(np.arange(each.size).reshape(each.shape) for each in arrays))
        self._pairs = list(zip(*(each.ravel().tolist() for each in places), strict=True))
        wanted: dict[int, dict[int, None]] = {}
        for point, observable in self._pairs:
            wanted.setdefault(point, {})[observable] = None
        self._blocks: dict[tuple[int, ...], list[int]] = {}
        for point, own in wanted.items():
            self._blocks.setdefault(tuple(own), []).append(point)
        self.estimations: list[Estimation] = [
            estimation_of(module, [observables[i] for i in columns], [points[i] for i in rows])
            for columns, rows in self._blocks.items()
        ]

    def result(self, estimates: Sequence[Estimate]) -> Any:
        found = {
            (point, observable): (estimate.values[i, j], estimate.errors[i, j])
            for (columns, rows), estimate in zip(self._blocks.items(), estimates, strict=True)
            for i, point in enumerate(rows)
            for j, observable in enumerate(columns)
        }
        pub = self._pub
        table = np.array([found[pair] for pair in self._pairs]).reshape(*pub.shape, 2)
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        if self.shots is not None:
            metadata["shots"] = self.shots
        data = DataBin(evs=table[..., 0].copy(), stds=table[..., 1].copy(), shape=pub.shape)
        return PubResult(data, metadata)
