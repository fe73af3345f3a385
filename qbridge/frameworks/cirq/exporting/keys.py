"""Which measurement key each bit gets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import pairwise

from qbridge.ir import classical
from qbridge.ir.classical import Expr
from qbridge.ir.instructions import Apply, Block, If, Measure, While
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.walk import walk


class Keys:
    """A register that is measured once, whole, is one key. Every other bit is a key.

    `wanted` gives registers other keys than their names, and no bit gets a key of `reserved`.
    """

    def __init__(
        self, module: Module, wanted: Mapping[str, str], reserved: Collection[str] = ()
    ) -> None:
        self.bits: dict[str, tuple[int, ...]] = {}
        """Each key's bits; of a repeated key, those of its last record."""
        self.whole: dict[int, Register] = {}
        """By bit, the register that is measured as one."""
        self.places: dict[int, tuple[str, int]] = {}
        """By bit, its key and its column there."""
        if not module.num_bits:
            return
        others = tuple([each for each in module.body if type(each) is not Apply])
        measured = Counter(each.bit for each in walk(others) if isinstance(each, Measure))
        registers = _whole_registers(module, measured)
        granted = _granted(module, registers, wanted, others)
        taken = {*granted.values(), *reserved}
        for register in registers:
            key = granted.get(register.name)
            if key is None:
                key = unused_name(register.name.replace(":", "_"), taken)
                taken.add(key)
            self._add(key, tuple(register.indices))
            self.whole.update(dict.fromkeys(register.indices, register))
        names = _bit_names(module)
        for bit in measured:
            if bit not in self.places:
                taken.add(key := unused_name(names[bit].replace(":", "_"), taken))
                self._add(key, (bit,))

    def _add(self, key: str, bits: tuple[int, ...]) -> None:
        self.bits[key] = bits
        self.places.update({bit: (key, column) for column, bit in enumerate(bits)})

    def of(self, bit: int) -> str:
        return self.places[bit][0]

    def read_by(self, condition: Expr) -> set[str]:
        return {self.of(bit) for bit in classical.bits_in(condition)}


def _whole_registers(module: Module, measured: Mapping[int, int]) -> list[Register]:
    """In the order of their measurement. No two overlap."""
    places: dict[int, tuple[int, int]] = {}
    for position, each in enumerate(module.body):
        if type(each) is Measure and measured[each.bit] == 1:
            places[each.bit] = position, each.qubit
    found = []
    for register in module.bit_registers:
        bits = register.indices
        if register.hidden or not bits or any(bit not in places for bit in bits):
            continue
        positions, qubits = zip(*[places[bit] for bit in bits], strict=True)
        if max(positions) - min(positions) + 1 == len(bits) == len(set(qubits)):
            found.append((min(positions), register))
            for bit in bits:
                del places[bit]
    return [register for _, register in sorted(found, key=lambda pair: pair[0])]


def _granted(
    module: Module, measured: list[Register], wanted: Mapping[str, str], body: Block
) -> dict[str, str]:
    """The wanted keys that change no meaning, by register.

    Registers share a key if they are still its records: all measured whole, in order, at one
    width, and none read once it is superseded. Otherwise only that of the last record has it.
    """
    sharing: dict[str, list[Register]] = {}
    for register in module.bit_registers:
        if register.name in wanted:
            sharing.setdefault(wanted[register.name], []).append(register)
    # An earlier record's name is that of the last, and a number.
    last = {key: min(group, key=lambda each: len(each.name)) for key, group in sharing.items()}
    turn = {register.name: number for number, register in enumerate(measured)}
    unshared = {
        key
        for key, group in sharing.items()
        if group[-1] is not last[key]
        or len({len(each.indices) for each in group}) > 1
        or any(a >= b for a, b in pairwise([-1, *[turn.get(each.name, -1) for each in group]]))
    }
    successors = {
        bit: (key, later.indices[0])
        for key, group in sharing.items()
        for earlier, later in pairwise(group)
        for bit in earlier.indices
    }
    done: set[int] = set()
    for each in walk(body) if successors else ():
        if isinstance(each, Measure):
            done.add(each.bit)
        elif isinstance(each, If | While):
            read = [successors[b] for b in classical.bits_in(each.condition) if b in successors]
            unshared |= {key for key, later in read if later in done}
    return {
        register.name: key
        for key, group in sharing.items()
        for register in ([last[key]] if key in unshared else group)
        if register.name in turn
    }


def _bit_names(module: Module) -> dict[int, str]:
    loose = unused_name("bit", {register.name for register in module.bit_registers})
    names = {bit: f"{loose}[{bit}]" for bit in range(module.num_bits)}
    for register in reversed(module.bit_registers):
        names.update({bit: f"{register.name}[{i}]" for i, bit in enumerate(register.indices)})
    return names
