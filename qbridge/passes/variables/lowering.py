"""From typed variables to plain hidden registers, each as narrow as the program allows."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir import classical, integers
from qbridge.ir.instructions import Assign, Block, Box, For, If, Print, While
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.variables import missing_input
from qbridge.ir.walk import remap_bits
from qbridge.passes.analysis.survey import bits_read, bits_written, survey, word_read
from qbridge.passes.variables.narrowing import Narrower, computes
from qbridge.passes.variables.ranges import Variable
from qbridge.passes.variables.unused_bits import without_unused_bits

_CLASSICAL = frozenset((Assign, If, For, While, Box, Print))


def lower_variables(module: Module) -> Module:
    """An equal module with no typed register and no input: the same object, if it had none.

    This is the one pass that renumbers bits, so it runs before anything refers to them by number.
    Results keep their order and their widths.
    """
    if not any(each.type or each.role for each in module.bit_registers) and (
        _CLASSICAL.isdisjoint(map(type, module.body))
        or not any(map(computes, filter(None, map(word_read, survey(module.body).others))))
    ):
        return module
    elements = {each.name: _elements(each) for each in module.bit_registers if is_variable(each)}
    homes, end = {}, module.num_bits
    for variable in [each for parts in elements.values() for each in parts]:
        homes[variable] = tuple(range(end, end := end + len(variable.bits)))
    inputs = [each for each in module.bit_registers if each.role == "input"]
    narrower = Narrower(homes, {part for each in inputs for part in elements[each.name]})
    body = narrower.block(module.body)
    last = module.body[-1].at if module.body else -1
    for register in module.bit_registers:
        for variable in () if register.hidden else elements.get(register.name, ()):
            body += _result(variable, integers.narrowed(narrower.values[variable]), last)
    live: set[int] = set()
    body = without_unused_bits(body, range(module.num_bits, end), live)
    moved = {
        name: [bit for each in parts for bit in homes[each]] for name, parts in elements.items()
    }
    for register in inputs:
        _refuse_input(register, live.intersection(moved[register.name]), body)
    return _renumbered(module, body, moved)


def is_variable(register: Register) -> bool:
    """A `float` output is not one: it is only ever given its final value."""
    return register.type is not None and register.type.kind != "float"


def _elements(register: Register) -> list[Variable]:
    assert register.type is not None
    bits, width = tuple(register.indices), register.type.element_width
    signed = register.type.kind == "int"
    return [Variable(bits[start : start + width], signed) for start in range(0, len(bits), width)]


def _result(variable: Variable, number: integers.Integer, at: int) -> Block:
    """Gives an output its final value. Until then all its bits are 0."""
    low, high = integers.bounds(number)
    width = len(variable.bits) if low < 0 else high.bit_length()
    return (Assign(variable.bits[:width], integers.pattern(number, width), at),) if width else ()


def _refuse_input(register: Register, needed: set[int], body: Block) -> None:
    for each in sorted(survey(body).others, key=lambda each: each.at) if needed else ():
        word = word_read(each)
        if word is not None and not needed.isdisjoint(classical.bits_in(word)):
            otherwise = "; only OpenQASM 3 and to_qiskit(..., variables=True) can leave it open"
            element = register.name + "[0]" * len(register.type.shape if register.type else ())
            raise missing_input([element], each.at, otherwise)


def _renumbered(module: Module, body: Block, moved: dict[str, list[int]]) -> Module:
    """The bits that the variables still use come last, and their old ones go."""
    used = bits_read(body) | bits_written(body) if moved else set()
    taken = {each.name for each in module.bit_registers + module.qubit_registers}
    registers, added, dropped = [], [], set[int]()
    for each in module.bit_registers:
        if each.hidden and each.name in moved:
            dropped.update(each.indices)
        else:
            registers.append(replace(each, type=None, role=None))
        if bits := [bit for bit in moved.get(each.name, ()) if bit in used]:
            name = each.name if each.hidden else unused_name(f"{each.name}_value", taken)
            added.append(Register(name, bits, each.scalar, hidden=True))
    order = [bit for bit in range(module.num_bits) if bit not in dropped]
    order += [bit for each in added for bit in each.indices]
    number = {bit: place for place, bit in enumerate(order)}
    return replace(
        module,
        num_bits=len(order),
        bit_registers=tuple(
            replace(each, indices=tuple([number[bit] for bit in each.indices]))
            for each in registers + added
        ),
        body=remap_bits(body, number) if moved else body,
    )
