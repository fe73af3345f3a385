"""`print` on Aer, which has no output but saved data.

Each shot leaves a trail of numbers, saved as expectation values of a multiple of the identity,
which disturbs nothing: 0 as the shot starts, k as it reaches print number k, and -i for bit i of
that print's value, where it is set. Both count from 1. Probabilities are saved beside the trail.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveExpectationValue, SaveProbabilitiesDict

from qbridge.execution.result import PrintedLine
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits
from qbridge.ir.instructions import Block, Print
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks, walk

_TRAIL = "trail"
_PROBABILITIES = "probabilities"
# Enough that equal probabilities compare equal, whatever their rounding errors.
_DIGITS = 12


def printing_plain_bits(module: Module) -> Module:
    """With each printed expression stored first."""
    if not any(isinstance(each, Print) for each in walk(module.body)):
        return module
    builder = Builder.rewriting(module)

    def rewrite(block: Block) -> Block:
        with builder.block() as body:
            for each in block:
                if isinstance(each, Print) and not isinstance(each.value, Bits | None):
                    each = Print(each.name, builder.snapshot(each.value, each.at), (), each.at)
                builder.emit(map_blocks(each, rewrite))
        return tuple(body)

    builder.body = list(rewrite(module.body))
    return builder.finish()


def trail_mark(number: int) -> Any:
    return SaveExpectationValue(SparsePauliOp("I", [number or 0.25]), _TRAIL, pershot=True)


def save_probabilities(width: int) -> Any:
    return SaveProbabilitiesDict(width, _PROBABILITIES, pershot=True)


def printed_lines(
    saved: Mapping[str, Any], prints: Sequence[Print], shots: int
) -> list[list[PrintedLine]]:
    lines: list[list[PrintedLine]] = []
    probabilities = iter(saved.get(_PROBABILITIES, ()))
    for number in map(round, saved[_TRAIL]):
        if number == 0:
            lines.append([])
        elif number < 0:
            name, value = lines[-1][-1]
            assert isinstance(value, int)
            lines[-1][-1] = name, value | 1 << -number - 1
        elif (each := prints[number - 1]).value is None:
            lines[-1].append((each.name, _by_outcome(next(probabilities), len(each.qubits))))
        else:
            lines[-1].append((each.name, 0))
    # Where one pass through the gates served every shot, there is one trail.
    return lines if len(lines) == shots else [list(lines[0]) for _ in range(shots)]


def _by_outcome(chances: Mapping[int, float], width: int) -> dict[str, float]:
    return {f"{state:0{width}b}": round(chances[state], _DIGITS) for state in sorted(chances)}
