"""Splits a module into the part that an engine simulates and the classical work that follows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qbridge.execution.devices.compiling.prints import with_prints_stored
from qbridge.execution.devices.compiling.registers import Wires, program_bits
from qbridge.execution.result import BitTable
from qbridge.execution.shots.readout import Readout
from qbridge.execution.simulators.analysis.channels import with_own_depolarizing
from qbridge.execution.sweep import split_off_readout
from qbridge.frameworks.lazy_types import is_instance
from qbridge.ir.module import Module


class Staged(NamedTuple):
    """The module that an engine runs, and the way from its bits to a result."""

    module: Module
    readout: Readout
    wires: Wires | None = None
    """If the module's bits are not those that `readout` names: which of those each one holds."""
    final_qubits: Sequence[int] | None = None
    """If the module was routed for a device: the qubit on which each of the program's ends."""

    def program_bits(self, bits: BitTable) -> BitTable:
        return bits if self.wires is None else program_bits(self.wires, bits, self.readout.num_bits)


def staged_as_written(module: Module, max_iterations: int | None) -> Staged:
    """With its error model as channels, and without the classical work that can wait."""
    return Staged(*split_off_readout(with_own_depolarizing(module), max_iterations))


def with_prints_deferred(staged: Staged, engine: str) -> Staged:
    """For an engine that gives only bits: each printed value is stored, and reported afterwards."""
    module, prints = with_prints_stored(staged.module, engine)
    if not prints:
        return staged
    epilogue = (*prints, *staged.readout.epilogue)
    readout = replace(staged.readout, num_bits=module.num_bits, epilogue=epilogue)
    return staged._replace(module=module, readout=readout)


def is_cirq_noise(noise: Any) -> bool:
    """Whether Cirq takes it for a noise model. A gate stands for itself after every moment."""
    return is_instance(noise, "cirq", "NoiseModel", "Gate")
