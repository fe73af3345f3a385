"""`statevector` and `unitary`: the state that a circuit prepares, and its matrix."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qiskit_aer.library import SaveStatevector, SaveUnitary

from qbridge.errors import UnsupportedError
from qbridge.execution import memory
from qbridge.execution.shots.epilogue import split_epilogue
from qbridge.execution.simulators.aer.assembly import Assembly, require_room_for_circuit
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.aer.simulation import Simulation, execute
from qbridge.execution.simulators.analysis.fusion import fused, fusion_pays
from qbridge.execution.simulators.analysis.profile import after_measurement, profile_of
from qbridge.execution.simulators.analysis.pruning import without_idle_steps
from qbridge.ir import classical
from qbridge.ir.angles import numeric
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    If,
    Instruction,
    Measure,
    Noise,
    Reset,
    While,
)
from qbridge.ir.module import Module
from qbridge.passes.analysis.survey import bits_used
from qbridge.passes.omissions import without_exact_results

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_OBSTACLES = {
    Reset: "resets a qubit",
    Noise: "has noise",
    If: "branches on a measurement",
    While: "loops at run time",
}


def statevector_of(module: Module) -> Matrix:
    return _final(module, "statevector")


def unitary_of(module: Module) -> Matrix:
    return _final(module, "unitary")


@memory.exhaustion_as_error()
def _final(module: Module, method: str) -> Matrix:
    width, dimensions = module.num_qubits, 1 if method == "statevector" else 2
    needed = 16 << width * dimensions
    what = f"the {method} of {width:,} qubits"
    memory.require(needed, memory.machine_memory(), what, "use run, which samples the outcomes")
    gates = _only_gates(module, method)
    phases = numeric(each.parameters[0] for each in gates if each.gate is GPHASE) or ()
    array: Matrix = np.ones((1,) * dimensions, dtype=complex)
    if width:
        assembly = Assembly(module, range(width))
        require_room_for_circuit(profile_of(gates), memory.machine_memory())
        assembly.add(fused(gates) if fusion_pays(width * dimensions, 1) else gates)
        save = SaveStatevector if method == "statevector" else SaveUnitary
        assembly.put(save(width, method), range(width))
        [data] = execute(Simulation(circuit=assembly.circuit, options={"method": method}))
        array = np.asarray(data[method])
    array *= cmath.exp(1j * math.fsum(phases))
    return array


def _only_gates(module: Module, method: str) -> tuple[Apply, ...]:
    """Without the final measurements. Anything else that is not unitary is refused."""
    body, _ = split_epilogue(without_exact_results(module).body)
    body = lowered(replace(module, body=body), runs_under(method), prints=False).body
    body = tuple(_with_known_bits(body, {}))
    if method == "statevector":
        body = without_idle_steps(body)
    faults = [(each.at, _OBSTACLES[type(each)]) for each in body if type(each) in _OBSTACLES]
    faults += [(each.at, "uses a qubit after measuring it") for each in after_measurement(body)]
    if faults:
        at, cause = faults[0]
        raise UnsupportedError(
            f"the program {cause}, so it has no {method}", hint="use run instead", at=at
        )
    return tuple([each for each in body if isinstance(each, Apply)])


def _with_known_bits(block: Block, values: dict[int, classical.Expr]) -> list[Instruction]:
    """Branches that no measurement decides give way to the arm that they take."""

    def value_of(word: classical.Expr) -> classical.Expr:
        return classical.replace_bits(word, lambda bit: values.get(bit, classical.FALSE))

    body: list[Instruction] = []
    for each in block:
        if isinstance(each, Assign) and isinstance(value := value_of(each.value), classical.Const):
            values[each.bits[0]] = value
        elif isinstance(each, If) and isinstance(test := value_of(each.condition), classical.Const):
            body += _with_known_bits(each.then if test.value else each.otherwise, values)
        else:
            body.append(each)
            if isinstance(each, Assign | Measure):
                values |= {bit: classical.bit(bit) for bit in bits_used([each])[1]}
    return body
