"""Noise for Aer: a program's own channels, a NoiseModel, and a device's errors."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from copy import copy, deepcopy
from dataclasses import replace
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, pauli_error

from qbridge.execution.simulators.analysis.channels import PauliTerms, pauli_terms
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Block, Channel, Measure

_DEVICE_MODELS: dict[tuple[Any, ...], NoiseModel] = {}
_MOST_DEVICE_MODELS = 16


def channel_instruction(channel: Channel, *, in_loop: bool) -> Any:
    """Pauli errors are given as such, since the stabilizer method takes no Kraus operators.

    But Aer draws those once a shot, so every iteration of a loop would get the same.
    """
    if not in_loop and (terms := pauli_terms(channel)):
        return _pauli_instruction(terms)
    width = len(channel.kraus[0]).bit_length() - 1
    return QiskitInstruction("kraus", width, 0, list(channel.kraus))


@lru_cache(maxsize=256)
def _pauli_instruction(terms: PauliTerms) -> Any:
    return pauli_error([(label[::-1], chance) for label, chance in terms]).to_instruction()


def part_in_use(
    model: NoiseModel, qubits: Collection[int], names: Collection[str | None]
) -> NoiseModel:
    """Without its errors on other qubits, or on standard gates that are not among `names`.

    Aer loads each error for each run, which is most of a small run and half a minute for a large
    device. Nothing public lists a model's errors as objects. If that changes, it stays whole.
    """
    used, part = set(qubits), copy(model)

    def on_qubits(errors: Any) -> Any:
        return {place: error for place, error in errors.items() if used.issuperset(place)}

    def on_gates(errors: Any) -> Any:
        return {name: own for name, own in errors.items() if name in names or name not in GATES}

    try:
        by_name = on_gates(model._local_quantum_errors)
        part._local_quantum_errors = {name: on_qubits(errors) for name, errors in by_name.items()}
        part._default_quantum_errors = on_gates(model._default_quantum_errors)
        part._local_readout_errors = on_qubits(model._local_readout_errors)
    except (AttributeError, TypeError):
        return model
    return part


def drawn_in_each_iteration(model: NoiseModel) -> NoiseModel:
    """Aer draws a model's errors once a shot, unless any of them has Kraus operators."""
    model = deepcopy(model)
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.5), "qbridge_unused")
    return model


def with_one_record_a_bit(body: Block, spare: int) -> Block:
    """For a block that reads no bit. Measurements that are overwritten go to the spare bit, since
    Aer would apply the readout errors of them all to the last."""
    last = {each.bit: place for place, each in enumerate(body) if isinstance(each, Measure)}
    return tuple(
        [
            replace(each, bit=spare)
            if isinstance(each, Measure) and last[each.bit] > place
            else each
            for place, each in enumerate(body)
        ]
    )


def relaxes_delays(model: NoiseModel) -> bool:
    """A model from a backend does so by a transpiler pass, which nothing public tells of."""
    return bool(getattr(model, "_custom_noise_passes", True))


def error_instructions(model: NoiseModel) -> set[str]:
    """The names of the instructions that the model's errors are made of."""
    errors = [each for each in model.to_dict()["errors"] if each["type"] == "qerror"]
    return {step["name"] for error in errors for case in error["instructions"] for step in case}


def device_noise(device: Any, qubits: Collection[int]) -> NoiseModel:
    """A device's errors on these qubits alone: the whole of a large one takes half a minute.

    The model is shared between runs, so it must not be changed.
    """
    whole, wanted = device.target, set(qubits)
    relaxes = bool(whole.qubit_properties)
    used = {
        name: {place: own for place, own in places.items() if place and wanted.issuperset(place)}
        for name, places in whole.items()
    }
    # A user may edit a device's figures, so they are the key.
    figures = [
        *[(name, *each) for name in used for each in _figures(used[name], "error", "duration")],
        *_figures(
            {qubit: whole.qubit_properties[qubit] for qubit in wanted} if relaxes else {},
            *("t1", "t2", "frequency"),
        ),
    ]
    key = (whole.num_qubits, whole.dt, relaxes, tuple(used), frozenset(figures))
    if (model := _DEVICE_MODELS.get(key)) is None:
        part = Target(
            num_qubits=whole.num_qubits, dt=whole.dt, qubit_properties=whole.qubit_properties
        )
        for name, places in used.items():
            if places:
                part.add_instruction(whole.operation_from_name(name), places, name=name)
        stand_in = SimpleNamespace(version=2, target=part, operation_names=list(used), dt=whole.dt)
        if len(_DEVICE_MODELS) >= _MOST_DEVICE_MODELS:
            _DEVICE_MODELS.clear()
        model = _DEVICE_MODELS[key] = NoiseModel.from_backend(stand_in, thermal_relaxation=relaxes)
    return model


def _figures(properties: Mapping[Any, Any], *names: str) -> list[tuple[Any, ...]]:
    return [
        (place, *[getattr(own, name, None) for name in names]) for place, own in properties.items()
    ]
