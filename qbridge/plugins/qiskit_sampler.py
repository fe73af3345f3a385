"""A Qiskit `BaseSamplerV2` on any backend."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qbridge.errors import SourceError, quoted
from qbridge.execution import backends
from qbridge.execution.parameters import as_points, require_room_for_points
from qbridge.execution.result import Result
from qbridge.execution.runner import run_sweeps
from qbridge.execution.settings import Layout, Settings
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.interpreter_settings import headroom
from qbridge.ir.instructions import Assign, Measure
from qbridge.limits import Limits
from qbridge.passes.analysis.survey import survey
from qbridge.passes.variables.lowering import lower_variables
from qbridge.plugins.qiskit_job import ThreadJob
from qbridge.plugins.qiskit_pubs import coerced, require_list
from qbridge.positions import SourceMap


class QiskitSampler(BaseSamplerV2):  # type: ignore[misc]
    """Qiskit's Sampler interface to `run`. Circuits may be dynamic, and need not be transpiled.

    Args:
        backend: As for `run`.
        default_shots: For PUBs and calls that state none.
        seed: Samplers with one seed give the same results for the same calls.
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
    >>> circuit.measure_all()
    >>> qbridge.QiskitSampler().run([circuit], shots=5).result()[0].data.meas.get_counts()
    {'01': 5}
    """

    def __init__(
        self,
        backend: Any = "aer",
        *,
        default_shots: int = 1024,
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
        self._settings = Settings(
            backend=backend,
            shots=default_shots,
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

    @property
    def default_shots(self) -> int:
        """The shots of a PUB if neither it nor the call states any."""
        return self._settings.shots

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        """Start a job. PUBs with equal shots share a job of the backend.

        Args:
            pubs: Circuits, or tuples of a circuit, its parameter values and optionally shots.
            shots: For the PUBs that state none.

        Returns:
            A job whose result has, for each PUB, a `BitArray` of the PUB's shape under the name of
            each classical register.

        Raises:
            SourceError: A PUB is not valid.
        """
        require_list(pubs, "QiskitSampler", "circuit")
        shots = self.default_shots if shots is None else replace(self._settings, shots=shots).shots
        plans = [_PubPlan(_coerced(pub, number, shots)) for number, pub in enumerate(pubs)]
        self._settings = replace(self._settings, backend=backends.resolve(self._settings.backend))
        settings, call = self._settings, next(self._calls)

        def work(on_submit: Callable[[str], None]) -> Any:
            found: dict[_PubPlan, list[Result]] = {}
            to_run = [plan for plan in plans if plan.sets_bits]
            for number, own_shots in enumerate(dict.fromkeys(plan.shots for plan in to_run)):
                own = [plan for plan in to_run if plan.shots == own_shots]
                job = replace(settings.for_job(call, number), shots=own_shots, on_submit=on_submit)
                found |= zip(own, run_sweeps([plan.sweep for plan in own], job), strict=True)
            results = [plan.result(found.get(plan, [])) for plan in plans]
            return PrimitiveResult(results, metadata={"version": 2})

        return ThreadJob(work, remote=backends.is_remote(settings.backend))


def _coerced(pub: Any, number: int, shots: int) -> Any:
    checked = coerced(pub, number, "QiskitSampler", partial(SamplerPub.coerce, shots=shots))
    for register in checked.circuit.cregs:
        try:
            DataBin(**{register.name: None})
        except (TypeError, ValueError):
            raise SourceError(
                f"Qiskit's results cannot hold a register called {quoted(register.name)}",
                hint="rename it, or use qbridge.run",
            ) from None
    return checked


class _PubPlan:
    """One PUB as a sweep. It keeps nothing of the circuit that the caller could still change."""

    def __init__(self, pub: Any) -> None:
        circuit, values = pub.circuit, pub.parameter_values
        self.shots: int = pub.shots
        self._shape = pub.shape
        self._metadata = dict(circuit.metadata)
        self._widths = {register.name: register.size for register in circuit.cregs}
        with headroom(Limits()):
            module = import_circuit(circuit, Limits(), numbered=True)
        # Qiskit reports every register, even one that our own note calls scratch.
        registers = [
            replace(each, hidden=False, type=None, role=None) if each.name in self._widths else each
            for each in module.bit_registers
        ]
        module = replace(module, bit_registers=tuple(registers), outcome=None)
        with Sweep(module).working():
            module = lower_variables(replace(module, framework_qubits=tuple(circuit.qubits)))
            self.sets_bits = survey(module.body).has(Measure, Assign)
            names = [each.name for each in circuit.parameters]
            require_room_for_points(values.size, len(names), self.shots)
            rows = values.as_array(circuit.parameters).reshape(values.size, len(names))
            self.sweep = Sweep(module, as_points(rows, names, shots=self.shots)[0])

    def result(self, results: Sequence[Result]) -> Any:
        """Without results, every bit is 0."""
        # A device may do fewer shots than were asked for, and twirling may round them up.
        shots = min((result.shots for result in results), default=self.shots)
        if any(result.shots > shots for result in results):
            SourceMap().warn(
                f"the points of a PUB got different numbers of shots, so each is cut to {shots:,}; "
                "qbridge.run keeps them all"
            )
        arrays = {}
        for name, width in self._widths.items():
            size = (width + 7) // 8
            packed = np.zeros((len(self.sweep.points), shots, size), dtype=np.uint8)
            for point, result in enumerate(results if width else ()):
                bits = result.bits[name][:shots]
                packed[point] = np.packbits(bits, axis=1, bitorder="little")[:, ::-1]
            arrays[name] = BitArray(packed.reshape(*self._shape, shots, size), width)
        metadata = {"shots": shots, "circuit_metadata": self._metadata}
        for key in ("engine", "method", "physical_qubits") if results else ():
            if (value := getattr(results[0], key)) is not None:
                metadata[key] = value
        return SamplerPubResult(DataBin(**arrays, shape=self._shape), metadata=metadata)
