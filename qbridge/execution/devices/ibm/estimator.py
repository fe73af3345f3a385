"""Estimations as PUBs of IBM's Estimator, and its result as estimates.

Each circuit's metadata holds what turns its values back into the user's, so that any process can
retrieve the job.
"""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.primitives import PrimitiveResult
from qiskit.primitives.containers.observables_array import ObservablesArray

from qbridge.errors import BackendError
from qbridge.execution.devices.compiling.compiler import Compiled
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.parameters import Point
from qbridge.frameworks.qiskit.observables import export_observable
from qbridge.ir.linear_algebra.observables import Observable, PauliString, Term

FORMAT = 1
METADATA_KEY = "qbridge_estimate"


def estimator_pubs(
    estimation: Estimation, number: int, circuits: Sequence[tuple[Compiled, Sequence[Point]]]
) -> list[tuple[Any, Any, Any]]:
    """A PUB for each compiled circuit. They take the estimation's points in turn."""
    pubs, start = [], 0
    for compiled, points in circuits:
        circuit = compiled.circuit.copy()
        paulis = [each.moved_to(compiled.final_qubits) for each in estimation.paulis]
        weights = estimation.weights[start : start + len(points)]
        start += len(points)
        names = [each.name for each in circuit.parameters]
        values = np.array([[[point[name] for name in names]] for point in points])
        if names and estimation.has_fixed_weights:
            weights = weights[:1]
        rows = [[_normalised(each[[i]], paulis) for i in range(each.shape[0])] for each in weights]
        operators = [
            [export_observable(each, circuit.num_qubits, {}) for each, _, _ in row] for row in rows
        ]
        stored = {
            "format": FORMAT,
            "estimate": number,
            "shape": estimation.asked_shape,
            "scales": [[scale for _, scale, _ in row] for row in rows],
            "offsets": [[offset for _, _, offset in row] for row in rows],
        }
        circuit.metadata = {METADATA_KEY: json.dumps(stored, separators=(",", ":"))}
        pubs.append((circuit, ObservablesArray(operators), values if names else None))
    return pubs


def _normalised(weights: Any, paulis: Sequence[PauliString]) -> tuple[Observable, float, float]:
    """One row as `scale * observable + offset`, where the observable's largest coefficient is 1.

    Qiskit drops terms below 1e-8, whatever their unit, and refuses an observable with none left.
    """
    pairs = zip([paulis[i] for i in weights.indices], weights.data.tolist(), strict=True)
    terms = {string: weight for string, weight in pairs if weight}
    offset = terms.pop(PauliString("", ()), 0.0)
    scale = max(map(abs, terms.values()), default=0.0)
    scaled = [Term(string, weight / scale) for string, weight in terms.items()]
    return Observable(scaled or [Term(max(paulis), 1.0)]), scale, offset


def estimates_in(result: Any, job_id: str) -> list[Estimate]:
    """In the order of their estimations. Empty for a job that `estimate` did not send."""
    pubs = list(result) if isinstance(result, PrimitiveResult) else []
    texts = [(pub.metadata.get("circuit_metadata") or {}).get(METADATA_KEY) for pub in pubs]
    if not any(texts):
        return []
    parts: dict[int, tuple[tuple[int, ...], list[Any]]] = {}
    try:
        for pub, text in zip(pubs, texts, strict=True):
            stored = json.loads(text or "")
            if stored["format"] != FORMAT:
                raise BackendError(
                    f"the job's observables are stored in a format other than {FORMAT}",
                    hint="upgrade qbridge",
                )
            scales, offsets = table = np.array([stored["scales"], stored["offsets"]], dtype=float)
            fits = scales.shape[1:] == pub.data.evs.shape[1:]
            if not (fits and np.isfinite(table).all() and (scales >= 0).all()):
                raise ValueError(text)
            _, found = parts.setdefault(stored["estimate"], (tuple(stored["shape"]), []))
            found.append([pub.data.evs * scales + offsets, pub.data.stds * scales])
        tables = [(shape, np.concatenate(found, axis=1)) for shape, found in parts.values()]
        return [Estimate(t[0].reshape(shape), t[1].reshape(shape), job_id) for shape, t in tables]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise BackendError("the observables that were stored with the job are damaged") from None


def default_shots(options: Any) -> int:
    """Those that the Estimator takes with these options, when it is given no precision."""
    return int(options.default_shots or math.ceil(options.default_precision**-2))


def precision_for(shots: int) -> float:
    """The Estimator takes 1 / precision² shots, rounded up."""
    return 1 / math.sqrt(shots - 1e-6)
