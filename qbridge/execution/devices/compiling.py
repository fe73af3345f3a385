"""From a module to a circuit that obeys the hardware's rules, whatever the Target lists."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from qiskit import generate_preset_pass_manager
from qiskit.exceptions import QiskitError

from qbridge.errors import UnsupportedError, counted
from qbridge.execution.devices.delays import with_aligned_delays
from qbridge.execution.devices.prints import with_prints_stored
from qbridge.execution.devices.registers import Wires, in_safe_registers
from qbridge.execution.shots.readout import Readout
from qbridge.execution.sweep import split_off_readout
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gates import Controlled, Gate, MatrixGate, OpaqueGate, StandardGate
from qbridge.ir.instructions import Apply, Assign, If, While
from qbridge.ir.module import Module
from qbridge.ir.walk import walk
from qbridge.passes.control.loop_bounds import count_finite_loops
from qbridge.passes.losses.declarations import IBM_DEVICE
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_ANY_DEVICE = ("if_else", "reset")


@dataclass(frozen=True)
class Compiled:
    circuit: Any
    wires: Wires
    readout: Readout


def compile_module(module: Module, device: Any, max_iterations: int | None) -> Compiled:
    lowered, readout = lowered_for(module, max_iterations, device)
    if device.num_qubits is not None and lowered.num_qubits > device.num_qubits:
        helpers = lowered.num_qubits - module.num_qubits
        raise UnsupportedError(
            f"the program needs {counted(lowered.num_qubits, 'qubit')}"
            + (f", with {counted(helpers, 'helper')} for its branches," if helpers else ",")
            + f" and {device.name} has {device.num_qubits}",
            hint="on the device's own qubits there is no room for helpers: give it untranspiled"
            if helpers and module.physical
            else "choose a larger device",
        )
    if module.physical:
        _check_couplings(lowered, device)
    lowered, wires = in_safe_registers(with_aligned_delays(lowered, device), readout.registers)
    try:
        if module.physical:
            # A circuit on the device's own qubits runs as its author placed it.
            circuit = _transpiled(lowered, device, 0, list(range(lowered.num_qubits)))
        else:
            circuit = _transpiled(lowered, device, 1, _layout_for_branches(lowered, device))
        return Compiled(circuit, wires, readout)
    except QiskitError as error:
        raise UnsupportedError(
            f"the program cannot be compiled for {device.name}: {error.message}"
        ) from None


def _transpiled(module: Module, device: Any, level: int, layout: list[int] | None) -> Any:
    passes = generate_preset_pass_manager(
        optimization_level=level, initial_layout=layout, backend=device, seed_transpiler=0
    )
    return passes.run(build_circuit(module))


def _layout_for_branches(module: Module, device: Any) -> list[int] | None:
    """Qiskit places qubits with no regard to gates in branches, so it is shown them outside."""
    branches = [each for each in module.body if isinstance(each, If)]
    joins = any(isinstance(each, Apply) and each.qubits[1:] for each in walk(branches))
    if not joins or device.coupling_map is None:
        return None
    plain = tuple([each for each in walk(module.body) if not isinstance(each, If)])
    layout = _transpiled(replace(module, body=plain), device, 1, None).layout
    return list(layout.initial_index_layout(filter_ancillas=True))


def lowered_for(
    module: Module, max_iterations: int | None, device: Any = None
) -> tuple[Module, Readout]:
    """With only flat branches of gates. What the device does not return is left to the readout."""
    name = device.name if device else "an IBM device"
    operations = device.operation_names if device else _ANY_DEVICE
    if module.depolarizing:
        raise UnsupportedError(
            f"{name} cannot apply the program's error model", hint="remove it, or run on Aer"
        )
    if max_iterations is None:
        module = count_finite_loops(module)
        _refuse_unbounded_loops(module, name)

    def native(gate: Gate) -> bool:
        if isinstance(gate, OpaqueGate):
            return gate.name in operations
        if isinstance(gate, Controlled):
            return isinstance(gate.base, StandardGate)
        return isinstance(gate, StandardGate | MatrixGate)

    target = Target(
        name=name,
        native=native,
        control=Control.GUARDS if "if_else" in operations else Control.NONE,
        keeps=IBM_DEVICE,
        resets="reset" in operations,
        reset_in_branch=False,
        final_assignments=True,
        symbols=True,
    )
    module, readout = split_off_readout(module, max_iterations)
    module, prints = with_prints_stored(module, name)
    module = lower(module, target, synthesise)
    body = tuple([each for each in module.body if not isinstance(each, Assign)])
    assignments = [each for each in module.body if isinstance(each, Assign)]
    epilogue = (*assignments, *prints, *readout.epilogue)
    return replace(module, body=body), replace(readout, num_bits=module.num_bits, epilogue=epilogue)


def _refuse_unbounded_loops(module: Module, name: str) -> None:
    for each in walk(module.body):
        if isinstance(each, While):
            raise UnsupportedError(
                f"{name} cannot run a loop with no bound on its number of passes",
                hint="give run a bound with max_iterations=N, or run it on Aer",
                at=each.at,
            )


def _check_couplings(module: Module, device: Any) -> None:
    if device.coupling_map is None:
        return
    coupled = {frozenset(edge) for edge in device.coupling_map.get_edges()}
    for each in [each for each in walk(module.body) if isinstance(each, Apply)]:
        if each.qubits[2:] and getattr(each.gate, "name", None) in device.operation_names:
            continue
        for first, second in combinations(each.qubits, 2):
            if frozenset((first, second)) not in coupled:
                raise UnsupportedError(
                    f"{device.name} does not couple its qubits {first} and {second}",
                    hint="use coupled qubits, or declare a register and have it placed",
                    at=each.at,
                )
