"""Qiskit's transpiler, or the caller's pass manager, on a lowered module."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit import EquivalenceLibrary, Parameter
from qiskit.circuit.library import RXGate, get_standard_gate_name_mapping
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import BasisTranslator

from qbridge.errors import NOWHERE, UnsupportedError
from qbridge.execution.devices.compiling.targets import TargetDevice
from qbridge.execution.settings import Settings
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.interpreter_settings import callers_settings
from qbridge.ir.angles import symbols_in
from qbridge.ir.instructions import Apply, Block, If
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of, qubits_in, walk

DEFAULT_LEVEL = 1

_LONG_RUN = 20
_OTHER_AXES = ("h", "r", "rx", "sx", "sxdg", "u", "u2", "u3")
_TWO_QUBIT_GATES = [
    name for name, gate in get_standard_gate_name_mapping().items() if gate.num_qubits == 2
]


class Cancellations:
    """A pass manager's callback that follows what share of the two-qubit gates survives.

    The counts before and after would not tell, since routing and translation add gates.
    """

    def __init__(self, surviving: float) -> None:
        self.surviving = surviving
        self._count = 0

    def start(self, circuit: Any) -> None:
        self._count = self._counted(circuit.count_ops())

    def __call__(self, dag: Any, **_: Any) -> None:
        count = self._counted(dag.count_ops(recurse=True))
        if count < self._count:
            self.surviving *= count / self._count
        self._count = count

    @staticmethod
    def _counted(operations: dict[str, int]) -> int:
        return sum(operations.get(name, 0) for name in _TWO_QUBIT_GATES)


def transpiled(
    module: Module,
    device: Any,
    level: int,
    qubits: Sequence[int] | None,
    cancellations: Cancellations | None = None,
) -> Any:
    operations = set(device.operation_names)
    only_y_and_z = {"ry", "rz"} <= operations and operations.isdisjoint(_OTHER_AXES)
    passes = generate_preset_pass_manager(
        optimization_level=level,
        initial_layout=None if qubits is None else list(qubits),
        backend=_with_rx(device) if only_y_and_z else device,
        seed_transpiler=0,
    )
    if only_y_and_z:
        passes.post_optimization = PassManager([_without_rx(device)])
    circuit = build_circuit(module)
    if cancellations:
        cancellations.start(circuit)
    return passes.run(circuit, callback=cancellations)


def _with_rx(device: Any) -> Any:
    """Qiskit's rules lead from no other gate to `ry` and `rz` alone, so it is lent `rx`."""
    target = deepcopy(device.target)
    target.add_instruction(RXGate(Parameter("θ")), dict.fromkeys(target["ry"]))
    return TargetDevice(target, device.name)


def _without_rx(device: Any) -> Any:
    angle, turned = Parameter("θ"), QuantumCircuit(1)
    turned.rz(math.pi / 2, 0)
    turned.ry(angle, 0)
    turned.rz(-math.pi / 2, 0)
    rules = EquivalenceLibrary()
    rules.add_equivalence(RXGate(angle), turned)
    return BasisTranslator(rules, list(device.operation_names))


def chosen_qubits(module: Module, device: Any) -> list[int]:
    """Where Qiskit would place the wires. It overlooks gates in branches, so those are opened."""
    flat = tuple([each for each in walk(module.body) if not isinstance(each, If)])
    layout = transpiled(replace(module, body=flat), device, DEFAULT_LEVEL, None).layout
    if layout is None:
        return list(range(module.num_qubits))
    return list(layout.initial_index_layout(filter_ancillas=True))


def warn_of_optimising(module: Module, surviving: float, settings: Settings) -> None:
    """For a caller who gave no level, and whose circuit may be a fold or a benchmark."""
    if surviving < 0.5 - 1e-9:
        change, at = f"cancelled {1 - surviving:.0%} of the two-qubit gates", NOWHERE
    elif (run := _longest_run(module.body))[0] >= _LONG_RUN:
        change, at = f"merged a run of {run[0]:,} one-qubit gates", run[1]
    else:
        return
    if settings.is_first("optimising"):
        module.sources.report_loss(
            f"optimising {change}: pass optimization_level=0 to run every gate, "
            f"or optimization_level={DEFAULT_LEVEL} to accept this",
            at,
        )


def _longest_run(block: Block) -> tuple[int, int]:
    """Of one-qubit gates without symbols on one wire: its length and a position in it."""
    runs: Counter[int] = Counter()
    longest = 0, NOWHERE
    for each in block:
        if type(each) is Apply and len(each.qubits) == 1 and not symbols_in(each.parameters):
            runs[wire := each.qubits[0]] += 1
            if runs[wire] > longest[0]:
                longest = runs[wire], each.at
            continue
        for wire in each.qubits if type(each) is Apply else qubits_in([each]):
            runs[wire] = 0
        longest = max([longest, *map(_longest_run, blocks_of(each))])
    return longest


def by_pass_manager(module: Module, device: Any, pass_manager: Any) -> Any:
    """What the caller's passes make of the module, checked to be fit for the device."""
    given = build_circuit(module)
    try:
        with callers_settings():
            circuit = pass_manager.run(given)
    except Exception as error:
        reason = getattr(error, "message", None) or repr(error)
        raise UnsupportedError(f"the pass manager failed: {reason}") from error
    if circuit.cregs != given.cregs or circuit.clbits != given.clbits:
        raise UnsupportedError(
            "the pass manager changed the circuit's bits, so its results could not be named"
        )
    if device.num_qubits is not None and circuit.num_qubits > device.num_qubits:
        raise UnsupportedError(
            f"the pass manager made a circuit of {circuit.num_qubits} qubits, "
            f"and {device.name} has {device.num_qubits}",
            hint="build it for this device",
        )
    _check_instructions(circuit, range(circuit.num_qubits), device)
    return circuit


def _check_instructions(circuit: Any, qubits: Sequence[int], device: Any) -> None:
    physical = dict(zip(circuit.qubits, qubits, strict=True))
    for each in circuit.data:
        operands = tuple([physical[qubit] for qubit in each.qubits])
        if each.is_control_flow():
            for block in each.operation.blocks:
                _check_instructions(block, operands, device)
        elif not each.is_directive() and not device.target.instruction_supported(
            each.name, operands
        ):
            raise UnsupportedError(
                f"the pass manager left '{each.name}' on qubits {list(operands)}, "
                f"which {device.name} cannot run",
                hint="start from generate_preset_pass_manager(backend=...) for this device",
            )
