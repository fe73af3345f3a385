"""Registers for a language in which each qubit and each bit is in exactly one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.languages.writing import comment_text


def separate_qubits(module: Module) -> list[Register]:
    """Registers that declare the qubits in their order: the program's own, where they can."""
    runs = [each for each in module.qubit_registers if is_consecutive(each.indices)]
    kept = _without_overlaps(runs)
    return sorted(kept + _for_the_rest(kept, module.num_qubits, "q", module), key=_start)


def separate_bits(module: Module) -> list[Register]:
    """The program's registers in the order of their bits, and the hidden ones last."""
    registers = sorted(module.bit_registers, key=lambda register: register.hidden)
    kept = _without_overlaps(registers)
    shown = {bit for each in registers if not each.hidden for bit in each.indices}
    covered = shown.union(*(each.indices for each in kept))
    hidden = {bit for each in registers if each.hidden for bit in each.indices} - covered
    if hidden:
        kept.append(Register(_unused("scratch", module), sorted(hidden), hidden=True))
    kept += _for_the_rest(kept, module.num_bits, "c", module)
    return sorted(kept, key=lambda register: (register.hidden, _start(register)))


def with_empty(declared: Sequence[Register], own: Sequence[Register]) -> list[Register]:
    """`declared`, with each empty register of `own` before the one that it stood before."""
    names = {each.name for each in declared}
    before: dict[str, list[Register]] = {}
    waiting: list[Register] = []
    for each in own:
        if not each.indices and not each.hidden:
            waiting.append(Register(each.name, ()))
        elif waiting and each.name in names:
            before[each.name], waiting = waiting, []
    return [one for each in declared for one in (*before.pop(each.name, ()), each)] + waiting


def renamings(module: Module, written: Sequence[tuple[str, Register]]) -> Iterator[str]:
    """For a comment: where the bits of each register went that could not stay as it was."""
    whole = {tuple(register.indices): name for name, register in written}
    elements: dict[int, str] = {}
    for own in module.bit_registers:
        name = whole.get(tuple(own.indices))
        if own.hidden or not own.indices or name == own.name:
            continue
        if name is None:
            elements = elements or {
                bit: f"{holder}[{place}]"
                for holder, register in written
                for place, bit in enumerate(register.indices)
            }
            name = ", ".join(elements[bit] for bit in own.indices)
        yield f"The register '{comment_text(own.name)}' is {name}."


def is_consecutive(indices: Sequence[int]) -> bool:
    return all(index == indices[0] + place for place, index in enumerate(indices))


def _start(register: Register) -> int:
    return min(register.indices)


def _without_overlaps(registers: Sequence[Register]) -> list[Register]:
    kept = []
    taken: set[int] = set()
    for register in registers:
        indices = set(register.indices)
        if len(indices) == len(register.indices) > 0 and taken.isdisjoint(indices):
            taken |= indices
            kept.append(register)
    return kept


def _for_the_rest(
    kept: Sequence[Register], count: int, stem: str, module: Module
) -> list[Register]:
    """One register for each run of indices that none of `kept` holds."""
    held = {index for register in kept for index in register.indices}
    runs = [tuple(run) for is_held, run in groupby(range(count), held.__contains__) if not is_held]
    return [
        Register(_unused(f"{stem}{number}" if runs[1:] else stem, module), run)
        for number, run in enumerate(runs)
    ]


def _unused(name: str, module: Module) -> str:
    return unused_name(name, [each.name for each in module.qubit_registers + module.bit_registers])
