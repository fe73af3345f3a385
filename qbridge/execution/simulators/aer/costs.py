"""Estimates of the time and the memory that each of Aer's methods needs for a lowered circuit.

Times are in microseconds, fitted to Aer 0.18 on one thread. `python -m benchmarks methods` shows
how well they choose.
"""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate, takewhile
from typing import Any

from qbridge.execution.simulators.aer.lowering import aer_name, runs_under
from qbridge.execution.simulators.aer.noise.models import error_instructions
from qbridge.execution.simulators.analysis.channels import pauli_terms
from qbridge.execution.simulators.analysis.entanglement import bond_bits, state_bytes
from qbridge.execution.simulators.analysis.profile import Profile
from qbridge.ir.instructions import Apply, Assign, Block, If, Measure, Noise, Print, Reset, While
from qbridge.ir.walk import walk

MPS = "matrix_product_state"

_SHOT_APART = 45.0
_SHOT_SAMPLED = 1.0
_INSTRUCTION = 0.3
# For Pauli errors, Aer makes a new circuit in each shot.
_INSTRUCTION_REDRAWN = 1.0
_AMPLITUDE = 0.0025
# From these widths on, gates are fused.
_FUSED_VECTOR, _FUSED_MATRIX = 14, 7
# Below this width, copying a state for each branch costs what simulating each shot does.
_BRANCHING_PAYS_FROM = 8


def bytes_needed(method: str, width: int) -> int:
    """0 where the width does not tell."""
    if method == "stabilizer":
        return 2 * width * width
    return {"statevector": 16 << width, "density_matrix": 16 << 2 * width}.get(method, 0)


def _power_of_two(exponent: float) -> float:
    return float(2.0 ** min(exponent, 600))


