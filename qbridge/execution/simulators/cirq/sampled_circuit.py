"""A module as a Cirq circuit for a sampler, and the way from its records back to the bits."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import cirq
import numpy as np

from qbridge.errors import BackendError, QBridgeError, quoted
from qbridge.execution.parameters import Point
from qbridge.execution.result import BitTable, bits_of_outcome
from qbridge.execution.sweep import Sweep
from qbridge.frameworks.cirq.exporting.circuit import export_circuit
from qbridge.frameworks.cirq.importing.circuit import import_records
from qbridge.frameworks.cirq.untrusted import TextGuard
from qbridge.frameworks.lazy_types import is_instance
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name


class Record(NamedTuple):
    """The bits that one measurement of a key sets."""

    key: str
    instance: int
    bits: Sequence[int]


class SampledCircuit(NamedTuple):
    circuit: cirq.Circuit
    records: Sequence[Record]
    num_bits: int

    def sample(self, sampler: cirq.Sampler, points: Sequence[Point], shots: int) -> list[BitTable]:
        """The bits of each point, from one call of the sampler."""
        name = type(sampler).__name__
        if not self.records:
            return [np.zeros((shots, self.num_bits), dtype=np.uint8) for _ in points]
        resolvers = [cirq.ParamResolver({**point}) for point in points]
        try:
            found = [each.records for each in sampler.run_sweep(self.circuit, resolvers, shots)]
        except (QBridgeError, MemoryError):
            raise
        except Exception as error:
            raise BackendError(
                f"the sampler {name} failed: {type(error).__name__}: {error}"
            ) from error
        if len(found) != len(points):
            raise BackendError(f"the sampler {name} gave {len(found)} results for {len(points)}")
        tables = [self._bits(records, shots, name) for records in found]
        if is_instance(sampler, "qsimcirq", "QSimSimulator"):
            # qsim gives its shots sorted by outcome.
            random = np.random.default_rng(sampler.get_seed())  # type: ignore[attr-defined]
            return [table[random.permutation(shots)] for table in tables]
        return tables

    def _bits(self, found: Mapping[str, Any], shots: int, name: str) -> BitTable:
        table = np.zeros((shots, self.num_bits), dtype=np.uint8)
        for key, instance, bits in self.records:
            if key not in found:
                raise BackendError(f"the sampler {name} gave no records of the key {quoted(key)}")
            array = np.asarray(found[key])
            fits = array.ndim == 3 and array.shape[::2] == (shots, len(bits))
            if (
                not fits
                or array.shape[1] <= max(instance, 0)
                or ((array != 0) & (array != 1)).any()
            ):
                raise BackendError(
                    f"the sampler {name} gave records of shape {array.shape} for the key "
                    f"{quoted(key)}, which are not the bits of {shots:,} shots"
                )
            table[:, list(bits)] = array[:, instance]
        return table


def own_cirq_circuit(sweep: Sweep) -> cirq.Circuit | None:
    """The Cirq circuit that the program came from, with its own qubits, gates and moments."""
    circuit = sweep.cirq_circuit
    if circuit is None and "cirq" in sweep.module.notes:
        circuit = export_circuit(sweep.module, synthesise)
    if circuit is None:
        return None
    own: cirq.Circuit = TextGuard().circuit(circuit).unfreeze(copy=True)
    # Else `inputs=` has given some of its symbols values.
    return own if cirq.parameter_names(own) == set(sweep.module.parameters) else None


def as_written(sweep: Sweep) -> SampledCircuit | None:
    """The user's own Cirq circuit, if its records are just the program's bits."""
    if (circuit := own_cirq_circuit(sweep)) is None or not circuit.has_measurements():
        return None
    imported = import_records(circuit, sweep.module.limits, declared=True)
    every = [record for records in imported.records.values() for record in records]
    same = imported.module.bit_registers == sweep.module.bit_registers
    if not same or any(each.looped or each.numeric for each in every):
        return None
    records = [
        Record(key, instance, each.bits)
        for key, own in imported.records.items()
        for instance, each in enumerate(own)
    ]
    return SampledCircuit(circuit, records, sweep.module.num_bits)


def exported(module: Module, *, markers: bool = False) -> SampledCircuit:
    """On line qubits. The keys are the registers' names, with `_` for any odd character.

    With `markers`, idle qubits and barriers stay as the identities that `to_cirq` writes, so that
    they take noise as they would there. A device's sampler would refuse them, and a global phase.
    """
    registers = _plain_registers(module)
    module = replace(module, bit_registers=registers, outcome=None, notes={})

    def is_needed(operation: cirq.Operation) -> bool:
        is_marker = isinstance(operation.gate, cirq.IdentityGate) and bool(operation.tags)
        return bool(operation.qubits) and (markers or not is_marker)

    moments = [
        cirq.Moment.from_ops(*filter(is_needed, moment))
        for moment in export_circuit(module, synthesise)
    ]
    circuit = cirq.Circuit.from_moments(*filter(None, moments))
    # A register that is measured once, whole, is one key. Every other bit is a key.
    keys = circuit.all_measurement_key_names()
    records = []
    for name, bits in [(each.name, each.indices) for each in registers if not each.hidden]:
        parts = {name: bits} | {f"{name}[{i}]": [bit] for i, bit in enumerate(bits)}
        records += [Record(key, -1, own) for key, own in parts.items() if key in keys]
    return SampledCircuit(circuit, records, module.num_bits)


def _plain_registers(module: Module) -> tuple[Register, ...]:
    """Each bit in exactly one register, which is visible if a result needs the bit."""
    outcome = () if module.outcome is None else bits_of_outcome(module.outcome)
    shown = {*module.result_bits(), *outcome}
    left = set(range(module.num_bits))
    made: dict[str, Register] = {}
    for register in (*module.bit_registers, Register("bits", range(module.num_bits))):
        for hidden in (False, True):
            own = dict.fromkeys(register.indices)
            if bits := [bit for bit in own if bit in left and (bit in shown) != hidden]:
                name = unused_name(re.sub(r"\W", "_", register.name) or "bits", made)
                made[name] = Register(name, bits, hidden=hidden)
                left.difference_update(bits)
    return tuple(made.values())
