"""A module made ready for Stim, and the call that turns Stim's records into its bits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qbridge.execution import memory
from qbridge.execution.exact.noisy_program import with_model_as_channels
from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, bits_of_outcome
from qbridge.execution.shots.readout import Samples
from qbridge.execution.simulators.analysis.clifford import WIDEST_MATRIX, in_clifford_gates
from qbridge.execution.simulators.experiment import EngineCall, Experiment
from qbridge.execution.simulators.stim.records import Polynomial, is_parity
from qbridge.execution.simulators.stim.writer import Writer
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate, StandardGate
from qbridge.ir.module import Module
from qbridge.passes.analysis.instruction_counts import check_one_shot
from qbridge.passes.losses.declarations import SIMULATOR
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

# Stim gives every record of every shot, overwritten ones too, so shots are taken in chunks.
_RECORDS_A_CHUNK = 1 << 22
_FEWEST_SHOTS = 256


def _is_native(gate: Gate) -> bool:
    """A small gate stays whole: it may be Clifford although its parts are not."""
    small = isinstance(gate, MatrixGate | DefinedGate) and gate.num_qubits <= WIDEST_MATRIX
    return small or isinstance(gate, StandardGate)


_STIM = Target(
    name="Stim",
    native=_is_native,
    control=Control.BIT_LOGIC,
    keeps=SIMULATOR,
    counted_loops=True,
    noise=True,
)


@dataclass(frozen=True, kw_only=True)
class StimCall(EngineCall):
    text: str
    num_records: int
    bits: Sequence[Polynomial]
    """The final value of each bit."""

    def sample(self) -> list[Samples]:
        import stim

        sampler = stim.Circuit(self.text).compile_sampler(seed=self.seed)
        table: BitTable = np.zeros((self.shots, len(self.bits)), dtype=np.uint8)
        runs, formulas = _runs_and_formulas(self.bits)
        step = max(_RECORDS_A_CHUNK // (self.num_records + 1) // _FEWEST_SHOTS, 1) * _FEWEST_SHOTS
        for start in range(0, self.shots if runs or formulas else 0, step):
            rows = table[start : start + step]
            packed = sampler.sample(len(rows), bit_packed=True)
            records = np.unpackbits(packed, axis=1, bitorder="little")
            for bit, number, length in runs:
                rows[:, bit : bit + length] = records[:, number : number + length]
            for bit in formulas:
                for term in self.bits[bit]:
                    rows[:, bit] ^= records[:, list(term)].all(axis=1)
        return [Samples(table)]


def _runs_and_formulas(bits: Sequence[Polynomial]) -> tuple[list[list[int]], list[int]]:
    """Runs of bits that are just records, as [first bit, first record, length]; and other bits."""
    runs: list[list[int]] = []
    formulas = []
    for bit, value in enumerate(bits):
        numbers = [number for term in value for number in term]
        if len(numbers) == len(value) == 1 and is_parity(value):
            if runs and runs[-1][:2] == [bit - runs[-1][2], numbers[0] - runs[-1][2]]:
                runs[-1][2] += 1
            else:
                runs.append([bit, numbers[0], 1])
        elif value:
            formulas.append(bit)
    return runs, formulas


def prepare(
    module: Module, points: Sequence[Point], shots: int, options: Mapping[str, Any]
) -> Experiment:
    """Of Aer's `options`, only the noise model counts. The module has no free symbols."""
    module, readout_errors = with_model_as_channels(module, options.get("noise_model"))
    module = lower(module, _STIM, synthesise)
    writer = Writer(readout_errors)
    writer.write(in_clifford_gates(module.body, "Stim", "run it on Aer, or with backend='fastest'"))
    width, records = len(writer.qubits), writer.num_records
    memory.require(
        width * width + 2 * records * _FEWEST_SHOTS,
        memory.machine_memory(),
        f"Stim, for {width:,} qubits and {records:,} measurements a shot,",
        "use fewer of either",
    )
    outcome = () if module.outcome is None else bits_of_outcome(module.outcome)
    needed = {*module.result_bits(), *outcome}.intersection(writer.bits)
    bits = [writer.bits[bit] if bit in needed else frozenset() for bit in range(module.num_bits)]
    call = StimCall(text="\n".join(writer.lines), num_records=records, bits=bits)
    return Experiment(
        engine="stim",
        method="stabilizer",
        seconds=(check_one_shot(module) * shots / 2 + width**3 / 10) / 1e9,
        build=lambda: call,
        fewest_shots=16 * _FEWEST_SHOTS,
    )
