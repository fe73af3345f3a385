"""Makes sure that text which comes near a reader's limits can be read under the same limits.

A writer adds levels of nesting and lengthens statements, so a program that was within the limits
may not be once it is written. Nearly no text comes near them, and only such text is read back.
"""

from __future__ import annotations

import warnings

from qbridge.api.arguments.forms import to_module
from qbridge.errors import LimitError
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply, Barrier, Block, Delay, For, Measure, Reset, While
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of, iteration_count
from qbridge.passes.analysis.survey import Survey, survey

_FLAT = frozenset((Apply, Measure, Reset))
_NOT_BRACKETS = bytes(set(range(256)) - set(b"(){}"))
# Generous bounds on what a writer makes of one level, one operand and one instruction.
_LEVELS = 4
_TOKENS_AN_OPERAND = 10
_TOKENS_AN_INSTRUCTION = 50
# A reader may try a loop's body several times, and nested loops multiply that.
_DEPTH_OF_A_LOOP = 8


def check_readable(text: str, language: str, module: Module) -> None:
    if not _is_near_a_limit(text, module):
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            to_module(text, language, {"limits": module.limits}, variables=True)
    except LimitError as fault:
        raise LimitError(
            f"the text could not be read back: {fault.message}", hint=fault.hint
        ) from None


def _is_near_a_limit(text: str, module: Module) -> bool:
    limits = module.limits
    if len(text) > limits.source_size:
        return True
    if any(len(each.indices) > limits.integer_bits for each in module.bit_registers):
        return True
    if _nests_deeper(text, limits.nesting // _LEVELS):
        return True
    is_flat = _FLAT.issuperset(map(type, module.body))
    if is_flat and text.count("{") * _LEVELS < limits.nesting:
        return False
    found = survey(module.body)
    room = min(limits.statement_size, limits.steps)
    for each in found.others:
        if isinstance(each, Barrier | Delay) and len(each.qubits) * _TOKENS_AN_OPERAND > room:
            return True
    depth, size = _Shape().of(found)
    return depth * _LEVELS > limits.nesting or size * _TOKENS_AN_INSTRUCTION > room


def _nests_deeper(text: str, levels: int) -> bool:
    brackets = text.encode(errors="ignore").translate(None, _NOT_BRACKETS)
    for _ in range(levels // 2):
        if not brackets:
            break
        brackets = brackets.replace(b"()", b"").replace(b"{}", b"")
    return bool(brackets)


class _Shape:
    """How deeply blocks and definitions nest, and how much a reader finds inside the blocks."""

    def __init__(self) -> None:
        self._depths: dict[Gate, int] = {}

    def of(self, found: Survey) -> tuple[int, int]:
        depths: dict[int, int] = {}
        size = 0
        # A survey lists each instruction before those inside it.
        for each in reversed(found.others):
            if blocks := blocks_of(each):
                own = _DEPTH_OF_A_LOOP if isinstance(each, While) else 1
                depths[id(each)] = own + max([self._deepest(block, depths) for block in blocks])
                unrolled = iteration_count(each) if isinstance(each, For) and each.variable else 1
                size = max(size, unrolled * sum(map(len, blocks)))
        return max([0, *depths.values(), *map(self._of_gate, found.gates)]), size

    @staticmethod
    def _deepest(block: Block, depths: dict[int, int]) -> int:
        return max([depths.get(id(each), 0) for each in block], default=0)

    def _of_gate(self, gate: Gate) -> int:
        if isinstance(gate, Controlled | Inverse | Power):
            return self._of_gate(gate.base)
        if isinstance(gate, DefinedGate) and gate not in self._depths:
            self._depths[gate] = 1 + max(map(self._of_gate, survey(gate.body).gates), default=0)
        return self._depths.get(gate, 0)