class Costs:
    """Of one circuit. `model` is a NoiseModel or None."""

    def __init__(self, body: Block, profile: Profile, shots: int, model: Any) -> None:
        self._body, self._profile, self._shots, self._model = body, profile, shots, model
        self._width = len(profile.qubits)
        self._gates = sum(profile.gates.values())
        self._collapses = profile.counts[Measure] + profile.counts[Reset]
        names = set(model.noise_instructions) if model is not None else set()
        self._modelled = profile.counts[Reset] * ("reset" in names) + sum(
            count
            for gate, count in profile.gates.items()
            if aer_name(gate) in names or getattr(gate, "name", None) in names
        )
        self._errors = self._modelled + profile.counts[Noise]
        # Aer draws for each shot if a model has a gate's error, even that of a gate not in use.
        self._draws_errors = bool(self._errors or names - {"measure"})
        self.noiseless = model is None and not self._errors

    def shots_apart(self, method: str) -> bool:
        """Whether Aer simulates each shot by itself."""
        if method == "density_matrix":
            return not self._profile.measures_last
        if method == "stabilizer" and self.by_frames:
            return False
        return self._draws_errors or not self._profile.sampled

    @property
    def by_frames(self) -> bool:
        """Whether one shot of the stabilizer method gives all others, by Pauli frames."""
        return self.noiseless and self._profile.kinds.isdisjoint({If, While, Assign, Print})

    @property
    def branches(self) -> bool:
        """Whether a statevector's shots should share a state until they differ.

        With a store, that crashes Aer.
        """
        return (
            self.noiseless
            and not self._profile.sampled
            and self._profile.kinds.isdisjoint({Assign, Print, While})
            and self._width >= _BRANCHING_PAYS_FROM
        )

    def bytes(self, method: str) -> int:
        if method == "density_matrix":
            # Aer holds each channel as a superoperator, and makes copies of the widest.
            sizes = [16 << 4 * len(each.qubits) for each in self._channels]
            return bytes_needed(method, self._width) + sum(sizes) + 3 * max(sizes, default=0)
        return state_bytes(self._bonds) if method == MPS else bytes_needed(method, self._width)

    def passes(self, method: str) -> float:
        """How often the gates are applied to a state."""
        if not self.shots_apart(method):
            return 1
        if method == "statevector" and self.branches:
            final = takewhile(lambda each: type(each) is Measure, reversed(self._body))
            return min(self._shots, _power_of_two(self._collapses - len(list(final))))
        return self._shots

    def least_microseconds(self, method: str) -> float:
        """A lower bound that takes no time to compute."""
        return self._shots * _SHOT_APART * self.shots_apart(method)

    def microseconds(self, method: str) -> float:
        apart = self.shots_apart(method)
        # The user's own AerSimulator may have yet another method.
        one_pass, one_sample = {
            "density_matrix": self._density_matrix,
            "stabilizer": self._stabilizer,
            MPS: self._matrix_product_state,
        }.get(method, self._statevector)(apart)
        one_pass += self._profile.size * _INSTRUCTION
        if not apart:
            return one_pass + self._shots * one_sample
        if method != "density_matrix" and self._errors > self._kraus_errors:
            one_pass += self._profile.size * _INSTRUCTION_REDRAWN
        return self.passes(method) * one_pass + self._shots * _SHOT_APART

    # Each gives the cost of one pass through the circuit, and of one sample of the final state.

    def _statevector(self, apart: bool) -> tuple[float, float]:
        sweeps = self._gates * (0.5 if self._width >= _FUSED_VECTOR else 1)
        if apart:
            sweeps += 5 * self._kraus_errors + 2 * self._collapses
        return (sweeps + 4) * _power_of_two(self._width) * _AMPLITUDE, _SHOT_SAMPLED

    def _density_matrix(self, apart: bool) -> tuple[float, float]:
        native = runs_under("density_matrix")
        sweeps = sum(4.0 ** (len(each.qubits) - 1) / 2 for each in self._channels)
        sweeps += apart * self._collapses + 1
        for gate, count in self._profile.gates.items():
            sweeps += count * (1 if native(gate) else 2 * gate.num_qubits**2)
        each = _AMPLITUDE * (1.5 if self._width >= _FUSED_MATRIX else 5)
        return sweeps * _power_of_two(2 * self._width) * each, _SHOT_SAMPLED

    def _stabilizer(self, apart: bool) -> tuple[float, float]:
        width = self._width
        gates, collapses = self._gates * width / 2000, self._collapses * width * (80 + width) / 8000
        if apart or self.by_frames:
            return gates + collapses, self._collapses / 500
        return gates, _SHOT_SAMPLED + collapses

    def _matrix_product_state(self, apart: bool) -> tuple[float, float]:
        """With each bond at its final bound throughout, so this errs on the high side."""
        splits = [2 + _power_of_two(3 * bits) / 50 for bits in self._bonds]
        before = [0.0, *accumulate(splits)]
        place = {qubit: index for index, qubit in enumerate(self._profile.qubits)}
        one_pass = 0.0
        for each in walk(self._body):
            if type(each) is Apply and each.qubits[1:]:
                # Distant qubits are swapped together, and k of them make a tensor of 2^k entries.
                places = [place[qubit] for qubit in each.qubits]
                one_pass += before[max(places)] - before[min(places)]
                one_pass += _power_of_two(2 * len(places)) / 16
        if apart:
            # A collapse is passed along the whole chain.
            chain = 1 + sum(each for each, bits in zip(splits, self._bonds, strict=True) if bits)
            one_pass += self._collapses * chain + self._kraus_errors * (25 + chain)
        return 1.5 * one_pass, sum(2 + _power_of_two(2 * bits) / 90 for bits in [0, *self._bonds])

    @cached_property
    def error_instructions(self) -> set[str]:
        """What the model's errors are made of. Finding out takes as long as a small run."""
        return set() if self._model is None else error_instructions(self._model)

    @cached_property
    def _bonds(self) -> list[int]:
        return bond_bits(self._body, self._profile.qubits)

    @cached_property
    def _kraus_errors(self) -> int:
        """How many errors Aer applies as Kraus operators. If a model has one, all are."""
        if not self._errors:
            return 0
        looped = While in self._profile.kinds
        if looped or (self._modelled and "kraus" in self.error_instructions):
            return self._errors
        return sum(pauli_terms(each.channel) is None for each in self._channels)

    @cached_property
    def _channels(self) -> list[Noise]:
        body = self._body if Noise in self._profile.kinds else ()
        return [each for each in walk(body) if isinstance(each, Noise)]
