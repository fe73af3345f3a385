"""Drops the unused parts of the implicit registers `q` and `b`."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.instructions import Apply, Barrier, Block, Delay, Measure, Reset
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import map_blocks, walk
from qbridge.passes.analysis.survey import bits_used


def without_unused(module: Module, size: int, size_assumed: bool) -> Module:
    """`size` is that of `q` and `b`. They stay as they are if variables are numbered after them."""
    if module.num_bits != size:
        return module
    bits = set.union(*bits_used(module.body))
    if size_assumed and module.num_qubits == size:
        # OpenQL's barriers list every qubit of the platform, used or not.
        used = max(bits | _acted_on(module.body), default=size - 1) + 1
        if used < size:
            module = replace(
                module,
                num_qubits=used,
                num_bits=used,
                qubit_registers=(Register("q", range(used)),),
                bit_registers=(Register("b", range(used)),),
                body=_clipped(module.body, used),
            )
    return module if bits else replace(module, num_bits=0, bit_registers=())


def _acted_on(block: Block) -> set[int]:
    qubits: set[int] = set()
    for each in walk(block):
        if isinstance(each, Apply):
            qubits.update(each.qubits)
        elif isinstance(each, Measure | Reset):
            qubits.add(each.qubit)
    return qubits


def _clipped(block: Block, size: int) -> Block:
    kept = []
    for each in block:
        if not isinstance(each, Barrier | Delay):
            kept.append(map_blocks(each, lambda inner: _clipped(inner, size)))
        elif qubits := tuple([qubit for qubit in each.qubits if qubit < size]):
            kept.append(replace(each, qubits=qubits))
    return tuple(kept)
