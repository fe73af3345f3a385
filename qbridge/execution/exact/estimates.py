"""Answering an estimation exactly, as a simulator does when no shots are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from qbridge.errors import LimitError
from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.exact.expectation import ExactProblem, Values, exact_values
from qbridge.execution.parameters import Point
from qbridge.execution.simulators.child_process import call_in_child
from qbridge.execution.simulators.staging import Staged
from qbridge.ir.module import Module

# A value that is this much smaller than its coefficients is 0.
_ROUNDING = 2e-15


def exact_estimate(
    estimation: Estimation,
    stage: Callable[[Module], Staged],
    options_for: Callable[[Module], Mapping[str, Any]],
    timeout: float | None,
) -> Estimate:
    """`stage` and `options_for` are the simulator's: they give the circuit its noise."""
    sweep, paulis, weights = estimation.sweep, estimation.paulis, estimation.weights
    if not weights or not paulis:
        return estimation.answer(*np.zeros((2, *estimation.shape)))
    # Aer adds up an observable's terms faster than it hands over each one.
    summed = estimation.has_fixed_weights and estimation.shape[1] <= len(paulis)
    sums = weights[0] if summed else eye_array(len(paulis), format="csr")

    def values_of(module: Module, points: Sequence[Point]) -> tuple[Values, list[str]]:
        staged = stage(module)
        ends = staged.final_qubits
        placed = paulis if ends is None else [each.moved_to(ends) for each in paulis]
        options = options_for(staged.module)
        bounded = None if staged.readout.bound_flag is None else staged
        problem = ExactProblem(staged.module, points, placed, sums, options, bounded)
        if timeout is None:
            return exact_values(problem)
        try:
            return call_in_child(exact_values, problem, timeout, "")
        except TimeoutError:
            raise LimitError(
                f"the estimate passed its timeout of {timeout:g} s",
                hint="allow more time with timeout=",
            ) from None

    if not sweep.module.parameters:
        sweep = sweep._replace(points=sweep.points[:1])
    parts = [part for part, _ in sweep.prepared(values_of, measuring=False)]
    for message in dict.fromkeys(each for _, warnings in parts for each in warnings):
        sweep.module.sources.warn(message)
    found = np.concatenate([rows for rows, _ in parts])
    found = np.broadcast_to(found, (len(weights), found.shape[1]))
    values = np.array(found if summed else [w @ row for w, row in zip(weights, found, strict=True)])
    sizes = [abs(each).sum(axis=1) for each in (weights[:1] if summed else weights)]
    values[np.abs(values) < _ROUNDING * np.array(sizes)] = 0
    return estimation.answer(values, np.zeros_like(values))
