"""The declarations that a module's qubits and bits get in cQASM 3, and how each is written."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from qbridge.ir.instructions import Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.names import Names
from qbridge.languages.cqasm.v3.gate_names import CONSTANTS, RESERVED
from qbridge.languages.cqasm.writing import index_list
from qbridge.languages.writing import comment_text


class _Element(NamedTuple):
    register: str
    size: int
    """Of the register."""
    offset: int


class Declarations:
    def __init__(self, module: Module, measured: Collection[int]) -> None:
        qubit_registers, bit_registers = _qubit_registers(module), _bit_registers(module, measured)
        names = _names([*bit_registers, *qubit_registers], len(bit_registers))
        self.lines: list[str] = []
        self.qubits: list[str] = []
        self.bits: dict[int, list[str]] = {}
        """Registers of bits may overlap. A measurement is then repeated into each of them."""
        self._homes: list[_Element] = []
        self._bit_homes: dict[int, _Element] = {}
        self._has_one_register = len(qubit_registers) == 1
        for name, register in zip(names[len(bit_registers) :], qubit_registers, strict=True):
            self.qubits += self._declare("qubit", name, register)
            size = len(register.indices)
            self._homes += [_Element(name, size, offset) for offset in range(size)]
        for name, register in zip(names, bit_registers, strict=False):
            elements = self._declare("bit", name, register)
            for offset, bit in enumerate(register.indices):
                self.bits.setdefault(bit, []).append(elements[offset])
                self._bit_homes[bit] = _Element(name, len(elements), offset)

    def _declare(self, keyword: str, name: str, register: Register) -> list[str]:
        size = len(register.indices)
        remark = ""
        if register.hidden:
            remark = "  // not part of the result" if keyword == "bit" else "  // added"
        elif register.name and name != register.name:
            remark = f"  // renamed from {comment_text(register.name)}"
        if register.scalar and size == 1:
            self.lines.append(f"{keyword} {name}{remark}")
            return [name]
        self.lines.append(f"{keyword}[{size}] {name}{remark}")
        return [f"{name}[{index}]" for index in range(size)]

    def operands(self, qubits: Iterable[int]) -> list[str]:
        """An operand names one register only, so the qubits may need several."""
        homes = list(map(self._homes.__getitem__, qubits))
        if homes and self._has_one_register:
            return [_operand(homes)]
        return [_operand(list(run)) for _, run in groupby(homes, attrgetter("register"))]

    def measurements(self, run: Sequence[Measure]) -> Iterator[str]:
        """Statements for consecutive measurements: one for each pair of registers, if it can be."""
        if len(run) == 1 or not _all_distinct(run) or any(self.bits[m.bit][1:] for m in run):
            for each in run:
                yield from (
                    f"{bit} = measure {self.qubits[each.qubit]}" for bit in self.bits[each.bit]
                )
            return
        pairs = [(self._bit_homes[each.bit], self._homes[each.qubit]) for each in run]
        for _, group in groupby(pairs, lambda pair: (pair[0].register, pair[1].register)):
            bits, qubits = zip(*group, strict=True)
            yield f"{_operand(bits)} = measure {_operand(qubits)}"


def _all_distinct(run: Sequence[Measure]) -> bool:
    return len({each.qubit for each in run}) == len({each.bit for each in run}) == len(run)


def _operand(elements: Sequence[_Element]) -> str:
    """For elements of one register."""
    name, size, _ = elements[0]
    offsets = [element.offset for element in elements]
    is_whole = len(offsets) == size and offsets == list(range(size))
    return name if is_whole else f"{name}[{index_list(offsets)}]"


def _names(registers: Sequence[Register], bit_registers: int) -> list[str]:
    """In a clash the user's names win, and of those the bits', by which results are read."""
    wanted = [each.name or ("c" if i < bit_registers else "q") for i, each in enumerate(registers)]
    names = Names([*RESERVED, *CONSTANTS], wanted)
    order = sorted(range(len(wanted)), key=lambda i: registers[i].hidden or not registers[i].name)
    claimed = {i: names.claim(wanted[i]) for i in order}
    return [claimed[i] for i in range(len(wanted))]


def _qubit_registers(module: Module) -> list[Register]:
    """Qubits are numbered as declared, so only a register of consecutive qubits can stay."""
    starting: dict[int, Register] = {}
    for register in module.qubit_registers:
        indices = list(register.indices)
        if indices and indices == list(range(indices[0], indices[0] + len(indices))):
            starting.setdefault(indices[0], register)
    registers: list[Register] = []
    qubit = 0
    while qubit < module.num_qubits:
        if qubit in starting:
            registers.append(starting[qubit])
        elif registers and not registers[-1].name:
            registers[-1] = Register("", range(registers[-1].indices[0], qubit + 1))
        else:
            registers.append(Register("", range(qubit, qubit + 1)))
        qubit = registers[-1].indices[-1] + 1
    return registers


def _bit_registers(module: Module, measured: Collection[int]) -> list[Register]:
    held = {bit for register in module.bit_registers for bit in register.indices}
    shown = [each for each in module.bit_registers if not each.hidden]
    loose = Register("", [bit for bit in range(module.num_bits) if bit not in held])
    hidden = [
        Register(each.name, [bit for bit in each.indices if bit in measured], hidden=True)
        for each in module.bit_registers
        if each.hidden
    ]
    return [each for each in (*shown, loose, *hidden) if each.indices]
