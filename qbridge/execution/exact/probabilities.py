"""The exact probability of each outcome."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbridge.equivalence.branching.simulator import (
    Branch,
    BranchSimulator,
    ReadoutErrors,
)
from qbridge.equivalence.branching.states import State
from qbridge.equivalence.budget import MAX_QUBITS, OutOfReach, WorkBudget, failing_as
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import Operation, split_final_measurements, wires_of
from qbridge.execution.exact.noisy_program import NoisyProgram, with_model_as_channels
from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, Result, bits_of_outcome
from qbridge.execution.shots.epilogue import unpacked
from qbridge.execution.shots.histogram import Histogram
from qbridge.execution.shots.readout import Readout, Samples
from qbridge.execution.simulators.aer.backend import AerBackend
from qbridge.execution.sweep import Sweep
from qbridge.ir.instructions import Measure
from qbridge.ir.module import Module
from qbridge.passes.analysis.survey import bits_used

_MAX_OUTCOMES = 2**22
_MAX_TABLE = 2**28


class Probabilities(dict[str, float]):
    """A dictionary from each possible outcome to its probability.

    `unexplored` is the probability that a loop was still running when the search ended, which is
    below 1e-14 for each loop. It is 0 for a program without such a loop.

    >>> qbridge.probabilities("version 3; qubit q; X q").unexplored
    0.0
    """

    def __init__(self, values: Any = (), unexplored: float = 0.0, caption: str = "") -> None:
        super().__init__(values)
        self.unexplored = unexplored
        self._caption = caption

    @property
    def _histogram(self) -> Histogram:
        return Histogram(self, self._caption)

    def __repr__(self) -> str:
        rest = f"  # {self.unexplored:.2g} is left unexplored in loops" if self.unexplored else ""
        return super().__repr__() + rest


def probabilities_of(sweep: Sweep, backend: AerBackend) -> list[Probabilities]:
    """For each point, the distribution that a run on this backend would sample from."""
    backend, sweep = backend.with_noise_in(sweep)

    def at_point(module: Module, points: Sequence[Point]) -> Probabilities:
        staged = backend.stage(module)
        module, readout, wires = staged.module, staged.readout, staged.wires
        options = backend.options_for(module)
        program = with_model_as_channels(module, options.get("noise_model"))
        wanted = range(program.module.num_bits) if wires else _bits_read_by(readout)
        bits, weights, unexplored = _bit_distribution(program, wanted)
        result = readout.result(Samples(staged.program_bits(bits)), points[0])
        if (cut := weights[result.hit_bound].sum()) > 0:
            module.sources.warn(f"max_iterations cut a loop short with probability {cut:.3g}")
        return _by_outcome(result, weights, unexplored)

    return [each for each, _ in sweep.prepared(at_point, together=False)]


def _bits_read_by(readout: Readout) -> set[int]:
    shown = {bit for indices in readout.registers.values() for bit in indices}
    if readout.outcome is not None:
        shown = set(bits_of_outcome(readout.outcome))
    flag = [] if readout.bound_flag is None else [readout.bound_flag]
    return shown.union(flag, *bits_used(readout.epilogue))


def _by_outcome(result: Result, weights: NDArray[np.float64], unexplored: float) -> Probabilities:
    """`result` has a shot for each weight."""
    totals: dict[str, float] = defaultdict(float)
    for outcome, weight in zip(result._outcome_of_each_shot(), weights.tolist(), strict=True):
        totals[outcome] += weight
    return Probabilities(sorted(totals.items()), unexplored, result._caption)


def _bit_distribution(
    program: NoisyProgram, wanted: Collection[int]
) -> tuple[BitTable, NDArray[np.float64], float]:
    """Rows of the program's bits, the probability of each, and what is left unexplored.

    Only the `wanted` bits are right, and a row may occur more than once.
    """
    module, readout_errors = program
    with failing_as("cannot compute the probabilities", hint="use run, which samples the outcomes"):
        operations = flatten(module, {}, range(module.num_qubits), range(module.num_bits))
        body, final = _split_off_last_reads(operations, set(wanted))
        kept = {~bit for bit in wanted} - {~each.bit for each in final}
        work = WorkBudget()
        simulator = BranchSimulator(work, readout_errors)
        branches = simulator.run(body, kept | {each.qubit for each in final})
        tables = [np.zeros((0, module.num_bits), dtype=np.uint8)]
        weights, count = [np.zeros(0)], 0
        for branch, state in branches.items():
            work.spend(state.tensor.size)
            branch, chances = _final_distribution(branch, state, final, readout_errors)
            possible = np.flatnonzero(chances)
            count += len(possible)
            if count > _MAX_OUTCOMES or count * module.num_bits > _MAX_TABLE:
                raise OutOfReach(f"there are over {min(count - 1, _MAX_OUTCOMES):,} outcomes")
            tables.append(_rows(branch, possible, final, module.num_bits))
            weights.append(chances[possible])
    return np.concatenate(tables), np.concatenate(weights), simulator.unexplored


def _split_off_last_reads(
    operations: Sequence[Operation], wanted: set[int]
) -> tuple[list[Operation], list[Measure]]:
    """Final measurements of distinct qubits into distinct bits, which need no branches.

    A circuit that is too wide for one state keeps them, each as early as it can be, since a
    measured qubit takes no room.
    """
    body, final = split_final_measurements(operations)
    by_bit = {each.bit: each for each in final if each.bit in wanted}
    by_qubit = {each.qubit: each for each in by_bit.values()}
    body += [each for each in by_bit.values() if by_qubit[each.qubit] is not each]
    if len(by_qubit) <= MAX_QUBITS:
        return body, list(by_qubit.values())
    last_use = {wire: i for i, each in enumerate(body) for wire in wires_of(each)}
    placed: list[tuple[float, Operation]] = list(enumerate(body))
    for each in by_qubit.values():
        placed.append((max(last_use.get(wire, -1) for wire in wires_of(each)) + 0.5, each))
    return [each for _, each in sorted(placed, key=lambda pair: pair[0])], []


def _final_distribution(
    branch: Branch, state: State, final: Sequence[Measure], readout_errors: ReadoutErrors
) -> tuple[Branch, NDArray[np.float64]]:
    """For each recorded value of the active qubits, with the first as its highest bit."""
    misread = [each.qubit for each in final if each.qubit in readout_errors]
    chances = state.diagonal()
    chances = np.where(chances > state.rounding(), chances, 0)
    for qubit in misread:
        matrix = readout_errors[qubit]
        if qubit in branch.active:
            axis = branch.active.index(qubit)
            chances = np.moveaxis(np.tensordot(chances, matrix, (axis, 0)), -1, axis)
        else:
            chances = np.multiply.outer(chances, matrix[branch.ones >> qubit & 1])
            branch = branch._replace(active=(*branch.active, qubit))
    return branch, chances.ravel()


def _rows(
    branch: Branch, values: NDArray[np.intp], final: Sequence[Measure], num_bits: int
) -> BitTable:
    rows = unpacked([branch.bits], num_bits).repeat(len(values), axis=0)
    for each in final:
        if each.qubit in branch.active:
            rows[:, each.bit] = values >> branch.active[::-1].index(each.qubit) & 1
        else:
            rows[:, each.bit] = branch.ones >> each.qubit & 1
    return rows
