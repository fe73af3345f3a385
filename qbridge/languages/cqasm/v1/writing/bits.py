"""Where a module's bits go in cQASM 1, whose only bits are `b`, with b[i] measured from q[i]."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count

from qbridge.ir import classical
from qbridge.ir.instructions import Block, If, Measure, Reset
from qbridge.ir.module import Module


def hidden_bits(module: Module) -> set[int]:
    return {bit for each in module.bit_registers if each.hidden for bit in each.indices}


def place_bits(module: Module) -> dict[int, int]:
    """For each bit that the flat module measures, its index in `b`.

    Visible bits keep their order. Within that, a bit goes to the qubit measured into it.
    """
    measured_from = {each.bit: each.qubit for each in module.body if type(each) is Measure}
    hidden = hidden_bits(module)
    visible = sorted(measured_from.keys() - hidden)
    size = max(module.num_qubits, len(visible))
    places: dict[int, int] = {}
    place = -1
    for rank, bit in enumerate(visible):
        place = places[bit] = min(max(place + 1, measured_from[bit]), size - len(visible) + rank)
    taken = set(places.values())
    homeless = []
    for bit in sorted(measured_from.keys() & hidden):
        if measured_from[bit] in taken:
            homeless.append(bit)
        else:
            places[bit] = measured_from[bit]
            taken.add(places[bit])
    free = (index for index in count() if index not in taken)
    return places | dict(zip(homeless, free, strict=False))


def resets_that_keep_a_bit(module: Module, places: Mapping[int, int]) -> set[int]:
    """Where in the body `prep` would clear a bit that is still needed."""
    owner = {place: bit for bit, place in places.items()}
    others = [(i, each) for i, each in enumerate(module.body) if type(each) in (Measure, Reset, If)]
    first_written = {each.bit: i for i, each in reversed(others) if isinstance(each, Measure)}
    needed = places.keys() - hidden_bits(module)
    found = set()
    for position, each in reversed(others):
        if isinstance(each, Measure):
            needed.discard(each.bit)
        elif isinstance(each, If):
            needed |= classical.bits_in(each.condition)
        elif isinstance(each, Reset) and each.qubit in owner:
            bit = owner[each.qubit]
            if bit in needed and first_written[bit] < position:
                found.add(position)
    return found


def final_measurements(body: Block) -> int:
    """Where the measurements start that end the program and share no qubit or bit."""
    qubits: set[int] = set()
    bits: set[int] = set()
    start = len(body)
    for position in range(len(body) - 1, -1, -1):
        each = body[position]
        if not isinstance(each, Measure) or each.qubit in qubits or each.bit in bits:
            break
        qubits.add(each.qubit)
        bits.add(each.bit)
        start = position
    return start
