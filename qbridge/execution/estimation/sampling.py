"""Expectation values from shots, on any backend that can run a circuit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbridge.execution.estimation.estimate import Estimate
from qbridge.execution.estimation.estimation import Estimation
from qbridge.execution.estimation.grouping import Group, grouped
from qbridge.execution.result import BitTable, Result, distinct_rows, warn_of_bounds
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.qiskit.round_trip.notes import own_notes
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import For, Measure
from qbridge.ir.linear_algebra.observables import PauliString
from qbridge.ir.module import Module
from qbridge.ir.names import unused_name
from qbridge.ir.operations import standard

# The gates after which a measurement tells the eigenvalue of each letter.
_TO_Z_BASIS = {"X": ("h",), "Y": ("sx",), "Z": ()}
_ENTRIES_AT_ONCE = 1 << 22


def measuring(sweep: Sweep, group: Group, register: str) -> Sweep:
    """The circuit, and then each wire of the group measured in its basis, in ascending order."""
    module = sweep.module
    builder = Builder.rewriting(module)
    wires = sorted(group.basis)
    bits = builder.add_bits(register, len(wires))
    turns = [standard(name, wire) for wire in wires for name in _TO_Z_BASIS[group.basis[wire]]]
    # A noise model finds a gate's label by counting such gates outside blocks.
    apart = [For(range(1), tuple(turns))] if turns and own_notes(module).get("labels") else turns
    builder.body = [*module.body, *apart, *map(Measure, wires, bits)]
    return Sweep(builder.finish(), sweep.points)


def sampled_estimates(
    estimations: Sequence[Estimation],
    run: Callable[[Sequence[Sweep]], list[list[Result]]],
    measure: Callable[[Sweep, Group, str], Sweep] = measuring,
) -> list[Estimate]:
    """`run` is called once, with a circuit for each group of strings of each estimation."""
    plans = [
        (each, _register_name(each.sweep.module), grouped(each.paulis) if each.weights else [])
        for each in estimations
    ]
    sweeps = [
        measure(each.sweep, group, register) for each, register, groups in plans for group in groups
    ]
    results = run(sweeps) if sweeps else []
    warn_of_bounds((result for own in results for result in own), handed_over=False)
    by_sweep = iter(results)
    estimates = []
    for each, register, groups in plans:
        values, variances = np.zeros((2, *each.shape))
        identity = np.array([not paulis.wires for paulis in each.paulis], dtype=float)
        for point, weights in enumerate(each.weights):
            values[point] = weights @ identity
        for group in groups:
            supports = _supports([each.paulis[i] for i in group.members], sorted(group.basis))
            weights = None
            for point, result in enumerate(next(by_sweep)):
                if weights is None or each.weights[point] is not each.weights[point - 1]:
                    weights = each.weights[point][:, group.members]
                mean, variance = _mean_and_its_variance(result.bits[register], supports, weights)
                values[point] += mean
                variances[point] += variance
        estimates.append(each.answer(values, np.sqrt(variances)))
    return estimates


def _register_name(module: Module) -> str:
    return unused_name("observed", [each.name for each in module.bit_registers])


def _supports(paulis: Sequence[PauliString], wires: Sequence[int]) -> NDArray[np.float32]:
    """A row for each string, with a 1 for each of the wires that it acts on."""
    supports = np.zeros((len(paulis), len(wires)), dtype=np.float32)
    column = {wire: i for i, wire in enumerate(wires)}
    for row, each in zip(supports, paulis, strict=True):
        row[[column[wire] for wire in each.wires]] = 1
    return supports


def _mean_and_its_variance(
    bits: BitTable, supports: NDArray[np.float32], weights: Any
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each observable. A shot's terms are added up first, which counts their covariance."""
    shots = len(bits)
    rows, counts = distinct_rows(bits)
    step = max(_ENTRIES_AT_ONCE // len(supports), 1)
    sums = np.hstack(
        [
            weights @ (1 - 2 * (supports @ rows[start : start + step].T % 2))
            for start in range(0, len(rows), step)
        ]
    )
    shares = np.array(counts) / shots
    mean = sums @ shares
    if shots == 1:
        return mean, np.where(abs(weights).sum(axis=1) > 0, np.nan, 0)
    # About one shot's value, so that shots which all agree have no variance at all.
    offsets = sums - sums[:, :1]
    return mean, (offsets - (offsets @ shares)[:, None]) ** 2 @ shares / (shots - 1)
