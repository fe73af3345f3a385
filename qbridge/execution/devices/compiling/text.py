"""A compiled circuit as a module again, for the writers; and as the cQASM that a device takes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qbridge.execution.devices.compiling.compiler import Compiled, compile_module
from qbridge.execution.devices.compiling.targets import conventions_of
from qbridge.execution.settings import Settings
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import Apply, Assign, Delay, Instruction
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import walk
from qbridge.languages.cqasm.v3.writer import write
from qbridge.languages.cqasm.writing import index_list
from qbridge.languages.writing import Writing, comment_text
from qbridge.limits import Limits


def cqasm_for(module: Module, device: Any, settings: Settings) -> str:
    """cQASM 3 for the device, which gives the program's bits with no work after the run."""
    conventions = conventions_of(device)._replace(one_register=True, branches=False)
    compiled = compile_module(module, device, settings, conventions, standalone=True)
    return cqasm_of(module_of(compiled, device, module.limits), compiled, device)


def module_for(module: Module, device: Any, settings: Settings) -> Module:
    """What the device would get, on its physical qubits."""
    compiled = compile_module(module, device, settings)
    if assignments := [each for each in walk(compiled.readout.epilogue) if type(each) is Assign]:
        module.sources.report_loss(
            f"{device.name} returns only measured bits, so this leaves out the values that a run "
            "computes from them afterwards",
            assignments[0].at,
        )
    return replace(module_of(compiled, device, module.limits), physical=True)


def module_of(compiled: Compiled, device: Any, limits: Limits | None = None) -> Module:
    module = compiled.as_written or import_circuit(compiled.circuit, limits or Limits())
    in_cycles = conventions_of(device).speaks_cqasm

    def restored(each: Instruction) -> Instruction:
        if isinstance(each, Delay) and in_cycles:
            terms = [(amount, "cycle" if unit == "dt" else unit) for amount, unit in each.duration]
            return replace(each, duration=tuple(terms))
        # Qiskit knows Y90 and mY90 only by their definitions. Lowering left no other.
        if isinstance(each, Apply) and isinstance(each.gate, DefinedGate):
            return each._replace(gate=GATES.get(each.gate.name, each.gate))
        return each

    return replace(module, body=tuple(map(restored, module.body)))


def without_phase(module: Module) -> Module:
    """No device has a gate for the global phase."""
    body = [each for each in module.body if type(each) is not Apply or each.qubits]
    return replace(module, body=tuple(body))


def cqasm_of(module: Module, compiled: Compiled, device: Any) -> str:
    """From `module_of`, with its symbols bound."""
    flat = replace(
        without_phase(module),
        qubit_registers=(Register("q", range(module.num_qubits)),),
        bit_registers=(Register("b", range(module.num_bits)),),
        physical=False,
        foreign=(),
    )
    text = write(
        flat, Writing(synthesise, all_gates="ecr" in device.operation_names, merges_runs=False)
    )
    comments = [f"compiled for {comment_text(device.name)}", *_places_of_registers(compiled)]
    version, _, rest = text.partition("\n")
    return "\n".join([version, "", *[f"// {each}" for each in comments], rest.removeprefix("\n")])


def _places_of_registers(compiled: Compiled) -> list[str]:
    """Where the user's bits are in the one register: "flags is b[2:3]"."""
    held = [bit for bits in compiled.wires.values() for bit in bits]
    place = {bit: index for index, bit in enumerate(held)}
    return [
        f"{comment_text(name)} is b[{index_list([place[bit] for bit in bits])}]"
        for name, bits in compiled.readout.registers.items()
        if bits and all(bit in place for bit in bits)
    ]
