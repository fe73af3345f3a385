"""Whether two circuits do the same."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from qbridge.api.forms import Circuit, to_module
from qbridge.execution.comparison.decision import Side, same
from qbridge.headroom import headroom
from qbridge.ir.instructions import Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import walk


def equivalent(a: Circuit, b: Circuit, *, up_to_global_phase: bool = False) -> bool:
    """Whether two circuits, in any forms, do the same on every input and for all parameters.

    Circuits of gates must have one unitary, with its global phase unless `up_to_global_phase`.
    Others must give the same joint distribution of the same named bits, and for each value of
    those leave the qubits in the same state. Where this cannot be decided it raises LimitError.
    """
    modules = to_module(a), to_module(b)
    qubits = [_visible(module.num_qubits, module.qubit_registers) for module in modules]
    shared = min(map(len, qubits))
    if len(qubits[0]) != len(qubits[1]) and not all(map(_measures, modules)):
        return False
    first, second = (
        Side(module, own[:shared], _named_bits(module), {name: name for name in module.parameters})
        for module, own in zip(modules, qubits, strict=True)
    )
    with headroom(modules[0].limits):
        return same(first, second, phase=not up_to_global_phase, any_input=True)


def same_behaviour(original: Module, converted: Module, *, up_to_global_phase: bool) -> bool:
    """Whether a program's converted text, read back, keeps the promise of a conversion.

    That is its unitary or, if it measures, the distribution of its bits from all zeros. Writers
    rename things and append helpers, so qubits, bits and parameters go by position, and those
    that only `converted` has are ignored, as is an error model, which writers warn of.
    """
    qubits = _visible(original.num_qubits, original.qubit_registers)
    if converted.num_qubits < len(qubits):
        return False
    if not _measures(original):
        converted = _without_last_measurements(converted)
    bits = _visible(original.num_bits, original.bit_registers)
    # A writer may leave out a symbol that nothing uses.
    by_name = set(converted.parameters) < set(original.parameters)
    names = converted.parameters if by_name else original.parameters
    if len(names) != len(converted.parameters):
        return False
    first = Side(
        replace(original, depolarizing=0.0),
        qubits,
        dict(enumerate(bits)),
        {name: name for name in original.parameters},
    )
    second = Side(
        replace(converted, depolarizing=0.0),
        range(len(qubits)),
        dict(enumerate(_result_bits(converted)[: len(bits)])),
        dict(zip(converted.parameters, names, strict=True)),
    )
    with headroom(original.limits):
        return same(first, second, phase=not up_to_global_phase, any_input=False)


def _visible(count: int, registers: Sequence[Register]) -> list[int]:
    hidden = {index for each in registers if each.hidden for index in each.indices}
    shown = {index for each in registers if not each.hidden for index in each.indices}
    return [index for index in range(count) if index in shown or index not in hidden]


def _result_bits(module: Module) -> list[int]:
    return _visible(module.num_bits, module.bit_registers)


def _named_bits(module: Module) -> dict[Hashable, int]:
    """Bits that no register holds go by their order."""
    named: dict[Hashable, int] = {
        (each.name, i): index
        for each in module.bit_registers
        if not each.hidden
        for i, index in enumerate(each.indices)
    }
    held = set(named.values())
    return named | dict(enumerate(bit for bit in _result_bits(module) if bit not in held))


def _measures(module: Module) -> bool:
    return any(isinstance(each, Measure) for each in walk(module.body))


def _without_last_measurements(module: Module) -> Module:
    """For a language whose programs must measure in order to give anything."""
    end = len(module.body)
    while end and isinstance(module.body[end - 1], Measure):
        end -= 1
    return replace(module, body=module.body[:end])
